"""One year's F from its catches, with exact slopes.

Past `max_f`, a fleet's catch may fall short by the factor exp(-10 log(F / max_f)^3). So there is
always a solution, and the shortfall grows from nothing with two continuous derivatives.
"""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.aspm.layout import History, Model, Work
from mse.estimation.fitting.index_likelihood import add_square
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.linear import solve
from mse.numerics.minimise import Point
from mse.numerics.vectors import add

Z, MEAN, ELASTICITY = range(3)
"""Rows of `Work.by_age`: total mortality, mean numbers, and the slope of their log in Z."""

_SHORTFALL_WEIGHT = 1 / 0.1**2


@inlined
def _shortfall(f: float, max_f: float) -> tuple[float, float]:
    """Minus the log of the share of the catch that is taken, and its slope in log F."""
    excess = math.log(f / max_f) if f > max_f else 0.0
    return 10.0 * excess**3, 30.0 * excess**2


@inner
def solve_f(model: Model, row: int, year: int, work: Work, history: History) -> bool:
    """Newton's method on each fleet's log F. Leaves the Jacobian in `work.matrix[0]`."""
    catch, which, stock = model.catch[row, year], model.curves.which[year], model.stock
    numbers, f, level, by_age = history.numbers[year], history.f[year], work.level, work.by_age
    (fleets, ages), jacobian, step = f.shape, work.matrix[0], work.step[0]
    for g in range(fleets):
        exploitable = 0.0
        for a in range(ages):
            exploitable += work.selectivity[which[g], a] * numbers[a] * stock.catch_weight[a]
        level[g] = min(1.3 * catch[g] / exploitable, model.max_f) if catch[g] > 0.0 else 0.0

    for _ in range(100):
        for a in range(ages):
            z = stock.natural_mortality[a]
            for g in range(fleets):
                f[g, a] = level[g] * work.selectivity[which[g], a]
                z += f[g, a]
            alive, slope = mean_alive(z, math.exp(-z))
            by_age[Z, a], by_age[MEAN, a], by_age[ELASTICITY, a] = (
                z,
                numbers[a] * alive,
                slope / alive,
            )
        jacobian.fill(0.0)
        worst = 0.0
        for g in range(fleets):
            history.shortfall[year, g], slope = _shortfall(level[g], model.max_f)
            jacobian[g, g], step[g], caught = 1.0 + slope, 0.0, 0.0
            for a in range(ages):
                work.share[g, a] = f[g, a] * by_age[MEAN, a] * stock.catch_weight[a]
                caught += work.share[g, a]
            if catch[g] > 0.0:
                step[g] = math.log(catch[g] / caught) - history.shortfall[year, g]
                worst += abs(step[g])
                for a in range(ages):
                    work.share[g, a] /= caught
                    for h in range(fleets):
                        jacobian[g, h] += work.share[g, a] * by_age[ELASTICITY, a] * f[h, a]
        if not 1e-12 < worst < math.inf:
            return worst <= 1e-12
        _copy(jacobian, work.matrix[1])
        if not solve(work.matrix[1], step):
            return False
        for g in range(fleets):
            level[g] *= math.exp(min(max(step[g], -1.0), 0.4))
    return False


@inlined
def _copy(source: Floats, target: Floats) -> None:
    """Copy one matrix to another."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@inner
def differentiate_f(
    model: Model, year: int, count: int, work: Work, history: History, point: Point
) -> float:
    """Fill the slopes of Z in the first `count` parameters, and add the shortfall's penalty.

    The catch is fixed, so F moves to undo whatever a parameter does to it.
    """
    which, f, base = model.curves.which[year], history.f[year], model.curves.anchor.size
    (fleets, ages), pushes, slopes = f.shape, work.level_slopes[0], work.level_slopes[1]
    work.z_slopes.fill(0.0)
    work.level_slopes.fill(0.0)
    for g in range(fleets):
        for a in range(ages):
            add(f[g, a], work.selectivity_slopes[which[g], a], work.z_slopes[a], base)
    for g in range(fleets):
        for a in range(ages):
            share = work.share[g, a]
            add(share, work.n_slopes[a], pushes[g], count)
            add(share, work.selectivity_slopes[which[g], a], pushes[g], base)
            add(share * work.by_age[ELASTICITY, a], work.z_slopes[a], pushes[g], base)
    for h in range(fleets):
        column = work.step[1]
        column.fill(0.0)
        column[h] = -1.0
        _copy(work.matrix[0], work.matrix[1])
        solve(work.matrix[1], column)
        for g in range(fleets):
            add(column[g], pushes[h], slopes[g], count)

    value = 0.0
    for g in range(fleets):
        for a in range(ages):
            add(f[g, a], slopes[g], work.z_slopes[a], count)
        shortfall, slope = _shortfall(work.level[g], model.max_f)
        if shortfall > 0.0:
            value += add_square(point, _SHORTFALL_WEIGHT * slope**2, shortfall / slope, slopes[g])
    return value
