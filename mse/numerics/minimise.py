"""A damped Newton minimiser with bounds (Levenberg-Marquardt).

The caller evaluates the objective, because numba cannot cache a kernel that is passed another:

    search = new_search(start, lower, upper)
    while advance(search, objective(search.trial)):
        pass

`objective` returns the value at `trial.x`, and fills in `trial.gradient` and `trial.hessian`. The
Hessian may be an approximation. Parameters should be scaled so that a change of one is large.

Near the optimum, what that Hessian leaves out is learnt from the changes in the gradient, by
symmetric updates of rank one. That only shortens the search: `best.hessian` stays the caller's.
After `keep_hessian`, it may be that of a point close by.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import across, spans, zeros
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.vectors import add, copy, dot, largest

GRADIENT_TOLERANCE = 1e-5
_MOST_EVALUATIONS = 300  # after which a search ends, converged or not
_LONGEST_STEP = 1.5  # in any parameter; a longer one is damped
_NEAR = 0.5  # the gain of a step
_CLOSE_BY = 0.5  # in every parameter: a Hessian may be kept over a shorter way than this
_MODEST = 30.0  # and over a step that should gain less than this, as after a few more years of data

# The places in `Search.scalars`.
_VALUE = 0  # at the best point
_DAMPING = 1  # added to the Hessian's diagonal
_EVALUATIONS = 2  # so far
_EXPECTED = 3  # the gain that the Hessian foretells for the trial
_WAS_BEST = 4  # 1 if the last trial became the best point
_HAS_LEARNT = 5  # 1 if `missing` is in use
_REACH = 6  # how far the search may move on one Hessian
_MOVED = 7  # how far it has
_IS_KEPT = 8  # 1 if the best point has an earlier one's Hessian
_TOLERANCE = 9  # of the steepest slope


class Point(NamedTuple):
    """Parameters, and the derivatives of the objective there."""

    x: Floats
    gradient: Floats
    hessian: Floats
    needs_hessian: Integers  # (1): if it is 0, the objective may leave the Hessian unfinished


class Search(NamedTuple):
    """The state of one minimisation."""

    trial: Point
    best: Point
    lower: Floats
    upper: Floats
    factor: Floats
    missing: Floats  # what has been learnt of the true Hessian less the caller's
    step: Floats
    scalars: Floats


@kernel
def new_point(size: int) -> Point:
    """Room for a point."""
    return Point(np.zeros(size), np.zeros(size), np.zeros((size, size)), np.ones(1, np.int64))


@kernel
def new_search(start: Floats, lower: Floats, upper: Floats) -> Search:
    """A search whose first trial is `start`."""
    size = start.size
    trial, best, scalars = new_point(size), new_point(size), np.zeros(10)
    for i in range(size):
        trial.x[i] = best.x[i] = min(max(start[i], lower[i]), upper[i])
    scalars[_VALUE], scalars[_DAMPING], scalars[_TOLERANCE] = math.inf, 1e-2, GRADIENT_TOLERANCE
    squares = np.zeros((2, size, size))
    return Search(trial, best, lower, upper, squares[0], squares[1], np.zeros(size), scalars)


@inner
def stop_at(search: Search, tolerance: float) -> None:
    """End the search once no slope is as steep as this, in place of `GRADIENT_TOLERANCE`."""
    search.scalars[_TOLERANCE] = tolerance


@inner
def keep_hessian(search: Search) -> None:
    """Ask for no new Hessian until the search has moved on. Convergence is judged as ever."""
    search.scalars[_REACH] = _CLOSE_BY


@inner
def kept_hessian(search: Search) -> bool:
    """Whether `best.hessian` is that of an earlier point."""
    return search.scalars[_IS_KEPT] > 0.0


@inner
def best_value(search: Search) -> float:
    """The lowest value found; infinite if the start could not be evaluated."""
    return search.scalars[_VALUE]


@inner
def ended_at_best(search: Search) -> bool:
    """Whether the last point to be evaluated was the best, so that it need not be again."""
    return search.scalars[_WAS_BEST] > 0.0


@inlined
def _is_held(search: Search, i: int) -> bool:
    """Whether a parameter lies on a bound, with its slope pushing it outward."""
    x, slope = search.best.x[i], search.best.gradient[i]
    return (x <= search.lower[i] and slope >= 0.0) or (x >= search.upper[i] and slope <= 0.0)


@inner
def largest_gradient(search: Search) -> float:
    """The steepest slope at the best point, among the parameters that no bound holds."""
    steepest = 0.0 if best_value(search) < math.inf else math.inf
    for i in range(search.step.size):
        if not _is_held(search, i):
            steepest = max(steepest, abs(search.best.gradient[i]))
    return steepest


@inner
def is_at_bound(search: Search) -> bool:
    """Whether any parameter that is free to move lies on a bound."""
    found = False
    for i in range(search.step.size):
        if search.lower[i] < search.upper[i]:
            found |= not search.lower[i] < search.best.x[i] < search.upper[i]
    return found


@inner
def advance(search: Search, value: float) -> bool:
    """Take in the trial's value and set the next trial. False when the search has ended."""
    trial, best, scalars = search.trial, search.best, search.scalars
    scalars[_EVALUATIONS] += 1.0
    total, has_hessian = value, trial.needs_hessian[0]
    trial.needs_hessian[0] = 1
    for i in range(trial.x.size):
        total += trial.gradient[i] + (trial.hessian[i, i] if has_hessian else 0.0)

    gain = scalars[_VALUE] - value
    if abs(gain) < 1e-9:  # lost in rounding: the slopes along the step measure it better
        gain = 0.0
        for i in range(trial.x.size):
            gain -= 0.5 * (trial.gradient[i] + best.gradient[i]) * (trial.x[i] - best.x[i])
    is_telling = not has_hessian and scalars[_WAS_BEST] > 0.0 and math.isfinite(total)
    scalars[_WAS_BEST] = math.isfinite(total) and gain > 0.0
    is_telling &= -_NEAR < gain <= 0.0  # one slight miss teaches as much as a new Hessian would
    if scalars[_WAS_BEST]:
        agreement = min(gain / scalars[_EXPECTED], 1.0)
        scalars[_DAMPING] *= max(0.1, 1.0 - (2.0 * agreement - 1.0) ** 3)
        scalars[_VALUE], scalars[_IS_KEPT] = value, 1.0 - has_hessian
        for i in range(trial.x.size if has_hessian else 0):
            copy(trial.hessian[i], best.hessian[i])
        if gain < _NEAR:
            _learn(search)
        for i in range(trial.x.size):
            best.x[i], best.gradient[i] = trial.x[i], trial.gradient[i]
    elif is_telling:
        _learn(search)
    elif not _forget(search):
        scalars[_DAMPING] = max(5.0 * scalars[_DAMPING], 1e-3)

    if scalars[_VALUE] == math.inf or scalars[_EVALUATIONS] >= _MOST_EVALUATIONS:
        return False
    if largest_gradient(search) < scalars[_TOLERANCE]:
        return False
    while scalars[_DAMPING] < 1e12:
        if _propose(search):
            scalars[_MOVED] += largest(search.step)
            is_near = (is_telling or scalars[_WAS_BEST] > 0.0) and scalars[_EXPECTED] < _MODEST
            if is_near and scalars[_MOVED] < scalars[_REACH]:
                trial.needs_hessian[0] = 0
            else:
                scalars[_MOVED] = 0.0
            return True
        if not _forget(search):
            scalars[_DAMPING] = max(4.0 * scalars[_DAMPING], 1e-6)
    return False


