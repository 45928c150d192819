"""What the pairs of close kin that bear on one year's spawners add to the objective.

A pair's chance is a sum over the sexes of the parent. Each sex is a known share of every age.
"""

import math

from mse.estimation.fitting.count_likelihood import binomial
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import (
    FACTOR,
    LEAST_OUTPUT,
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
from mse.numerics.vectors import add, add_rows, scale

_EACH, _POOLED = range(2)  # of `model.output`
_TOTAL, _OLDEST, _SPARE = range(3)  # of `work.kin`: the second is the plus group's mean output


@inner
def add_kin(
    model: AgeModel, row: int, year: int, count: int, work: Work, history: History, point: Point
) -> None:
    """Find each sex's total output, and add the pairs whose later birth is in this year."""
    numbers, time = history.numbers[year], model.stock.spawning_time
    for sex in range(model.output.shape[2]):
        total, pooled = work.kin[_TOTAL, year, sex], model.output[_POOLED, year, sex]
        total[-1] = total_at(numbers, pooled, time, work, total, count)
        work.kin[_OLDEST, year, sex].fill(0.0)
        work.kin[_OLDEST, year, sex, -1] = model.output[_EACH, year, sex, -1]
    _add_parents(model, row, year, count, work, history, point)
    if model.siblings.size:
        _add_siblings(model, row, year, count, work, history, point)
        _renew_oldest(model, year, count, work, history)


@inner
def _add_parents(
    model: AgeModel, row: int, year: int, count: int, work: Work, history: History, point: Point
) -> None:
    """P = the adult's output at the age that it then had / its sex's total; twice, with one sex.

    The Hessian takes every age to be of each sex in the same proportion.
    """
    cells, totals, curvature = model.parents[row, year], work.kin[_TOTAL, year], 0.0
    pulls, bends = work.by_age[0, : len(totals)], work.by_age[1, : len(totals)]
    pulls.fill(0.0)
    bends.fill(0.0)
    for age in range(len(cells)):
        if cells[age, TRIALS] > 0.0:
            chance = 0.0
            for sex in range(len(totals)):
                chance += cells[age, FACTOR + sex] / totals[sex, -1]
            value, slope, bend = binomial(cells[age, MATCHES], cells[age, TRIALS], chance)
            history.chances[0, year, age], curvature = chance, curvature + bend
            history.parts[PARENTS] += value
            for sex in range(len(totals)):
                share = cells[age, FACTOR + sex] / (totals[sex, -1] * chance)
                pulls[sex], bends[sex] = pulls[sex] - share * slope, bends[sex] + share * bend
    add_rows(pulls, totals, point.gradient, count)
    if curvature > 0.0:
        work.row.fill(0.0)
        add_rows(bends, totals, work.row, count)
        add_square(point, 1.0 / curvature, 0.0, work.row[:count])


@inner
def _add_siblings(
    model: AgeModel, row: int, year: int, count: int, work: Work, history: History, point: Point
) -> None:
    """P = d x the sum over spawners of output now x output then / (total now x total then).

    With one sex it is four times that. An age gives a fish's earlier output, except in the plus
    group, whose mean output in each earlier year is carried forward.
    """
    cells, numbers, output = model.siblings[row, year], history.numbers[year], model.output
    last, weights = numbers.size - 1, work.by_age[2]
    of_sex, slopes = work.row, work.kin[_SPARE, 0, 0]
    for gap in range(1, min(len(cells), year) + 1):
        born, cell, chance = year - gap, cells[gap - 1], 0.0
        if cell[TRIALS] == 0.0:
            continue
        slopes.fill(0.0)
        for sex in range(output.shape[2]):
            now, then = work.kin[_TOTAL, year, sex], work.kin[_TOTAL, born, sex]
            oldest = work.kin[_OLDEST, born, sex]
            for age in range(last):
                earlier = output[_EACH, born, sex, age - gap] if age >= gap else LEAST_OUTPUT
                weights[age] = output[_POOLED, year, sex, age] * earlier
            weights[last] = output[_POOLED, year, sex, last] * oldest[-1]
            shared = total_at(numbers, weights, model.stock.spawning_time, work, of_sex, count)
            add(work.by_age[0, last], oldest, of_sex, count)
            add(-1.0, then, of_sex, count)
            add(-1.0, now, of_sex, count)
            part = cell[FACTOR] * shared / (then[-1] * now[-1])
            add(part, of_sex, slopes, count)
            chance += part
        scale(1.0 / chance, slopes, count)
        value, slope, curvature = binomial(cell[MATCHES], cell[TRIALS], chance)
        history.chances[1, year, gap - 1] = chance
        history.parts[SIBLINGS] += value
        add(slope, slopes, point.gradient, count)
        add_square(point, curvature, 0.0, slopes[:count])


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
        for sex in range(model.output.shape[2]):
            oldest, each = work.kin[_OLDEST, year - gap, sex], model.output[_EACH, year - gap, sex]
            earlier = each[last - 1 - gap] if gap < last else LEAST_OUTPUT
            mean = kept * oldest[-1] + (1.0 - kept) * earlier
            scale(kept * oldest[-1] / mean, oldest, count)
            add(kept * (oldest[-1] - mean) / mean, in_odds, oldest, count)
            oldest[-1] = mean
