"""The stock from one year to the next, with the slopes of its log numbers."""

import math

from mse.biology.recruitment import equilibrium_recruits, recruit_slopes, relative_recruits
from mse.estimation.integrated.fishing import direct_slopes, live_seasons
from mse.estimation.integrated.layout import (
    INITIAL,
    MORTALITY,
    SIZE,
    STEEPNESS,
    STEEPNESS_SCALE,
    AgeModel,
    History,
    Stock,
    Work,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import across, exp, spans, spread, zeros
from mse.numerics.vectors import add, add_rows, assign, clear, scale, whole_spans


@inner
def total_at(
    numbers: Floats, weights: Floats, time: float, work: Work, slopes: Floats, count: int
) -> float:
    """The sum of weight x N exp(-Z so far) at a time of year. `slopes` gets those of its log.

    `work.by_age[0]` is left with each age's share.
    """
    seasons, shares, in_z = work.z.shape[0], work.by_age[0], work.by_age[1]
    sums = zeros()
    for a in spans(0, numbers.size):
        share = weights[a] * numbers[a]
        if time > 0.0:
            z = spread(0.0)
            for s in range(seasons):
                z += work.z[s, a] * min(max(time * seasons - s, 0.0), 1.0)
            share *= exp(-z)
        shares[a], sums = share, sums + share
    clear(slopes, count)
    add_rows(shares, work.n_slopes, slopes, count)
    for s in range(seasons):
        if time * seasons > s:
            assign(-min(time * seasons - s, 1.0), shares, in_z, shares.size)
            add_rows(in_z, work.z_slopes[s], slopes, count)
    total = across(sums)
    scale(1.0 / total, shares, shares.size)
    scale(1.0 / total, slopes, count)
    return total


@inner
def _unfished_per_recruit(stock: Stock, mortality: float, found: Floats) -> None:
    """The sum of fecundity x exp(-M so far), and the slope of its log in log M."""
    total = slope = died = 0.0
    for age, usual in enumerate(stock.usual_mortality):
        m = mortality * usual
        in_log = -died - m * stock.spawning_time
        spawners = stock.usual_fecundity[age] * math.exp(in_log)
        if stock.plus_group and age == stock.usual_mortality.size - 1:
            spawners, in_log = spawners / -math.expm1(-m), in_log - m / math.expm1(m)
        total, slope, died = total + spawners, slope + spawners * in_log, died + m
    found[0], found[1] = total, slope / total


@inner
def survive(work: Work, age: int, amount: float, slopes: Floats, count: int) -> float:
    """An age's Z over the year. Takes `amount` x its slopes from `slopes`."""
    z = 0.0
    for s in range(work.z.shape[0]):
        z += work.z[s, age]
        add(-amount, work.z_slopes[s, age], slopes, count)
    return z


@inner
def _initial_mortality(model: AgeModel, row: int, x: Floats, base: int, work: Work) -> None:
    """Z = M, plus any initial F."""
    level, mortality = work.catching.level, math.exp(x[MORTALITY])
    total = math.exp(x[INITIAL]) if model.equilibrium_start else 0.0
    assign(total, model.fleets.initial[row], level, level.size)
    live_seasons(model.stock.natural_mortality[0], mortality, work.by_age[0], work)
    work.z_slopes.fill(0.0)
    direct_slopes(model, 0, mortality, base, work)
    for s in range(work.z.shape[0] if model.equilibrium_start else 0):
        for a in range(work.z.shape[1]):
            work.z_slopes[s, a, INITIAL] = work.z[s, a] - work.z_slopes[s, a, MORTALITY]


@inner
def first_year(
    model: AgeModel, row: int, x: Floats, base: int, work: Work, history: History
) -> bool:
    """An equilibrium: under an initial F, or unfished with the older ages scaled. False if none."""
    stock, numbers, last = model.stock, history.numbers[0], history.numbers.shape[1] - 1
    slopes, h, unfished = work.n_slopes, STEEPNESS_SCALE * x[STEEPNESS], history.per_recruit
    _unfished_per_recruit(stock, math.exp(x[MORTALITY]), unfished)
    _initial_mortality(model, row, x, base, work)
    slopes.fill(0.0)
    numbers[0] = 1.0
    for a in range(last):
        add(1.0, slopes[a], slopes[a + 1], base)
        numbers[a + 1] = numbers[a] * math.exp(-survive(work, a, 1.0, slopes[a + 1], base))
    if stock.plus_group:
        z = work.z[:, last].sum()
        numbers[last] /= -math.expm1(-z)
        survive(work, last, 1.0 / math.expm1(z), slopes[last], base)

    before, size = work.ssb_slopes[0], work.row
    per_recruit = total_at(numbers, stock.fecundity[0], stock.spawning_time, work, before, base)
    size.fill(0.0)
    size[SIZE], size[MORTALITY], relative = 1.0, -unfished[1], 1.0
    if model.equilibrium_start or stock.starts_apart:
        spr = per_recruit / unfished[0]
        relative = equilibrium_recruits(spr, h, stock.curve)[0]
        if not relative > 0.0:
            return False
        in_ssb, in_h = recruit_slopes(spr * relative, h, stock.curve)
        add(in_ssb / (1.0 - in_ssb), before, size, base)
        size[MORTALITY] -= unfished[1] * in_ssb / (1.0 - in_ssb)
        size[STEEPNESS] += STEEPNESS_SCALE * in_h / (1.0 - in_ssb)
    if not model.equilibrium_start:
        size[INITIAL], relative = 1.0, relative * math.exp(x[INITIAL])
    recruits = relative * math.exp(x[SIZE]) / unfished[0]
    for a in range(last + 1):
        numbers[a] *= recruits
        add(1.0, size, slopes[a], base)
    history.ssb[0] = per_recruit * recruits
    add(1.0, size, before, base)
    _recruit(stock, x, 0, 0, base, work, history)
    for a, place in enumerate(model.recruitment.first_cohorts):
        if place >= 0:
            numbers[a] *= math.exp(x[place])
            slopes[a, place] = 1.0
    return True


@inner
def _recruit(
    stock: Stock, x: Floats, year: int, spawned: int, count: int, work: Work, history: History
) -> None:
    """Give a year the curve's recruits, from the SSB at the place `spawned`."""
    ssb0, h, slopes = math.exp(x[SIZE]), STEEPNESS_SCALE * x[STEEPNESS], work.n_slopes[0]
    depletion = history.ssb[spawned] / ssb0
    in_ssb, in_h = recruit_slopes(depletion, h, stock.curve)
    assign(in_ssb, work.ssb_slopes[spawned], slopes, count)
    slopes[SIZE] += 1.0 - in_ssb
    slopes[STEEPNESS] += STEEPNESS_SCALE * in_h
    slopes[MORTALITY] -= history.per_recruit[1]
    recruits = ssb0 / history.per_recruit[0] * relative_recruits(depletion, h, stock.curve)
    history.numbers[year, 0] = history.on_curve[year] = recruits


@inner
def grow_and_recruit(
    stock: Stock, year: int, x: Floats, count: int, work: Work, history: History
) -> None:
    """N(age + 1) = N(age) exp(-Z), with a plus group keeping its own; and the curve's recruits."""
    slopes, before, numbers = work.n_slopes, history.numbers[year - 1], history.numbers[year]
    last, survivors = numbers.size - 1, work.by_age[0]
    for ages in spans(0, last + 1):
        z = spread(0.0)
        for s in range(work.z.shape[0]):
            z += work.z[s, ages]
        survivors[ages] = before[ages] * exp(-z)
    staying = survivors[last] if stock.plus_group else 0.0
    numbers[last] = survivors[last - 1] + staying
    kept = staying / numbers[last]
    for s in range(work.z.shape[0] - 1):
        for a in range(last + 1):
            add(-1.0, work.z_slopes[s, a], slopes[a], count)
    z_slopes = work.z_slopes[-1]
    for i in spans(0, whole_spans(count)):
        oldest = slopes[last, i] - z_slopes[last, i]
        for a in range(last - 1, -1, -1):
            slopes[a + 1, i] = slopes[a, i] - z_slopes[a, i]
        slopes[last, i] = kept * oldest + (1.0 - kept) * slopes[last, i]
    for a in range(last - 1, 0, -1):
        numbers[a] = survivors[a - 1]
    spawned = max(1 + year - stock.lag, 0)
    if stock.lag == 0:  # last year's recruits stand in for any share of this year's that spawns
        numbers[0] = before[0]
        ssb_slopes = work.ssb_slopes[spawned]
        history.ssb[spawned] = total_at(
            numbers, stock.fecundity[year], 0.0, work, ssb_slopes, count
        )
    _recruit(stock, x, year, spawned, count, work, history)
