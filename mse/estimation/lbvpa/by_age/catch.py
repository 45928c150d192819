"""Taking a season's catch at length from the ages.

A bin's catch is shared among the ages by their mean numbers in it, and Baranov's equation turns
each age's catch into its F. Mean numbers depend a little on F, so this is done twice.
"""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.lbvpa.by_age.layout import Model, Stock
from mse.estimation.lbvpa.fits import (
    LOST,
    History,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, assign, scale

_EXACT_UP_TO, _MOST_TAKEN = 0.85, 0.97
_SHORTFALL_SD = 0.05  # as a share of the season's whole catch


@inner
def take_catch(
    model: Model, row: int, year: int, season: int, stock: Stock, history: History, point: Point
) -> float:
    """Fill the season's Z, and add to the year's ages and lengths. Returns the penalty."""
    catch, count = model.catch[row, year], year + stock.n.size
    seasons, total = catch.shape[1], catch[:, season].sum()
    stock.caught.fill(0.0)
    _fish(model.natural_mortality[year], seasons, count, 0.0, stock, point)
    history.untaken[year, season].fill(0.0)
    if total == 0.0:
        return 0.0
    for final in (False, True):
        for fleet in range(catch.shape[0]):
            if catch[fleet, season].sum() > 0.0:
                _share_catch(model, row, year, season, fleet, stock)
                if final:
                    _add_samples(model, row, year, season, fleet, stock)
        weight = 1.0 / (_SHORTFALL_SD * total) ** 2 if final else 0.0
        lost, value = _fish(model.natural_mortality[year], seasons, count, weight, stock, point)
    history.untaken[year, season, LOST, 0] = lost
    return value


@inner
def _share_catch(model: Model, row: int, year: int, season: int, fleet: int, stock: Stock) -> None:
    """C(age) = the sum over bins of C(bin) x w / the bin's total w; w = reach x key x mean N."""
    catch, reach = model.catch[row, year, fleet, season], model.reach[year, fleet, season]
    ages, count, each = stock.n.size, year + stock.n.size, stock.by_age
    caught, slopes = stock.caught[fleet], stock.caught_slopes[fleet]
    caught.fill(0.0)
    slopes.fill(0.0)
    for i in range(catch.size):
        total, total_slopes = 0.0, stock.in_bin_slopes[i]
        total_slopes.fill(0.0)
        for a in range(ages if catch[i] > 0.0 or model.measured[row, year, fleet] > 0.0 else 0):
            each[a] = reach[a] * model.keys[model.kind[count - 1 - a], season, i, a] * stock.mean[a]
            if each[a] > 0.0:
                total += each[a]
                add(each[a], stock.mean_slopes[a], total_slopes, count)
        stock.in_bin[i] = total
        for a in range(ages if catch[i] > 0.0 else 0):
            if each[a] > 0.0:
                own = catch[i] * (each[a] / total)
                caught[a] += own
                add(-own / total, total_slopes, slopes[a], count)
    for a in range(ages):
        add(caught[a], stock.mean_slopes[a], slopes[a], count)


@inner
def _add_samples(model: Model, row: int, year: int, season: int, fleet: int, stock: Stock) -> None:
    """Add a fleet's season to its year. Its lengths go as selectivity x the fish within reach."""
    count, selectivity = year + stock.n.size, model.selectivity[year, fleet]
    for a in range(stock.n.size):
        stock.ages[fleet, a] += stock.caught[fleet, a]
        add(1.0, stock.caught_slopes[fleet, a], stock.ages_slopes[fleet, a], count)
    if model.measured[row, year, fleet] == 0.0:
        return
    total, fish = 0.0, model.catch[row, year, fleet, season].sum()
    stock.row.fill(0.0)
    for i in range(selectivity.size):
        total += selectivity[i] * stock.in_bin[i]
        add(selectivity[i], stock.in_bin_slopes[i], stock.row, count)
    for i in range(selectivity.size):
        each, slopes = fish * selectivity[i] / total, stock.lengths_slopes[fleet, i]
        stock.lengths[fleet, i] += each * stock.in_bin[i]
        add(each, stock.in_bin_slopes[i], slopes, count)
        add(-each * stock.in_bin[i] / total, stock.row, slopes, count)


@inlined
def _taken(wanted: float) -> tuple[float, float]:
    """The share of an age taken when this share is wanted, and its slope. It levels off."""
    if wanted <= _EXACT_UP_TO:
        return wanted, 1.0
    room = _MOST_TAKEN - _EXACT_UP_TO
    left = room**2 / (wanted - _EXACT_UP_TO + room)
    return _MOST_TAKEN - left, (left / room) ** 2


@inlined
def _solve_f(share: float, m: float) -> tuple[float, float]:
    """The F at which F (1 - exp(-Z)) / Z is this share, and its slope in the share."""
    f, slope = share, 1.0
    for _ in range(50):  # the curve is concave, so Newton's method climbs to the root
        alive, alive_slope = mean_alive(f + m, math.exp(-f - m))
        slope = alive + f * alive_slope
        step = (share - f * alive) / slope
        f += step
        if not abs(step) > 1e-9 * f:
            break
    return f, 1.0 / slope


@inner
def _fish(
    mortality: Floats, seasons: int, count: int, weight: float, stock: Stock, point: Point
) -> tuple[float, float]:
    """Z and mean numbers from the fish `caught`. Returns those not taken, and their penalty."""
    lost = value = 0.0
    for a in range(stock.n.size):
        m, f, n = mortality[a] / seasons, 0.0, stock.n[a]
        slopes, caught = stock.z_slopes[a], stock.caught[:, a].sum()
        slopes.fill(0.0)
        if caught > 0.0:
            for fleet in range(stock.caught.shape[0]):
                if stock.caught[fleet, a] > 0.0:
                    add(1.0, stock.caught_slopes[fleet, a], slopes, count)
            taken, slope = _taken(caught / n)
            if slope < 1.0 and weight > 0.0:
                assign(1.0 - slope, slopes, stock.row, count)
                add(slope * caught - taken * n, stock.n_slopes[a], stock.row, count)
                value += add_square(point, weight, caught - taken * n, stock.row[:count])
                lost += caught - taken * n
            f, in_share = _solve_f(taken, m)
            add(-caught, stock.n_slopes[a], slopes, count)
            scale(in_share * slope / n, slopes, count)
        alive, alive_slope = mean_alive(f + m, math.exp(-f - m))
        stock.z[a], stock.mean[a] = f + m, n * alive
        assign(1.0, stock.n_slopes[a], stock.mean_slopes[a], count)
        add(alive_slope / alive, slopes, stock.mean_slopes[a], count if f > 0.0 else 0)
    return lost, value