@inlined
def _foretold(search: Search, i: int) -> float:
    """The change that the step should make in one slope."""
    terms = zeros()
    for j in spans(0, search.step.size):
        terms += (search.best.hessian[i, j] + search.missing[i, j]) * search.step[j]
    return across(terms)


@inner
def _learn(search: Search) -> None:
    """missing += r r' / r's, with s the step and r the change in gradient that was not foretold."""
    trial, step, miss, size = search.trial, search.step, search.factor[0], search.step.size
    for i in range(size):
        foretold = _foretold(search, i)
        miss[i] = trial.gradient[i] - search.best.gradient[i] - foretold if step[i] else 0.0
    along = dot(miss, step, size)
    if along**2 > 1e-4 * dot(miss, miss, size) * dot(step, step, size):
        for i in range(size):
            add(miss[i] / along, miss, search.missing[i], size)
        search.scalars[_HAS_LEARNT] = 1.0


@inner
def _forget(search: Search) -> bool:
    """Go back to the caller's Hessian. False if nothing had been learnt."""
    had_learnt, search.scalars[_HAS_LEARNT] = search.scalars[_HAS_LEARNT] > 0.0, 0.0
    search.missing.fill(0.0)
    return had_learnt


@inner
def _propose(search: Search) -> bool:
    """Solve (Hessian + damping x I) step = -gradient. False if that is no short step downhill."""
    best, factor, step = search.best, search.factor, search.step
    for i in range(step.size):
        held = _is_held(search, i)
        step[i] = 0.0 if held else 1.0
        for j in spans(0, i + 1):
            factor[i, j] = step[i] * step[j] * (best.hessian[i, j] + search.missing[i, j])
        factor[i, i] += 1.0 if held else search.scalars[_DAMPING]
    for i in range(step.size):
        step[i] *= -best.gradient[i]
    if not cholesky(factor):
        return False
    cholesky_solve(factor, step)

    for i in range(step.size):
        if not abs(step[i]) <= _LONGEST_STEP:
            return False
        search.trial.x[i] = min(max(best.x[i] + step[i], search.lower[i]), search.upper[i])
        step[i] = search.trial.x[i] - best.x[i]
    expected = 0.0
    for i in range(step.size):
        expected -= best.gradient[i] * step[i]
        expected -= 0.5 * step[i] * _foretold(search, i)
    search.scalars[_EXPECTED] = expected
    return expected > 0.0
