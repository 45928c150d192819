"""The VPA's objective, the likelihood of its indices plus the shrinkage, with exact slopes."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting import index_likelihood
from mse.estimation.fitting.index_likelihood import Expected, Indices, add_square
from mse.estimation.vpa.cohorts import EXACT, project_old, reconstruct
from mse.estimation.vpa.shrinkage import cohort_excess, entrants_excess, terminal_selectivity
from mse.estimation.vpa.table import ENTRANTS, FREE, LEVEL, THIN, TIED, Fishing, Plan, Table
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import Lanes, any_in, exp, log, spans, spread
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_products, aligned

_TIED_WEIGHT = 1 / 0.01**2  # each weight is 1 / sd^2 on the log scale. This one all but fixes F
_COHORT_WEIGHT = 1 / 0.6**2  # a cohort's size varies as recruitment usually does
_ENTRANTS_WEIGHT = 1 / 0.5**2  # on a cohort's selectivity just before a gap
_GAP_WEIGHT = 1 / 0.15**2  # the old fish on the two sides of a gap must nearly agree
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
    abundance: Floats  # (index, year): what each follows
    in_n: Floats  # (age, year): the slope of one index's abundance in N
    in_f: Floats
    by_plane: Floats  # (plane, year): the slopes of its log
    departure: Floats  # (age): of log F from the recent selectivity
    departure_slopes: Floats  # (age, parameter)
    slopes: Floats
    mean_slopes: Floats


@kernel
def new_sums(indices: Indices, table: Table) -> Sums:
    """Room for `objective`."""
    (planes, ages, years), size = table.n_slopes.shape, table.mismatch_slopes.shape[1]
    expected, cells = index_likelihood.new_expected(indices, size), aligned(2, ages, years)
    abundance, by_plane = np.zeros((indices.time.size, years)), np.zeros((planes, years))
    rows, square = np.zeros((3, size)), np.zeros((size, size))
    in_n, in_f = cells[0], cells[1]
    return Sums(expected, abundance, in_n, in_f, by_plane, rows[0], square, rows[1], rows[2])


@inner
def objective(
    fishing: Fishing, plan: Plan, tuning: Tuning, row: int, table: Table, sums: Sums, point: Point
) -> float:
    """The objective for replicate `row` at `point.x`. Fills the table, gradient and Hessian."""
    reconstruct(fishing, plan, point.x, table, EXACT)
    project_old(fishing, table)
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    for index in range(tuning.indices.time.size):
        _observe(fishing, table, tuning, index, sums)
        _set_expected(table, index, sums)
    value = index_likelihood.add_indices(tuning.indices, row, sums.expected, point)

    value += _cohort_penalty(fishing, plan, tuning, table, sums.slopes, point)
    value += _selectivity_penalty(fishing, plan, tuning, table, sums, point)
    index_likelihood.mirror(point.hessian)
    return value


@inner
def _observe(fishing: Fishing, table: Table, tuning: Tuning, index: int, sums: Sums) -> None:
    """An index's abundance, the sum of `seen` x N exp(-F so far), and its slopes by plane."""
    (seasons, ages, end), time = fishing.timing.shape, tuning.indices.time[index]
    abundance = sums.abundance[index]
    abundance.fill(0.0)
    for age in range(ages):
        for years in spans(0, end):
            per_fish, fished = tuning.seen[index, age, years], spread(time)
            if seasons > 1:
                fished = _fished_by(fishing, time, age, years)
            if time > 0.0 and any_in(years, per_fish > 0.0):
                per_fish *= exp(-fished * table.f[age, years])
            counted = per_fish * table.n[age, years]
            sums.in_n[age, years], sums.in_f[age, years] = per_fish, -counted * fished
            abundance[years] += counted
    for years in spans(0, end):
        sums.expected.log_value[index, years] = log(abundance[years])
    for plane in range(1, table.n_slopes.shape[0]):
        for years in spans(0, end):
            in_n = in_f = spread(0.0)
            for age in range(ages):
                in_n += sums.in_n[age, years] * table.n_slopes[plane, age, years]
                in_f += sums.in_f[age, years] * table.f_slopes[plane, age, years]
            sums.by_plane[plane, years] = (in_n + in_f) / abundance[years]


@inlined
def _fished_by(fishing: Fishing, time: float, age: int, years: slice) -> Lanes:
    """The share of F that falls before a time of year."""
    seasons, fished = fishing.timing.shape[0], spread(0.0)
    for season in range(seasons):
        fished += min(max(time * seasons - season, 0.0), 1.0) * fishing.timing[season, age, years]
    return fished


@inner
def _set_expected(table: Table, index: int, sums: Sums) -> None:
    """The slopes of the log of the index that was last observed, by (year, parameter)."""
    slopes, final = sums.expected.slopes[index], table.final_year
    for plane in range(1, sums.by_plane.shape[0]):
        for year in range(slopes.shape[0]):
            slopes[year, table.lone + plane - 1] = sums.by_plane[plane, year]
    for year in range(max(final + 1 - table.lone, 0), final + 1):
        inverse = 1.0 / sums.abundance[index, year]
        for age in range(table.lone - final + year):
            slope = sums.in_n[age, year] * table.n_slopes[0, age, year]
            slope += sums.in_f[age, year] * table.f_slopes[0, age, year]
            slopes[year, age + final - year] = slope * inverse


@inner
def _cohort_penalty(
    fishing: Fishing, plan: Plan, tuning: Tuning, table: Table, slopes: Floats, point: Point
) -> float:
    """Normal penalties on the logs of cohorts that the catch leaves open, and across each gap."""
    value = 0.0
    for i in range(point.x.size):
        role, excess, weight = plan.roles[i], math.nan, _ENTRANTS_WEIGHT
        if role in (FREE, TIED):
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
        mismatch = table.mismatch[year]
        if not math.isnan(mismatch):
            value += add_square(point, _GAP_WEIGHT, mismatch, table.mismatch_slopes[year])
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
