"""Fitting the VPA to a block of replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import has_values
from mse.estimation.status import Status
from mse.estimation.vpa.cohorts import ROUGH, reconstruct
from mse.estimation.vpa.fleets import Fleets, combine_fleets
from mse.estimation.vpa.objective import Sums, Tuning, new_sums, objective
from mse.estimation.vpa.plan import make_plan
from mse.estimation.vpa.pooling import AUTOMATIC, BLURRED_AGES, choose_link, fill_zeros, oldest_peak
from mse.estimation.vpa.shrinkage import cohort_excess, recent_selectivity, terminal_selectivity
from mse.estimation.vpa.table import LOG_FS, THIN, Fishing, Plan, Table, add_slopes, new_table
from mse.numerics import minimise
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import cholesky, inverse_form
from mse.numerics.minimise import Search, advance, new_search
from mse.numerics.vectors import add, assign, sum_of

HIGHEST_F = 5.0  # at which next to no fish survive
_LOWEST_F = 1e-12  # which stands for none, since the search is on logs
_TAIL_SHARE = 0.3  # of the recent catch
_STARTS = (0.3, 0.03, 1.0)  # levels of F, tried in turn
_REFITS = 2  # after the first, with the fleets' timing taken from the last fit


class Catches(NamedTuple):
    """The fish caught in a block."""

    total: Floats  # (replicate, year, age)
    by_fleet: Floats  # (replicate, year, fleet, age)
    sizes: Floats  # (replicate, year, fleet): of the samples; infinite for a census
    sampled: Floats  # (replicate, year): the size of the smallest sample


class Settings(NamedTuple):
    """What is assumed, what is estimated, and what counts as a usable fit."""

    natural_mortality: Floats  # (age, year)
    weight: Floats
    pope: bool
    plus_group: bool
    link: int
    past_peak: int  # with `fully_selected`, where an automatic `link` is clear of a rising curve
    fully_selected: int
    last_told_apart: int  # an automatic `link` is no older, unless a fleet's catch peaks later
    first: int
    last: int
    terminal_f: Floats  # by age; empty if it is to be estimated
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
    link: Integers
    abundance: Floats  # (replicate, index, year)
    filled: Integers  # zeros


@kernel
def fit_block(
    catches: Catches, fleets: Fleets, tuning: Tuning, settings: Settings, fits: Fits
) -> None:
    """Fit each replicate. With several fleets and seasons, their mix is refined from the fit."""
    size, years, ages = catches.total.shape
    _, count, seasons, _ = fleets.timing.shape
    mortality, catch = settings.natural_mortality, np.zeros((years, ages))
    is_shaped, recent = fleets.is_known and not fleets.is_own_estimate, tuning.recent_years
    for row in range(size):
        raw, by_fleet, link = catches.total[row], catches.by_fleet[row], settings.link
        peak = oldest_peak(by_fleet)
        if link == AUTOMATIC:
            youngest = peak + 1
            safe = max(peak + settings.past_peak, settings.fully_selected) if is_shaped else ages
            link = choose_link(raw, by_fleet, catches.sizes[row], mortality, youngest, safe)
            if is_shaped:  # a small fleet of old fish must not take slicing far past its reach
                usual = oldest_peak(raw.reshape(years, 1, ages)) + 1
                youngest = min(youngest, max(settings.last_told_apart + BLURRED_AGES, usual))
            link = max(min(link, max(settings.last_told_apart, youngest)), settings.last)
        fits.filled[row], fits.link[row] = fill_zeros(raw, link, settings.last, catch), link
        fishing = new_fishing(catch, settings, seasons, link, is_shaped)
        plan = make_plan(catch, link, settings.first, settings.last)
        if plan.roles.size == 0:
            continue
        table = new_table(years, ages, plan)  # afresh: its old values are starting points
        sums, x = new_sums(tuning.indices, table), np.zeros(plan.roles.size)
        lower, upper = np.zeros(x.size), np.zeros(x.size)
        _set_bounds(plan, settings, lower, upper)
        is_given, refits = settings.terminal_f.size > 0, _REFITS if seasons > 1 and count > 1 else 0
        for level in _STARTS:
            table.f.fill(0.0)
            table.caught_slope.fill(0.0)
            for refit in range(1 + refits):
                combine_fleets(fleets, by_fleet, catches.sampled[row], table.f, fishing)
                if refit == 0:
                    _start(fishing, plan, recent, level, table, x, sums.slopes)
                    add(1.0, settings.jitters[row], x, min(x.size, ages))
                search = new_search(x, lower, upper)
                fits.objective[row] = _tune(fishing, plan, tuning, row, table, sums, search)
                assign(1.0, search.best.x, x, x.size)
                _set_errors(plan, table, settings.weight, search, row, fits)
                fits.status[row] = _judge(search, sums, is_given, settings.max_cv, row, fits)
                if fits.status[row] != Status.OK.value:
                    break
            if fits.status[row] == Status.OK.value:
                break
        _smooth_selectivity(fishing, plan, table, recent, peak, sums, fits.selectivity[row])
        _transpose(table.n, fits.numbers[row])
        _transpose(table.f, fits.f[row])
        for index in range(tuning.indices.time.size):
            assign(1.0, sums.abundance[index], fits.abundance[row, index], years)


@inner
def _transpose(source: Floats, target: Floats) -> None:
    """The source may have columns to spare."""
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[np.uint64(row), np.uint64(column)] = source[np.uint64(column), np.uint64(row)]


@kernel
def new_fishing(
    catch: Floats, settings: Settings, seasons: int, link: int, shaped: bool
) -> Fishing:
    """From a catch by (year, age). `combine_fleets` has yet to fill its shape and timing."""
    years, ages = catch.shape
    cells, timing = np.zeros((3, ages, years)), np.zeros((seasons, ages, years))
    _transpose(catch, cells[0])
    m, pope, plus_group = settings.natural_mortality, settings.pope, settings.plus_group
    return Fishing(cells[0], m, cells[1], timing, cells[2], link, shaped, pope, plus_group)


@inner
def _set_bounds(plan: Plan, settings: Settings, lower: Floats, upper: Floats) -> None:
    """An F lies between two limits, unless it is given or held. Log numbers are all but free."""
    for i in range(lower.size):
        is_f = plan.roles[i] in LOG_FS
        lower[i] = math.log(_LOWEST_F) if is_f else -200.0
        upper[i] = math.log(HIGHEST_F) if is_f else 200.0
        if is_f and i <= plan.last:
            fixed = settings.terminal_f[i] if settings.terminal_f.size else settings.held[i]
            if fixed > 0.0:
                lower[i] = upper[i] = math.log(fixed)


@inner
def _start(
    fishing: Fishing, plan: Plan, years: int, level: float, table: Table, x: Floats, slopes: Floats
) -> None:
    """Starting values at a level of F, shaped as the shrinkage would have them."""
    fish = fishing.catch[plan.reference, plan.final_year] / level
    for i in range(x.size):
        x[i] = math.log(level if plan.roles[i] in LOG_FS else fish)
    reconstruct(fishing, plan, x, table, ROUGH)
    for i in range(x.size):
        if plan.roles[i] not in LOG_FS:
            x[i] -= cohort_excess(plan, table, i, slopes)
        elif i <= plan.last:  # a terminal F
            usual = terminal_selectivity(fishing, plan, table, i, years, slopes)
            x[i] = math.log(min(level * usual, 2.0))


@inner
def _tune(
    fishing: Fishing, plan: Plan, tuning: Tuning, row: int, table: Table, sums: Sums, search: Search
) -> float:
    """Minimise, and leave the best table in place. Returns its objective."""
    while advance(search, objective(fishing, plan, tuning, row, table, sums, search.trial)):
        pass
    if minimise.ended_at_best(search):
        return minimise.best_value(search)
    return objective(fishing, plan, tuning, row, table, sums, search.best)


@inner
def _set_errors(
    plan: Plan, table: Table, weight: Floats, search: Search, row: int, fits: Fits
) -> None:
    """Those of the terminal F and of the last biomass, from the inverse of the Hessian."""
    best, solved = search.best, search.step
    fits.biomass_cv[row] = math.inf
    fits.terminal_sd[row].fill(math.nan)
    if not cholesky(best.hessian):
        return
    for age in range(plan.last + 1):
        if plan.roles[age] != THIN and search.lower[age] < search.upper[age]:
            solved.fill(0.0)
            solved[age] = 1.0
            variance = inverse_form(best.hessian, solved)
            fits.terminal_sd[row, age] = math.exp(best.x[age]) * math.sqrt(variance)
    year, biomass = plan.of_year.size - 1, 0.0
    solved.fill(0.0)
    for age in range(weight.size):
        biomass += weight[age] * table.n[age, year]
        add_slopes(table, age, year, weight[age], 0.0, solved)
    fits.biomass_cv[row] = math.sqrt(inverse_form(best.hessian, solved)) / biomass


@inner
def _judge(search: Search, sums: Sums, is_given: bool, max_cv: float, row: int, fits: Fits) -> int:
    """The status of a finished search. With a given terminal F, it need only have ended."""
    if not (is_given or has_values(sums.expected)):
        return Status.TOO_FEW_DATA.value
    if not is_given and math.isfinite(fits.objective[row]) and not fits.biomass_cv[row] <= max_cv:
        return Status.UNDETERMINED.value
    if not minimise.largest_gradient(search) < minimise.GRADIENT_TOLERANCE:
        return Status.NOT_CONVERGED.value
    return Status.AT_BOUND.value if minimise.is_at_bound(search) else Status.OK.value


@inner
def _smooth_selectivity(
    fishing: Fishing, plan: Plan, table: Table, years: int, peak: int, sums: Sums, curve: Floats
) -> None:
    """Fill `curve` with that of the recent years, pooled over a thinly sampled tail.

    The tail starts no younger than `peak`, the oldest age that a fleet catches most. Below that,
    the assumed shape rests on the mix of fleets, which the catches alone may not show.
    """
    final, tail = plan.final_year, plan.last
    span = final, final, years
    if fishing.link < curve.size - 2:
        tail = min(max(_start_of_tail(fishing.catch, plan, years), peak), plan.last)
    for age in range(tail + 1):
        ages = age, (age if age < tail else fishing.link) + 1
        curve[age] = recent_selectivity(fishing, table, ages, plan.reference, span, sums.slopes)
    for age in range(tail + 1, curve.size):
        curve[age] = curve[tail] * fishing.shape[age, final] / fishing.shape[tail, final]


@inner
def _start_of_tail(catch: Floats, plan: Plan, years: int) -> int:
    """The oldest age from which on a fair share of the recent catch lies."""
    first, end, total, tail = max(plan.final_year + 1 - years, 0), plan.final_year + 1, 0.0, 0.0
    for age in range(catch.shape[0]):
        total += sum_of(catch[age], first, end)
    for age in range(catch.shape[0] - 1, plan.reference, -1):
        tail += sum_of(catch[age], first, end)
        if tail >= _TAIL_SHARE * total:
            return age
    return plan.reference
