"""The VPA's objective, the likelihood of its indices plus the shrinkage, with exact slopes."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import (
    Expected,
    Indices,
    add_indices,
    add_square,
    mirror,
    new_expected,
)
from mse.estimation.vpa.abundance import Abundance, new_abundance, observe, set_expected
from mse.estimation.vpa.cohorts import EXACT, reconstruct
from mse.estimation.vpa.shrinkage import cohort_excess, entrants_excess, terminal_selectivity
from mse.estimation.vpa.table import ENTRANTS, FREE, LEVEL, THIN, TIED, Fishing, Plan, Table
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_products

_TIED_WEIGHT = 1 / 0.01**2
_COHORT_WEIGHT = 1 / 0.6**2
_ENTRANTS_WEIGHT = 1 / 0.5**2
_GAP_WEIGHT = 1 / 0.15**2
_LEVEL_WEIGHT = 1 / 10.0**2  # keeps an F that nothing else bears on from drifting to a bound


class Tuning(NamedTuple):
    """The indices, and the shrinkage."""

    indices: Indices
    seen: Floats  # (index, age, year): vulnerability x exp(-M up to the index's time)
    shrinkage: float
    recent_years: int


class Sums(NamedTuple):
    """Room for the objective."""

    expected: Expected
    abundance: Abundance
    departure: Floats  # (age): of log F from the recent selectivity
    departure_slopes: Floats  # (age, parameter)
    slopes: Floats
    mean_slopes: Floats


@kernel
def new_sums(indices: Indices, table: Table) -> Sums:
    """Room for `objective`."""
    size = table.mismatch_slopes.shape[1]
    expected, abundance = new_expected(indices, size), new_abundance(indices.time.size, table)
    rows = np.zeros((3, size))
    return Sums(expected, abundance, rows[0], np.zeros((size, size)), rows[1], rows[2])


@inner
def objective(
    fishing: Fishing, plan: Plan, tuning: Tuning, row: int, table: Table, sums: Sums, point: Point
) -> float:
    """The objective for replicate `row` at `point.x`. Fills the table, gradient and Hessian."""
    reconstruct(fishing, plan, point.x, table, EXACT)
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    for index in range(tuning.indices.time.size):
        time = tuning.indices.time[index]
        observe(fishing, table, tuning.seen[index], time, index, sums.abundance)
        set_expected(table, index, sums.abundance, sums.expected)
    value = add_indices(tuning.indices, row, sums.expected, point)

    value += _cohort_penalty(fishing, plan, tuning, table, sums.slopes, point)
    value += _selectivity_penalty(fishing, plan, tuning, table, sums, point)
    mirror(point.hessian)
    return value


@inner
def _cohort_penalty(
    fishing: Fishing, plan: Plan, tuning: Tuning, table: Table, slopes: Floats, point: Point
) -> float:
    """Normal penalties on the logs of cohorts that the catch leaves open, and across each gap."""
    value = 0.0
    for i in range(point.x.size):
        role, excess, weight = plan.roles[i], math.nan, _ENTRANTS_WEIGHT
        if role == FREE or role == TIED:
            continue
        if role == LEVEL:
            slopes.fill(0.0)
            slopes[i], excess, weight = 1.0, point.x[i] - math.log(0.3), _LEVEL_WEIGHT
        if role == ENTRANTS:
            excess = entrants_excess(fishing, plan, table, i, tuning.recent_years, slopes)
        if math.isnan(excess):
            excess, weight = cohort_excess(plan, table, i, slopes), _COHORT_WEIGHT
        value += add_square(point, weight, excess, slopes)
    for year in range(table.mismatch.size):
        if not math.isnan(table.mismatch[year]):
            value += add_square(
                point, _GAP_WEIGHT, table.mismatch[year], table.mismatch_slopes[year]
            )
    return value


@inner
def _selectivity_penalty(
    fishing: Fishing, plan: Plan, tuning: Tuning, table: Table, sums: Sums, point: Point
) -> float:
    """The penalty on the shape of the last year's F. Its level is left free."""
    mean = count = value = 0.0
    weights, size = sums.slopes, sums.slopes.size
    weights.fill(0.0)
    sums.mean_slopes.fill(0.0)
    for age in range(plan.last + 1):
        if plan.roles[age] == THIN:
            continue
        slopes = sums.departure_slopes[age]
        usual = terminal_selectivity(fishing, plan, table, age, tuning.recent_years, slopes)
        sums.departure[age] = math.log(usual) - point.x[age]
        slopes[age] -= 1.0
        if plan.roles[age] == FREE:
            count += 1.0
            mean += sums.departure[age]
            add(1.0, slopes, sums.mean_slopes, slopes.size)
    for age in range(plan.last + 1):
        if plan.roles[age] == THIN:
            continue
        add(-1.0 / count, sums.mean_slopes, sums.departure_slopes[age], size)
        weights[age] = tuning.shrinkage if plan.roles[age] == FREE else _TIED_WEIGHT
        residual = sums.departure[age] - mean / count
        add(weights[age] * residual, sums.departure_slopes[age], point.gradient, size)
        value += 0.5 * weights[age] * residual**2
    add_products(weights, sums.departure_slopes, point.hessian, size)
    return value
