"""What the pairs of close kin that bear on one year's spawners add to the objective."""

import math

from mse.estimation.fitting.count_likelihood import binomial
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import (
    FACTOR,
    MATCHES,
    PARENTS,
    SIBLINGS,
    TRIALS,
    AgeModel,
    History,
    Work,
)
from mse.estimation.integrated.stock import survive, total_at
from mse.numerics.compile import inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, scale

_LEAST_OUTPUT = 1e-30  # so that every chance has a logarithm


@inner
def add_parents(
    model: AgeModel, row: int, year: int, count: int, work: Work, history: History, point: Point
) -> None:
    """P = 2 x the output of the adult at the age that it then had / that year's SSB."""
    cells, slope, curvature = model.parents[row, year], 0.0, 0.0
    for age in range(cells.shape[0]):
        if cells[age, TRIALS] > 0.0:
            chance = history.chances[0, year, age] = cells[age, FACTOR] / history.ssb[1 + year]
            value, pull, bend = binomial(cells[age, MATCHES], cells[age, TRIALS], chance)
            history.parts[PARENTS] += value
            slope, curvature = slope + pull, curvature + bend
    if curvature > 0.0 or slope != 0.0:
        add(-slope, work.ssb_slopes[1 + year], point.gradient, count)
        add_square(point, curvature, 0.0, work.ssb_slopes[1 + year, :count])


@inner
def add_siblings(
    model: AgeModel, row: int, year: int, count: int, work: Work, history: History, point: Point
) -> None:
    """P = 4 d x the sum over spawners of their output now x their output then / (SSB now x then).

    An age gives a fish's earlier output, except in the plus group. So for each earlier year,
    `work.oldest` carries that group's mean output then, after the slopes of its log.
    """
    stock, cells, numbers = model.stock, model.siblings[row, year], history.numbers[year]
    last, weights, slopes = numbers.size - 1, work.by_age[2], work.row
    work.oldest[year].fill(0.0)
    work.oldest[year, -1] = max(stock.fecundity[year, last], _LEAST_OUTPUT)
    for gap in range(1, min(cells.shape[0], year) + 1):
        born, cell = year - gap, cells[gap - 1]
        if cell[TRIALS] == 0.0:
            continue
        for age in range(last):
            then = stock.fecundity[born, age - gap] if age >= gap else 0.0
            weights[age] = stock.fecundity[year, age] * max(then, _LEAST_OUTPUT)
        weights[last] = stock.fecundity[year, last] * work.oldest[born, -1]
        total = total_at(numbers, weights, stock.spawning_time, work, slopes, count)
        add(work.by_age[0, last], work.oldest[born], slopes, count)
        add(-1.0, work.ssb_slopes[1 + born], slopes, count)
        add(-1.0, work.ssb_slopes[1 + year], slopes, count)
        chance = cell[FACTOR] * total / (history.ssb[1 + born] * history.ssb[1 + year])
        value, slope, curvature = binomial(cell[MATCHES], cell[TRIALS], chance)
        history.chances[1, year, gap - 1] = chance
        history.parts[SIBLINGS] += value
        add(slope, slopes, point.gradient, count)
        add_square(point, curvature, 0.0, slopes[:count])
    _renew_oldest(model, year, count, work, history)


@inner
def _renew_oldest(model: AgeModel, year: int, count: int, work: Work, history: History) -> None:
    """Next year's mean = kept x this year's + (1 - kept) x that of the fish that join the group."""
    numbers, in_odds, last = history.numbers[year], work.row, history.numbers.shape[1] - 1
    in_odds.fill(0.0)  # the slopes of log(kept / (1 - kept))
    add(1.0, work.n_slopes[last], in_odds, count)
    add(-1.0, work.n_slopes[last - 1], in_odds, count)
    staying = numbers[last] * math.exp(-survive(work, last, 1.0, in_odds, count))
    joining = numbers[last - 1] * math.exp(-survive(work, last - 1, -1.0, in_odds, count))
    kept = staying / (staying + joining) if model.stock.plus_group else 0.0
    for gap in range(min(model.siblings.shape[2], year + 1)):
        oldest = work.oldest[year - gap]
        then = model.stock.fecundity[year - gap, last - 1 - gap] if gap < last else 0.0
        mean = kept * oldest[-1] + (1.0 - kept) * max(then, _LEAST_OUTPUT)
        scale(kept * oldest[-1] / mean, oldest, count)
        add(kept * (oldest[-1] - mean) / mean, in_odds, oldest, count)
        oldest[-1] = mean
