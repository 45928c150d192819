"""Fitting and projecting the ASPM for a block of replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.aspm.layout import FIRST_GUESS, SIZE, History, Model, Work, new_work
from mse.estimation.aspm.marginal import factorise, reset, revise
from mse.estimation.aspm.objective import objective
from mse.estimation.fitting.index_likelihood import has_values
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import inverse_form
from mse.numerics.minimise import (
    GRADIENT_TOLERANCE,
    Search,
    advance,
    best_value,
    ended_at_best,
    is_at_bound,
    keep_hessian,
    largest_gradient,
    new_point,
    new_search,
)

MOST_SHORTFALL = 0.05
_MOST_REVISIONS, _SETTLED = 10, 0.01
_CLEAR = 0.5  # of `max_cv`. Nearer to it, a fit is judged by the optimum's own Hessian


class Fits(NamedTuple):
    """The results, by replicate."""

    status: Integers
    objective: Floats
    x: Floats
    numbers: Floats
    f: Floats
    caught: Floats
    shortfall: Floats
    abundance: Floats
    corrections: Floats  # the tilt, ramp and index variances of `marginal`; NaN if they are not set


def new_fits(model: Model, size: int) -> Fits:
    """Room for the results, with this many parameters."""
    count, years, fleets, ages = model.aged.shape
    return Fits(
        status=np.full(count, Status.TOO_FEW_DATA.value, dtype=np.int64),
        objective=np.full(count, np.nan),
        x=np.zeros((count, size)),
        numbers=np.full((count, years, ages), np.nan),
        f=np.zeros((count, years, fleets, ages)),
        caught=np.zeros((count, years, fleets, ages)),
        shortfall=np.zeros((count, years, fleets)),
        abundance=np.zeros((count, model.follows.size, years)),
        corrections=np.full((count, 3 + years + model.follows.size), np.nan),
    )


@kernel
def fit_block(
    model: Model, starts: Floats, lower: Floats, upper: Floats, max_cv: float, fits: Fits
) -> None:
    """Try each replicate's `starts`, by (replicate, attempt, parameter), until one gives a fit.

    Corrections that `fits` already holds are kept as they are.
    """
    work = new_work(model, fits.x.shape[1])
    for row in range(fits.status.size):
        history = History(
            fits.numbers[row],
            fits.f[row],
            fits.caught[row],
            fits.shortfall[row],
            fits.abundance[row],
        )
        best, status = math.inf, Status.NOT_CONVERGED.value
        if model.catch[row].sum() == 0.0:
            continue
        is_kept = not math.isnan(fits.corrections[row, 0])
        for attempt in range(starts.shape[1]):
            if math.isnan(starts[row, attempt, SIZE]) or status == Status.OK.value:
                continue
            reset(model, work)
            if is_kept:
                _exchange(fits.corrections[row], work, False)
            start, change = starts[row, attempt], math.inf
            for revisions in range(_MOST_REVISIONS + 1):
                search = new_search(start, lower[row], upper[row])
                if not model.is_marginal:  # whose corrections need the optimum's own
                    keep_hessian(search)
                while advance(search, objective(model, row, work, history, search.trial)):
                    pass
                is_last = is_kept or not model.is_marginal or revisions == _MOST_REVISIONS
                if is_last or not change > _SETTLED or best_value(search) == math.inf:
                    break
                start, change = search.best.x, revise(model, row, search, work, history)
            value, verdict = best_value(search), _judge(search, work, history, _CLEAR * max_cv)
            if verdict != Status.OK.value or not ended_at_best(search):
                value = objective(model, row, work, history, search.best)
                verdict = _judge(search, work, history, max_cv)
            if verdict == Status.OK.value or value < best:
                best, status = value, verdict
                _exchange(fits.corrections[row], work, True)
                for i in range(fits.x.shape[1]):
                    fits.x[row, i] = search.best.x[i]
        if status != Status.OK.value and best < math.inf:  # go back to the best of the failures
            _exchange(fits.corrections[row], work, False)
            point = new_search(fits.x[row], lower[row], upper[row]).trial
            objective(model, row, work, history, point)
        fits.status[row], fits.objective[row] = status, best


@inner
def _exchange(kept: Floats, work: Work, saving: bool) -> None:
    """Copy the corrections from the work to a row of `Fits`, or back."""
    place = 0
    for part in (work.tilt, work.ramp, work.expected.variance):
        for i in range(part.size):
            kept[place] = part[i] = part[i] if saving else kept[place]
            place += 1


@inner
def _judge(search: Search, work: Work, history: History, max_cv: float) -> int:
    """The status of a finished search."""
    if not has_values(work.expected) and largest_gradient(search) < math.inf:
        return Status.TOO_FEW_DATA.value
    if not largest_gradient(search) < GRADIENT_TOLERANCE:
        return Status.NOT_CONVERGED.value
    for year in range(history.shortfall.shape[0]):
        for shortfall in history.shortfall[year]:
            if shortfall > MOST_SHORTFALL:
                return Status.CATCH_NOT_TAKEN.value
    if is_at_bound(search):
        return Status.AT_BOUND.value
    if not factorise(search, search.best.hessian, False):
        return Status.UNDETERMINED.value
    search.step.fill(0.0)
    search.step[SIZE] = 1.0
    is_precise = inverse_form(search.factor, search.step) <= max_cv**2
    return Status.OK.value if is_precise else Status.UNDETERMINED.value


@kernel
def project_block(model: Model, fits: Fits) -> Floats:
    """Fill in `fits` at the parameters that it holds. Returns the last replicate's Hessian."""
    work, point = new_work(model, fits.x.shape[1]), new_point(fits.x.shape[1])
    for row in range(fits.status.size):
        history = History(
            fits.numbers[row],
            fits.f[row],
            fits.caught[row],
            fits.shortfall[row],
            fits.abundance[row],
        )
        work.guess.fill(FIRST_GUESS)
        if not math.isnan(fits.corrections[row, 0]):
            _exchange(fits.corrections[row], work, False)
        for i in range(point.x.size):
            point.x[i] = fits.x[row, i]
        fits.objective[row] = objective(model, row, work, history, point)
    return point.hessian
