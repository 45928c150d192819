"""The old ages, which share one level of F in each year.

That level is solved backwards, so that one year's survivors are the next year's old fish. The fish
above the age `link` are then carried forward from it. So they die at the last age unless it is a
plus group, and those that no fleet catches are counted too.
"""

import math

from mse.estimation.vpa.cells import carry_forward, clear, from_f, per_survivor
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
    catch, last = fishing.catch[year], fishing.catch.shape[1] - 1
    wanted = wanted_slope = caught = 0.0
    for age in range(fishing.link, last):
        weight = _weight(fishing, year, age)
        wanted += weight * table.raised[year + 1, age + 1]
        wanted_slope += weight * table.raised_slope[year + 1, age + 1]
        caught += weight * catch[age] / fishing.shape[year, age]
    f, elasticity = table.level[year], -1.0
    if not 1e-30 < f < 20.0:
        f = max(math.log1p(caught / wanted), 1e-30)
    for _ in range(100):
        left = change = 0.0
        for age in range(fishing.link, last + 1 if fishing.plus_group else last):
            if catch[age] > 0.0:
                own = f * fishing.shape[year, age]
                each, slope, _ = per_survivor(fishing, year, age, min(own, 100.0))
                part = _weight(fishing, year, min(age, last - 1)) * catch[age] / each
                left, change = left + part, change + part * own * slope / each
        elasticity = -change / left
        step = math.log(left / wanted) / elasticity
        f *= math.exp(-min(max(step, -1.0), 1.0))
        if not abs(step) > 1e-7:
            break
    slope = wanted_slope / wanted * table.level_slope[year + 1] / elasticity
    set_level(fishing, table, year, f, table.owner[year + 1], slope)


@inner
def set_level(
    fishing: Fishing, table: Table, year: int, f: float, owner: int, slope: float
) -> None:
    """Raise the old ages' catches by F = level x shape. The level's log has one slope."""
    table.level[year], table.owner[year], table.level_slope[year] = f, owner, slope
    from_f(fishing, table, year, fishing.link, f, owner, slope)
    for age in range(fishing.link + 1, fishing.catch.shape[1]):
        n = n_slope = 0.0
        if fishing.catch[year, age] > 0.0:
            own = min(f * fishing.shape[year, age], 100.0)
            each, each_slope, start = per_survivor(fishing, year, age, own)
            n = fishing.catch[year, age] * start / each
            n_slope = n * (1.0 - each_slope / each) * own
        table.raised[year, age], table.raised_slope[year, age] = n, n_slope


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
            carry_forward(fishing, table, year, age - 1, age)
            if age == last and fishing.plus_group:
                carry_forward(fishing, table, year, last, last)
        else:  # as in an unfished stock
            left = math.exp(-fishing.natural_mortality[0, age - 1])
            if age == last and fishing.plus_group:
                left /= -math.expm1(-fishing.natural_mortality[0, last])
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
