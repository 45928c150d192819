"""The whole table from its parameters: cohorts solved backwards from their last catch."""

import math

from mse.estimation.vpa.cells import carry_forward, from_f, from_survivors, set_numbers
from mse.estimation.vpa.levels import solve_levels
from mse.estimation.vpa.old_ages import project_old
from mse.estimation.vpa.table import ENTRANTS, RECRUITS, THIN, Fishing, Plan, Table
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner

EXACT = 1e-7  # after a relative step this short, what is left is below 1e-14
ROUGH = 0.05  # enough for starting values


@inner
def reconstruct(fishing: Fishing, plan: Plan, x: Floats, table: Table, settled: float) -> None:
    """Fill the table from the parameters `x`. Newton's method ends at a step below `settled`."""
    final, link, last = plan.final_year, fishing.link, plan.last
    solve_levels(fishing, plan, x, table, settled)
    for i in range(last + 1, x.size):
        if plan.roles[i] == ENTRANTS or plan.roles[i] == RECRUITS:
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
    project_old(fishing, table)
