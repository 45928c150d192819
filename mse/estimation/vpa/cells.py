"""The catch equation of one age in one year, solved each way, with exact slopes."""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.vpa.table import (
    Fishing,
    Table,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.vectors import add, assign


@inlined
def per_survivor(fishing: Fishing, year: int, age: int, f: float) -> tuple[float, float, float]:
    """For each survivor: the catch, its slope in F, and the fish at the start of the year.

    A season with the share p of F catches p F (exp(Z) - 1) / Z for each fish that outlives it,
    with Z = p F + M / seasons. By Pope's equation that is (exp(p F) - 1) exp(M / seasons / 2).
    """
    seasons = fishing.timing.shape[2]
    m = fishing.natural_mortality[year, age] / seasons
    caught, slope, fish, later = 0.0, 0.0, 1.0, 0.0
    for season in range(seasons - 1, -1, -1):
        share = fishing.timing[year, age, season]
        own = share * f
        growth = math.exp(own + m)
        if fishing.pope:
            half = math.exp(0.5 * m)
            each, each_slope = math.expm1(own) * half, growth / half
        else:
            alive, alive_slope = mean_alive(own + m, 1.0 / growth)
            each, each_slope = own * alive * growth, (alive + own * (alive_slope + alive)) * growth
        caught += fish * each
        slope += fish * (later * each + share * each_slope)
        fish, later = fish * growth, later + share
    return caught, slope, fish


@inner
def from_f(
    fishing: Fishing, table: Table, year: int, age: int, f: float, owner: int, slope: float
) -> None:
    """N = catch / the share of the fish that F takes. log F has this slope in one parameter."""
    caught, caught_slope, start = per_survivor(fishing, year, age, f)
    n = fishing.catch[year, age] * start / caught
    table.n[year, age], table.f[year, age] = n, f
    table.n_slopes[year, age].fill(0.0)
    table.f_slopes[year, age].fill(0.0)
    table.n_slopes[year, age, owner] = n * (1.0 - caught_slope / caught) * f * slope
    table.f_slopes[year, age, owner] = f * slope


@inlined
def from_survivors(
    fishing: Fishing, table: Table, year: int, age: int, survivors: float, slopes: Floats
) -> None:
    """Solve catch / survivors = `per_survivor` for F. Then N = survivors x exp(M + F)."""
    catch, m = fishing.catch[year, age], fishing.natural_mortality[year, age]
    f = in_survivors = 0.0
    if catch == 0.0:
        start = math.exp(m)
    else:
        wanted, caught_slope, start = catch / survivors, 1.0, 1.0
        f = table.f[year, age]  # from the last parameters, which leave most of the past as it was
        for attempt in range(50):
            caught, caught_slope, start = per_survivor(fishing, year, age, f)
            step = (caught - wanted) / caught_slope
            if attempt == 0 and not abs(step) < 0.05 * f:
                f = math.log1p(wanted * math.exp(-0.5 * m))  # Pope's
                continue
            f -= step
            if not abs(step) > 1e-7 * min(f, 1.0):  # what is left after it is below 1e-14
                start *= 1.0 - step
                break
        in_survivors = -wanted / survivors / caught_slope
    table.n[year, age], table.f[year, age] = survivors * start, f
    assign(in_survivors, slopes, table.f_slopes[year, age], slopes.size)
    assign(start * (1.0 + survivors * in_survivors), slopes, table.n_slopes[year, age], slopes.size)


@inlined
def carry_forward(fishing: Fishing, table: Table, year: int, age: int, to: int) -> None:
    """Add last year's survivors of an age, N exp(-M - F), to the age `to` in this year."""
    survival = math.exp(-fishing.natural_mortality[year - 1, age] - table.f[year - 1, age])
    n, slopes = table.n[year - 1, age] * survival, table.n_slopes[year, to]
    table.n[year, to] += n
    add(survival, table.n_slopes[year - 1, age], slopes, slopes.size)
    add(-n, table.f_slopes[year - 1, age], slopes, slopes.size)


@inlined
def clear(table: Table, year: int, age: int) -> None:
    """Set a cell's numbers and F to zero."""
    table.n[year, age] = table.f[year, age] = 0.0
    table.n_slopes[year, age].fill(0.0)
    table.f_slopes[year, age].fill(0.0)
