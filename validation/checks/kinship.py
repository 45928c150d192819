"""The chances of kinship, against pedigrees that are simulated fish by fish."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.observation.samplers.close_kin import by_cohort
from mse.settings.document import Document
from mse.simulation.loop import Run
from mse.simulation.study import Study
from validation.comparison import Comparison

PEDIGREES, TOLERANCE = 400, 0.015
FIRST_YEAR, YEARS = 2000, 6
NUMBERS = np.array([2000, 1200, 840, 630, 1680])  # of ages 1 to 5+, in year 0
SIBLINGS = (0, 1), (0, 3), (2, 5)  # the years of birth
PARENTS = 2, 3  # the years of birth of the young of an adult aged 4 in year 4
WORKED = {
    "half siblings of years 0 and 1": 9.2581e-4,
    "half siblings of years 0 and 3": 4.6608e-4,
    "half siblings of years 2 and 5": 3.9046e-4,
    "a parent in year 2": 1.3162e-4,
    "a parent in year 3": 3.7644e-4,
}
"""By the formulas, for sexes that are alike."""


class Sex(NamedTuple):
    """Its reproductive output and its survival, by age."""

    output: list[float]
    survival: list[float]


FEMALE = Sex([0, 0.2, 0.6, 0.9, 1], [0.6, 0.7, 0.75, 0.8, 0.7])
OTHER_MALE = Sex([0, 0.7, 1, 1, 1], [0.5, 0.5, 0.6, 0.6, 0.5])


def compare(data: Path) -> Iterator[Comparison]:
    """What the sampler expects, with one sex and with two that differ."""
    for (what, worked), ours in zip(WORKED.items(), sampled_chances(), strict=True):
        yield Comparison.within(f"{what}, by the formula", ours, worked, 1e-4)
    rng = np.random.default_rng(2026)
    for title, male in (("like sexes", None), ("unlike sexes", OTHER_MALE)):
        counted = np.mean([_pedigree(rng, male or FEMALE) for _ in range(PEDIGREES)], axis=0)
        for what, ours, theirs in zip(WORKED, sampled_chances(male), counted, strict=True):
            yield Comparison.within(f"{what}, by pedigree, {title}", ours, theirs, TOLERANCE)


def _recruits(year: int) -> int:
    return 2000 + 400 * year


def sampled_chances(male: Sex | None = None) -> Floats:
    """Pairs over comparisons in a scenario's base case, whose counts are the expected ones."""

    def traits(sex: Sex) -> dict[str, list[float]]:
        return {"maturity": sex.output, "natural_mortality": (-np.log(sex.survival)).tolist()}

    stock = {"ages": {"first": 1, "last": 5, "plus_group": True}, "weight": [1] * 5}
    stock |= traits(FEMALE) | ({"sexes": {"male": traits(male)}} if male else {})
    stock["recruitment"] = {"model": "beverton_holt", "r0": 2000, "steepness": 1, "sigma": 0}
    halves = dict.fromkeys(["female", "male"], (NUMBERS / 2).tolist())
    history = {
        "years": {"first": FIRST_YEAR, "last": FIRST_YEAR + YEARS},
        "fishing_mortality": {"gear": {FIRST_YEAR: 1e-9}},
        "initial_numbers": halves if male else NUMBERS.tolist(),
        "recruits": {FIRST_YEAR + year: _recruits(year) for year in range(1, YEARS + 1)},
    }
    kin = {
        "juveniles": {"age": 1, "sample_size": 100},
        "adults": {"fleet": "gear", "sample_size": 100},
        "half_siblings": {},
    }
    fleets = {"gear": {"selectivity": [0, 0, 0, 1, 0]}}
    scenario = {
        "format": 1,
        "name": "pedigree",
        "replicates": 1,
        "operating_model": {"stock": stock, "fleets": fleets, "history": history},
        "projection": {"years": 1},
        "observation": {"close_kin": kin},
        "procedures": {"none": {"rule": {"model": "constant_catch", "catch": 0}}},
    }
    study = Study.of(Document.of(scenario), None, ())
    found = Run(study.base_model.spin_up(), study.procedures["none"]).data.other_kinds["close_kin"]
    pairs, compared = by_cohort(found.sibling_pairs)[0], by_cohort(found.sibling_comparisons)[0]
    chances = [
        pairs[later, later - c - 1] / compared[later, later - c - 1] for c, later in SIBLINGS
    ]
    pairs, compared = found.parent_pairs[0, 4], found.parent_comparisons[0, 4]
    return np.array(chances + [pairs[4 - c].sum() / compared[4 - c].sum() for c in PARENTS])


def _pedigree(rng: np.random.Generator, male: Sex) -> Floats:
    """The share of all pairs that are kin. A fish is its place in the arrays, and is never moved.

    The adults of year 4 are weighted by their mean number over the year, as a catch would be.
    """
    output, survival = np.array([FEMALE, male]).swapaxes(0, 1)
    age = np.repeat(np.arange(5), NUMBERS)
    sex, is_alive = rng.integers(2, size=age.size), np.ones(age.size, dtype=bool)
    room, young = NUMBERS.sum() + sum(map(_recruits, range(1, YEARS + 1))), []
    for year in range(YEARS):
        born, parents = _recruits(year + 1), []
        for which in (0, 1):
            weights = output[sex, age] * is_alive * (sex == which)
            parents.append(rng.choice(age.size, born, p=weights / weights.sum()))
        young.append(np.bincount(np.concatenate(parents), minlength=room) / born)
        if year == 4:
            adults = np.flatnonzero(is_alive & (age == 3))
            exposure = ((survival - 1) / np.log(survival))[sex[adults], 3]
        is_alive = np.r_[is_alive & (rng.random(age.size) < survival[sex, age]), [True] * born]
        age = np.r_[np.minimum(age + 1, 4), np.zeros(born, dtype=np.int64)]
        sex = np.r_[sex, rng.integers(2, size=born)]
    siblings = [young[first] @ young[later] for first, later in SIBLINGS]
    of_adults = [np.average(young[born][adults], weights=exposure) for born in PARENTS]
    return np.r_[siblings, of_adults]
