"""The projection and its objective, with the exact gradient and a Gauss-Newton Hessian.

The slopes of log numbers are carried forward with the numbers.
"""

import math

from mse.estimation.fitting.index_likelihood import add_curvature, add_indices, mirror
from mse.estimation.integrated.close_kin import add_kin
from mse.estimation.integrated.fishing import differentiate_f, direct_slopes, expose, solve_f
from mse.estimation.integrated.gene_tags import add_tags
from mse.estimation.integrated.index_errors import decorrelate
from mse.estimation.integrated.layout import (
    GIVEN,
    INDICES,
    MORTALITY,
    NOT_TAKEN,
    PRIORS,
    RECRUITMENT,
    SIZE,
    AgeModel,
    History,
    Recruitment,
    Setup,
    Work,
)
from mse.estimation.integrated.priors import add_priors
from mse.estimation.integrated.samples import add_crossed, add_samples
from mse.estimation.integrated.selectivity import set_gear
from mse.estimation.integrated.stock import first_year, grow_and_recruit, total_at
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import at_least, spans
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, whole_spans


@inner
def objective(
    model: AgeModel, setup: Setup, row: int, work: Work, history: History, point: Point
) -> float:
    """Minus the penalised log likelihood of replicate `row` at `point.x`. Fills the history."""
    x, base, parts, stock = point.x, setup.centre.size, history.parts, model.stock
    mortality = math.exp(x[MORTALITY])
    point.gradient.fill(0.0)
    parts.fill(0.0)
    if point.needs_hessian[0]:
        point.hessian.fill(0.0)
        work.sampling.crossed.fill(0.0)
    years = history.numbers.shape[0]
    for year in range(years):
        count, numbers = min(whole_spans(base + year + 1), x.size), history.numbers[year]
        work.expected.reach[year] = count
        _set_gears(model, setup, year, x, work, history)
        if year > 0:
            grow_and_recruit(stock, year, x, count, work, history)
        elif not first_year(model, row, x, base, work, history):
            return math.inf
        if x.size > base:
            parts[RECRUITMENT] += _recruits(model.recruitment, year, base, work, history, point)
        if not solve_f(model, row, year, x, mortality, work, history):
            return math.inf
        direct_slopes(model, year, mortality, base, work)
        parts[NOT_TAKEN] += differentiate_f(model, year, whole_spans(base), count, work, point)
        eggs, slopes = stock.fecundity[year], work.ssb_slopes[1 + year]
        wanted = count if stock.lag or year == years - 1 else 0  # or its recruits came before
        history.ssb[1 + year] = total_at(numbers, eggs, stock.spawning_time, work, slopes, wanted)
        _observe(model, year, count, work, history)
        add_samples(model, setup, row, year, count, work, history, point)
        if model.output.size:
            add_kin(model, row, year, count, work, history, point)
        if model.tags.size:
            add_tags(model, row, year, count, work, history, point)
    decorrelate(model, row, work.expected)
    parts[INDICES] = add_indices(model.indices, row, work.expected, point)
    parts[PRIORS] = add_priors(model, row, setup, work, history, point)
    if point.needs_hessian[0]:
        add_crossed(work.sampling.crossed, point.hessian)
        weights, reach = model.recruitment.weights, work.expected.reach
        add_curvature(weights, work.innovations, reach, point.hessian)
        mirror(point.hessian)
    return parts.sum()


@inner
def _set_gears(
    model: AgeModel, setup: Setup, year: int, x: Floats, work: Work, history: History
) -> None:
    """Each fleet's selectivity in a year. It is worked out only if its curve or growth is new."""
    gears, last = work.gears, setup.which.shape[0] - 1
    has_grown = year == 0 or model.lengths.key[year] != model.lengths.key[year - 1]
    for fleet, curve in enumerate(setup.which[min(year, last)]):
        if has_grown or curve != setup.which[min(year - 1, last), fleet]:
            first, end = (setup.first[curve], setup.first[curve + 1]) if curve >= 0 else (0, 0)
            gears.first[fleet] = first
            set_gear(model, setup, curve, x[first:end], year, fleet, work)
        bins = gears.at_length.shape[1]
        if curve < 0:
            assign(1.0, model.fleets.at_length[year, fleet], gears.at_length[fleet], bins)
        assign(1.0, gears.at_length[fleet], history.at_length[year, fleet], bins)
    expose(model.fleets, year, work)


@inner
def _recruits(
    recruitment: Recruitment, year: int, base: int, work: Work, history: History, point: Point
) -> float:
    """Put the year's estimate in place of the curve's recruits, and penalise their log ratio.

    The penalty is equation 16 of Nishida and Shono (2002). As there, the parameter is log(R / R0)
    and not the deviation, which would let a small error grow through every later generation.
    """
    place, slopes, rho, last = base + year, work.n_slopes[0], recruitment.rho, work.last
    unfished, in_mortality = history.per_recruit[0], -history.per_recruit[1]
    recruits = math.exp(point.x[SIZE] + point.x[place]) / unfished
    deviation = math.log(recruits / history.numbers[year, 0]) + recruitment.bias * work.ramp[year]
    if year == 0:
        last.fill(0.0)
    residual, last[-1] = deviation - rho * last[-1] - work.shocks[year], deviation
    slopes[SIZE] -= 1.0
    slopes[MORTALITY] -= in_mortality
    slopes[place] -= 1.0
    for i in spans(0, whole_spans(place + 1)):
        work.innovations[year, i] = -slopes[i] - rho * last[i]
        last[i], slopes[i] = -slopes[i], 0.0
    slopes[SIZE], slopes[MORTALITY], slopes[place] = 1.0, in_mortality, 1.0
    history.numbers[year, 0] = recruits
    add(recruitment.weights[year] * residual, work.innovations[year], point.gradient, place + 1)
    return 0.5 * recruitment.weights[year] * residual**2


@inner
def _observe(model: AgeModel, year: int, count: int, work: Work, history: History) -> None:
    """Each index's abundance: the sum of vulnerability x N exp(-Z t)."""
    gears, weights, (seasons, ages) = work.gears, work.by_age[2], work.z.shape
    for index, fleet in enumerate(model.follows):
        time, slopes = model.indices.time[index], work.expected.slopes[index, year]
        if fleet < 0 or gears.basis[fleet] == GIVEN:
            told = model.vulnerability[0, index, year]
            total = total_at(history.numbers[year], told, time, work, slopes, count)
        else:
            measure, season = model.measures[index], min(int(time * seasons), seasons - 1)
            selected = gears.selected[fleet, measure, season]
            for a in spans(0, ages):
                weights[a] = model.vulnerability[1, index, year, a] * selected[a]
            total = total_at(history.numbers[year], weights, time, work, slopes, count)
            for a in spans(0, ages):
                weights[a] = work.by_age[0, a] / at_least(selected[a], 1e-200)
            in_curve = gears.selected_slopes[fleet, measure, season]
            add_rows(weights, in_curve, slopes[gears.first[fleet] :], gears.width[fleet])
        history.abundance[index, year] = total
        work.expected.log_value[index, year] = math.log(total)
