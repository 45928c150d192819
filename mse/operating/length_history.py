"""A past year's F at age, from its real catch at length.

Each bin's catch is shared among the ages by their numbers in that bin, and Pope's approximation
turns the catch at age into F. A farm's fish are first made older, until they weigh what they did.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.biology.cages import find_shift, shift_ages
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population
from mse.numerics.arrays import Booleans, Floats, dense, ratio

_MOST_TAKEN = 0.9  # of an age, in one season
_MOST_UNTAKEN = 0.05  # of a year's catch


def length_keys(life: LifeHistory, edges: Floats) -> Floats:
    """The share of each age in each bin, by (season, replicate, sex, age, bin)."""
    by_season = [
        np.stack([life.lengths(sex, time).in_bins(edges) for sex in life.stock.sex_names], axis=1)
        for time in life.mid_seasons
    ]
    return np.stack(by_season) + 1e-30


class Taken(NamedTuple):
    """The fishing that takes a year's catch at length."""

    population: Population
    fleet_f: Floats
    short: Booleans  # where the stock could not supply it
    declared: Floats  # (replicate, fleet, season, sex, age): the fish that the lengths speak of


def take_lengths(
    population: Population,
    numbers: Floats,
    keys: Floats,
    catch: Floats,
    excess: Mapping[int, Floats],
) -> Taken:
    """For a catch by (fleet, season, bin), which understates some fleets' tonnes by `excess`."""
    fish, exposure = numbers[:, :, 0], np.zeros(population.exposure.shape)
    half, untaken = np.exp(-0.5 * population.natural_mortality / len(keys)), np.zeros(len(numbers))
    declared = []
    for season, key in enumerate(keys):
        fish = fish * half
        present = np.einsum("rsa,rsab->rb", fish, key)
        rates = np.einsum("rsab,rfb->rfsa", key, ratio(catch[:, season], present[:, None]))
        declared.append(rates * fish[:, None])
        for fleet, own in excess.items():
            true = _heavier(declared[-1][:, fleet], population.catch_weight[:, season], own)
            rates[:, fleet] = ratio(true, fish)
        wanted = rates.sum(axis=1)
        taken = np.minimum(wanted, _MOST_TAKEN)
        untaken += ((wanted - taken) * fish).reshape(len(fish), -1).sum(axis=1)
        exposure[:, season, :, :, 0] = rates * ratio(-np.log1p(-taken), wanted)[:, None]
        fish = fish * (1 - taken) * half
    fleet_f = exposure.sum(axis=1).max(axis=(2, 3, 4))
    exposure = dense(ratio(exposure, fleet_f[:, None, :, None, None, None]))
    short = untaken > _MOST_UNTAKEN * catch.sum()
    return Taken(population._replace(exposure=exposure), fleet_f, short, np.stack(declared, axis=2))


def _heavier(caught: Floats, weight: Floats, excess: Floats) -> Floats:
    """As many fish by (replicate, sex, age), shifted in age to weigh 1 + `excess` times as much."""
    totals = (caught * weight).sum(axis=2) * (1.0 + excess[:, None])
    fish, tonnes = (dense(part).reshape(totals.size, -1) for part in (caught, weight))
    return shift_ages(caught, find_shift(fish, tonnes, totals.ravel()))
