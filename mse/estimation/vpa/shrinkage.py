"""What the rest of the table expects of a cell that a parameter sets."""

import math

from mse.estimation.vpa.cells import per_survivor
from mse.estimation.vpa.table import (
    Fishing,
    Plan,
    Table,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.vectors import add, scale

_COHORTS = 10


@inner
def recent_selectivity(
    fishing: Fishing,
    table: Table,
    ages: tuple[int, int],
    reference: int,
    until: int,
    years: int,
    slopes: Floats,
) -> float:
    """F at the first of some `ages` over F at the reference age, in the years fished up to `until`.

    It is summed catch over summed (reference F x mean numbers). Unlike a mean of F, that is not
    thrown by an age sampled once or never. `ages` has one past the last, and those after the first
    count by their assumed shape. `slopes` gets those of its logarithm. It is NaN with no such year.
    """
    catch, caught, exposed, counted = fishing.catch, 0.0, 0.0, 0
    slopes.fill(0.0)
    for year in range(until, -1, -1):
        if counted == years:
            break
        if catch[year, reference] == 0.0:
            continue
        counted += 1
        level = table.f[year, reference]
        for age in range(ages[0], ages[1]):
            shape, f = fishing.shape[year, age] / fishing.shape[year, ages[0]], table.f[year, age]
            own = f if f > 0.0 else 1e-9
            each, each_slope, start = per_survivor(fishing, year, age, own)
            alive = shape * each / (own * start)
            mean = table.n[year, age] * alive
            caught, exposed = caught + catch[year, age], exposed + level * mean
            add(level * alive, table.n_slopes[year, age], slopes, slopes.size)
            in_f = level * mean * (each_slope / each - 1.0 / own - 1.0)
            add(in_f, table.f_slopes[year, age], slopes, slopes.size)
            add(mean, table.f_slopes[year, reference], slopes, slopes.size)
    if exposed == 0.0:
        return math.nan
    scale(-1.0 / exposed, slopes, slopes.size)
    if caught == 0.0 and until + 1 < catch.shape[0]:  # newly seen: take the next year as typical
        caught = counted * catch[until + 1, ages[0]]
    return caught / exposed


@inner
def terminal_selectivity(
    fishing: Fishing, plan: Plan, table: Table, age: int, years: int, slopes: Floats
) -> float:
    """`recent_selectivity` before the last year fished, or 1 if there is none."""
    ages = age, (fishing.link if age == plan.last else age) + 1
    found = recent_selectivity(
        fishing, table, ages, plan.reference, plan.final_year - 1, years, slopes
    )
    return 1.0 if math.isnan(found) else found


@inner
def entrants_excess(
    fishing: Fishing, plan: Plan, table: Table, parameter: int, years: int, slopes: Floats
) -> float:
    """For a cohort that grew old in a gap, log(the usual selectivity / its own) just before it.

    It is NaN if the cohort was not caught then. `slopes` gets its slopes.
    """
    year, age, link = plan.years[parameter], fishing.link, fishing.link
    while year >= 0 and age >= 0 and fishing.catch[year, link] == 0.0:
        year, age = year - 1, age - 1
    if year < 0 or age < 0 or fishing.catch[year, age] == 0.0:
        return math.nan
    usual = recent_selectivity(fishing, table, (age, age + 1), link, year - 1, years, slopes)
    add(-1.0 / table.f[year, age], table.f_slopes[year, age], slopes, slopes.size)
    add(1.0 / table.f[year, link], table.f_slopes[year, link], slopes, slopes.size)
    return math.log(usual * table.f[year, link] / table.f[year, age])


@inner
def cohort_excess(plan: Plan, table: Table, parameter: int, slopes: Floats) -> float:
    """The log of a cohort's size over the mean of the ten nearest that are better known."""
    born, (years, ages) = plan.years[parameter] - plan.ages[parameter], table.n.shape
    year, age = max(born, 0), max(-born, 0)
    total, counted = 0.0, 0
    slopes.fill(0.0)
    for step in range(2, 2 * years):
        other = year + step // 2 * (1 if step % 2 else -1)
        if counted < _COHORTS and 0 <= other < years and not plan.is_guessed[other - age + ages]:
            counted += 1
            total += table.n[other, age]
            add(1.0, table.n_slopes[other, age], slopes, slopes.size)
    if total == 0.0:
        return math.nan
    scale(-1.0 / total, slopes, slopes.size)
    add(1.0 / table.n[year, age], table.n_slopes[year, age], slopes, slopes.size)
    return math.log(table.n[year, age] * counted / total)
