"""Fitting and projecting one replicate."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import has_values
from mse.estimation.integrated.fishing import log_jacobian
from mse.estimation.integrated.layout import AgeModel, History, Setup, Work, new_history, new_work
from mse.estimation.integrated.marginal import factorise, first_corrections, revise
from mse.estimation.integrated.objective import objective
from mse.estimation.status import Status
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import inverse_form
from mse.numerics.minimise import (
    Search,
    advance,
    best_value,
    ended_at_best,
    is_at_bound,
    keep_hessian,
    kept_hessian,
    largest_gradient,
    new_search,
    stop_at,
)
from mse.numerics.vectors import assign

MOST_SHORTFALL = 0.05  # of any catch, in a fit that is fine
_MOST_REVISIONS = 10  # they usually settle in three or four
_SETTLED = 0.01  # about the change in log SSB0 that a further revision would make


class Fit(NamedTuple):
    """The end of one search."""

    status: int
    objective: float
    x: Floats
    gradient: Floats
    hessian: Floats
    last_sd: float  # of the log of the last SSB
    corrections: Floats  # the tilt, ramp, shocks and index variances of `Work`; or else empty
    log_jacobian: float  # of the log catches in log F
    history: History


@kernel
def fit(
    model: AgeModel, setup: Setup, row: int, ranges: Floats, corrections: Floats, tolerance: float
) -> Fit:
    """Search until no slope is above `tolerance`. `ranges` has the start and the two bounds.

    Any `corrections` are kept as they are. With an infinite tolerance, this projects the start.
    """
    start, lower, upper = ranges[0], ranges[1], ranges[2]
    work, history = new_work(model, setup, start.size), new_history(model)
    is_revised = model.recruitment.is_marginal and corrections.size == 0
    if is_revised:
        first_corrections(model, work)
    place = 0
    for part in (work.tilt, work.ramp, work.shocks, work.expected.variance):
        assign(1.0, corrections[place:], part, part.size if corrections.size else 0)
        place += part.size

    change = math.inf
    for revisions in range(_MOST_REVISIONS + 1):
        search = new_search(start, lower, upper)
        if tolerance == math.inf:
            search.trial.needs_hessian[0] = 0
            value = objective(model, setup, row, work, history, search.trial)
            history.selected[:] = work.gears.selected
            best = search.trial
            x, nothing = best.x, math.nan
            return Fit(0, value, x, best.gradient, best.hessian, nothing, corrections, 0.0, history)
        keep_hessian(search)
        stop_at(search, tolerance)
        while advance(search, objective(model, setup, row, work, history, search.trial)):
            pass
        steepest = largest_gradient(search)
        is_stale = model.recruitment.is_marginal and kept_hessian(search)  # for Laplace's term
        if (is_stale or not ended_at_best(search)) and best_value(search) < math.inf:
            objective(model, setup, row, work, history, search.best)
        is_last = not is_revised or revisions == _MOST_REVISIONS
        if is_last or not change > _SETTLED or best_value(search) == math.inf:
            break
        start, change = search.best.x, revise(model, setup, row, search, work, history)
    best, value = search.best, best_value(search)

    status, last_sd = _judge(search, steepest, tolerance, work, history), math.nan
    if status == Status.OK.value:
        last_sd = math.sqrt(inverse_form(search.factor, work.ssb_slopes[-1]))
    if is_revised:
        corrections = np.concatenate((work.tilt, work.ramp, work.shocks, work.expected.variance))
    history.selected[:] = work.gears.selected
    x, jacobian = best.x, log_jacobian(work)
    return Fit(
        status, value, x, best.gradient, best.hessian, last_sd, corrections, jacobian, history
    )


@inner
def _judge(search: Search, steepest: float, tolerance: float, work: Work, history: History) -> int:
    """The status of a finished search. If it is fine, `search.factor` is that of the Hessian."""
    has_data = has_values(work.expected) or history.parts[0] != 0.0 or history.parts[1] != 0.0
    has_data |= history.chances.sum() > 0.0
    if not has_data and steepest < math.inf:
        return Status.TOO_FEW_DATA.value
    if not steepest < tolerance:
        return Status.NOT_CONVERGED.value
    for year in range(history.shortfall.shape[0]):
        for shortfall in history.shortfall[year]:
            if shortfall > MOST_SHORTFALL:
                return Status.CATCH_NOT_TAKEN.value
    if is_at_bound(search):
        return Status.AT_BOUND.value
    if not factorise(search, search.best.hessian, False):
        return Status.UNDETERMINED.value
    return Status.OK.value
