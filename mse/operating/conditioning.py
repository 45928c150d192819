"""A history taken from an age-structured fit, made under the operating model's own biology."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology, pooled_biology
from mse.biology.life_history import LifeHistory
from mse.biology.recruitment import expected_recruits, fit_r0, pair_with_recruits
from mse.errors import SettingError
from mse.estimation.age_estimate import AgeEstimate
from mse.estimation.assess import AssessmentTask
from mse.estimation.status import Status
from mse.inputs.quantities import Distribution
from mse.numerics.arrays import Floats, ratio, recent_mean
from mse.numerics.series import describe
from mse.operating.blueprint import Blueprint

_KEY = ("history", "assessment")


@dataclass(frozen=True)
class FittedHistory:
    """The stock by (replicate, year, age), and the recruitment process that it implies."""

    numbers: Floats
    f: Floats
    ssb: Floats  # (replicate, year)
    r0: Floats
    sigma: Floats
    rho: Floats
    last_residual: Floats  # in standard deviations


def fit_history(task: AssessmentTask, life: LifeHistory) -> FittedHistory:
    """Fit the assessment once for each distinct biology in the block."""
    fits: dict[bytes, tuple[Floats, Floats, Floats]] = {}
    chosen = []
    for replicate in range(life.draws.size):
        key = _fingerprint(pooled_biology(life, replicate))
        if key not in fits:
            fits[key] = _fit(task, life, replicate)
        chosen.append(fits[key])
    numbers, f, ssb = (np.stack(part) for part in zip(*chosen, strict=True))

    population, curve = life.population(), life.stock.recruitment
    spawners, recruits = pair_with_recruits(population, life.recruitment_lag, ssb, numbers[:, :, 0])
    if recruits.shape[1] < 3:
        raise SettingError("fewer than 3 recruitments are estimated", "give more years", _KEY)
    r0 = population.r0
    if curve is not None and curve.r0 is None:
        r0 = fit_r0(spawners, recruits, population.steepness, population.ricker)
    if np.isnan(r0).any():
        steepness = population.steepness[np.isnan(r0)].max()
        raise SettingError(
            f"at steepness {steepness:.3g}, the assessment has too many recruits for its spawners",
            "raise the steepness, or give r0",
            ("stock", "recruitment", "steepness"),
        )
    expected = expected_recruits(spawners, r0, population.steepness, population.ricker)
    residuals = np.log(ratio(np.where(recruits > 0, recruits, np.nan), expected, np.nan))
    mean, sigma, rho = describe(residuals)
    last = np.nan_to_num((residuals[:, -1] - mean) / np.maximum(sigma, 1e-9))
    return FittedHistory(numbers, f, ssb, r0, sigma, rho, last)


def _fingerprint(biology: Biology) -> bytes:
    values = [getattr(biology, field.name) for field in fields(biology)]
    return b"".join(value.tobytes() for value in values if isinstance(value, np.ndarray))


def _fit(task: AssessmentTask, life: LifeHistory, replicate: int) -> tuple[Floats, Floats, Floats]:
    cases = task.cases(life, replicate)
    estimate = task.estimator.fit_block(cases)
    if not isinstance(estimate, AgeEstimate):
        raise SettingError("this assessment has no ages", "use an age-structured estimator", _KEY)
    status = Status(estimate.checked_status(cases)[0])
    if status != Status.OK:
        mortality = life.population().natural_mortality[replicate].mean()
        problem = f"with a mean natural mortality of {mortality:.3g}, {status.meaning}"
        if isinstance(life.stock.natural_mortality, Distribution):
            raise SettingError(
                f"the assessment fails: {problem}",
                "narrow this range",
                ("stock", "natural_mortality"),
            )
        raise SettingError(problem, "find settings that converge with 'mse assess'", _KEY)
    return estimate.numbers[0], estimate.fishing_mortality[0], estimate.series(cases)["ssb"][0]


class FittedFleet(NamedTuple):
    """One fleet's part of a fitted history."""

    f: Floats  # (replicate, year), apical
    recent_f: Floats  # the apex of its recent mean F at age
    selectivity: dict[int, Floats]  # (replicate, age) for each year, and then that mean


def split_among_fleets(f: Floats, blueprint: Blueprint) -> dict[str, FittedFleet]:
    """Give each fleet the F at its ages. An idle year takes its recent selectivity."""
    span, fleets = blueprint.settings.stock.ages, {}
    ages, recent_years = np.arange(span.first, span.last + 1), blueprint.history.recent_years
    for name, fleet in blueprint.settings.fleets.items():
        first, last = fleet.ages or (span.first, span.last)
        owned = (ages >= first) & (ages <= last)
        own = f * owned
        if not own.any():
            fix = "remove the fleet, or change its ages"
            raise SettingError("nothing was caught at these ages", fix, ("fleets", name))
        usual = recent_mean(own, recent_years)
        by_year = [
            np.where(own[:, i].any(axis=1, keepdims=True), own[:, i], usual)
            for i in range(f.shape[1])
        ]
        selectivity = {
            int(blueprint.years[0]) + i: part / part.max(axis=1, keepdims=True)
            for i, part in enumerate([*by_year, usual])
        }
        recent_f = (recent_mean(f, recent_years) * owned).max(axis=1)
        fleets[name] = FittedFleet(own.max(axis=2), recent_f, selectivity)
    return fleets
