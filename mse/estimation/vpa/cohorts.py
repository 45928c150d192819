"""The whole table from its parameters: cohorts solved backwards from their last catch."""

import math

from mse.estimation.vpa.cells import carry_forward, from_f, from_survivors, set_numbers
from mse.estimation.vpa.levels import solve_levels
from mse.estimation.vpa.table import ENTRANTS, RECRUITS, THIN, Fishing, Plan, Table, add_slopes
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import exp, spans
from mse.numerics.vectors import scale

EXACT = 1e-7  # after a relative step this short, what is left is below 1e-14
ROUGH = 0.3  # enough for starting values
_SEEN = 0.05  # of the old ages' highest F. An age with less is known in part from younger ones


@inner
def reconstruct(fishing: Fishing, plan: Plan, x: Floats, table: Table, settled: float) -> None:
    """Fill the table up to the age `link`, and every F, from the parameters `x`.

    Newton's method ends at a step below `settled`.
    """
    final, link, last = plan.final_year, fishing.link, plan.last
    solve_levels(fishing, plan, x, table, settled)
    for i in range(last + 1, x.size):
        if plan.roles[i] in (ENTRANTS, RECRUITS):
            set_numbers(table, plan.ages[i], plan.years[i], math.exp(x[i]), i)

    for age in range(link - 1, -1, -1):
        end = final
        if age >= last:
            from_f(fishing, table, age, table.levels.f[final] * fishing.shape[age, final], last)
        elif plan.roles[age] == THIN:
            set_numbers(table, age + 1, final + 1, math.exp(x[age]), age)
            end = final + 1
        else:
            from_f(fishing, table, age, math.exp(x[age]), age)
        from_survivors(fishing, table, age, end, settled)

    for age in range(1, link + 1):
        carry_forward(fishing, table, age, final + 1)


@inlined
def _is_start(table: Table, year: int) -> bool:
    """Whether the old ages are fished in this year, and were not in the one before."""
    return table.levels.f[year] > 0.0 and (year == 0 or table.levels.f[year - 1] == 0.0)


@inner
def project_old(fishing: Fishing, table: Table) -> None:
    """Carry forward the fish above the age `link`, and measure the mismatch after each gap.

    So they die at the last age unless it is a plus group, and those that no fleet catches count
    too. A run of years in which they are fished starts from its own catch, as far as that shows.
    """
    (ages, years), last_start = fishing.catch.shape, 0
    for year in range(years):
        table.mismatch[year] = math.nan
        if year > 0 and _is_start(table, year):
            table.mismatch[year], last_start = 0.0, year
            table.mismatch_slopes[year].fill(0.0)
    for age in range(fishing.link + 1, ages):
        is_plus = fishing.plus_group and age == ages - 1
        _first_year(fishing, table, age, is_plus)
        carry_forward(fishing, table, age, 1)
        for span in spans(0, years if is_plus else 0):
            table.survival[span] = exp(-fishing.natural_mortality[age, span] - table.f[age, span])
        done = 0  # the last year that the plus group has reached
        for year in range(1, last_start + 1):
            if _is_start(table, year):
                if is_plus:
                    _add_survivors(table, age, done, year)
                weight, done = fishing.shape[age, year], year
                table.mismatch[year] += weight * table.n[age, year]
                add_slopes(table, age, year, weight, 0.0, table.mismatch_slopes[year])
                _heed_catch(fishing, table, age, year)
        if is_plus:
            _add_survivors(table, age, done, years - 1)
    for year in range(1, last_start + 1):
        if _is_start(table, year):
            _measure_mismatch(fishing, table, year)


@inner
def _first_year(fishing: Fishing, table: Table, age: int, is_plus: bool) -> None:
    """As in an unfished stock, unless the catch shows more."""
    left = math.exp(-fishing.natural_mortality[age - 1, 0])
    if is_plus:
        left /= -math.expm1(-fishing.natural_mortality[age, 0])
    table.n[age, 0] = left * table.n[age - 1, 0]
    for plane in range(1, table.n_slopes.shape[0]):
        table.n_slopes[plane, age, 0] = left * table.n_slopes[plane, age - 1, 0]
    if _is_start(table, 0):
        _heed_catch(fishing, table, age, 0)


@inner
def _add_survivors(table: Table, age: int, first: int, last: int) -> None:
    """Add the plus group's own survivors, from those of the year `first` to the year `last`."""
    survival, n = table.survival, table.n[age, first]
    for year in range(first, last):
        n = table.n[age, year + 1] = table.n[age, year + 1] + n * survival[year]
    for plane in range(1, table.n_slopes.shape[0]):
        slopes, in_f = table.n_slopes[plane, age], table.f_slopes[plane, age]
        slope = slopes[first]
        for year in range(first, last):
            arrived = slopes[year + 1] - table.n[age, year] * survival[year] * in_f[year]
            slope = slopes[year + 1] = arrived + survival[year] * slope


@inner
def _heed_catch(fishing: Fishing, table: Table, age: int, year: int) -> None:
    """N = k x the raised catch + (1 - k) x N, where k is 1 for an age that is well selected."""
    highest, levels, slopes = 0.0, table.levels, table.n_slopes
    for other in range(fishing.link, table.n.shape[0]):
        highest = max(highest, fishing.shape[other, year])
    trust = min(fishing.shape[age, year] / (_SEEN * highest), 1.0)
    table.n[age, year] += trust * (levels.raised[age, year] - table.n[age, year])
    for plane in range(1, slopes.shape[0]):
        raised = levels.raised_slope[age, year] * levels.slopes[plane, year]
        slopes[plane, age, year] += trust * (raised - slopes[plane, age, year])


@inner
def _measure_mismatch(fishing: Fishing, table: Table, year: int) -> None:
    """log(the sum of shape x the fish carried across a gap / that of shape x the fish raised)."""
    levels, carried, slopes = table.levels, table.mismatch[year], table.mismatch_slopes[year]
    raised = raised_slope = 0.0
    for age in range(fishing.link + 1, table.n.shape[0]):
        raised += fishing.shape[age, year] * levels.raised[age, year]
        raised_slope += fishing.shape[age, year] * levels.raised_slope[age, year]
    table.mismatch[year] = math.log(carried / raised)
    scale(1.0 / carried, slopes, slopes.size)
    for plane in range(1, levels.slopes.shape[0]):
        slopes[table.lone + plane - 1] -= raised_slope / raised * levels.slopes[plane, year]
