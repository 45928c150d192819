"""Taking a season's catch at length from the ages.

A bin's catch is shared among the ages by their mean numbers in it, and Baranov's equation turns
each age's catch into its F. Mean numbers depend a little on F, so this is done twice.
"""

from mse.biology.mortality import mean_alive
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.lbvpa.by_age.layout import Model, Stock
from mse.estimation.lbvpa.fits import (
    LOST,
    History,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import Lanes, across, any_in, exp, spans, spread, where, zeros
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign

_EXACT_UP_TO, _MOST_TAKEN = 0.85, 0.97
_CAUGHT, _TAKEN, _SLOPE, _IN_CATCH, _IN_Z = range(5)
_NO_SLOPE = 1e-14  # an age with this share of a bin is lost in the rounding of its slopes
_SHORTFALL_SD = 0.05  # as a share of the season's whole catch


@inner
def take_catch(
    model: Model, row: int, year: int, season: int, stock: Stock, history: History, point: Point
) -> float:
    """Fill the season's Z, and add to the year's ages and lengths. Returns the penalty."""
    catch, count = model.catch[row, year], year + stock.n.size
    seasons, total = catch.shape[1], catch[:, season].sum()
    stock.caught.fill(0.0)
    _fish(model.natural_mortality[year], seasons, count, 1.0 * (total == 0.0), stock, point)
    history.untaken[year, season].fill(0.0)
    if total == 0.0:
        return 0.0
    for final in (False, True):
        for fleet in range(catch.shape[0]):
            if catch[fleet, season].sum() > 0.0:
                _share_catch(model, row, year, season, fleet, final, stock)
                if final:
                    _add_samples(model, row, year, season, fleet, stock)
        weight = 1.0 / (_SHORTFALL_SD * total) ** 2 if final else 0.0
        lost, value = _fish(model.natural_mortality[year], seasons, count, weight, stock, point)
    history.untaken[year, season, LOST, 0] = lost
    return value


@inner
def _share_catch(
    model: Model, row: int, year: int, season: int, fleet: int, is_final: bool, stock: Stock
) -> None:
    """C(age) = the sum over bins of C(bin) x w / the bin's total w; w = reach x key x mean N."""
    catch, reach = model.catch[row, year, fleet, season], model.reach[year, fleet, season]
    ages, count, shares = stock.n.size, year + stock.n.size, stock.shares
    caught, slopes, each = stock.caught[fleet], stock.caught_slopes[fleet], stock.by_age
    is_alike = model.keys.shape[0] == 1
    caught.fill(0.0)
    for i in range(catch.size):
        is_used = catch[i] > 0.0 or (is_final and model.measured[row, year, fleet] > 0.0)
        if not is_used:
            stock.in_bin[i] = 0.0
            for a in range(ages):
                shares[a, i] = 0.0
            continue
        for a in range(0 if is_alike else ages):
            each[a] = model.keys[model.kind[count - 1 - a], season, i, a]
        keys, sums = model.keys[0, season, i] if is_alike else each, zeros()
        for some in spans(0, ages):
            own = each[some] = reach[some] * keys[some] * stock.mean[some]
            sums += own
        total = stock.in_bin[i] = across(sums)
        share, inverse = (catch[i] / total, 1.0 / total) if total > 0.0 else (0.0, 0.0)
        for some in spans(0, ages):
            caught[some] += share * each[some]
            each[some] = where(each[some] > _NO_SLOPE * total, each[some], 0.0)
        for own in spans(0, count):
            stock.in_bin_slopes[i, own] = 0.0
        add_rows(each, stock.mean_slopes, stock.in_bin_slopes[i], count)
        for a in range(ages):
            shares[a, i] = -share * (each[a] * inverse)
    for a in range(ages):
        assign(caught[a], stock.mean_slopes[a], slopes[a], count)
        add_rows(shares[a], stock.in_bin_slopes, slopes[a], count)


@inner
def _add_samples(model: Model, row: int, year: int, season: int, fleet: int, stock: Stock) -> None:
    """Add a fleet's season to its year. Its lengths go as selectivity x the fish within reach."""
    count, selectivity = year + stock.n.size, model.selectivity[year, fleet]
    for a in range(stock.n.size if model.aged[row, year, fleet].sum() > 0.0 else 0):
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
def _taken(wanted: Lanes) -> tuple[Lanes, Lanes]:
    """The share of an age taken when this share is wanted, and its slope. It levels off."""
    room, is_exact = _MOST_TAKEN - _EXACT_UP_TO, wanted <= _EXACT_UP_TO
    left = room / (wanted - _EXACT_UP_TO + room)
    return where(is_exact, wanted, _MOST_TAKEN - room * left), where(is_exact, 1.0, left * left)


@inlined
def _solve_f(ages: slice, share: Lanes, m: Lanes) -> tuple[Lanes, Lanes]:
    """The F at which F (1 - exp(-Z)) / Z is this share, and its slope in the share."""
    f, slope = share, spread(1.0)
    for _ in range(50):  # the curve is concave, so Newton's method climbs to the root
        alive, alive_slope = mean_alive(f + m, exp(-f - m))
        slope = alive + f * alive_slope
        step = (share - f * alive) / slope
        f += step
        if not any_in(ages, abs(step) > 1e-9 * f):
            break
    return f, 1.0 / slope


@inner
def _fish(
    mortality: Floats, seasons: int, count: int, weight: float, stock: Stock, point: Point
) -> tuple[float, float]:
    """Z and mean numbers from the fish `caught`. Returns those not taken, and their penalty.

    The last pass has a `weight`, and gives the slopes of Z. The others give those of mean numbers.
    """
    fleets, found = stock.caught.shape[0], stock.found
    for ages in spans(0, stock.n.size):
        m, n, caught = mortality[ages] / seasons, stock.n[ages], spread(0.0)
        for fleet in range(fleets):
            caught += stock.caught[fleet, ages]
        inverse = where(caught > 0.0, 1.0 / n, 0.0)
        taken, slope = _taken(caught * inverse)
        f, in_share = _solve_f(ages, taken, m)
        alive, alive_slope = mean_alive(f + m, exp(-f - m))
        stock.z[ages], stock.mean[ages] = f + m, n * alive
        found[_CAUGHT, ages], found[_TAKEN, ages], found[_SLOPE, ages] = caught, taken * n, slope
        found[_IN_CATCH, ages], found[_IN_Z, ages] = in_share * slope * inverse, alive_slope / alive

    lost = value = 0.0
    for a in range(stock.n.size):
        all_caught, all_taken, in_wanted = found[_CAUGHT, a], found[_TAKEN, a], found[_SLOPE, a]
        is_short, present = in_wanted < 1.0 and weight > 0.0, 0
        for fleet in range(fleets):
            stock.present[present] = fleet
            present += stock.caught[fleet, a] > 0.0
        z_in_catch, mean_in_z = found[_IN_CATCH, a], found[_IN_Z, a]
        for i in spans(0, count):
            in_catch, in_n = spread(0.0), stock.n_slopes[a, i]
            for place in range(present):
                in_catch += stock.caught_slopes[stock.present[place], a, i]
            in_z = z_in_catch * (in_catch - all_caught * in_n)
            if weight > 0.0:
                stock.z_slopes[a, i] = in_z
            else:
                stock.mean_slopes[a, i] = in_n + mean_in_z * in_z
            if is_short:
                own = (in_wanted * all_caught - all_taken) * in_n
                stock.row[i] = (1.0 - in_wanted) * in_catch + own
        if is_short:
            value += add_square(point, weight, all_caught - all_taken, stock.row[:count])
            lost += all_caught - all_taken
    return lost, value
