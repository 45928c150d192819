"""The stock of an ASPM from one year to the next, with the slopes of its log numbers."""

import math

from mse.biology.recruitment import equilibrium_recruits, recruit_slopes, relative_recruits
from mse.estimation.aspm.layout import (
    INITIAL,
    SIZE,
    STEEPNESS,
    STEEPNESS_SCALE,
    Model,
    Work,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import across, exp, spans, spread, zeros
from mse.numerics.vectors import add, add_rows, assign, scale


@inner
def total_at(
    numbers: Floats, weights: Floats, time: float, work: Work, slopes: Floats, count: int
) -> float:
    """The sum of weight x N exp(-Z so far) at a time of year. `slopes` gets those of its log.

    `work.by_age` is left with each age's share.
    """
    seasons, sums, shares = work.z.shape[0], zeros(), work.by_age
    for a in spans(0, numbers.size):
        z = spread(0.0)
        for s in range(seasons):
            z += work.z[s, a] * min(max(time * seasons - s, 0.0), 1.0)
        own = shares[a] = weights[a] * numbers[a] * exp(-z)
        sums += own
    total = across(sums)
    scale(1.0 / total, shares, shares.size)
    slopes.fill(0.0)
    add_rows(shares, work.n_slopes, slopes, count)
    for s in range(seasons):
        if time * seasons > s:
            assign(-min(time * seasons - s, 1.0), shares, work.spare[0], shares.size)
            add_rows(work.spare[0], work.z_slopes[s], slopes, count)
    return total


@inner
def _survive(work: Work, age: int, amount: float, slopes: Floats, count: int) -> float:
    """An age's Z over the year. Takes `amount` x its slopes from `slopes`."""
    z = 0.0
    for s in range(work.z.shape[0]):
        z += work.z[s, age]
        add(-amount, work.z_slopes[s, age], slopes, count)
    return z


@inner
def _initial_mortality(model: Model, row: int, x: Floats, work: Work) -> None:
    """Z = M, plus any initial F, which is shared among the fleets as their first catches are."""
    (fleets, seasons, ages), base = work.in_z.shape, model.curves.anchor.size
    work.z_slopes.fill(0.0)
    for s in range(seasons):
        assign(1.0 / seasons, model.stock.natural_mortality[0], work.z[s], ages)
    fished = 0
    while model.catch[row, fished].sum() == 0.0:
        fished += 1
    for fleet in range(fleets if model.equilibrium_start else 0):
        curve = model.curves.which[0, fleet]
        level = (
            math.exp(x[INITIAL]) * model.catch[row, fished, fleet] / model.catch[row, fished].sum()
        )
        for s in range(seasons):
            for a in range(ages):
                f = level * work.selectivity[curve, a] * model.timing[0, fleet, s, a]
                work.z[s, a] += f
                work.z_slopes[s, a, INITIAL] += f
                add(f, work.selectivity_slopes[curve, a], work.z_slopes[s, a], base)


@inner
def first_year(model: Model, row: int, x: Floats, work: Work, numbers: Floats) -> bool:
    """An equilibrium: under an initial F, or unfished with the older ages scaled. False if none."""
    stock, base, last = model.stock, model.curves.anchor.size, numbers.size - 1
    slopes, h = work.n_slopes, STEEPNESS_SCALE * x[STEEPNESS]
    _initial_mortality(model, row, x, work)
    slopes.fill(0.0)
    numbers[0] = 1.0
    for a in range(last):
        add(1.0, slopes[a], slopes[a + 1], base)
        numbers[a + 1] = numbers[a] * math.exp(-_survive(work, a, 1.0, slopes[a + 1], base))
    if stock.plus_group:
        z = work.z[:, last].sum()
        numbers[last] /= -math.expm1(-z)
        _survive(work, last, 1.0 / math.expm1(z), slopes[last], base)

    before, size = work.ssb_slopes[0], work.row
    per_recruit = total_at(numbers, stock.fecundity[0], stock.spawning_time, work, before, base)
    size.fill(0.0)
    size[SIZE] = relative = 1.0
    if model.equilibrium_start or stock.starts_apart:
        spr = per_recruit / stock.unfished_per_recruit
        relative = equilibrium_recruits(spr, h, stock.curve)[0]
        if not relative > 0.0:
            return False
        in_ssb, in_h = recruit_slopes(spr * relative, h, stock.curve)
        add(in_ssb / (1.0 - in_ssb), before, size, base)
        size[STEEPNESS] += STEEPNESS_SCALE * in_h / (1.0 - in_ssb)
    if not model.equilibrium_start:
        size[INITIAL], relative = 1.0, relative * math.exp(x[INITIAL])
    recruits = relative * math.exp(x[SIZE]) / stock.unfished_per_recruit
    for a in range(last + 1):
        numbers[a] *= recruits
        add(1.0, size, slopes[a], base)
    work.ssb[0] = per_recruit * recruits
    add(1.0, size, before, base)
    numbers[0] = _recruits(model, x, work.ssb[0], before, slopes[0], base)
    return True


@inner
def _recruits(
    model: Model, x: Floats, ssb: float, ssb_slopes: Floats, slopes: Floats, count: int
) -> float:
    """The curve's recruits. `slopes` gets those of their log."""
    stock, ssb0, h = model.stock, math.exp(x[SIZE]), STEEPNESS_SCALE * x[STEEPNESS]
    in_ssb, in_h = recruit_slopes(ssb / ssb0, h, stock.curve)
    slopes.fill(0.0)
    add(in_ssb, ssb_slopes, slopes, count)
    slopes[SIZE] += 1.0 - in_ssb
    slopes[STEEPNESS] += STEEPNESS_SCALE * in_h
    return ssb0 / stock.unfished_per_recruit * relative_recruits(ssb / ssb0, h, stock.curve)


@inner
def grow_and_recruit(
    model: Model, year: int, x: Floats, work: Work, table: Floats, count: int
) -> None:
    """N(age + 1) = N(age) exp(-Z), with a plus group keeping its own; and the curve's recruits."""
    stock, slopes, before, numbers = model.stock, work.n_slopes, table[year - 1], table[year]
    last = numbers.size - 1
    for ages in spans(0, last + 1):
        z = spread(0.0)
        for s in range(work.z.shape[0]):
            z += work.z[s, ages]
        work.by_age[ages] = before[ages] * exp(-z)
    staying = work.by_age[last] if stock.plus_group else 0.0
    numbers[last] = work.by_age[last - 1] + staying
    kept = staying / numbers[last]
    for i in spans(0, count):
        own = slopes[last, i]
        for s in range(work.z.shape[0]):
            own -= work.z_slopes[s, last, i]
        own *= kept
        for a in range(last - 1, -1, -1):
            younger = slopes[a, i]
            for s in range(work.z.shape[0]):
                younger -= work.z_slopes[s, a, i]
            slopes[a + 1, i] = own + (1.0 - kept) * younger if a == last - 1 else younger
    for a in range(last - 1, 0, -1):
        numbers[a] = work.by_age[a - 1]
    spawned = max(1 + year - stock.lag, 0)
    if stock.lag == 0:  # last year's recruits stand in for any share of this year's that spawns
        numbers[0] = before[0]
        before_slopes = work.ssb_slopes[spawned]
        work.ssb[spawned] = total_at(
            numbers, stock.fecundity[year], 0.0, work, before_slopes, count
        )
    numbers[0] = _recruits(model, x, work.ssb[spawned], work.ssb_slopes[spawned], slopes[0], count)
