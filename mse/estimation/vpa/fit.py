"""Fitting the VPA to a block of replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import has_values
from mse.estimation.status import Status
from mse.estimation.vpa.cohorts import (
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
from mse.estimation.vpa.pooling import pool, pool_values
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

_LOWEST_F, HIGHEST_F = 1e-12, 5.0
_TAIL_SHARE = 0.3
_STARTS = (0.3, 0.03, 1.0)


class Settings(NamedTuple):
    """What is estimated, and what counts as a usable fit."""

    first: int
    last: int
    terminal_f: Floats  # by age; empty if it is to be estimated
    plus_age: int
    traits: Floats  # (2, year, age): M and weight
    max_cv: float
    held: Floats  # by age: a terminal F fixed for a profile, or 0
    jitters: Floats  # (replicate, age)


class Fits(NamedTuple):
    """The results, by replicate."""

    status: Integers
    objective: Floats
    numbers: Floats  # (replicate, year, age)
    f: Floats
    selectivity: Floats  # (replicate, age)
    terminal_sd: Floats  # (replicate, age): of F in the last year fished; NaN if not estimated
    biomass_cv: Floats  # in the last year
    plus_age: Integers  # the position of the oldest age solved
    filled: Integers  # zeros


@kernel
def fit_block(
    catch: Floats, shared: Fishing, unpooled: Tuning, settings: Settings, fits: Fits
) -> None:
    """Fit each replicate's `catch`, under the assumptions in `shared`."""
    size, years, ages = catch.shape
    for row in range(size):
        pooled = pool(catch[row], settings.plus_age, settings.last)
        kept = pooled.catch.shape[1]
        traits = pool_values(settings.traits, pooled.mix)
        mortality = traits[0, 0].copy()
        mortality[-1] = traits[0, :, -1].sum() / years
        plus_group = shared.plus_group or kept < ages
        fishing = Fishing(pooled.catch, mortality, shared.oldest_ratio, shared.pope, plus_group)
        seen = pool_values(unpooled.vulnerability, pooled.mix)
        tuning = Tuning(unpooled.indices, seen, unpooled.shrinkage, unpooled.recent_years)
        plan = make_plan(pooled.catch, settings.first, settings.last)
        fits.status[row], fits.plus_age[row] = Status.TOO_FEW_DATA.value, kept - 1
        fits.filled[row] = pooled.filled
        if plan.roles.size == 0:
            continue

        table = new_table(years, kept)  # afresh, since its old values are starting points
        count = plan.last + years - plan.final_year
        sums, x = new_sums(tuning.indices, count), np.zeros(count)
        if settings.terminal_f.size == 0:
            lower, upper = np.zeros(count), np.zeros(count)
            for i in range(count):
                is_f = i <= plan.last and plan.roles[i] != THIN
                lower[i] = math.log(_LOWEST_F) if is_f else -200.0
                upper[i] = math.log(HIGHEST_F) if is_f else 200.0
                if i <= plan.last and settings.held[i] > 0.0:
                    lower[i] = upper[i] = math.log(settings.held[i])
            for level in _STARTS:
                _start(fishing, plan, tuning.recent_years, level, table, x, sums.slopes)
                for i in range(min(count, ages)):
                    x[i] += settings.jitters[row, i]
                search = new_search(x, lower, upper)
                _tune(fishing, plan, tuning, traits[1, -1], row, table, sums, search, fits)
                _judge(search, sums, settings.max_cv, row, fits)
                if fits.status[row] == Status.OK.value:
                    break
        elif count == ages - 1 and plan.roles.max() < THIN:
            for age in range(count):
                x[age] = math.log(settings.terminal_f[age])
            point = new_search(x, x, x).trial
            fits.objective[row] = objective(fishing, plan, tuning, row, table, sums, point)
            fits.status[row] = Status.OK.value
        else:
            continue
        _write(fishing, plan, tuning.recent_years, pooled.mix, row, table, sums.slopes, fits)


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
    weight: Floats,
    row: int,
    table: Table,
    sums: Sums,
    search: Search,
    fits: Fits,
) -> None:
    """Minimise, leave the best table in place, and work out its errors."""
    while advance(search, objective(fishing, plan, tuning, row, table, sums, search.trial)):
        pass
    best, solved = search.best, sums.mean_slopes
    fits.objective[row] = objective(fishing, plan, tuning, row, table, sums, best)

    fits.biomass_cv[row] = math.inf
    fits.terminal_sd[row].fill(math.nan)
    if cholesky(best.hessian):
        for age in range(plan.last + 1):
            if plan.roles[age] != THIN:
                solved.fill(0.0)
                solved[age] = 1.0
                cholesky_solve(best.hessian, solved)
                fits.terminal_sd[row, age] = math.exp(best.x[age]) * math.sqrt(solved[age])
        weighted_total(fishing, plan, table, table.n.shape[0] - 1, weight, 0.0, sums.slopes)
        for i in range(solved.size):
            solved[i] = sums.slopes[i]
        cholesky_solve(best.hessian, solved)
        variance = 0.0
        for i in range(solved.size):
            variance += solved[i] * sums.slopes[i]
        fits.biomass_cv[row] = math.sqrt(variance)


@inner
def _judge(search: Search, sums: Sums, max_cv: float, row: int, fits: Fits) -> None:
    """Set the status of a finished search."""
    if not has_values(sums.expected):
        fits.status[row] = Status.TOO_FEW_DATA.value
    elif math.isfinite(fits.objective[row]) and not fits.biomass_cv[row] <= max_cv:
        fits.status[row] = Status.UNDETERMINED.value
    elif not largest_gradient(search) < GRADIENT_TOLERANCE:
        fits.status[row] = Status.NOT_CONVERGED.value
    elif is_at_bound(search):
        fits.status[row] = Status.AT_BOUND.value
    else:
        fits.status[row] = Status.OK.value


@inner
def _write(
    fishing: Fishing,
    plan: Plan,
    years: int,
    mix: Floats,
    row: int,
    table: Table,
    slopes: Floats,
    fits: Fits,
) -> None:
    """Share the pooled ages out again, and smooth the selectivity of a thinly sampled tail."""
    ages, old, final = fits.selectivity.shape[1], table.n.shape[1] - 1, plan.final_year
    flat_from = plan.last
    if old < ages - 1:
        flat_from = min(_start_of_tail(fishing.catch, plan, years), plan.last)
    smooth = Plan(final, flat_from, plan.reference, plan.roles)
    for age in range(ages):
        usual = recent_selectivity(
            fishing, smooth, table, min(age, flat_from), final, years, slopes
        )
        fits.selectivity[row, age] = usual * (fishing.oldest_ratio[final] if age >= old else 1.0)
        for year in range(table.n.shape[0]):
            share = 1.0 if age < old else mix[year, age - old]
            fits.numbers[row, year, age] = share * table.n[year, min(age, old)]
            fits.f[row, year, age] = table.f[year, min(age, old)]


@inner
def _start_of_tail(catch: Floats, plan: Plan, years: int) -> int:
    """The oldest age from which on a fair share of the recent catch lies."""
    recent = catch[max(plan.final_year + 1 - years, 0) : plan.final_year + 1]
    total, tail = recent.sum(), 0.0
    for age in range(catch.shape[1] - 1, plan.reference, -1):
        tail += recent[:, age].sum()
        if tail >= _TAIL_SHARE * total:
            return age
    return plan.reference
