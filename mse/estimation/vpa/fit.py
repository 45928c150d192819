"""Fitting the VPA to a block of replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.status import Status
from mse.estimation.vpa.cohorts import (
    HIGHEST_F,
    THIN,
    Fishing,
    Plan,
    Table,
    new_table,
    reconstruct,
    weighted_total,
)
from mse.estimation.vpa.objective import Sums, Tuning, new_sums, objective
from mse.estimation.vpa.plan import make_plan
from mse.estimation.vpa.shrinkage import cohort_excess, recent_selectivity
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.minimise import (
    GRADIENT_TOLERANCE,
    Search,
    advance,
    is_at_bound,
    largest_gradient,
    new_search,
)

_LOWEST_F = 1e-12
_STARTS = (0.3, 0.03, 1.0)


class Settings(NamedTuple):
    """What is estimated, and what counts as a usable fit."""

    first: int
    last: int
    terminal_f: Floats  # by age; empty if it is to be estimated
    weight: Floats  # by age, for biomass
    max_cv: float


class Fits(NamedTuple):
    """The results, by replicate."""

    status: Integers
    objective: Floats
    numbers: Floats  # (replicate, year, age)
    f: Floats
    selectivity: Floats  # (replicate, age)
    terminal_sd: Floats  # (replicate, age): of F in the last year fished; NaN if not estimated
    biomass_cv: Floats  # in the last year


@kernel
def fit_block(
    catch: Floats, shared: Fishing, tuning: Tuning, settings: Settings, fits: Fits
) -> None:
    """Fit each replicate's `catch`, under the assumptions in `shared`."""
    size, years, ages = catch.shape
    for row in range(size):
        table = new_table(years, ages)  # afresh, since its old values are starting points
        m, ratio = shared.natural_mortality, shared.oldest_ratio
        fishing = Fishing(catch[row], m, ratio, shared.pope, shared.plus_group)
        plan = make_plan(catch[row], settings.first, settings.last)
        fits.status[row] = Status.TOO_FEW_DATA.value
        if plan.roles.size == 0:
            continue
        count = plan.last + years - plan.final_year
        sums, x = new_sums(tuning.time.size, count), np.zeros(count)
        if settings.terminal_f.size == 0:
            lower, upper = np.zeros(count), np.zeros(count)
            for i in range(count):
                is_f = i <= plan.last and plan.roles[i] != THIN
                lower[i] = math.log(_LOWEST_F) if is_f else -200.0
                upper[i] = math.log(HIGHEST_F) if is_f else 200.0
            for level in _STARTS:
                _start(fishing, plan, tuning.recent_years, level, table, x, sums.slopes)
                search = new_search(x, lower, upper)
                _tune(fishing, plan, tuning, settings, row, table, sums, search, fits)
                if fits.status[row] in (Status.OK.value, Status.UNDETERMINED.value):
                    break
        elif count == ages - 1 and plan.roles.max() < THIN:
            for age in range(count):
                x[age] = math.log(settings.terminal_f[age])
            point = new_search(x, x, x).trial
            fits.objective[row] = objective(fishing, plan, tuning, row, table, sums, point)
            fits.status[row] = Status.OK.value
        else:
            continue
        _write(fishing, plan, tuning.recent_years, row, table, sums.slopes, fits)


@inner
def _start(
    fishing: Fishing, plan: Plan, years: int, level: float, table: Table, x: Floats, slopes: Floats
) -> None:
    """Starting values at a level of F, shaped as the shrinkage would have them."""
    for i in range(x.size):
        is_f = i <= plan.last and plan.roles[i] != THIN
        x[i] = math.log(level if is_f else fishing.catch[plan.final_year, plan.reference] / level)
    for _ in range(2):
        reconstruct(fishing, plan, x, table)
        for i in range(x.size):
            if i > plan.last or plan.roles[i] == THIN:
                x[i] -= cohort_excess(plan, table, i, slopes)
            else:
                usual = recent_selectivity(
                    fishing, plan, table, i, plan.final_year - 1, years, slopes
                )
                x[i] = math.log(min(level * usual, 2.0))


@inner
def _tune(
    fishing: Fishing,
    plan: Plan,
    tuning: Tuning,
    settings: Settings,
    row: int,
    table: Table,
    sums: Sums,
    search: Search,
    fits: Fits,
) -> None:
    """Minimise, leave the best table in place, and judge it."""
    while advance(search, objective(fishing, plan, tuning, row, table, sums, search.trial)):
        pass
    best, solved = search.best, sums.mean_slopes
    fits.objective[row] = objective(fishing, plan, tuning, row, table, sums, best)
    gradient_is_small = largest_gradient(search) < GRADIENT_TOLERANCE

    fits.biomass_cv[row] = math.inf
    fits.terminal_sd[row].fill(math.nan)
    if cholesky(best.hessian):
        for age in range(plan.last + 1):
            if plan.roles[age] != THIN:
                solved.fill(0.0)
                solved[age] = 1.0
                cholesky_solve(best.hessian, solved)
                fits.terminal_sd[row, age] = math.exp(best.x[age]) * math.sqrt(solved[age])
        weighted_total(
            fishing, plan, table, table.n.shape[0] - 1, settings.weight, 0.0, sums.slopes
        )
        for i in range(solved.size):
            solved[i] = sums.slopes[i]
        cholesky_solve(best.hessian, solved)
        variance = 0.0
        for i in range(solved.size):
            variance += solved[i] * sums.slopes[i]
        fits.biomass_cv[row] = math.sqrt(variance)

    if sums.counts.sum() == 0.0 or not math.isfinite(fits.objective[row]):
        fits.status[row] = Status.TOO_FEW_DATA.value
    elif not gradient_is_small:
        fits.status[row] = Status.NOT_CONVERGED.value
    elif is_at_bound(search):
        fits.status[row] = Status.AT_BOUND.value
    elif not fits.biomass_cv[row] <= settings.max_cv:
        fits.status[row] = Status.UNDETERMINED.value
    else:
        fits.status[row] = Status.OK.value


@inner
def _write(
    fishing: Fishing, plan: Plan, years: int, row: int, table: Table, slopes: Floats, fits: Fits
) -> None:
    ages, final = table.n.shape[1], plan.final_year
    for age in range(ages):
        own = min(age, plan.last)
        usual = recent_selectivity(fishing, plan, table, own, final, years, slopes)
        fits.selectivity[row, age] = usual * (fishing.oldest_ratio[final] if age == ages - 1 else 1)
        for year in range(table.n.shape[0]):
            fits.numbers[row, year, age] = table.n[year, age]
            fits.f[row, year, age] = table.f[year, age]
