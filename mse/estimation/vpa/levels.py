"""The level of F that the old ages share in each year.

It is solved backwards, so that one year's survivors are the next year's old fish. Newton's method
takes all the years together, on log survivors against log F.
"""

import math

from mse.estimation.vpa.cells import is_plain, per_survivor
from mse.estimation.vpa.table import LEVEL, Fishing, Levels, Plan, Table, plane_of
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import any_in, at_most, exp, log, shifted, spans, spread, where

_NO_FISHING = -1000.0  # a log F
_LOWEST_GUESS = -69.0  # of a log F; below it, next year's level is the better guess
_HIGHEST_GUESS = 3.0  # and so it is above this


@inner
def weigh_old_ages(fishing: Fishing) -> None:
    """What the survivors of an age count for: s s' / (s + s'), with s and s' their two shapes.

    Any weights would do with exact data. These make little of a cohort that is seldom caught.
    """
    last, has_plus = fishing.shape.shape[0] - 1, 1.0 if fishing.plus_group else 0.0
    for years in spans(0, fishing.shape.shape[1] - 1):
        for age in range(fishing.link, last):
            now, then = fishing.shape[age, years], fishing.shape[age + 1, shifted(years, 1)]
            if fishing.plus_group and age + 1 == last:
                now = at_most(now, fishing.shape[last, years])
            fishing.weight[age, years] = now * then / (now + then)
        fishing.weight[last, years] = fishing.weight[last - 1, years] * has_plus


@inner
def solve_levels(fishing: Fishing, plan: Plan, x: Floats, table: Table, settled: float) -> None:
    """The F at which the sum of weight x survivors is that of weight x next year's old fish.

    Both are raised from the catch. It fills the numbers at the age `link`, and every old age's F.
    """
    levels, link, final = table.levels, fishing.link, plan.final_year
    _guess(fishing, plan, x, levels)
    for attempt in range(100):
        for years in spans(0, final + 1):
            if attempt > 0 and not any_in(years, abs(levels.step[years]) > settled):
                _follow_step(fishing, levels, years)
            elif is_plain(fishing):  # a copy of its own, in which nothing else is left to choose
                _raise_catches(fishing, levels, years)
            else:
                _raise_catches(fishing, levels, years)
        if not _step(fishing, plan, levels) > settled:
            break
    plane = 0
    for year in range(final, -1, -1):
        parameter = plan.last if year == final else plan.of_year[year]
        if parameter < 0:
            levels.slopes[plane, year] = levels.ratio[year] * levels.slopes[plane, year + 1]
        elif parameter == plan.last or plan.roles[parameter] == LEVEL:
            plane = plane_of(table, parameter)
            levels.slopes[plane, year] = 1.0
    for years in spans(0, final + 1):
        _follow_step(fishing, levels, years)
        level = levels.f[years] = exp(levels.log_f[years])
        for age in range(link, fishing.catch.shape[0]):
            f = table.f[age, years] = level * fishing.shape[age, years]
            for plane in range(1, levels.slopes.shape[0]):
                table.f_slopes[plane, age, years] = f * levels.slopes[plane, years]
        table.n[link, years] = levels.raised[link, years]
        for plane in range(1, levels.slopes.shape[0]):
            slope = levels.raised_slope[link, years] * levels.slopes[plane, years]
            table.n_slopes[plane, link, years] = slope


@inner
def _guess(fishing: Fishing, plan: Plan, x: Floats, levels: Levels) -> None:
    """Set the levels that are parameters, and move the others with them as they last did."""
    final, log_f, change = plan.final_year, levels.log_f, 0.0
    for year in range(final, -1, -1):
        parameter = plan.of_year[year]
        if year == final:
            value = x[plan.last] - math.log(fishing.shape[plan.last, final])
        elif parameter >= 0:
            value = x[parameter] if plan.roles[parameter] == LEVEL else _NO_FISHING
        else:
            value = log_f[year] + levels.ratio[year] * change
            if not _LOWEST_GUESS < value < _HIGHEST_GUESS:
                value = log_f[year + 1]
        change, log_f[year] = value - log_f[year], value


@inlined
def _raise_catches(fishing: Fishing, levels: Levels, years: slice) -> None:
    """Each old age's numbers from its catch at F = level x shape, and the survivors of them all."""
    level = exp(levels.log_f[years])
    left = change = spread(0.0)
    for age in range(fishing.link, fishing.catch.shape[0]):
        f, catch = at_most(level * fishing.shape[age, years], 100.0), fishing.catch[age, years]
        caught, caught_slope, start = per_survivor(fishing, age, years, f)
        inverse = where(catch > 0.0, 1.0 / caught, 0.0)
        survivors, fall = catch * inverse, f * caught_slope * inverse
        n = levels.raised[age, years] = survivors * start
        levels.raised_slope[age, years] = n * (f - fall)
        counted = fishing.weight[age, years] * survivors
        left, change = left + counted, change + counted * fall
    levels.left[years], levels.elasticity[years] = left, -change / left


@inlined
def _follow_step(fishing: Fishing, levels: Levels, years: slice) -> None:
    """The same after a step so short that their slopes tell where it leads."""
    step = levels.step[years]
    levels.left[years] *= 1.0 + levels.elasticity[years] * step
    for age in range(fishing.link, fishing.catch.shape[0]):
        levels.raised[age, years] += levels.raised_slope[age, years] * step


@inner
def _step(fishing: Fishing, plan: Plan, levels: Levels) -> float:
    """Move each log F, allowing for the move in next year's. Returns the longest move."""
    final = plan.final_year
    for years in spans(0, final):
        wanted = slope = spread(0.0)
        for age in range(fishing.link, fishing.catch.shape[0] - 1):
            weight, after = fishing.weight[age, years], shifted(years, 1)
            wanted += weight * levels.raised[age + 1, after]
            slope += weight * levels.raised_slope[age + 1, after]
        levels.step[years] = log(wanted / levels.left[years]) / levels.elasticity[years]
        levels.ratio[years] = slope / (wanted * levels.elasticity[years])
    step = longest = 0.0
    for year in range(final - 1, -1, -1):
        step = levels.step[year] + levels.ratio[year] * step if plan.of_year[year] < 0 else 0.0
        if abs(step) > 1.0:  # below an F of 1 the equation is nearly straight
            step = min(max(step, -5.0), max(1.0, -levels.log_f[year]))
        levels.step[year], longest = step, max(longest, abs(step))
        levels.log_f[year] += step
    return longest
