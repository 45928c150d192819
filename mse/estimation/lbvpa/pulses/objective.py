"""The objective of Kurota and Takahashi (2004), with a penalty on catch that cannot be taken."""

import math

from mse.estimation.fitting.index_likelihood import Expected, add_indices, add_square, mirror
from mse.estimation.lbvpa.fits import AGES, CPUE, NOT_TAKEN, RECRUITMENT, History, add_walk
from mse.estimation.lbvpa.pulses.catch import take_catch
from mse.estimation.lbvpa.pulses.dynamics import (
    Pulses,
    Stock,
    add_slopes,
    enter,
    follow,
    grow,
    locate,
    scale_slopes,
    sum_cohorts,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.minimise import Point

_LEAST_SHARE = 1e-6  # expected at an age, so that its log is finite


@inner
def objective(
    model: Pulses, row: int, stock: Stock, expected: Expected, history: History, point: Point
) -> float:
    """The objective for replicate `row` at `point.x`. Fills the history, gradient and Hessian."""
    x, (years, ages), parts = point.x, history.numbers.shape, history.parts
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    parts.fill(0.0)
    history.f.fill(0.0)
    for age in range(1, ages):
        enter(model, 0, age, x, stock)
    for year in range(years):
        enter(model, year, 0, x, stock)
        follow(model, year, stock)
        for season in range(2):
            sum_cohorts(model, year, season, stock)
            _observe(model, year, season, stock, expected, history)
            for fleet in range(model.age_shares.shape[2]):
                parts[AGES] += _ages(model, row, year, season, fleet, stock, point)
            for age in range(ages):
                stock.by_age[age] = stock.n[locate(model, year, season, age)[0]].sum()
                if season == 0:
                    history.numbers[year, age] = stock.by_age[age]
            untaken = history.untaken[year, season]
            parts[NOT_TAKEN] += take_catch(model, row, year, season, stock, untaken, point)
            for age in range(ages):
                left = stock.n[locate(model, year, season, age)[0]].sum()
                history.f[year, age] += max(math.log(stock.by_age[age] / left), 0.0)
            grow(model, year, season, stock)
    parts[CPUE] = add_indices(model.indices, row, expected, point)

    parts[RECRUITMENT] = add_walk(model.walk_weight, stock.row, point)
    mirror(point.hessian)
    return parts.sum()


@inner
def _total(
    model: Pulses,
    year: int,
    season: int,
    by_age: Floats,
    by_bin: Floats,
    stock: Stock,
    slopes: Floats,
) -> float:
    """The sum of the fish, each weighted by its age and its bin. `slopes` gets those of its log."""
    total = 0.0
    slopes.fill(0.0)
    for age in range(by_age.size):
        slot, first, end = locate(model, year, season, age)
        for i in range(first, end):
            weight = by_age[age] * (by_bin[i] if by_bin.size else 1.0)
            if weight > 0.0:
                total += weight * stock.n[slot, i]
                add_slopes(stock, weight, stock.slopes[slot, i], slopes)
    scale_slopes(stock, 1.0 / total, slopes)
    return total


@inner
def _observe(
    model: Pulses, year: int, season: int, stock: Stock, expected: Expected, history: History
) -> None:
    """Each index's abundance before a pulse: the sum of its ages' and bins' fish."""
    for i in range(stock.total.size):
        history.present[year, season, i] = stock.total[i]
    if season == 0:
        _total(model, year, 0, model.fecundity, stock.total[:0], stock, history.ssb_slopes[year])
    for index in range(model.index_season.size):
        if model.index_season[index] == season:
            by_age, slopes = model.index_ages[index, year], expected.slopes[index, year]
            total = _total(model, year, season, by_age, model.index_bins[index], stock, slopes)
            history.abundance[index, year], expected.log_value[index, year] = total, math.log(total)


@inner
def _ages(
    model: Pulses, row: int, year: int, season: int, fleet: int, stock: Stock, point: Point
) -> float:
    """Equation 7. The ages expected are the fleet's lengths, shared among the cohorts in each bin.

    A year's sample is compared with the season in which the fleet caught most.
    """
    seen, both = model.age_shares[row, year, fleet], model.aged_catch[row, year, fleet]
    if seen.sum() == 0.0 or season != (both[1].sum() > both[0].sum()):
        return 0.0
    catch, count, whole, value = both[season], year + seen.size, 0.0, 0.0
    for i in range(catch.size):
        whole += catch[i] if stock.total[i] > 0.0 else 0.0
    for age in range(seen.size if whole > 0.0 else 0):
        slot, first, end = locate(model, year, season, age)
        slopes, share = stock.row[:count], _LEAST_SHARE
        slopes.fill(0.0)
        for i in range(first, end):
            if catch[i] > 0.0 and stock.total[i] > 0.0:
                rate = catch[i] / (whole * stock.total[i])
                share += rate * stock.n[slot, i]
                add_slopes(stock, rate, stock.slopes[slot, i], slopes)
                add_slopes(
                    stock, -rate * stock.n[slot, i] / stock.total[i], stock.total_slopes[i], slopes
                )
        value -= model.age_weight * seen[age] * math.log(share)
        add_slopes(stock, -model.age_weight * seen[age] / share, slopes, point.gradient)
        if share > 10.0 * _LEAST_SHARE:
            add_square(point, model.age_weight / share, 0.0, slopes)
    return value
