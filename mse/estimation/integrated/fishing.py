"""One year's F from its catches, with exact slopes.

Past `max_f`, a fleet's catch may fall short by the factor exp(-10 log(F / max_f)^3). So there is
always a solution, and the shortfall grows from nothing with two continuous derivatives.
"""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import (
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
from mse.numerics.lanes import across, exp, shifted, spans, spread, zeros
from mse.numerics.linear import factorise_dominant, solve_rows
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, clear, dot, scale, whole_spans

_SHORTFALL_WEIGHT = 1 / 0.1**2  # of the log of the share that is taken
_LAST_STEP = 1e-7  # in log catch; one of Newton's steps from here leaves an error of its square
_FIRST_GUESS = 1.3  # of F over the share of the selected biomass that is caught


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
def solve_f(
    model: AgeModel, row: int, year: int, x: Floats, mortality: float, work: Work, history: History
) -> bool:
    """Newton's method on each fleet's log F, until Baranov's catch in weight is met.

    The Jacobian is left as its factors. A step takes log r as 2 (r - 1) / (r + 1), and undoes it
    likewise, which is quicker and has the same end.
    """
    catching, max_f = work.catching, model.fleets.max_f
    numbers, level, catch = history.numbers[year], catching.level, catching.wanted
    fleets, seasons, ages = catching.in_z.shape
    for g, gap in enumerate(model.fleets.gap[year]):
        catch[g] = model.fleets.catch[row, year, g] * (math.exp(x[gap]) if gap >= 0 else 1.0)
        selected = 1e-100
        for s in range(seasons):
            selected += dot(catching.tonnes[g, s], numbers, ages)
        catching.harvest[g] = catch[g] / selected
        guess = catching.guess[year, g] or catching.guess[year - 1, g] or _FIRST_GUESS
        level[g] = min(guess * catching.harvest[g], max_f)

    missed = math.inf
    for _ in range(100):
        live_seasons(model.stock.natural_mortality[year], mortality, numbers, work)
        if missed <= _LAST_STEP:
            _keep_solution(year, max_f, work, history)
            return True
        missed = 0.0
        for g in range(fleets):
            shortfall, slope = _shortfall(level[g], max_f)
            due, caught = catch[g], level[g] * _catch(g, work)
            due *= math.exp(-shortfall) if shortfall else 1.0
            catching.step[g, 0] = 2.0 * (due - caught) / (due + caught) if catch[g] > 0.0 else 0.0
            missed += abs(catching.step[g, 0])
            _compete(g, catching)
            catching.jacobian[g, g] += 1.0 + slope
        if not (missed < math.inf and factorise_dominant(catching.jacobian)):
            return False
        solve_rows(catching.jacobian, catching.step, 1)
        for g in range(fleets):
            step = min(max(catching.step[g, 0], -0.9), 0.4)
            level[g] *= (2.0 + step) / (2.0 - step)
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
    """A fleet's tonnes for a level of one, with their slopes in log N and in Z."""
    catching, sums = work.catching, zeros()
    _, seasons, ages = catching.in_z.shape
    for a in spans(0, ages):
        later = zeros()
        for s in range(seasons - 1, -1, -1):
            tonnes = catching.tonnes[fleet, s, a] * work.mean[s, a]
            catching.in_z[fleet, s, a] = tonnes * work.elasticity[s, a] - later
            later += tonnes
        catching.in_numbers[fleet, a] = later
        sums += later
    total = catching.caught[fleet] = max(across(sums), 1e-100)
    return total


@inner
def _compete(fleet: int, catching: Catching) -> None:
    """Set a row of the Jacobian to what each fleet's F does to this one's log catch, through Z."""
    fleets, seasons, ages = catching.in_z.shape
    per_tonne = 1.0 / catching.caught[fleet] if catching.wanted[fleet] > 0.0 else 0.0
    for other in range(fleets):
        slopes = zeros()
        for s in range(seasons):
            for a in spans(0, ages):
                slopes += catching.in_z[fleet, s, a] * catching.exposure[other, s, a]
        catching.jacobian[fleet, other] = catching.level[other] * across(slopes) * per_tonne


@inner
def _keep_solution(year: int, max_f: float, work: Work, history: History) -> None:
    """Record F and mean numbers, and keep each level as the next solution's start."""
    catching = work.catching
    fleets, seasons, ages = catching.in_z.shape
    for g in range(fleets):
        ratio = catching.level[g] / max(catching.harvest[g], 1e-100)
        catching.guess[year, g] = ratio if 0.5 < ratio < 4.0 else _FIRST_GUESS
        catching.pivots[year, g] = catching.jacobian[g, g]
        history.shortfall[year, g] = _shortfall(catching.level[g], max_f)[0]
        clear(history.f[year, g], ages)
        for s in range(seasons):
            add(catching.level[g], catching.exposure[g, s], history.f[year, g], ages)
    for s in range(seasons):
        assign(1.0, work.mean[s], history.mean[year, s], ages)


@inner
def log_jacobian(work: Work) -> float:
    """The sum over the years of log |d log catch / d log F|."""
    total = 0.0
    for year in range(work.catching.pivots.shape[0]):
        for pivot in work.catching.pivots[year]:
            total += math.log(pivot)
    return total


@inner
def direct_slopes(model: AgeModel, year: int, mortality: float, count: int, work: Work) -> None:
    """The slopes of Z, were each level of F to stay as it is: in M and in the fleets' curves."""
    gears, level = work.gears, work.catching.level
    fleets, seasons, ages = work.catching.in_z.shape
    natural = model.stock.natural_mortality[year]
    for s in range(seasons):
        for i in spans(0, whole_spans(count)):
            for a in range(ages):
                work.z_slopes[s, a, i] = 0.0
    for g in range(fleets):
        timing, first = model.fleets.timing[gears.basis[g], year, g], gears.first[g]
        width = min(whole_spans(gears.width[g]), work.z_slopes.shape[2] - first)
        for s in range(seasons if level[g] > 0.0 else 0):
            in_curve, slopes, f = gears.selected_slopes[g, NUMBER, s], work.z_slopes[s], level[g]
            for i in spans(0, width):
                for a in range(ages):
                    slopes[a, shifted(i, first)] += f * timing[s, a] * in_curve[a, i]
    for s in range(seasons):
        for a in range(ages):
            work.z_slopes[s, a, MORTALITY] = natural[a] * (mortality / seasons)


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
        clear(slopes[g], whole_spans(count))
        if catching.level[g] == 0.0:
            continue
        add_rows(catching.in_numbers[g], work.n_slopes, slopes[g], count)
        timing, weight = model.fleets.timing[gears.basis[g], year, g], model.fleets.weight[year, g]
        for s in range(seasons):
            add_rows(catching.in_z[g, s], work.z_slopes[s], slopes[g], base)
            for a in spans(0, ages):
                amounts[a] = timing[s, a] * weight[s, a] * work.mean[s, a]
            in_curve = gears.selected_slopes[g, WEIGHT, s]
            add_rows(amounts, in_curve, slopes[g, gears.first[g] :], gears.width[g])
        scale(-1.0 / catching.caught[g], slopes[g], count)
        if model.fleets.gap[year, g] >= 0:
            slopes[g, model.fleets.gap[year, g]] += 1.0
    solve_rows(catching.jacobian, slopes, count)

    for s in range(seasons):
        z_slopes, exposure = work.z_slopes[s], catching.exposure[0, s]
        if fleets == 1:
            for i in spans(0, base):
                in_level = catching.level[0] * slopes[0, i]
                for age in range(ages):
                    z_slopes[age, i] += exposure[age] * in_level
            for i in spans(base, whole_spans(count)):
                in_level = catching.level[0] * slopes[0, i]
                for age in range(ages):
                    z_slopes[age, i] = exposure[age] * in_level
            continue
        for age in range(ages):
            clear(z_slopes[age, base:], whole_spans(count) - base)
            for g in range(fleets):
                catching.by_fleet[g] = catching.level[g] * catching.exposure[g, s, age]
            add_rows(catching.by_fleet, slopes, z_slopes[age], count)
    value = 0.0
    for g in range(fleets):
        shortfall, slope = _shortfall(catching.level[g], model.fleets.max_f)
        if shortfall > 0.0:
            weight = _SHORTFALL_WEIGHT * slope**2
            value += add_square(point, weight, shortfall / slope, slopes[g, :count])
    return value
