"""The projection and objective of the default model, with its exact gradient."""

import math

from mse.estimation.fitting.composition_likelihood import add_sample
from mse.estimation.fitting.index_likelihood import Expected, add_indices, mirror
from mse.estimation.lbvpa.by_age.catch import take_catch
from mse.estimation.lbvpa.by_age.layout import Model, Stock
from mse.estimation.lbvpa.fits import (
    AGES,
    CPUE,
    LENGTHS,
    NOT_TAKEN,
    RECRUITMENT,
    History,
    add_walk,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import exp, spans, where
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, scale, sum_of


@inner
def objective(
    model: Model, row: int, stock: Stock, expected: Expected, history: History, point: Point
) -> float:
    """The objective for replicate `row` at `point.x`. Fills the history, gradient and Hessian."""
    (years, ages), seasons, parts = history.numbers.shape, model.catch.shape[3], history.parts
    point.gradient.fill(0.0)
    point.hessian.fill(0.0)
    parts.fill(0.0)
    history.f.fill(0.0)
    _first_year(model, point.x, stock)
    for year in range(years):
        count = year + ages
        if year > 0:
            _next_year(model, point.x, count, stock)
        assign(1.0, stock.n, history.numbers[year], ages)
        for part in (stock.ages, stock.lengths):
            part.fill(0.0)
        for fleet in range(stock.ages.shape[0]):
            if model.aged[row, year, fleet].sum() > 0.0:
                stock.ages_slopes[fleet].fill(0.0)
            if model.measured[row, year, fleet] > 0.0:
                stock.lengths_slopes[fleet].fill(0.0)
        for season in range(seasons):
            parts[NOT_TAKEN] += take_catch(model, row, year, season, stock, history, point)
            _observe(model, year, season, stock, expected, history)
            for a in range(ages):
                history.f[year, a] += max(
                    stock.z[a] - model.natural_mortality[year, a] / seasons, 0.0
                )
                stock.n[a] *= math.exp(-stock.z[a])
                add(-1.0, stock.z_slopes[a], stock.n_slopes[a], count)
        _add_samples(model, row, year, stock, parts, point)
    parts[CPUE] = add_indices(model.indices, row, expected, point)
    parts[RECRUITMENT] = add_walk(model.walk_weight, stock.row, point)
    mirror(point.hessian)
    return parts.sum()


@inner
def _first_year(model: Model, x: Floats, stock: Stock) -> None:
    """N = its cohort's recruits x exp(-the sum of M). A plus group is over 1 - exp(-M)."""
    last, died = stock.n.size - 1, 0.0
    stock.n_slopes.fill(0.0)
    stock.mean_slopes.fill(0.0)
    stock.z_slopes.fill(0.0)
    for a in range(last + 1):
        stock.n[a], stock.n_slopes[a, last - a] = math.exp(x[last - a] - died), 1.0
        died += model.natural_mortality[0, a]
    if model.plus_group:
        stock.n[last] /= -math.expm1(-model.natural_mortality[0, last])


@inner
def _next_year(model: Model, x: Floats, count: int, stock: Stock) -> None:
    """The survivors grow a year older, a plus group keeps its own, and the recruits arrive."""
    n, slopes, last = stock.n, stock.n_slopes, stock.n.size - 1
    staying = n[last] if model.plus_group else 0.0
    n[last] = n[last - 1] + staying
    scale(staying / n[last], slopes[last], count)
    add(1.0 - staying / n[last], slopes[last - 1], slopes[last], count)
    for a in range(last - 1, 0, -1):
        n[a] = n[a - 1]
        assign(1.0, slopes[a - 1], slopes[a], count)
    slopes[0].fill(0.0)
    n[0], slopes[0, count - 1] = math.exp(x[count - 1]), 1.0


@inner
def _total(weights: Floats, elapsed: float, count: int, stock: Stock, slopes: Floats) -> float:
    """The sum of weight x N exp(-Z x the share of the season). `slopes` gets those of its log."""
    each = stock.by_age
    for a in spans(0, weights.size):
        own = weights[a] * stock.n[a] * exp(-elapsed * stock.z[a])
        each[a] = where(own > 0.0, own, 0.0)
    total = sum_of(each, 0, each.size)
    slopes.fill(0.0)
    add_rows(each, stock.n_slopes, slopes, count)
    scale(-elapsed, each, each.size)
    add_rows(each, stock.z_slopes, slopes, count)
    scale(1.0 / total, slopes, count)
    return total


@inner
def _observe(
    model: Model, year: int, season: int, stock: Stock, expected: Expected, history: History
) -> None:
    """SSB and each index, if their time falls in this season."""
    seasons, count, time = model.catch.shape[3], year + stock.n.size, model.spawning_time
    if season == min(int(time * seasons), seasons - 1):
        _total(
            model.fecundity[year], time * seasons - season, count, stock, history.ssb_slopes[year]
        )
    for index, time in enumerate(model.indices.time):
        if season == min(int(time * seasons), seasons - 1):
            seen, slopes = model.vulnerability[index, year], expected.slopes[index, year]
            total = _total(seen, time * seasons - season, count, stock, slopes)
            history.abundance[index, year], expected.log_value[index, year] = total, math.log(total)


@inner
def _add_samples(
    model: Model, row: int, year: int, stock: Stock, parts: Floats, point: Point
) -> None:
    """The multinomial likelihoods of each fleet's ages and lengths in one year."""
    room, catch = stock.row[: year + stock.n.size], model.catch[row, year]
    for fleet in range(catch.shape[0]):
        aged, fitted, slopes = (
            model.aged[row, year, fleet],
            stock.ages[fleet],
            stock.ages_slopes[fleet],
        )
        parts[AGES] += add_sample(point, aged.sum(), aged, fitted, slopes, room, stock.spare)
        stock.by_bin.fill(0.0)
        for season in range(catch.shape[1]):
            add(1.0, catch[fleet, season], stock.by_bin, stock.by_bin.size)
        size, fitted, slopes = (
            model.measured[row, year, fleet],
            stock.lengths[fleet],
            stock.lengths_slopes[fleet],
        )
        parts[LENGTHS] += add_sample(point, size, stock.by_bin, fitted, slopes, room, stock.spare)
