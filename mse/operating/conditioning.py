"""A history taken from an age-structured fit, made under the operating model's own biology."""

from collections import defaultdict
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology, pooled_biology
from mse.biology.life_history import LifeHistory
from mse.biology.recruitment import expected_recruits, fit_r0, pair_with_recruits
from mse.errors import SettingError
from mse.estimation.age_estimate import AgeEstimate
from mse.estimation.assess import AssessmentTask
from mse.estimation.status import Status
from mse.inputs.model import ages_by_fleet
from mse.numerics.arrays import Booleans, Floats, ratio, recent_mean
from mse.numerics.random import Streams
from mse.numerics.series import describe
from mse.operating.blueprint import Blueprint

_KEY = ("history", "assessment")


@dataclass(frozen=True)
class FittedHistory:
    """The stock by replicate, and the recruitment process that it implies."""

    numbers: Floats  # (replicate, year, age)
    f: Floats  # (replicate, year, fleet, age), for the fleets of the operating model
    ssb: Floats  # (replicate, year)
    r0: Floats
    sigma: Floats
    rho: Floats
    last_residual: Floats  # in standard deviations


class ImpossibleDraws(Exception):
    """Some replicates, marked in `rows`, cannot have had the recorded history."""

    def __init__(self, rows: Booleans, reason: SettingError) -> None:
        super().__init__(rows, reason)
        self.rows, self.reason = rows, reason


def fit_history(blueprint: Blueprint, task: AssessmentTask, life: LifeHistory) -> FittedHistory:
    """Fit the assessment for each distinct biology in the block, and draw about it if asked."""
    size, shape = life.draws.size, (life.draws.size, blueprint.years.size, life.ages.size)
    population, curve = life.population(), life.stock.recruitment
    numbers, ssb, status = np.zeros(shape), np.zeros(shape[:2]), np.zeros(size, np.int64)
    f = np.zeros((*shape[:2], len(blueprint.settings.fleets), shape[2]))
    biologies, groups = [pooled_biology(life, row) for row in range(size)], defaultdict(list)
    for row, biology in enumerate(biologies):
        groups[_fingerprint(biology)].append(row)
    for rows in groups.values():
        cases, streams = task.cases(life, rows[0]), life.draws.streams
        if "steepness" in task.estimator.profilable(cases):  # the model's, whatever the file says
            cases = replace(cases, held={"steepness": float(population.steepness[rows[0]])})
        if blueprint.history.uncertainty and streams is not None:
            estimate = task.estimator.draw_block(
                cases, Streams(streams.seed, streams.replicates[rows])
            )
            cases = cases.copies(len(rows))
        else:
            estimate = task.estimator.fit_block(cases)
        if not isinstance(estimate, AgeEstimate):
            raise SettingError(
                "this assessment has no ages", "use an age-structured estimator", _KEY
            )
        status[rows], numbers[rows] = estimate.checked_status(cases), estimate.numbers
        ssb[rows] = biologies[rows[0]].ssb(estimate.numbers, estimate.fishing_mortality)
        f[rows] = _by_fleet(estimate, blueprint, task)

    fix = "find settings that converge with 'mse assess', under this model's stock"
    reason = SettingError(f"the assessment fails: {Status(status.max()).meaning}", fix, _KEY)
    spawners, recruits = pair_with_recruits(population, life.recruitment_lag, ssb, numbers[:, :, 0])
    if recruits.shape[1] < 3:
        raise SettingError("fewer than 3 recruitments are estimated", "give more years", _KEY)
    r0, steepness = population.r0, population.steepness
    if curve is not None and curve.r0 is None:
        r0 = fit_r0(spawners, recruits, steepness, population.ricker)
    if not status.any() and np.isnan(r0).any():
        h = steepness[np.isnan(r0)].max()
        problem = f"at steepness {h:.3g}, the assessment has too many recruits for its spawners"
        reason = SettingError(
            problem, "raise the steepness, or give r0", ("stock", "recruitment", "steepness")
        )
    if (impossible := (status != Status.OK) | np.isnan(r0)).any():
        raise ImpossibleDraws(impossible, reason)

    expected = expected_recruits(spawners, r0, steepness, population.ricker)
    residuals = np.log(ratio(np.where(recruits > 0, recruits, np.nan), expected, np.nan))
    mean, sigma, rho = describe(residuals)
    if curve is not None and curve.sigma is None and sigma.max() < 0.01:
        fix = "add 'sigma', since the assessment's recruitment has no variation to go by"
        raise SettingError("this key is missing", fix, ("stock", "recruitment", "sigma"))
    last = np.nan_to_num((residuals[:, -1] - mean) / np.maximum(sigma, 0.01))
    return FittedHistory(numbers, f, ssb, r0, sigma, rho, last)


def _fingerprint(biology: Biology) -> bytes:
    return b"".join(np.asarray(getattr(biology, field.name)).tobytes() for field in fields(biology))


def _by_fleet(estimate: AgeEstimate, blueprint: Blueprint, task: AssessmentTask) -> Floats:
    """F by (replicate, year, fleet, age): that of the assessment's own fleets, or split by age."""
    fleets, total = blueprint.settings.fleets, estimate.fishing_mortality[:, :, None]
    if not blueprint.keeps_fleets:
        return total * ages_by_fleet(fleets, blueprint.settings.stock.ages)
    order = [task.data.fleets.index(name) for name in fleets]
    if estimate.fleet_mortality is not None:
        return estimate.fleet_mortality[:, :, order]
    caught = np.asarray(task.data.fleet_at_age)[:, order]
    return total * ratio(caught, caught.sum(axis=1, keepdims=True), 1 / len(order))


class FittedFleet(NamedTuple):
    """One fleet's part of a fitted history."""

    f: Floats  # (replicate, year), apical
    recent_f: Floats  # the apex of its recent mean F at age
    selectivity: dict[int, Floats]  # (replicate, age) for each year, and then that mean


def describe_fleets(f: Floats, blueprint: Blueprint) -> dict[str, FittedFleet]:
    """Each fleet's F and selectivity. An idle year takes the recent selectivity."""
    fleets, (size, years, count, ages), recent_years = {}, f.shape, blueprint.history.recent_years
    recent = recent_mean(f.reshape(size, years, -1), recent_years).reshape(size, count, ages)
    for fleet, name in enumerate(blueprint.settings.fleets):
        own = f[:, :, fleet]
        if not own.any():
            raise SettingError(
                "this fleet caught nothing", "remove it, or change its ages", ("fleets", name)
            )
        usual = recent_mean(own, recent_years)
        by_year = np.where(own.any(axis=2, keepdims=True), own, usual[:, None])
        selectivity = {
            int(blueprint.years[0]) + i: part / part.max(axis=1, keepdims=True)
            for i, part in enumerate([*by_year.swapaxes(0, 1), usual])
        }
        fleets[name] = FittedFleet(own.max(axis=2), recent[:, fleet].max(axis=1), selectivity)
    return fleets
