"""Cohorts solved backwards from their last catch, with exact slopes.

Every cell of the table descends from one cell of the last year fished, and so depends on one
parameter, its owner. That makes the slopes no dearer than the table.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.mortality import mean_alive
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel

# What the parameter for an age of the last year fished is, and what restrains it.
FREE = 0  # log F, shrunk toward the recent selectivity
TIED = 1  # log F, held to the recent selectivity
THIN = 2  # log survivors, shrunk toward recent recruitment: the catch says too little


class Fishing(NamedTuple):
    """One replicate's catch, and the assumptions about it."""

    catch: Floats  # (year, age)
    natural_mortality: Floats  # (age)
    oldest_ratio: Floats  # (year): F of the oldest age over F of the age below
    pope: bool
    plus_group: bool


class Plan(NamedTuple):
    """The parameters: one for each age up to `last`, then log recruits for each closed year."""

    final_year: int  # the last year with any catch
    last: int  # older ages share this age's F
    reference: int  # the age most caught
    roles: Integers  # by age, up to `last`


class Table(NamedTuple):
    """Numbers and F by (year, age), and their slopes in the parameter that owns each cell."""

    n: Floats
    f: Floats
    n_slope: Floats
    f_slope: Floats
    owner: Integers
    arrival_slope: Floats  # (year): of the fish that join the plus group in a closed year


@kernel
def new_table(years: int, ages: int) -> Table:
    """Room for a table."""
    shape = years, ages
    owner = np.zeros(shape, dtype=np.int64)
    return Table(
        np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape), owner, np.zeros(years)
    )


@inlined
def _per_survivor(f: float, m: float, pope: bool) -> tuple[float, float, float]:
    """For each survivor: the catch, its slope in F, and the fish at the start of the year."""
    start = math.exp(f + m)
    if pope:
        half = math.exp(0.5 * m)
        return math.expm1(f) * half, start / half, start
    alive, slope = mean_alive(f + m, 1.0 / start)
    return f * alive * start, (alive + f * (slope + alive)) * start, start


@inlined
def _set(
    table: Table, year: int, age: int, n: float, f: float, n_slope: float, f_slope: float
) -> None:
    """Write one cell."""
    table.n[year, age], table.f[year, age] = n, f
    table.n_slope[year, age], table.f_slope[year, age] = n_slope, f_slope


@inlined
def _from_f(fishing: Fishing, table: Table, year: int, age: int, f: float, f_slope: float) -> None:
    """N = C Z / (F (1 - exp(-Z))), or by Pope's equation."""
    caught, caught_slope, start = _per_survivor(f, fishing.natural_mortality[age], fishing.pope)
    n = fishing.catch[year, age] * start / caught
    _set(table, year, age, n, f, n * (1.0 - caught_slope / caught) * f_slope, f_slope)


@inlined
def _from_survivors(
    fishing: Fishing, table: Table, year: int, age: int, survivors: float, slope: float
) -> None:
    """Solve C / survivors = F (exp(Z) - 1) / Z for F. Then N = survivors x exp(Z)."""
    catch, m = fishing.catch[year, age], fishing.natural_mortality[age]
    if catch == 0.0:
        _set(table, year, age, survivors * math.exp(m), 0.0, slope * math.exp(m), 0.0)
    else:
        wanted = catch / survivors
        f = table.f[year, age]  # from the last parameters, which leave most of the past as it was
        caught_slope = start = 1.0
        for attempt in range(50):
            caught, caught_slope, start = _per_survivor(f, m, fishing.pope)
            step = (caught - wanted) / caught_slope
            if attempt == 0 and not abs(step) < 0.05 * f:
                f = math.log1p(wanted * math.exp(-0.5 * m))  # Pope's
                continue
            f -= step
            if not abs(step) > 1e-7 * min(f, 1.0):  # what is left after it is below 1e-14
                start *= 1.0 - step
                break
        f_slope = -wanted / survivors / caught_slope * slope
        _set(table, year, age, survivors * start, f, start * (slope + survivors * f_slope), f_slope)


@inner
def _oldest_two(fishing: Fishing, table: Table, year: int, oldest_share: float) -> None:
    """The two ages whose survivors make next year's plus group."""
    old = table.n.shape[1] - 1
    survivors, slope = table.n[year + 1, old], table.n_slope[year + 1, old]
    catch, m, ratio = fishing.catch[year], fishing.natural_mortality, fishing.oldest_ratio[year]
    if catch[old - 1] + catch[old] == 0.0:
        rest = 1.0 - oldest_share
        _from_survivors(fishing, table, year, old, survivors * oldest_share, slope * oldest_share)
        _from_survivors(fishing, table, year, old - 1, survivors * rest, slope * rest)
        return
    f, elasticity = math.log1p((catch[old - 1] + catch[old] / ratio) / survivors), -1.0
    for _ in range(100):  # Newton's method on log survivors against log F
        below, below_slope, _ = _per_survivor(f, m[old - 1], fishing.pope)
        above, above_slope, _ = _per_survivor(ratio * f, m[old], fishing.pope)
        left = catch[old - 1] / below + catch[old] / above
        change = (
            catch[old - 1] * below_slope / below**2 + catch[old] * ratio * above_slope / above**2
        )
        elasticity = -f * change / left
        step = math.log(left / survivors) / elasticity
        f *= math.exp(-min(max(step, -1.0), 1.0))
        if not abs(step) > 1e-8:
            break
    f_slope = f / elasticity * slope / survivors
    _from_f(fishing, table, year, old - 1, f, f_slope)
    _from_f(fishing, table, year, old, ratio * f, ratio * f_slope)


