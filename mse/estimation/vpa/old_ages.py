"""The old ages, which share one level of F in each year.

That level is solved backwards, so that one year's survivors are the next year's old fish. The fish
above the age `link` are then carried forward from it. So they die at the last age unless it is a
plus group, and those that no fleet catches are counted too.
"""

import math

from mse.estimation.vpa.cells import carry_forward, clear, per_survivor, set_cell
from mse.estimation.vpa.table import (
    Fishing,
    Table,
)
from mse.numerics.compile import inlined, inner
from mse.numerics.vectors import add, assign, scale

_SEEN = 0.05  # of the old ages' highest F. An age with less is known in part from younger ones


@inlined
def _weight(fishing: Fishing, year: int, age: int) -> float:
    """What the survivors that make next year's `age` + 1 count for: s s' / (s + s').

    Any weights would do with exact data. These make little of a cohort that is seldom caught.
    """
    now, then = fishing.shape[year, age], fishing.shape[year + 1, age + 1]
    if fishing.plus_group and age + 2 == fishing.shape.shape[1]:
        now = min(now, fishing.shape[year, age + 1])
    return now * then / (now + then)


@inner
def solve_level(fishing: Fishing, table: Table, year: int) -> None:
    """The F at which the sum of weight x survivors is that of weight x next year's old fish.

    Both are raised from the catch. This is Newton's method on log survivors against log F.
    """
    catch, last, weights = fishing.catch[year], fishing.catch.shape[1] - 1, table.weights
    wanted = wanted_slope = 0.0
    for age in range(fishing.link, last):
        weights[age] = _weight(fishing, year, age)
        wanted += weights[age] * table.raised[year + 1, age + 1]
        wanted_slope += weights[age] * table.raised_slope[year + 1, age + 1]
    weights[last] = weights[last - 1] if fishing.plus_group else 0.0
    f, elasticity, step = table.level[year], -1.0, 0.0
    if not 1e-30 < f < 20.0:
        caught = 0.0
        for age in range(fishing.link, last):
            caught += weights[age] * catch[age] / fishing.shape[year, age]
        f = max(math.log1p(caught / wanted), 1e-30)
    for _ in range(100):
        f *= math.exp(-step)
        _raise_catch(fishing, table, year, f)
        left = change = 0.0
        for age in range(fishing.link, last + 1):
            n, each = table.raised[year, age], weights[age] * table.survival[year, age]
            left += each * n
            change += each * (table.raised_slope[year, age] - n * _own_f(fishing, year, age, f))
        elasticity = change / left
        step = min(max(math.log(left / wanted) / elasticity, -1.0), 1.0)
        if not abs(step) > 1e-7:
            break
    for age in range(fishing.link, last + 1):  # so short a step is straight to within 1e-14
        table.raised[year, age] -= step * table.raised_slope[year, age]
        table.survival[year, age] *= 1.0 + step * _own_f(fishing, year, age, f)
    slope = wanted_slope / wanted * table.level_slope[year + 1] / elasticity
    _keep_level(fishing, table, year, f * (1.0 - step), table.owner[year + 1], slope)


@inner
def set_level(
    fishing: Fishing, table: Table, year: int, f: float, owner: int, slope: float
) -> None:
    """Take this level of F for the old ages. Its log has one slope."""
    _raise_catch(fishing, table, year, f)
    _keep_level(fishing, table, year, f, owner, slope)


@inlined
def _own_f(fishing: Fishing, year: int, age: int, level: float) -> float:
    """F = level x shape, short of an overflow."""
    return min(level * fishing.shape[year, age], 100.0)


@inner
def _raise_catch(fishing: Fishing, table: Table, year: int, level: float) -> None:
    """For each old age, N = catch / the share of the fish that its F takes."""
    for age in range(fishing.link, fishing.catch.shape[1]):
        own = _own_f(fishing, year, age, level)
        each, each_slope, start = per_survivor(fishing, year, age, own)
        per_fish = 1.0 / each
        n = fishing.catch[year, age] * start * per_fish
        table.raised[year, age], table.survival[year, age] = n, 1.0 / start
        table.raised_slope[year, age] = n * (1.0 - each_slope * per_fish) * own


@inlined
def _keep_level(
    fishing: Fishing, table: Table, year: int, f: float, owner: int, slope: float
) -> None:
    """Note the level, and fill the cell of the age `link` from its raised catch."""
    cell = year, fishing.link
    table.level[year], table.owner[year], table.level_slope[year] = f, owner, slope
    set_cell(table, cell, table.raised[cell], f, owner, table.raised_slope[cell], slope)


@inner
def project_old(fishing: Fishing, table: Table, year: int) -> None:
    """A year's fish above the age `link`, from the year before.

    A run of years in which they are fished starts from its own catch, as far as that shows them.
    """
    first, last, size = fishing.link + 1, table.n.shape[1] - 1, table.n_slopes.shape[2]
    is_start = table.level[year] > 0.0 and (year == 0 or table.level[year - 1] == 0.0)
    for age in range(first, last + 1):
        clear(table, year, age)
        table.f[year, age] = table.level[year] * fishing.shape[year, age]
        table.f_slopes[year, age, table.owner[year]] = table.f[year, age] * table.level_slope[year]
        if year > 0:
            carry_forward(table, year, age - 1, age)
            if age == last and fishing.plus_group:
                carry_forward(table, year, last, last)
        else:  # as in an unfished stock
            left = math.exp(-fishing.natural_mortality[age - 1])
            if age == last and fishing.plus_group:
                left /= -math.expm1(-fishing.natural_mortality[last])
            table.n[0, age] = left * table.n[0, age - 1]
            assign(left, table.n_slopes[0, age - 1], table.n_slopes[0, age], size)
            if is_start:
                _heed_catch(fishing, table, 0, age)
    table.mismatch[year] = math.nan
    if is_start and year > 0:
        _measure_mismatch(fishing, table, year)
        for age in range(first, last + 1):
            _heed_catch(fishing, table, year, age)


@inner
def _heed_catch(fishing: Fishing, table: Table, year: int, age: int) -> None:
    """N = k x the raised catch + (1 - k) x N, where k is 1 for an age that is well selected."""
    highest, slopes = 0.0, table.n_slopes[year, age]
    for other in range(fishing.link, table.n.shape[1]):
        highest = max(highest, fishing.shape[year, other])
    trust = min(fishing.shape[year, age] / (_SEEN * highest), 1.0)
    table.n[year, age] += trust * (table.raised[year, age] - table.n[year, age])
    scale(1.0 - trust, slopes, slopes.size)
    slopes[table.owner[year]] += trust * table.raised_slope[year, age] * table.level_slope[year]


@inner
def _measure_mismatch(fishing: Fishing, table: Table, year: int) -> None:
    """log(the sum of shape x the fish carried across a gap / that of shape x the fish raised)."""
    slopes, carried, raised, raised_slope = table.mismatch_slopes[year], 0.0, 0.0, 0.0
    slopes.fill(0.0)
    for age in range(fishing.link + 1, table.n.shape[1]):
        weight = fishing.shape[year, age]
        carried += weight * table.n[year, age]
        add(weight, table.n_slopes[year, age], slopes, slopes.size)
        raised += weight * table.raised[year, age]
        raised_slope += weight * table.raised_slope[year, age]
    table.mismatch[year] = math.log(carried / raised)
    scale(1.0 / carried, slopes, slopes.size)
    slopes[table.owner[year]] -= raised_slope / raised * table.level_slope[year]
