"""Stock-recruit curves, in terms of steepness h: the share of R0 produced by a fifth of SSB0."""

import math

import numpy as np

from mse.biology.population import FLAT_TOP, HOCKEY_STICK, RICKER, Population
from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.roots import Bracket, is_closed, narrow, next_point

ROUNDED_STICK = HOCKEY_STICK + 1
"""For fits, whose search cannot end on a corner. It is 1% below the hockey stick at that corner."""
_CORNER = 64.0


@inner
def relative_recruits(depletion: float, h: float, curve: int) -> float:
    """R / R0 at x = SSB / SSB0.

    Beverton-Holt: 4 h x / (1 - h + (5 h - 1) x). Ricker: x (5 h)^(1.25 (1 - x)). The flat top
    is Beverton-Holt's up to x = 1, and level beyond. The hockey stick is min(5 h x, 1).
    """
    if depletion <= 0.0:
        return 0.0
    if curve == RICKER:
        return depletion * math.exp(1.25 * math.log(5.0 * h) * (1.0 - depletion))
    if curve == HOCKEY_STICK:
        return min(5.0 * h * depletion, 1.0)
    if curve == ROUNDED_STICK:
        line = 5.0 * h * depletion
        return min(line, 1.0) * (1.0 + min(line, 1.0 / line) ** _CORNER) ** (-1.0 / _CORNER)
    if curve == FLAT_TOP:
        depletion = min(depletion, 1.0)
    return 4.0 * h * depletion / (1.0 - h + (5.0 * h - 1.0) * depletion)


@inner
def recruit_slopes(depletion: float, h: float, curve: int) -> tuple[float, float]:
    """For the smooth curves, the slopes of log R: in log depletion, and in steepness."""
    if curve == RICKER:
        return 1.0 - 1.25 * math.log(5.0 * h) * depletion, 1.25 * (1.0 - depletion) / h
    if curve == ROUNDED_STICK:
        slope = 1.0 / (1.0 + min(5.0 * h * depletion, 10.0) ** _CORNER)
        return slope, slope / h
    bottom = 1.0 - h + (5.0 * h - 1.0) * depletion
    return (1.0 - h) / bottom, 1.0 / h - (5.0 * depletion - 1.0) / bottom


def crash_spr(h: Floats, curve: Integers | int) -> Floats:
    """The spawning potential ratio below which the stock cannot replace itself."""
    smooth = np.where(curve == RICKER, (5.0 * h) ** -1.25, (1.0 - h) / (4.0 * h))
    return np.where(curve == HOCKEY_STICK, 0.2 / h, smooth)


def steepness_at(crash: Floats, curve: int) -> Floats:
    """The inverse of `crash_spr`."""
    if curve == HOCKEY_STICK:
        return 0.2 / crash
    return 0.2 * crash**-0.8 if curve == RICKER else 1.0 / (1.0 + 4.0 * crash)


@inner
def equilibrium_recruits(spr: float, h: float, curve: int) -> tuple[float, float]:
    """R / R0 at equilibrium under a spawning potential ratio, and its slope in that ratio.

    It solves R / R0 = relative_recruits(spr x R / R0), and is negative past the crash.
    """
    spr = max(spr, 1e-100)
    if curve == RICKER:
        rate = 1.25 * math.log(5.0 * h)
        depletion = 1.0 + math.log(spr) / rate
        return depletion / spr, (1.0 / rate - depletion) / spr**2
    if curve == HOCKEY_STICK:
        return (1.0 if 5.0 * h * spr >= 1.0 else -1.0), 0.0
    if curve == ROUNDED_STICK:
        gap = max(5.0 * h * spr, 1.0) ** -_CORNER
        recruits = (1.0 - gap) ** (1.0 / _CORNER) if gap < 1.0 else -1.0
        return recruits, recruits * gap / (spr * max(1.0 - gap, 1e-100))
    if curve == FLAT_TOP and spr > 1.0:
        return 1.0, 0.0
    return (4.0 * h - (1.0 - h) / spr) / (5.0 * h - 1.0), (1.0 - h) / (5.0 * h - 1.0) / spr**2


@inner
def _excess(r0: float, spawners: Floats, total: float, h: float, curve: int) -> float:
    """The sum of R0 x relative_recruits(spawners / R0), over `total`, less 1."""
    expected = 0.0
    for value in spawners:
        expected += r0 * relative_recruits(value / r0, h, curve)
    return expected / total - 1.0


def expected_recruits(
    spawners: Floats, r0: Floats, steepness: Floats, curve: Integers | int
) -> Floats:
    """The curve's recruits by (replicate, year). `spawners` is SSB x R0 / SSB0."""
    return _expected_recruits(spawners, r0, steepness, np.full(r0.size, curve, np.int64))


@kernel
def _expected_recruits(spawners: Floats, r0: Floats, steepness: Floats, curves: Integers) -> Floats:
    """R0 x relative_recruits(spawners / R0)."""
    expected = np.zeros(spawners.shape)
    for row in range(r0.size):
        for year in range(spawners.shape[1]):
            depletion = spawners[row, year] / r0[row]
            expected[row, year] = r0[row] * relative_recruits(
                depletion, steepness[row], curves[row]
            )
    return expected


def fit_r0(spawners: Floats, recruits: Floats, steepness: Floats, curve: Integers | int) -> Floats:
    """The R0 at which `expected_recruits` are as many, in total, as `recruits`.

    It is NaN where no curve of this steepness yields so many recruits from so few spawners.
    """
    return _fit_r0(spawners, recruits, steepness, np.full(steepness.size, curve, np.int64))


@kernel
def _fit_r0(spawners: Floats, recruits: Floats, steepness: Floats, curves: Integers) -> Floats:
    """The root of `_excess`."""
    r0 = np.zeros(steepness.size)
    for row in range(r0.size):
        r0[row] = math.nan
        h, curve, total = steepness[row], curves[row], recruits[row].sum()
        high = 0.01 * total / recruits.shape[1]
        above = _excess(high, spawners[row], total, h, curve)
        for _ in range(20):
            low, below = high, above
            high *= 2.0
            above = _excess(high, spawners[row], total, h, curve)
            if below < 0.0 <= above:
                bracket = Bracket(low, below, high, above)
                while not is_closed(bracket):
                    x = next_point(bracket)
                    bracket = narrow(bracket, x, _excess(x, spawners[row], total, h, curve))
                r0[row] = bracket.new
                break
    return r0


def pair_with_recruits(
    population: Population, lag: int, ssb: Floats, recruits: Floats
) -> tuple[Floats, Floats]:
    """`spawners` for the functions above, and the recruits that came from them."""
    spawners = ssb[:, : max(ssb.shape[1] - lag, 0)] / population.unfished_per_recruit[:, None]
    return dense(spawners), dense(recruits[:, lag:])
