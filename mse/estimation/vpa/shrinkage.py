"""What the rest of the table expects of a cell that a parameter sets."""

import math

from mse.estimation.vpa.cells import per_survivor
from mse.estimation.vpa.table import Fishing, Plan, Table, add_slopes
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import across, only, spans, spread
from mse.numerics.vectors import scale

_COHORTS = 10  # the neighbours toward whose mean a cohort is shrunk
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
        if catch[reference, year] == 0.0:
            continue
        counted += 1
        level = table.f[reference, year]
        for age in range(ages[0], ages[1]):
            shape, f = fishing.shape[age, year] / fishing.shape[reference, year], table.f[age, year]
            if f > 0.0:  # the mean numbers are the catch over F
                mean = shape * catch[age, year] / f
                add_slopes(table, age, year, 0.0, -level * mean / f, slopes)
            else:
                alive = shape * _alive_unfished(fishing, age, year)
                mean = table.n[age, year] * alive
                add_slopes(table, age, year, level * alive, 0.0, slopes)
            caught, exposed = caught + catch[age, year], exposed + level * mean
            add_slopes(table, reference, year, 0.0, mean, slopes)
    if exposed == 0.0:
        return math.nan
    now = catch[ages[0], target]
    if fishing.is_shaped:  # an age that was hardly caught before keeps its assumed shape
        caught, exposed = caught + _ASSUMED_SHARE * now, exposed + _ASSUMED_SHARE * now
    elif caught == 0.0:  # newly seen: take this year as typical
        caught = counted * now
    scale(-1.0 / exposed, slopes, slopes.size)
    return caught / exposed * fishing.shape[ages[0], target] / fishing.shape[reference, target]


@inner
def _alive_unfished(fishing: Fishing, age: int, year: int) -> float:
    """The mean share of an age that the fleets would meet, at an F of next to nothing."""
    alive = 0.0
    for span in spans(year, year + 1):
        caught, _, start = per_survivor(fishing, age, span, spread(1e-9))
        alive = across(only(span, caught / (1e-9 * start)))
    return alive


@inner
def terminal_selectivity(
    fishing: Fishing, plan: Plan, table: Table, age: int, years: int, slopes: Floats
) -> float:
    """`recent_selectivity` for the last year fished, from those before it; or 1 if none was."""
    ages, final = (age, (fishing.link if age == plan.last else age) + 1), plan.final_year
    span = final, final - 1, years
    found = recent_selectivity(fishing, table, ages, plan.reference, span, slopes)
    return 1.0 if math.isnan(found) else found


@inner
def entrants_excess(
    fishing: Fishing, plan: Plan, table: Table, parameter: int, years: int, slopes: Floats
) -> float:
    """For a cohort that grew old in a gap, log(the usual selectivity / its own) just before it.

    It is NaN if the cohort was not caught then. `slopes` gets its slopes.
    """
    year, age, link = plan.years[parameter], fishing.link, fishing.link
    while year >= 0 and age >= 0 and fishing.catch[link, year] == 0.0:
        year, age = year - 1, age - 1
    if year < 0 or age < 0 or fishing.catch[age, year] == 0.0:
        return math.nan
    span = year, year - 1, years
    usual = recent_selectivity(fishing, table, (age, age + 1), link, span, slopes)
    add_slopes(table, age, year, 0.0, -1.0 / table.f[age, year], slopes)
    add_slopes(table, link, year, 0.0, 1.0 / table.f[link, year], slopes)
    return math.log(usual * table.f[link, year] / table.f[age, year])


@inner
def cohort_excess(plan: Plan, table: Table, parameter: int, slopes: Floats) -> float:
    """The log of a cohort's size over the mean of the ten nearest that are better known."""
    born = plan.years[parameter] - plan.ages[parameter]
    ages, years = table.n.shape[0], plan.of_year.size
    year, age = max(born, 0), max(-born, 0)
    total, counted = 0.0, 0
    slopes.fill(0.0)
    for step in range(2, 2 * years):
        other = year + step // 2 * (1 if step % 2 else -1)
        if counted == _COHORTS:
            break
        if 0 <= other < years and not plan.is_guessed[other - age + ages]:
            counted += 1
            total += table.n[age, other]
            add_slopes(table, age, other, 1.0, 0.0, slopes)
    if total == 0.0:
        return math.nan
    scale(-1.0 / total, slopes, slopes.size)
    add_slopes(table, age, year, 1.0 / table.n[age, year], 0.0, slopes)
    return math.log(table.n[age, year] * counted / total)
