"""Exact reference levels of F, as roots of functions with exact slopes."""

import math

import numpy as np

from mse.biology.equilibrium import Cohort, new_cohort, per_recruit
from mse.biology.population import HOCKEY_STICK, Population
from mse.biology.recruitment import crash_spr, equilibrium_recruits
from mse.biology.targets import parse_target, spr_of
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.roots import Bracket, is_closed, narrow, next_point

HIGHEST_F = 10.0  # where a search gives up
_CLOSE = 1e-11  # to its level, as a share, at which a condition is met
_MARGIN = 1e-9  # of SPR, which keeps a hockey stick on the safe side of its crash
_SPR, _TENTH, _MAX, _MSY = range(4)
_KINDS = {"F0.1": _TENTH, "Fmax": _MAX, "FMSY": _MSY}


def reference_f(population: Population, pattern: Floats, target: str | float) -> Floats:
    """The apical F of a target, by replicate; NaN where there is none up to `HIGHEST_F`.

    `pattern` is the fleets' F at an apical F of one.
    """
    target = parse_target(target)
    if not isinstance(target, str):
        return np.full(len(pattern), target)
    pattern, limits = dense(pattern), np.full(len(pattern), HIGHEST_F)
    levels = np.full(len(pattern), spr_of(target) or 0.0)
    is_stick = (population.curve == HOCKEY_STICK) & (target == "FMSY")
    found = _search(population, pattern, _KINDS.get(target, _SPR), levels, limits * ~is_stick)
    if is_stick.any():
        # Recruitment is level up to the crash, so yield peaks at Fmax or else just before that.
        least = crash_spr(population.steepness, population.curve) * (1.0 + _MARGIN)
        crash = _search(population, pattern, _SPR, dense(np.where(is_stick, least, 0.5)), limits)
        peak = _search(population, pattern, _MAX, levels, np.fmin(crash, limits))
        found[is_stick] = np.fmin(peak, crash)[is_stick]
    return found


@kernel
def _search(
    population: Population, pattern: Floats, kind: int, spr: Floats, limits: Floats
) -> Floats:
    """The F of one kind of reference point, for each replicate."""
    cohort, found = new_cohort(population), np.zeros(pattern.shape[0])
    for row in range(found.size):
        found[row] = _root(population, row, pattern[row], kind, spr[row], limits[row], cohort)
    return found


@inner
def _root(
    population: Population,
    row: int,
    pattern: Floats,
    kind: int,
    level: float,
    limit: float,
    cohort: Cohort,
) -> float:
    """Step up through F, and refine each fall through zero. A yield curve may have two peaks."""
    high, root, best = 0.0, math.nan, 0.0
    above, height = _condition(population, row, pattern, kind, high, cohort)
    if kind == _SPR:
        level = math.log(level)
    if kind == _TENTH:
        level = 0.1 * above
    above -= level
    first_step = 0.3 if kind == _SPR or kind == _TENTH else 0.05
    while high < limit:
        low, below = high, above
        high = min(max(1.6 * high, first_step), limit)
        above, height = _condition(population, row, pattern, kind, high, cohort)
        above -= level
        if below > 0.0 >= above:
            bracket, peak = Bracket(low, below, high, above), height
            while not is_closed(bracket):
                f = next_point(bracket)
                value, peak = _condition(population, row, pattern, kind, f, cohort)
                bracket = narrow(bracket, f, value - level)
                if abs(value - level) < _CLOSE * abs(level):
                    break
            if kind == _SPR or kind == _TENTH:
                return bracket.new
            if peak > best:
                root, best = bracket.new, peak
        if height < 0.0:  # the stock has crashed
            break
    return root if best >= height else math.nan


@inner
def _condition(
    population: Population, row: int, pattern: Floats, kind: int, f: float, cohort: Cohort
) -> tuple[float, float]:
    """The quantity that falls to its level at the reference point, and the yield.

    That is log SPR for a spawning potential, the slope of yield per recruit for F0.1 and Fmax, and
    the slope of (yield per recruit x recruits) for FMSY.
    """
    life = per_recruit(population, row, pattern, f, cohort)
    unfished = population.unfished_per_recruit[row]
    if kind == _SPR:
        return math.log(max(life.ssb / unfished, 1e-300)), life.catch  # nearly straight in F
    if kind != _MSY:
        return life.catch_slope, life.catch
    h = population.steepness[row]
    recruits, slope = equilibrium_recruits(life.ssb / unfished, h, population.curve[row])
    lost = life.catch * slope * life.ssb_slope / unfished
    return life.catch_slope * max(recruits, 0.0) + lost, life.catch * recruits
