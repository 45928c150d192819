"""One year's F from its catches, with exact slopes.

Past `max_f`, a fleet's catch may fall short by the factor exp(-10 log(F / max_f)^3). So there is
always a solution, and the shortfall grows from nothing with two continuous derivatives.
"""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import (
    FIRST_GUESS,
    MORTALITY,
    NUMBER,
    WEIGHT,
    AgeModel,
    Catching,
    Fleets,
    History,
    Work,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import exp, spans, spread
from mse.numerics.linear import factorise_dominant, solve_rows
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, dot, scale, sum_of, whole_spans

_SHORTFALL_WEIGHT = 1 / 0.1**2  # of the log of the share that is taken
_SOLVED = 1e-12  # in log catch; the search needs slopes that agree with the objective


@inlined
def _shortfall(f: float, max_f: float) -> tuple[float, float]:
    """Minus the log of the share of the catch that is taken, and its slope in log F."""
    excess = math.log(f / max_f) if f > max_f else 0.0
    return 10.0 * excess**3, 30.0 * excess**2


@inner
def expose(fleets: Fleets, year: int, work: Work) -> None:
    """Each fleet's F and catch for a level of one: its timing x its curve (x a fish's weight)."""
    gears, catching = work.gears, work.catching
    count, seasons, ages = catching.exposure.shape
    for g in range(count):
        timing, weight = fleets.timing[gears.basis[g], year, g], fleets.weight[year, g]
        for s in range(seasons):
            for a in spans(0, ages):
                catching.exposure[g, s, a] = timing[s, a] * gears.selected[g, NUMBER, s, a]
                weighed = gears.selected[g, WEIGHT, s, a] * weight[s, a]
                catching.tonnes[g, s, a] = timing[s, a] * weighed


@inner
def solve_f(model: AgeModel, row: int, year: int, x: Floats, work: Work, history: History) -> bool:
    """Newton's method on each fleet's log F, until Baranov's catch in weight is met.

    The Jacobian is left as its factors.
    """
    catching, max_f, mortality = work.catching, model.fleets.max_f, math.exp(x[MORTALITY])
    numbers, level, catch = history.numbers[year], catching.level, catching.wanted
    fleets, seasons, ages = catching.in_z.shape
    for g, gap in enumerate(model.fleets.gap[year]):
        catch[g] = model.fleets.catch[row, year, g] * (math.exp(x[gap]) if gap >= 0 else 1.0)
        selected = 1e-100
        for s in range(seasons):
            selected += dot(catching.tonnes[g, s], numbers, ages)
        catching.harvest[g] = catch[g] / selected
        level[g] = min(catching.guess[year, g] * catching.harvest[g], max_f)

    for _ in range(100):
        live_seasons(model.stock.natural_mortality[year], mortality, numbers, work)
        catching.jacobian.fill(0.0)
        missed = 0.0
        for g in range(fleets):
            history.shortfall[year, g], slope = _shortfall(level[g], max_f)
            catching.jacobian[g, g], catching.step[g, 0] = 1.0 + slope, 0.0
            if catch[g] > 0.0:
                caught = level[g] * _catch(g, work)
                catching.step[g, 0] = math.log(catch[g] / caught) - history.shortfall[year, g]
                missed += abs(catching.step[g, 0])
                _add_competition(g, catching)
        if not (missed < math.inf and factorise_dominant(catching.jacobian)):
            return False
        if missed <= _SOLVED * fleets:
            _keep_solution(year, work, history)
            return True
        solve_rows(catching.jacobian, catching.step, 1)
        for g in range(fleets):
            level[g] *= math.exp(min(max(catching.step[g, 0], -1.0), 0.4))
    return False


@inner
def live_seasons(natural: Floats, mortality: float, numbers: Floats, work: Work) -> None:
    """Z = M / seasons + the sum of level x exposure; and mean numbers, N (1 - exp(-Z)) / Z."""
    level, exposure = work.catching.level, work.catching.exposure
    fleets, seasons, ages = exposure.shape
    for a in spans(0, ages):
        fish = numbers[a]
        for s in range(seasons):
            z = natural[a] * (mortality / seasons)
            for g in range(fleets):
                z += level[g] * exposure[g, s, a]
            survival = exp(-z)
            alive, slope = mean_alive(z, survival)
            work.z[s, a], work.mean[s, a], work.elasticity[s, a] = z, fish * alive, slope / alive
            fish *= survival


@inner
def through_seasons(slopes: Floats, in_numbers: Floats, work: Work) -> None:
    """Turn slopes in log mean numbers by (season, age) into those in Z, and those in log N."""
    seasons, ages = slopes.shape
    for a in spans(0, ages):
        later = spread(0.0)
        for s in range(seasons - 1, -1, -1):
            in_mean = slopes[s, a]
            slopes[s, a] = in_mean * work.elasticity[s, a] - later
            later += in_mean
        in_numbers[a] = later


@inner
def _catch(fleet: int, work: Work) -> float:
    """A fleet's tonnes for a level of one, with the slopes of their log in log N and in Z."""
    catching = work.catching
    in_z, in_numbers = catching.in_z[fleet], catching.in_numbers[fleet]
    seasons, ages = in_z.shape
    for s in range(seasons):
        for a in spans(0, ages):
            in_z[s, a] = catching.tonnes[fleet, s, a] * work.mean[s, a]
    through_seasons(in_z, in_numbers, work)
    total = catching.caught[fleet] = max(sum_of(in_numbers, 0, ages), 1e-100)
    scale(1.0 / total, in_numbers, ages)
    for s in range(seasons):
        scale(1.0 / total, in_z[s], ages)
    return total


@inner
def _add_competition(fleet: int, catching: Catching) -> None:
    """Add what each fleet's F does to this one's log catch, through Z."""
    fleets, seasons, ages = catching.in_z.shape
    for other in range(fleets):
        for s in range(seasons if catching.level[other] > 0.0 else 0):
            slope = dot(catching.in_z[fleet, s], catching.exposure[other, s], ages)
            catching.jacobian[fleet, other] += catching.level[other] * slope


@inner
def _keep_solution(year: int, work: Work, history: History) -> None:
    """Record F and mean numbers, and keep each level as the next solution's start."""
    catching = work.catching
    fleets, seasons, ages = catching.in_z.shape
    history.f[year].fill(0.0)
    catching.log_jacobian[year] = 0.0
    for g in range(fleets):
        ratio = catching.level[g] / max(catching.harvest[g], 1e-100)
        catching.guess[year, g] = ratio if 0.5 < ratio < 4.0 else FIRST_GUESS
        catching.log_jacobian[year] += math.log(catching.jacobian[g, g])
        for s in range(seasons):
            add(catching.level[g], catching.exposure[g, s], history.f[year, g], ages)
    for s in range(seasons):
        assign(1.0, work.mean[s], history.mean[year, s], ages)


@inner
def direct_slopes(model: AgeModel, year: int, mortality: float, count: int, work: Work) -> None:
    """The slopes of Z, were each level of F to stay as it is: in M and in the fleets' curves."""
    gears, level = work.gears, work.catching.level
    fleets, seasons, ages = work.catching.in_z.shape
    natural = model.stock.natural_mortality[year]
    for s in range(seasons):
        for a in range(ages):
            for i in spans(0, whole_spans(count)):
                work.z_slopes[s, a, i] = 0.0
            work.z_slopes[s, a, MORTALITY] = mortality * natural[a] / seasons
    for g in range(fleets):
        timing, first = model.fleets.timing[gears.basis[g], year, g], gears.first[g]
        width = min(whole_spans(gears.width[g]), work.z_slopes.shape[2] - first)
        for s in range(seasons if level[g] * gears.width[g] > 0.0 else 0):
            for a in range(ages):
                slopes = gears.selected_slopes[g, NUMBER, s, a]
                add(level[g] * timing[s, a], slopes, work.z_slopes[s, a, first:], width)


@inner
def differentiate_f(
    model: AgeModel, year: int, base: int, count: int, work: Work, point: Point
) -> float:
    """Finish the slopes of Z, after `direct_slopes`, and add the shortfall's penalty.

    The catch is fixed, so F moves to undo whatever a parameter does to it: the slopes of log F are
    minus the inverse of the Jacobian times those that log catch would have at a fixed F.
    """
    gears, catching, amounts = work.gears, work.catching, work.by_age[0]
    (fleets, seasons, ages), slopes = catching.in_z.shape, catching.level_slopes
    for g in range(fleets):
        slopes[g].fill(0.0)
        if catching.level[g] == 0.0:
            continue
        add_rows(catching.in_numbers[g], work.n_slopes, slopes[g], count)
        timing, weight = model.fleets.timing[gears.basis[g], year, g], model.fleets.weight[year, g]
        for s in range(seasons):
            add_rows(catching.in_z[g, s], work.z_slopes[s], slopes[g], base)
            for a in spans(0, ages):
                amounts[a] = timing[s, a] * weight[s, a] * work.mean[s, a] / catching.caught[g]
            in_curve = gears.selected_slopes[g, WEIGHT, s]
            add_rows(amounts, in_curve, slopes[g, gears.first[g] :], gears.width[g])
        scale(-1.0, slopes[g], count)
        if model.fleets.gap[year, g] >= 0:
            slopes[g, model.fleets.gap[year, g]] += 1.0
    solve_rows(catching.jacobian, slopes, count)

    for s in range(seasons):
        for age in range(ages):
            if fleets == 1:
                f = catching.level[0] * catching.exposure[0, s, age]
                add(f, slopes[0], work.z_slopes[s, age], count)
                continue
            for g in range(fleets):
                catching.by_fleet[g] = catching.level[g] * catching.exposure[g, s, age]
            add_rows(catching.by_fleet, slopes, work.z_slopes[s, age], count)
    value = 0.0
    for g in range(fleets):
        shortfall, slope = _shortfall(catching.level[g], model.fleets.max_f)
        if shortfall > 0.0:
            weight = _SHORTFALL_WEIGHT * slope**2
            value += add_square(point, weight, shortfall / slope, slopes[g, :count])
    return value