@inner
def _oldest_alone(fishing: Fishing, table: Table, year: int) -> None:
    """The last age where there is no plus group."""
    old, ratio = table.n.shape[1] - 1, fishing.oldest_ratio[year]
    f, slope = table.f[year, old - 1], table.f_slope[year, old - 1]
    if f > 0.0:
        _from_f(fishing, table, year, old, ratio * f, ratio * slope)
    else:  # no F to go by: take the cohort to be as large as the next
        left = math.exp(-fishing.natural_mortality[old])
        n, n_slope = table.n[year + 1, old], table.n_slope[year + 1, old]
        _from_survivors(fishing, table, year, old, n * left, n_slope * left)


@inner
def reconstruct(fishing: Fishing, plan: Plan, x: Floats, table: Table) -> None:
    """Fill the table from the parameters `x`."""
    catch, final, owner = fishing.catch, plan.final_year, table.owner
    old = catch.shape[1] - 1
    for age in range(old + 1):
        own = owner[final, age] = min(age, plan.last)
        value = math.exp(x[own]) * (fishing.oldest_ratio[final] if age == old else 1.0)
        if plan.roles[own] == THIN:
            _from_survivors(fishing, table, final, age, value, value)
        else:
            _from_f(fishing, table, final, age, value, value)

    oldest_share = math.exp(-fishing.natural_mortality[old])
    for year in range(final - 1, -1, -1):
        for age in range(old - 1 if fishing.plus_group else old):
            survivors, slope = table.n[year + 1, age + 1], table.n_slope[year + 1, age + 1]
            _from_survivors(fishing, table, year, age, survivors, slope)
            owner[year, age] = owner[year + 1, age + 1]
        owner[year, old - 1] = owner[year, old] = plan.last
        if fishing.plus_group:
            below, above = catch[year + 1, old - 1], catch[year + 1, old]
            if below > 0.0 and above > 0.0:  # kept for a year in which neither age is caught
                above /= fishing.oldest_ratio[year + 1]
                oldest_share = above / (below + above)
            _oldest_two(fishing, table, year, oldest_share)
        else:
            _oldest_alone(fishing, table, year)
    for year in range(final + 1, catch.shape[0]):
        _closed_year(fishing, table, year, x, plan.last + year - final)


@inner
def _closed_year(fishing: Fishing, table: Table, year: int, x: Floats, parameter: int) -> None:
    """After the last catch, the stock is carried forward."""
    old = table.n.shape[1] - 1
    _set(table, year, 0, math.exp(x[parameter]), 0.0, math.exp(x[parameter]), 0.0)
    table.owner[year, 0], table.arrival_slope[year] = parameter, 0.0
    for age in range(old + 1 if fishing.plus_group else old):
        survival = math.exp(-fishing.natural_mortality[age] - table.f[year - 1, age])
        n = table.n[year - 1, age] * survival
        slope = table.n_slope[year - 1, age] * survival - n * table.f_slope[year - 1, age]
        if age == old:
            table.arrival_slope[year] = table.n_slope[year, old]
            n += table.n[year, old]
        _set(table, year, min(age + 1, old), n, 0.0, slope, 0.0)
        table.owner[year, min(age + 1, old)] = table.owner[year - 1, age]


@inlined
def weighted_total(
    fishing: Fishing,
    plan: Plan,
    table: Table,
    year: int,
    weights: Floats,
    time: float,
    slopes: Floats,
) -> float:
    """The sum of weight x numbers at a time of year. `slopes` gets those of its logarithm."""
    m, total, old = fishing.natural_mortality, 0.0, weights.size - 1
    slopes.fill(0.0)
    for age in range(old + 1):
        if weights[age] > 0.0:
            each = weights[age] * math.exp(-time * (m[age] + table.f[year, age]))
            n = table.n[year, age]
            total += each * n
            change = table.n_slope[year, age] - time * n * table.f_slope[year, age]
            slopes[table.owner[year, age]] += each * change
    for joined in range(plan.final_year + 1, year + 1):
        each = weights[old] * math.exp(-m[old] * (year - joined + time))
        slopes[table.owner[joined - 1, old - 1]] += each * table.arrival_slope[joined]
    inverse = 1.0 / total
    for i in range(slopes.size):
        slopes[i] *= inverse
    return total
