"""What the recent past expects of the last year: its selectivity, and its young cohorts."""

import math

from mse.biology.mortality import mean_alive
from mse.estimation.vpa.cohorts import THIN, Fishing, Plan, Table
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner

_RECRUITMENT_YEARS = 10


@inner
def recent_selectivity(
    fishing: Fishing, plan: Plan, table: Table, age: int, until: int, years: int, slopes: Floats
) -> float:
    """F at this age over F at the reference age, in the years fished up to `until`.

    It is summed catch over summed (reference F x mean numbers). Unlike a mean of F, that is not
    thrown by an age sampled once or never. The ages from `plan.last` on count as one. `slopes`
    gets those of its logarithm.
    """
    catch, reference = fishing.catch, plan.reference
    end = catch.shape[1] - 1 if age == plan.last else age + 1
    caught = exposed = 0.0
    counted = 0
    slopes.fill(0.0)
    for year in range(until, -1, -1):
        if counted == years:
            break
        if catch[year, reference] == 0.0:
            continue
        counted += 1
        level = table.f[year, reference]
        for a in range(age, end):
            z, n = fishing.natural_mortality[a] + table.f[year, a], table.n[year, a]
            alive, alive_slope = mean_alive(z, math.exp(-z))
            caught += catch[year, a]
            exposed += level * n * alive
            change = table.n_slope[year, a] * alive + n * alive_slope * table.f_slope[year, a]
            slopes[table.owner[year, a]] += level * change
            slopes[table.owner[year, reference]] += table.f_slope[year, reference] * n * alive
    if exposed == 0.0:
        return 1.0
    for i in range(slopes.size):
        slopes[i] /= -exposed
    if caught == 0.0 and until < plan.final_year:  # newly seen: take the last year as typical
        caught = counted * catch[plan.final_year, age]
    return caught / exposed


@inner
def cohort_excess(plan: Plan, table: Table, parameter: int, slopes: Floats) -> float:
    """The log of a cohort's size over that of recent, better known cohorts; and its slopes."""
    born = plan.final_year + (parameter - plan.last if parameter > plan.last else -parameter)
    year, age = max(born, 0), max(-born, 0)
    total, counted = 0.0, 0
    slopes.fill(0.0)
    for other in range(plan.final_year, -1, -1):
        owner = table.owner[other, age]
        if counted < _RECRUITMENT_YEARS and plan.roles[owner] != THIN:
            counted += 1
            total += table.n[other, age]
            slopes[owner] += table.n_slope[other, age]
    if total == 0.0:
        return math.nan
    for i in range(slopes.size):
        slopes[i] /= -total
    slopes[parameter] += table.n_slope[year, age] / table.n[year, age]
    return math.log(table.n[year, age] * counted / total)
