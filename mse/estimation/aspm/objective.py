"""The ASPM's projection and objective, with the exact gradient and a Gauss-Newton Hessian.

The slopes of log numbers are carried forward with the numbers. A year's recruitment bears
only on later years, so each year works on the first `count` parameters alone.
"""

import math

from mse.estimation.aspm.fishing import differentiate_f, solve_f
from mse.estimation.aspm.layout import (
    INITIAL,
    SIZE,
    History,
    Model,
    Work,
)
from mse.estimation.aspm.priors import add_priors
from mse.estimation.aspm.selectivity import fill_selectivity
from mse.estimation.aspm.stock import first_year, grow_and_recruit, total_at
from mse.estimation.fitting.composition_likelihood import add_sample
from mse.estimation.fitting.index_likelihood import add_indices, add_square, mirror
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import spans, spread
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, sum_of


@inner
def objective(model: Model, row: int, work: Work, history: History, point: Point) -> float:
    """Minus the penalised log likelihood of replicate `row` at `point.x`. Fills the history."""
    x, base = point.x, model.curves.anchor.size
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    value = fill_selectivity(model.curves, work, point)
    departure = x[INITIAL] - model.initial_centre[row]
    value += 0.5 * model.initial_weight * departure**2
    point.gradient[INITIAL] += model.initial_weight * departure
    point.hessian[INITIAL, INITIAL] += model.initial_weight
    if not first_year(model, row, x, work, history.numbers[0]):
        return math.inf
    value += _first_cohorts(model, work, history.numbers[0], point)

    for year in range(history.numbers.shape[0]):
        count = base + min(year + 1, model.deviations)
        if year > 0:
            grow_and_recruit(model, year, x, work, history.numbers, count)
        if model.deviations:
            value += _estimated_recruits(model, year, work, history.numbers[year], point)
        if not solve_f(model, row, year, work, history):
            return math.inf
        value += differentiate_f(model, year, count, work, history, point)
        weights, time = model.stock.fecundity[year], model.stock.spawning_time
        slopes = work.ssb_slopes[1 + year]
        work.ssb[1 + year] = total_at(history.numbers[year], weights, time, work, slopes, count)
        _observe(model, year, work, history, count)
        for fleet in range(work.level.size):
            value += _ages(model, row, year, fleet, work, history, point, count)
    value += add_indices(model.indices, row, work.expected, point)
    value += add_priors(model.priors[row], work, point)
    centre, slope, curvature = work.tilt[0], work.tilt[1], work.tilt[2]
    value += (slope + 0.5 * curvature * (x[SIZE] - centre)) * (x[SIZE] - centre)
    point.gradient[SIZE] += slope + curvature * (x[SIZE] - centre)
    point.hessian[SIZE, SIZE] += curvature
    mirror(point.hessian)
    return value


@inner
def _first_cohorts(model: Model, work: Work, numbers: Floats, point: Point) -> float:
    """Move the first year's ages off their equilibrium, and penalise the log deviations."""
    value = 0.0
    for age in range(numbers.size):
        place, weight = model.first_cohorts[age], model.cohort_weights[age]
        if place >= 0:
            numbers[age] *= math.exp(point.x[place])
            work.n_slopes[age, place] = 1.0
            value += 0.5 * weight * point.x[place] ** 2
            point.gradient[place] += weight * point.x[place]
            point.hessian[place, place] += weight
    return value


@inner
def _estimated_recruits(
    model: Model, year: int, work: Work, numbers: Floats, point: Point
) -> float:
    """Put the year's estimate in place of the curve's recruits, and penalise their log ratio.

    The penalty is equation 16 of Nishida and Shono (2002). As there, the parameter is log(R / R0)
    and not the deviation, which would let a small error grow through every later generation.
    """
    place, slopes, rho = model.curves.anchor.size + year, work.n_slopes[0], model.rho
    recruits = math.exp(point.x[SIZE] + point.x[place]) / model.stock.unfished_per_recruit
    deviation, row, last = (
        math.log(recruits / numbers[0]) + model.bias * work.ramp[year],
        work.row,
        work.last,
    )
    if year == 0:
        last.fill(0.0)
    residual, last[-1] = deviation - rho * last[-1], deviation
    slopes[SIZE] -= 1.0
    slopes[place] -= 1.0
    for i in spans(0, place + 1):
        row[i] = -slopes[i] - rho * last[i]
        last[i], slopes[i] = -slopes[i], 0.0
    slopes[SIZE] = slopes[place] = 1.0
    numbers[0] = recruits
    weight = (1.0 if year else 1.0 - rho**2) / model.recruitment_variance
    return add_square(point, weight, residual, row[: place + 1])


@inner
def _observe(model: Model, year: int, work: Work, history: History, count: int) -> None:
    """Each index's abundance: the sum of vulnerability x N exp(-Z t)."""
    numbers, base = history.numbers[year], model.curves.anchor.size
    for index in range(model.follows.size):
        weights, fleet, curve = work.by_age, model.follows[index], 0
        assign(1.0, model.vulnerability[index, year], weights, weights.size)
        if fleet >= 0:
            curve = model.curves.which[year, fleet]
            for a in spans(0, weights.size):
                weights[a] *= work.selectivity[curve, a]
        slopes = work.expected.slopes[index, year]
        total = total_at(numbers, weights, model.indices.time[index], work, slopes, count)
        if fleet >= 0:  # `weights` now holds shares
            add_rows(weights, work.selectivity_slopes[curve], slopes, base)
        history.abundance[index, year], work.expected.log_value[index, year] = (
            total,
            math.log(total),
        )


@inner
def _ages(
    model: Model,
    row: int,
    year: int,
    fleet: int,
    work: Work,
    history: History,
    point: Point,
    count: int,
) -> float:
    """The likelihood of one sample. Fish caught = F x the sum of timing x mean numbers."""
    sampled, f, timing = (
        model.aged[row, year, fleet],
        history.f[year, fleet],
        model.timing[year, fleet],
    )
    size, curve = sum_of(sampled, 0, sampled.size), model.curves.which[year, fleet]
    if size == 0.0 or work.level[fleet] == 0.0:
        return 0.0
    seasons, in_z = timing.shape[0], work.in_z[fleet]  # which has served its turn
    for ages in spans(0, sampled.size):
        later = spread(0.0)
        for s in range(seasons - 1, -1, -1):
            own = f[ages] * timing[s, ages] * work.mean[s, ages]
            in_z[s, ages] = own * work.elasticity[s, ages] - later
            later += own
        work.by_age[ages] = history.caught[year, fleet, ages] = later
    for a in range(sampled.size):
        caught, first = work.by_age[a], in_z[0, a]
        for i in spans(0, count):
            work.rows[a, i] = caught * work.n_slopes[a, i] + first * work.z_slopes[0, a, i]
        for s in range(1, seasons):
            add(in_z[s, a], work.z_slopes[s, a], work.rows[a], count)
        add(caught, work.selectivity_slopes[curve, a], work.rows[a], model.curves.anchor.size)
    return add_sample(point, size, sampled, work.by_age, work.rows, work.row[:count], work.spare)
