"""Taking a pulse of catch from the length bins.

A bin's catch is shared among its cohorts by their numbers. What a bin cannot supply is taken from
the bins either side, and only what they cannot supply is penalised. Real lengths spread wider than
the model's, and a penalty on the first shortfall would inflate the whole stock, many times over,
just to fill the thin bins between age groups.
"""

from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.lbvpa.fits import LOST, SHORT
from mse.estimation.lbvpa.pulses.dynamics import (
    Pulses,
    Stock,
    add_slopes,
    clear,
    locate,
    sum_cohorts,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import spans
from mse.numerics.minimise import Point

_EXACT_UP_TO = 0.8  # the share of a bin beyond which it no longer gives all that is wanted
_LEAST_LEFT = 1e-3  # with none, a bin that is short in pulse after pulse would underflow
_SHORTFALL_SD = 0.05  # as a share of the pulse's whole catch


@inlined
def _left(wanted: float) -> tuple[float, float]:
    """The share left when this share is wanted, and its slope. It levels off above zero."""
    if wanted <= _EXACT_UP_TO:
        return 1.0 - wanted, -1.0
    room = 1.0 - _EXACT_UP_TO - _LEAST_LEFT
    left = room**2 / (wanted - _EXACT_UP_TO + room)
    return _LEAST_LEFT + left, -((left / room) ** 2)


@inner
def _remove(
    model: Pulses, year: int, season: int, i: int, wanted: float, slopes: Floats, stock: Stock
) -> float:
    """Take a share of bin `i`, given that share's slopes. Returns the shortfall, in fish."""
    left, slope = _left(wanted)
    for age in range(stock.by_age.size):
        slot, first, end = locate(model, year, season, age)
        if first <= i < end:
            in_bin, pull = stock.slopes[slot, i], stock.n[slot, i] * slope
            for p in spans(stock.followed[0], stock.followed[1]):
                in_bin[p] = left * in_bin[p] + pull * slopes[p]
            stock.n[slot, i] *= left
    if wanted <= _EXACT_UP_TO:
        return 0.0
    missing, total = wanted - 1.0 + left, stock.total[i]
    for p in spans(stock.followed[0], stock.followed[1]):  # now those of the shortfall
        slopes[p] = missing * stock.total_slopes[i, p] + total * (1.0 + slope) * slopes[p]
    return total * missing


@inner
def take_catch(
    model: Pulses, row: int, year: int, season: int, stock: Stock, untaken: Floats, point: Point
) -> float:
    """Take a pulse, given the totals by bin. Fills `untaken`, and returns the penalty."""
    catch, count, value = model.catch[row, year, season], year + stock.by_age.size, 0.0
    short, total, bins = untaken[SHORT], stock.total, catch.size
    untaken.fill(0.0)
    for i in range(bins):
        short[i] = catch[i]
        clear(stock, stock.short_slopes[i])
        if catch[i] > 0.0 and total[i] > 0.0:
            slopes, wanted = stock.short_slopes[i], catch[i] / total[i]
            add_slopes(stock, -wanted / total[i], stock.total_slopes[i], slopes)
            short[i] = _remove(model, year, season, i, wanted, slopes, stock)
    if short.sum() == 0.0:
        return 0.0

    sum_cohorts(model, year, season, stock)
    weight, slopes = 1.0 / (_SHORTFALL_SD * catch.sum()) ** 2, stock.row[:count]
    slopes.fill(0.0)
    for i in range(bins):
        if _beside(total, i) == 0.0:
            untaken[LOST, i] += short[i]
        wanted = 0.0
        clear(stock, slopes)
        for donor in range(i - 1, i + 2, 2):
            if 0 <= donor < bins and short[donor] > 0.0 and total[i] > 0.0:
                near = _beside(total, donor)
                wanted += short[donor] / near
                add_slopes(stock, 1.0 / near, stock.short_slopes[donor], slopes)
                for other in range(donor - 1, donor + 2, 2):
                    if 0 <= other < bins:
                        add_slopes(
                            stock, -short[donor] / near**2, stock.total_slopes[other], slopes
                        )
        if wanted > 0.0:
            lost = _remove(model, year, season, i, wanted, slopes, stock)
            untaken[LOST, i] += lost
            value += add_square(point, weight, lost, slopes) if lost > 0.0 else 0.0
    return value


@inlined
def _beside(total: Floats, i: int) -> float:
    """The fish in the two bins either side."""
    return (total[i - 1] if i > 0 else 0.0) + (total[i + 1] if i + 1 < total.size else 0.0)
