"""The ASPM's projection and objective, with the exact gradient and a Gauss-Newton Hessian.

The slopes of log numbers are carried forward with the numbers. A year's recruitment bears
only on later years, so each year works on the first `count` parameters alone.
"""

import math

from mse.biology.recruitment import equilibrium_recruits, recruit_slopes, relative_recruits
from mse.estimation.aspm.fishing import ELASTICITY, MEAN, Z, differentiate_f, solve_f
from mse.estimation.aspm.layout import (
    INITIAL,
    SIZE,
    STEEPNESS,
    STEEPNESS_SCALE,
    History,
    Model,
    Work,
)
from mse.estimation.aspm.selectivity import fill_selectivity
from mse.estimation.fitting.index_likelihood import add_indices, add_square, mirror
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add


@inner
def objective(model: Model, row: int, work: Work, history: History, point: Point) -> float:
    """Minus the penalised log likelihood of replicate `row` at `point.x`. Fills the history."""
    x, base = point.x, model.curves.anchor.size
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    value = fill_selectivity(model.curves, work, point)
    value += 0.5 * model.initial_weight * x[INITIAL] ** 2
    point.gradient[INITIAL] += model.initial_weight * x[INITIAL]
    point.hessian[INITIAL, INITIAL] += model.initial_weight
    if not _first_year(model, row, x, work, history.numbers[0]):
        return math.inf

    for year in range(history.numbers.shape[0]):
        count = base + min(year + 1, model.deviations)
        if year > 0:
            _grow_and_recruit(model, year, x, work, history.numbers, count)
        if model.deviations:
            value += _estimated_recruits(model, year, work, history.numbers[year], point)
        if not solve_f(model, row, year, work, history):
            return math.inf
        value += differentiate_f(model, year, count, work, history, point)
        weights, time = model.stock.fecundity, model.stock.spawning_time
        slopes = work.ssb_slopes[1 + year]
        work.ssb[1 + year] = _total(history.numbers[year], weights, time, work, slopes, count)
        _observe(model, year, work, history, count)
        for fleet in range(work.level.size):
            value += _ages(model, row, year, fleet, work, history, point, count)
    value += add_indices(model.indices, row, work.expected, point)
    mirror(point.hessian)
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
    deviation, row, last = math.log(recruits / numbers[0]) + model.bias, work.rows[0], work.last
    if year == 0:
        last.fill(0.0)
    residual, last[-1] = deviation - rho * last[-1], deviation
    for i in range(place + 1):
        own = 1.0 * (i == SIZE or i == place)
        row[i] = own - slopes[i] - rho * last[i]
        last[i], slopes[i] = own - slopes[i], own
    numbers[0] = recruits
    weight = (1.0 if year else 1.0 - rho**2) / model.recruitment_variance
    return add_square(point, weight, residual, row[: place + 1])


@inner
def _total(
    numbers: Floats, weights: Floats, time: float, work: Work, slopes: Floats, count: int
) -> float:
    """The sum of weight x numbers at a time of year. `slopes` gets those of its log."""
    total = 0.0
    slopes.fill(0.0)
    for a in range(numbers.size):
        part = work.by_age[3, a] = weights[a] * numbers[a] * math.exp(-time * work.by_age[Z, a])
        total += part
    for a in range(numbers.size):
        share = work.by_age[3, a] = work.by_age[3, a] / total
        if share > 0.0:
            add(share, work.n_slopes[a], slopes, count)
            add(-time * share, work.z_slopes[a], slopes, count if time > 0.0 else 0)
    return total


@inner
def _first_year(model: Model, row: int, x: Floats, work: Work, numbers: Floats) -> bool:
    """An equilibrium: under an initial F, or unfished with the older ages scaled. False if none."""
    stock, base, last, slopes = (
        model.stock,
        model.curves.anchor.size,
        numbers.size - 1,
        work.n_slopes,
    )
    z, h = work.by_age[Z], STEEPNESS_SCALE * x[STEEPNESS]
    work.z_slopes.fill(0.0)
    slopes.fill(0.0)
    for a in range(last + 1):
        z[a] = stock.natural_mortality[a]
    fished = 0  # the initial F is shared among the fleets as their first catches are
    while model.catch[row, fished].sum() == 0.0:
        fished += 1
    for fleet in range(work.level.size if model.equilibrium_start else 0):
        curve = model.curves.which[0, fleet]
        share = model.catch[row, fished, fleet] / model.catch[row, fished].sum()
        for a in range(last + 1):
            f = math.exp(x[INITIAL]) * share * work.selectivity[curve, a]
            z[a] += f
            work.z_slopes[a, INITIAL] += f
            add(f, work.selectivity_slopes[curve, a], work.z_slopes[a], base)
    numbers[0] = 1.0
    for a in range(last):
        numbers[a + 1] = numbers[a] * math.exp(-z[a])
        add(1.0, slopes[a], slopes[a + 1], base)
        add(-1.0, work.z_slopes[a], slopes[a + 1], base)
    if stock.plus_group:
        numbers[last] /= -math.expm1(-z[last])
        add(-1.0 / math.expm1(z[last]), work.z_slopes[last], slopes[last], base)

    before, scale = work.ssb_slopes[0], work.rows[0]
    per_recruit = _total(numbers, stock.fecundity, stock.spawning_time, work, before, base)
    scale.fill(0.0)
    scale[SIZE], relative = 1.0, math.exp(x[INITIAL])
    if model.equilibrium_start:
        spr = per_recruit / stock.unfished_per_recruit
        relative = equilibrium_recruits(spr, h, stock.ricker)[0]
        if not relative > 0.0:
            return False
        in_ssb, in_h = recruit_slopes(spr * relative, h, stock.ricker)
        add(in_ssb / (1.0 - in_ssb), before, scale, base)
        scale[STEEPNESS] += STEEPNESS_SCALE * in_h / (1.0 - in_ssb)
    else:
        scale[INITIAL] = 1.0
    recruits = relative * math.exp(x[SIZE]) / stock.unfished_per_recruit
    for a in range(last + 1):
        numbers[a] *= recruits
        add(1.0, scale, slopes[a], base)
    work.ssb[0] = per_recruit * recruits
    add(1.0, scale, before, base)
    numbers[0] = _recruits(model, x, work.ssb[0], before, slopes[0], base)
    return True


