"""The whole table from its parameters: cohorts solved backwards from their last catch."""

import math

from mse.estimation.vpa.cells import carry_forward, clear, from_f, from_survivors
from mse.estimation.vpa.old_ages import project_old, set_level, solve_level
from mse.estimation.vpa.table import (
    LEVEL,
    THIN,
    Fishing,
    Plan,
    Table,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.vectors import add, scale


@inner
def reconstruct(fishing: Fishing, plan: Plan, x: Floats, table: Table, room: Floats) -> None:
    """Fill the table from the parameters `x`. `room` is a vector of their size."""
    final, link, last = plan.final_year, fishing.link, plan.last
    level = math.exp(x[last]) / fishing.shape[final, last]
    for age in range(link):
        if age >= last:
            from_f(fishing, table, final, age, level * fishing.shape[final, age], last, 1.0)
        elif plan.roles[age] == THIN:
            room.fill(0.0)
            room[age] = math.exp(x[age])
            from_survivors(fishing, table, final, age, room[age], room)
        else:
            from_f(fishing, table, final, age, math.exp(x[age]), age, 1.0)
    set_level(fishing, table, final, level, last, 1.0)

    for year in range(final - 1, -1, -1):
        for age in range(link):
            survivors, slopes = table.n[year + 1, age + 1], table.n_slopes[year + 1, age + 1]
            from_survivors(fishing, table, year, age, survivors, slopes)
        own = plan.of_year[year]
        if own < 0:
            solve_level(fishing, table, year)
        elif plan.roles[own] == LEVEL:
            set_level(fishing, table, year, math.exp(x[own]), own, 1.0)
        else:
            _unfished(table, year, link, x, own)

    for year in range(final + 1, table.n.shape[0]):
        _unfished(table, year, 0, x, plan.of_year[year])
        for age in range(1, link + 1):
            clear(table, year, age)
            carry_forward(fishing, table, year, age - 1, age)
    for year in range(table.n.shape[0]):
        project_old(fishing, table, year)


@inlined
def _unfished(table: Table, year: int, age: int, x: Floats, parameter: int) -> None:
    """A cell whose log numbers are a parameter, in a year when the old ages are not fished."""
    clear(table, year, age)
    table.n[year, age] = table.n_slopes[year, age, parameter] = math.exp(x[parameter])
    table.level[year] = 0.0


@inner
def weighted_total(
    fishing: Fishing, table: Table, year: int, weights: Floats, time: float, slopes: Floats
) -> float:
    """The sum of weight x N exp(-M time - F so far). `slopes` gets those of its logarithm."""
    seasons, total = fishing.timing.shape[2], 0.0
    slopes.fill(0.0)
    for age in range(weights.size):
        if weights[age] > 0.0:
            fished = 0.0
            for season in range(seasons):
                fished += fishing.timing[year, age, season] * min(
                    max(time * seasons - season, 0.0), 1.0
                )
            z = time * fishing.natural_mortality[year, age] + fished * table.f[year, age]
            each, n = weights[age] * math.exp(-z), table.n[year, age]
            total += each * n
            add(each, table.n_slopes[year, age], slopes, slopes.size)
            add(-each * n * fished, table.f_slopes[year, age], slopes, slopes.size)
    scale(1.0 / total, slopes, slopes.size)
    return total
