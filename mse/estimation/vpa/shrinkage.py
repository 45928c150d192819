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
_ASSUMED_SHARE = 0.05  # of the year's catch at an age


@inner
def recent_selectivity(
    fishing: Fishing,
    table: Table,
    ages: tuple[int, int],
    reference: int,
    span: tuple[int, int, int],
    slopes: Floats,
) -> float:
    """F at the first of some `ages` over F at the reference age, as recent years would have it.

    `span` has the year in question, the last year to go by, and how many years fished to count.
    It is the year's assumed shape x summed catch / summed (shape x reference F x mean numbers).
    Unlike a mean of F, that is not thrown by an age sampled once or never, nor by a change in the
    mix of fleets. `ages` ends one past the last. `slopes` gets those of the logarithm. It is NaN
    if there is no year to go by.
    """
    (target, until, years), catch = span, fishing.catch
    caught, exposed, counted = 0.0, 0.0, 0
    slopes.fill(0.0)
    for year in range(until, -1, -1):
        if counted == years:
            break
        if catch[year, reference] == 0.0:
            continue
        counted += 1
        level = table.f[year, reference]
        for age in range(ages[0], ages[1]):
            shape, f = fishing.shape[year, age] / fishing.shape[year, reference], table.f[year, age]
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
    now = catch[target, ages[0]]
    if fishing.is_shaped:  # an age that was hardly caught before keeps its assumed shape
        caught, exposed = caught + _ASSUMED_SHARE * now, exposed + _ASSUMED_SHARE * now
    elif caught == 0.0:  # newly seen: take this year as typical
        caught = counted * now
    scale(-1.0 / exposed, slopes, slopes.size)
    return caught / exposed * fishing.shape[target, ages[0]] / fishing.shape[target, reference]


@inner
def terminal_selectivity(
    fishing: Fishing, plan: Plan, table: Table, age: int, years: int, slopes: Floats
) -> float:
    """`recent_selectivity` for the last year fished, from those before it; or 1 if none was."""
    ages, final = (age, (fishing.link if age == plan.last else age) + 1), plan.final_year
    found = recent_selectivity(
        fishing, table, ages, plan.reference, (final, final - 1, years), slopes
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
    usual = recent_selectivity(
        fishing, table, (age, age + 1), link, (year, year - 1, years), slopes
    )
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
