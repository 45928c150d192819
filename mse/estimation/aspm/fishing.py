"""One year's F from its catches, with exact slopes.

Past `max_f`, a fleet's catch may fall short by the factor exp(-10 log(F / max_f)^3). So there is
always a solution, and the shortfall grows from nothing with two continuous derivatives.
"""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.aspm.layout import FIRST_GUESS, History, Model, Work
from mse.estimation.fitting.index_likelihood import add_square
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import across, exp, spans, spread, zeros
from mse.numerics.linear import solve
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, scale

_SHORTFALL_WEIGHT = 1 / 0.1**2


@inlined
def _shortfall(f: float, max_f: float) -> tuple[float, float]:
    """Minus the log of the share of the catch that is taken, and its slope in log F."""
    excess = math.log(f / max_f) if f > max_f else 0.0
    return 10.0 * excess**3, 30.0 * excess**2


@inner
def solve_f(model: Model, row: int, year: int, work: Work, history: History) -> bool:
    """Newton's method on each fleet's log F, until Baranov's catch in weight is met."""
    catch, which, timing = model.catch[row, year], model.curves.which[year], model.timing[year]
    numbers, f, level, step = history.numbers[year], history.f[year], work.level, work.step
    (fleets, seasons, ages), weight = timing.shape, model.stock.catch_weight[year]
    for g in range(fleets):
        sums = zeros()
        for s in range(seasons):
            for a in spans(0, ages):
                sums += (
                    work.selectivity[which[g], a] * timing[g, s, a] * numbers[a] * weight[g, s, a]
                )
        work.harvest[g] = catch[g] / across(sums)
        level[g] = (
            min(work.guess[year, g] * work.harvest[g], model.max_f) if catch[g] > 0.0 else 0.0
        )

    for _ in range(100):
        for g in range(fleets):
            assign(level[g], work.selectivity[which[g]], f[g], ages)
        _live_seasons(model, year, work, numbers, f)
        work.jacobian.fill(0.0)
        worst = 0.0
        for g in range(fleets):
            history.shortfall[year, g], slope = _shortfall(level[g], model.max_f)
            work.jacobian[g, g], step[g] = 1.0 + slope, 0.0
            caught = _catch(f[g], timing[g], weight[g], work, g)
            if catch[g] > 0.0:
                step[g] = math.log(catch[g] / caught) - history.shortfall[year, g]
                worst += abs(step[g])
                for h in range(fleets):
                    sums = zeros()
                    for s in range(seasons):
                        for a in spans(0, ages):
                            sums += work.in_z[g, s, a] * f[h, a] * timing[h, s, a]
                    work.jacobian[g, h] += across(sums)
        if not 1e-12 < worst < math.inf:
            for g in range(fleets):
                own = level[g] / work.harvest[g]
                work.guess[year, g] = own if 0.5 < own < 4.0 else FIRST_GUESS
            return worst <= 1e-12
        if not _solve_jacobian(work):
            return False
        for g in range(fleets):
            level[g] *= math.exp(min(max(step[g], -1.0), 0.4))
    return False


@inner
def _live_seasons(model: Model, year: int, work: Work, numbers: Floats, f: Floats) -> None:
    """Z = M / seasons + the sum of F x timing; and mean numbers, N (1 - exp(-Z)) / Z."""
    (fleets, seasons, ages), timing = work.in_z.shape, model.timing[year]
    for a in spans(0, ages):
        fish = numbers[a]
        for s in range(seasons):
            z = model.stock.natural_mortality[year, a] * (1.0 / seasons)
            for g in range(fleets):
                z += f[g, a] * timing[g, s, a]
            survival = exp(-z)
            alive, slope = mean_alive(z, survival)
            work.z[s, a], work.mean[s, a], work.elasticity[s, a] = z, fish * alive, slope / alive
            fish *= survival


@inner
def _catch(f: Floats, timing: Floats, weight: Floats, work: Work, fleet: int) -> float:
    """A fleet's tonnes, the sum of F x timing x mean numbers x weight. Fills `share` and `in_z`."""
    (seasons, ages), share, in_z = timing.shape, work.share[fleet], work.in_z[fleet]
    sums = zeros()
    for a in spans(0, ages):
        later = zeros()
        for s in range(seasons - 1, -1, -1):
            own = f[a] * timing[s, a] * work.mean[s, a] * weight[s, a]
            in_z[s, a] = own * work.elasticity[s, a] - later
            later += own
        share[a] = later
        sums += later
    total = across(sums)
    if total > 0.0:
        scale(1.0 / total, share, ages)
        for s in range(seasons):
            scale(1.0 / total, in_z[s], ages)
    return total


@inner
def _solve_jacobian(work: Work) -> bool:
    """Replace `work.step` by the inverse of the Jacobian times it."""
    for g in range(work.step.size):
        assign(1.0, work.jacobian[g], work.factor[g], work.step.size)
    return solve(work.factor, work.step)


@inner
def differentiate_f(
    model: Model, year: int, count: int, work: Work, history: History, point: Point
) -> float:
    """Fill the slopes of Z in the first `count` parameters, and add the shortfall's penalty.

    The catch is fixed, so F moves to undo whatever a parameter does to it: the slopes of log F are
    minus the inverse of the Jacobian times those that log catch would have at a fixed F.
    """
    which, f, timing = model.curves.which[year], history.f[year], model.timing[year]
    (fleets, seasons, ages), base = timing.shape, model.curves.anchor.size
    work.level_slopes.fill(0.0)
    work.catch_slopes.fill(0.0)
    for g in range(fleets):
        add_rows(work.share[g], work.n_slopes, work.catch_slopes[g], count)
        add_rows(work.share[g], work.selectivity_slopes[which[g]], work.catch_slopes[g], base)
        for h in range(fleets):
            for some in spans(0, ages):
                in_selectivity = spread(0.0)
                for s in range(seasons):
                    in_selectivity += work.in_z[g, s, some] * f[h, some] * timing[h, s, some]
                work.by_age[some] = in_selectivity
            add_rows(work.by_age, work.selectivity_slopes[which[h]], work.catch_slopes[g], base)
    for h in range(fleets):
        work.step.fill(0.0)
        work.step[h] = -1.0
        _solve_jacobian(work)
        for g in range(fleets):
            add(work.step[g], work.catch_slopes[h], work.level_slopes[g], count)

    value = work.log_jacobian[year] = 0.0
    for g in range(fleets):
        work.log_jacobian[year] += math.log(abs(work.factor[g, g]))
        slopes = work.level_slopes[g]
        for s in range(seasons):
            for a in range(ages):
                own = f[g, a] * timing[g, s, a]
                if g == 0:  # next year's recruits have no slope yet
                    assign(own, slopes, work.z_slopes[s, a], min(count + 1, slopes.size))
                elif own > 0.0:
                    add(own, slopes, work.z_slopes[s, a], count)
                add(own, work.selectivity_slopes[which[g], a], work.z_slopes[s, a], base)
        shortfall, slope = _shortfall(work.level[g], model.max_f)
        if shortfall > 0.0:
            value += add_square(point, _SHORTFALL_WEIGHT * slope**2, shortfall / slope, slopes)
    return value
