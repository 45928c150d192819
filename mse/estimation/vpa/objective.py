"""The VPA's objective, its exact gradient, and the Gauss-Newton approximation to its Hessian.

It is the negative log likelihood of lognormal indices, without constants, plus the shrinkage.
Each index's catchability, and any unknown variance, is at its closed-form optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.vpa.cohorts import (
    FREE,
    THIN,
    Fishing,
    Plan,
    Table,
    reconstruct,
    weighted_total,
)
from mse.estimation.vpa.shrinkage import cohort_excess, recent_selectivity
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.minimise import Point

EQUAL, ESTIMATED, GIVEN = range(3)
FEWEST_VALUES = 2
_TIED_WEIGHT = 1 / 0.01**2
_COHORT_WEIGHT = 1 / 0.6**2


class Tuning(NamedTuple):
    """The indices, and how the fit weighs things."""

    log_index: Floats  # (replicate, index, year); NaN in a gap
    vulnerability: Floats  # (index, year, age)
    time: Floats
    weight: Floats  # (index, year): 1 / sigma^2 if that is given, or else 1
    weighting: int
    min_sigma: float
    shrinkage: float
    recent_years: int


class Sums(NamedTuple):
    """Working sums. The first axis of the first four is the index."""

    counts: Floats
    squares: Floats
    gradient: Floats
    hessian: Floats
    departure: Floats  # (age): of log F from the recent selectivity
    departure_slopes: Floats  # (age, parameter)
    slopes: Floats
    mean_slopes: Floats


@kernel
def new_sums(indices: int, size: int) -> Sums:
    """Room for `objective`, with this many parameters."""
    return Sums(
        np.zeros(indices),
        np.zeros(indices),
        np.zeros((indices, size)),
        np.zeros((indices, size, size)),
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
    )


@inlined
def _add_square(
    gradient: Floats, hessian: Floats, weight: float, residual: float, slopes: Floats
) -> float:
    """Add the derivatives of weight x residual^2 / 2, and return that."""
    for i in range(slopes.size):
        if slopes[i] != 0.0:
            gradient[i] += weight * residual * slopes[i]
            for j in range(slopes.size):
                hessian[i, j] += weight * slopes[i] * slopes[j]
    return 0.5 * weight * residual**2


@inner
def objective(
    fishing: Fishing, plan: Plan, tuning: Tuning, row: int, table: Table, sums: Sums, point: Point
) -> float:
    """The objective for replicate `row` at `point.x`. Fills the table, gradient and Hessian."""
    reconstruct(fishing, plan, point.x, table)
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    count = squares = value = 0.0
    for index in range(tuning.time.size):
        _sum_index(fishing, plan, tuning, row, index, table, sums)
        count += sums.counts[index]
        squares += sums.squares[index]

    for index in range(tuning.time.size):
        if sums.counts[index] == 0.0:
            continue
        if tuning.weighting == GIVEN:
            variance = 1.0
            value += 0.5 * sums.squares[index]
        else:
            own = sums.squares[index] / sums.counts[index]
            variance = (squares / count if tuning.weighting == EQUAL else own) + tuning.min_sigma**2
            value += 0.5 * sums.counts[index] * math.log(variance)
        for i in range(point.x.size):
            point.gradient[i] += sums.gradient[index, i] / variance
            for j in range(point.x.size):
                point.hessian[i, j] += sums.hessian[index, i, j] / variance

    for i in range(point.x.size):
        if i > plan.last or plan.roles[i] == THIN:
            excess = cohort_excess(plan, table, i, sums.slopes)
            value += _add_square(point.gradient, point.hessian, _COHORT_WEIGHT, excess, sums.slopes)
    return value + _selectivity_penalty(fishing, plan, tuning, table, sums, point)


@inner
def _sum_index(
    fishing: Fishing, plan: Plan, tuning: Tuning, row: int, index: int, table: Table, sums: Sums
) -> None:
    """Sum one index's squared residuals about their mean, which is log catchability."""
    gradient, hessian, mean_slopes = sums.gradient[index], sums.hessian[index], sums.mean_slopes
    gradient.fill(0.0)
    hessian.fill(0.0)
    mean_slopes.fill(0.0)
    count = precision = total = half_squares = origin = 0.0
    for year in range(table.n.shape[0]):
        observed = tuning.log_index[row, index, year]
        if math.isnan(observed):
            continue
        weights, time = tuning.vulnerability[index, year], tuning.time[index]
        expected = weighted_total(fishing, plan, table, year, weights, time, sums.slopes)
        if count == 0.0:  # measured from the first, the sums lose nothing to rounding
            origin = math.log(expected) - observed
        residual = math.log(expected) - observed - origin
        weight = tuning.weight[index, year]
        half_squares += _add_square(gradient, hessian, weight, residual, sums.slopes)
        count += 1.0
        precision += weight
        total += weight * residual
        for i in range(mean_slopes.size):
            mean_slopes[i] += weight * sums.slopes[i]
    sums.counts[index] = sums.squares[index] = 0.0
    if count >= FEWEST_VALUES:
        half_squares += _add_square(gradient, hessian, -1.0 / precision, total, mean_slopes)
        sums.counts[index], sums.squares[index] = count, 2.0 * half_squares


@inner
def _selectivity_penalty(
    fishing: Fishing, plan: Plan, tuning: Tuning, table: Table, sums: Sums, point: Point
) -> float:
    """The penalty on the shape of the last year's F. Its level is left free."""
    mean = count = value = 0.0
    sums.mean_slopes.fill(0.0)
    for age in range(plan.last + 1):
        if plan.roles[age] == THIN:
            continue
        slopes, before = sums.departure_slopes[age], plan.final_year - 1
        usual = recent_selectivity(fishing, plan, table, age, before, tuning.recent_years, slopes)
        sums.departure[age] = math.log(usual) - point.x[age]
        slopes[age] -= 1.0
        if plan.roles[age] == FREE:
            count += 1.0
            mean += sums.departure[age]
            for i in range(slopes.size):
                sums.mean_slopes[i] += slopes[i]
    for age in range(plan.last + 1):
        if plan.roles[age] == THIN:
            continue
        for i in range(sums.slopes.size):
            sums.slopes[i] = sums.departure_slopes[age, i] - sums.mean_slopes[i] / count
        weight = tuning.shrinkage if plan.roles[age] == FREE else _TIED_WEIGHT
        residual = sums.departure[age] - mean / count
        value += _add_square(point.gradient, point.hessian, weight, residual, sums.slopes)
    return value
