"""What each index follows in a solved table, with its slopes."""

from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Expected
from mse.estimation.vpa.table import Fishing, Table
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import any_in, exp, log, spans, spread
from mse.numerics.vectors import aligned


class Abundance(NamedTuple):
    """The indices' totals, and room to work them out."""

    total: Floats  # (index, year)
    in_n: Floats  # (age, year): the slope of one index's total in N
    in_f: Floats
    by_plane: Floats  # (plane, year): the slopes of its log


@kernel
def new_abundance(indices: int, table: Table) -> Abundance:
    """Room for this many indices."""
    planes, ages, years = table.n_slopes.shape
    cells = aligned(2, ages, years)
    return Abundance(np.zeros((indices, years)), cells[0], cells[1], np.zeros((planes, years)))


@inner
def observe(
    fishing: Fishing, table: Table, seen: Floats, time: float, index: int, found: Abundance
) -> None:
    """The sum of `seen` x N exp(-F so far). `seen` is by (age, year), and allows for M so far."""
    seasons, ages, end = fishing.timing.shape
    for years in spans(0, end):
        total = spread(0.0)
        for age in range(ages):
            each, fished = seen[age, years], spread(0.0)
            if time > 0.0 and any_in(years, each > 0.0):
                for season in range(seasons):
                    passed = min(max(time * seasons - season, 0.0), 1.0)
                    fished += passed * fishing.timing[season, age, years]
                each *= exp(-fished * table.f[age, years])
            own = each * table.n[age, years]
            found.in_n[age, years], found.in_f[age, years] = each, -own * fished
            total += own
        found.total[index, years], inverse = total, 1.0 / total
        for plane in range(1, table.n_slopes.shape[0]):
            in_n = in_f = spread(0.0)
            for age in range(ages):
                in_n += found.in_n[age, years] * table.n_slopes[plane, age, years]
                in_f += found.in_f[age, years] * table.f_slopes[plane, age, years]
            found.by_plane[plane, years] = (in_n + in_f) * inverse


@inner
def set_expected(table: Table, index: int, found: Abundance, expected: Expected) -> None:
    """The log of the index that was last observed, and its slopes by (year, parameter)."""
    slopes, end, final = expected.slopes[index], expected.log_value.shape[1], table.final_year
    for years in spans(0, end):
        expected.log_value[index, years] = log(found.total[index, years])
    for plane in range(1, found.by_plane.shape[0]):
        for year in range(end):
            slopes[year, table.own + plane - 1] = found.by_plane[plane, year]
    for year in range(max(final + 1 - table.own, 0), final + 1):
        inverse = 1.0 / found.total[index, year]
        for age in range(table.own - final + year):
            own = found.in_n[age, year] * table.n_slopes[0, age, year]
            own += found.in_f[age, year] * table.f_slopes[0, age, year]
            slopes[year, age + final - year] = own * inverse
