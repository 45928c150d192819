"""The catch equation of one age, solved each way, with exact slopes."""

from mse.estimation.vpa.table import Fishing, Table, plane_of
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import (
    Lanes,
    any_in,
    at_least,
    at_most,
    exp,
    expm1,
    log,
    shifted,
    spans,
    spread,
    where,
)


@inlined
def is_plain(fishing: Fishing) -> bool:
    """Whether it has Baranov's equation and one season. That is twice as quick with no loop."""
    return fishing.timing.shape[0] == 1 and not fishing.pope


@inlined
def per_survivor(fishing: Fishing, age: int, years: slice, f: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """For each survivor: the catch, its slope in F, and the fish at the start of the year."""
    if is_plain(fishing):
        return _by_baranov(f, fishing.natural_mortality[age, years])
    return _over_seasons(fishing, age, years, f)


@inlined
def _by_baranov(f: Lanes, m: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A season catches F (exp(Z) - 1) / Z for each fish that outlives it."""
    z = at_least(f + m, 1e-100)
    more, inverse = expm1(z), 1.0 / z
    share = f * inverse
    return share * more, share + more * (share + (1.0 - share) * inverse), 1.0 + more


@inner
def _over_seasons(fishing: Fishing, age: int, years: slice, f: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Each has its share of F and of M. By Pope's equation it catches (exp(F) - 1) exp(M / 2)."""
    seasons = fishing.timing.shape[0]
    m = fishing.natural_mortality[age, years] * (1.0 / seasons)
    caught = slope = later = spread(0.0)
    fish = spread(1.0)
    for season in range(seasons - 1, -1, -1):
        share = fishing.timing[season, age, years]
        if fishing.pope:
            more, half = expm1(share * f), exp(0.5 * m)
            taken, taken_slope = more * half, (1.0 + more) * half
            growth = taken_slope * half
        else:
            taken, taken_slope, growth = _by_baranov(share * f, m)
        caught += fish * taken
        slope += fish * (later * taken + share * taken_slope)
        fish, later = fish * growth, later + share
    return caught, slope, fish


@inner
def from_f(fishing: Fishing, table: Table, age: int, f: float, parameter: int) -> None:
    """In the final year, N = catch / the share of the fish that F takes."""
    for year in spans(table.final_year, table.final_year + 1):
        caught, caught_slope, start = per_survivor(fishing, age, year, spread(f))
        n = table.n[age, year] = fishing.catch[age, year] * start / caught
        table.f[age, year] = f
        for plane in range(table.n_slopes.shape[0]):
            slope = f if plane == plane_of(table, parameter) else 0.0
            table.n_slopes[plane, age, year] = n * (1.0 - caught_slope / caught) * slope
            table.f_slopes[plane, age, year] = slope


@inner
def from_survivors(fishing: Fishing, table: Table, age: int, end: int, settled: float) -> None:
    """Before the year `end`, solve catch / survivors = `per_survivor` for F.

    Then N = survivors x exp(M + F).
    """
    for years in spans(0, end):
        after, catch = shifted(years, 1), fishing.catch[age, years]
        survivors = table.n[age + 1, after]
        inverse = where(catch > 0.0, 1.0 / survivors, 0.0)
        wanted, f = catch * inverse, table.f[age, years]
        # The last parameters left most of the past near to where it is now.
        step = (wanted - table.caught[age, years]) / table.caught_slope[age, years]
        f = where(abs(step) <= 0.3 * f, f + step, -1.0)
        if any_in(years, f < 0.0):
            popes = log(1.0 + wanted * exp(-0.5 * fishing.natural_mortality[age, years]))
            f = where(f < 0.0, popes, f)
        caught_slope = start = step
        for _ in range(50):
            caught, caught_slope, start = per_survivor(fishing, age, years, f)
            step = (caught - wanted) / caught_slope
            f -= step
            if not any_in(years, abs(step) > settled * at_most(f, 1.0)):
                break
        start *= 1.0 - step
        table.n[age, years], table.f[age, years] = survivors * start, f
        table.caught[age, years], table.caught_slope[age, years] = wanted, caught_slope
        f_slope = -wanted * inverse / caught_slope
        n_slope = start * (1.0 + survivors * f_slope)
        for plane in range(table.n_slopes.shape[0]):
            slope = table.n_slopes[plane, age + 1, after]
            table.n_slopes[plane, age, years] = n_slope * slope
            table.f_slopes[plane, age, years] = f_slope * slope


@inner
def carry_forward(fishing: Fishing, table: Table, age: int, first: int) -> None:
    """From the year `first` on, N = last year's N exp(-M - F) at the age below.

    No cohort that is carried has a parameter to itself, so plane 0 stays empty.
    """
    for before in spans(first - 1, fishing.catch.shape[1] - 1):
        years = shifted(before, 1)
        survival = exp(-fishing.natural_mortality[age - 1, before] - table.f[age - 1, before])
        n = table.n[age, years] = table.n[age - 1, before] * survival
        for plane in range(1, table.n_slopes.shape[0]):
            kept = survival * table.n_slopes[plane, age - 1, before]
            table.n_slopes[plane, age, years] = kept - n * table.f_slopes[plane, age - 1, before]


@inner
def set_numbers(table: Table, age: int, year: int, n: float, parameter: int) -> None:
    """A cell whose log numbers are a parameter."""
    table.n[age, year] = n
    for plane in range(table.n_slopes.shape[0]):
        table.n_slopes[plane, age, year] = n if plane == plane_of(table, parameter) else 0.0