@inner
def _recruits(
    model: Model, x: Floats, ssb: float, ssb_slopes: Floats, slopes: Floats, count: int
) -> float:
    """The curve's recruits. `slopes` gets those of their log."""
    stock, ssb0, h = model.stock, math.exp(x[SIZE]), STEEPNESS_SCALE * x[STEEPNESS]
    in_ssb, in_h = recruit_slopes(ssb / ssb0, h, stock.ricker)
    slopes.fill(0.0)
    add(in_ssb, ssb_slopes, slopes, count)
    slopes[SIZE] += 1.0 - in_ssb
    slopes[STEEPNESS] += STEEPNESS_SCALE * in_h
    return ssb0 / stock.unfished_per_recruit * relative_recruits(ssb / ssb0, h, stock.ricker)


@inner
def _grow_and_recruit(
    model: Model, year: int, x: Floats, work: Work, table: Floats, count: int
) -> None:
    """N(age + 1) = N(age) exp(-Z), and the curve's recruits."""
    stock, slopes, before, numbers = model.stock, work.n_slopes, table[year - 1], table[year]
    last, z = numbers.size - 1, work.by_age[Z]
    staying = before[last] * math.exp(-z[last]) if stock.plus_group else 0.0
    for a in range(last, 0, -1):
        numbers[a] = before[a - 1] * math.exp(-z[a - 1]) + (staying if a == last else 0.0)
        kept = staying / numbers[a] if a == last else 0.0
        own, younger, own_z, younger_z = (
            slopes[a],
            slopes[a - 1],
            work.z_slopes[a],
            work.z_slopes[a - 1],
        )
        for i in range(count):
            own[i] = kept * (own[i] - own_z[i]) + (1.0 - kept) * (younger[i] - younger_z[i])
    spawned = max(1 + year - stock.lag, 0)
    if stock.lag == 0:  # last year's recruits stand in for any share of this year's that spawns
        numbers[0] = before[0]
        work.ssb[spawned] = _total(
            numbers, stock.fecundity, 0.0, work, work.ssb_slopes[spawned], count
        )
    numbers[0] = _recruits(model, x, work.ssb[spawned], work.ssb_slopes[spawned], slopes[0], count)


@inner
def _observe(model: Model, year: int, work: Work, history: History, count: int) -> None:
    """Each index's abundance: the sum of vulnerability x N exp(-Z t)."""
    numbers, base = history.numbers[year], model.curves.anchor.size
    for index in range(model.follows.size):
        weights, fleet, curve = work.by_age[3], model.follows[index], 0
        for a in range(numbers.size):
            weights[a] = model.vulnerability[index, year, a]
            if fleet >= 0:
                curve = model.curves.which[year, fleet]
                weights[a] *= work.selectivity[curve, a]
        slopes = work.expected.slopes[index, year]
        total = _total(numbers, weights, model.indices.time[index], work, slopes, count)
        for a in range(numbers.size if fleet >= 0 else 0):  # `weights` now holds shares
            add(weights[a], work.selectivity_slopes[curve, a], slopes, base)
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
    """The multinomial deviance of one sample, halved."""
    sampled, f, rows = model.aged[row, year, fleet], history.f[year, fleet], work.rows
    size, ages = sampled.sum(), sampled.size
    if size == 0.0 or work.level[fleet] == 0.0:
        return 0.0
    caught = value = 0.0
    for a in range(ages):
        caught += f[a] * work.by_age[MEAN, a]
    mean, curve = rows[ages], model.curves.which[year, fleet]
    mean.fill(0.0)
    for a in range(ages):
        own, n_slopes, z_slopes = rows[a], work.n_slopes[a], work.z_slopes[a]
        elasticity = work.by_age[ELASTICITY, a]
        for i in range(count):
            own[i] = n_slopes[i] + elasticity * z_slopes[i]
        add(1.0, work.selectivity_slopes[curve, a], own, model.curves.anchor.size)
        add(f[a] * work.by_age[MEAN, a] / caught, own, mean, count)
    for a in range(ages):
        expected = size * f[a] * work.by_age[MEAN, a] / caught
        add(-1.0, mean, rows[a], count)
        if sampled[a] > 0.0:
            value += sampled[a] * math.log(sampled[a] / expected)
            add(-sampled[a], rows[a], point.gradient, count)
        if expected > 1e-3:  # rarer ages add nothing worth having to the curvature
            add_square(point, expected, 0.0, rows[a, :count])
    return value
