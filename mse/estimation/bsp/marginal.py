"""What the `laplace` method minimises, with its exact gradient.

With J half the weighted squares of the residuals and H its Hessian in the states and each log q,
that is Q = J + (log det H + the sum of the log variances) / 2 + the priors' costs, at J's minimum.
"""

import math
from typing import NamedTuple

from mse.biology.production import FLOOR, next_depletion
from mse.estimation.bsp.model import INITIAL, PROCESS, BspModel, K, R
from mse.estimation.bsp.modes import Fit, fill_indices
from mse.numerics import banded, priors
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import across, spans, zeros
from mse.numerics.vectors import assign, dot, largest

_MOST_STEPS = 100  # far more than a search that settles needs
_K_POWER = 6  # of the penalty that keeps K within its range
_Slopes = tuple[float, float, float]


class Options(NamedTuple):
    """What the method adds to the model."""

    msy_per_r: float  # MSY / (r K), if the second prior is of MSY; otherwise 0
    initial_variance: float  # of the first state; 0 for the process variance
    log_k_centre: float  # of the range that stands in for a prior of K
    log_k_reach: float  # half of that range; 0 if K has a prior


class _Growth(NamedTuple):
    """The log of the next depletion, and its derivatives in x, the log of this one."""

    value: float
    in_x: _Slopes  # the slopes in x of that log, and of its first two derivatives
    in_r: _Slopes  # their slopes in log r
    in_k: _Slopes


@inlined
def _growth(model: BspModel, year: int, x: float, values: Floats) -> _Growth:
    """What is left after the catch is L, which the floor turns to (L + root) / 2.

    The slope of that log in L is 1 / root, so each slope of L is taken over the root. With S the
    surplus and A = r P^m, the slope of S in x is S - A, and that of A is m A.
    """
    p, m = math.exp(x), model.shape
    after, first, surplus, removed = next_depletion(p, values[R], m, model.catch[year] / values[K])
    root = after + FLOOR**2 / after
    left, crowding = (after - FLOOR**2 / after) / root, p / root + surplus - first
    second = first - m * crowding
    curve = left, first, second
    return _Growth(
        math.log(after),
        _through_floor(curve, first, second, second - m * m * crowding),
        _through_floor(curve, surplus, surplus - crowding, surplus - (1.0 + m) * crowding),
        _through_floor(curve, removed, 0.0, 0.0),
    )


@inlined
def _through_floor(curve: _Slopes, of_left: float, of_first: float, of_second: float) -> _Slopes:
    """The chain rule, given L and its two derivatives in x, and the slope of each in a variable."""
    left, first, second = curve
    bent = left * (2.0 * first * of_first + second * of_left)
    third = (3.0 * left * left - 1.0) * first * first * of_left
    return of_left, of_first - left * first * of_left, of_second - bent + third


@inner
def _fill(model: BspModel, fit: Fit, u: Floats, values: Floats) -> float:
    """The rows at the states and log(q K) in `u`, and half of their weighted squares.

    With G the next depletion, a residual's own curvature is minus that of log G. It goes in
    `fit.curvature`, for the exact Hessian.
    """
    states, rows = model.catch.size + 1, fit.rows
    rows.residual[0, 0] = u[0] - math.log(values[INITIAL])
    for t in range(1, states):
        growth = _growth(model, t - 1, u[t - 1], values)
        rows.residual[0, t], rows.in_earlier[0, t] = u[t] - growth.value, -growth.in_x[0]
        fit.curvature[t - 1] = -rows.weight[0, t] * rows.residual[0, t] * growth.in_x[1]
    fill_indices(fit, u)
    return banded.half_squares(rows)


@inner
def _add_gradient(rows: banded.Rows, vector: Floats) -> None:
    """That of J."""
    for series in range(rows.weight.shape[0]):
        banded.add(rows, series, rows.residual[series], vector)


@inner
def _integrate(model: BspModel, fit: Fit, values: Floats) -> float:
    """Move `fit.u` to the mode of the states. Minus the log of the integral; NaN on failure."""
    rows, states, cost = fit.rows, model.catch.size + 1, _fill(model, fit, fit.u, values)
    is_close = False
    for _ in range(_MOST_STEPS):
        log_determinant = banded.factorise(rows, fit.curvature, fit.system)
        if is_close:
            return cost + 0.5 * log_determinant
        if not math.isfinite(log_determinant):  # far from the mode, so Gauss and Newton's step
            fit.curvature[:states].fill(0.0)
            if not math.isfinite(banded.factorise(rows, fit.curvature, fit.system)):
                break
        fit.step.fill(0.0)
        _add_gradient(rows, fit.step)
        banded.solve(fit.system, fit.step)
        longest = largest(fit.step)
        is_close, share, before = longest < 1e-6, min(1.0, 1.0 / longest), cost
        for _ in range(30):
            for i in range(fit.u.size):
                fit.trial[i] = fit.u[i] - share * fit.step[i]
            cost = _fill(model, fit, fit.trial, values)
            if cost <= before + 1e-9:
                break
            share *= 0.5
        if not cost <= before + 1e-9:
            break
        assign(1.0, fit.trial, fit.u, fit.u.size)
    return math.nan


@inner
def marginal(
    model: BspModel, options: Options, fit: Fit, z: Floats, values: Floats, gradient: Floats
) -> float:
    """Q, searching from `fit.u`. Fills its gradient, and `values`, which has r in place of MSY."""
    rows = fit.rows
    for j in range(z.size):
        values[j] = priors.at(model.priors[j], z[j]).value
    if options.msy_per_r > 0.0:
        values[R] /= values[K] * options.msy_per_r
    for group in range(fit.z.size):
        for span in spans(0, model.catch.size + 1):
            rows.weight[group, span] = 1.0 / (values[PROCESS + group] + fit.stated[group, span])
    if options.initial_variance > 0.0:
        rows.weight[0, 0] = 1.0 / options.initial_variance
    cost = _integrate(model, fit, values) - banded.half_log_weights(rows)

    _slopes_in_logs(model, options, fit, values, gradient)
    if options.msy_per_r > 0.0:
        gradient[K] -= gradient[R]
    for j in range(z.size):
        prior = priors.at(model.priors[j], z[j])
        prior_cost, prior_slope = prior.cost, prior.cost_slope
        if j == K and options.log_k_reach > 0.0:
            place = (z[K] - options.log_k_centre) / options.log_k_reach
            prior_cost = place**_K_POWER
            prior_slope = _K_POWER * place ** (_K_POWER - 1) / options.log_k_reach
        cost, gradient[j] = cost + prior_cost, gradient[j] * prior.slope + prior_slope
    return cost


@inner
def _slopes_in_logs(
    model: BspModel, options: Options, fit: Fit, values: Floats, slopes: Floats
) -> None:
    """Those of Q, less the priors, in the log of each parameter.

    A parameter also moves the minimum, by -H^-1 x its slope of J's gradient. So one solve, for
    H^-1 x the slopes of Q in the states, gives that part for all of them.
    """
    states, rows, band, adjoint = model.catch.size + 1, fit.rows, fit.system.band, fit.step
    banded.leverages(rows, fit.system, fit.leverage, 0)
    slopes.fill(0.0)
    adjoint.fill(0.0)
    fit.pulls.fill(0.0)
    for t in range(1, states):
        growth = _growth(model, t - 1, fit.u[t - 1], values)
        weight, residual = rows.weight[0, t], rows.residual[0, t]
        adjoint[t - 1] += _in_determinant(fit, t, growth, growth.in_x)
        adjoint[t] -= 0.5 * weight * growth.in_x[1] * band[0, t]
        fit.leverage[0, t] -= residual * growth.in_x[1] * band[0, t]
        for j in (K, R):
            change = growth.in_k if j == K else growth.in_r
            slopes[j] += _in_determinant(fit, t, growth, change) - weight * residual * change[0]
            fit.pulls[j, t - 1] += weight * (change[0] * growth.in_x[0] - residual * change[1])
            fit.pulls[j, t] -= weight * change[0]
    _add_gradient(rows, adjoint)  # all but zero, and it makes up for an inexact minimum
    banded.solve(fit.system, adjoint)

    for j in (K, R):
        slopes[j] -= dot(fit.pulls[j], adjoint, states)
    slopes[INITIAL] = rows.weight[0, 0] * (adjoint[0] - rows.residual[0, 0])
    for group in range(fit.z.size):
        banded.change(rows, group, adjoint, fit.room)
        terms = zeros()
        for span in spans(1 if group == 0 and options.initial_variance > 0.0 else 0, states):
            weights, residuals = rows.weight[group, span], rows.residual[group, span]
            squares = residuals * (residuals - 2.0 * fit.room[span]) + fit.leverage[group, span]
            terms += weights * (1.0 - weights * squares)
        slopes[PROCESS + group] = 0.5 * values[PROCESS + group] * across(terms)


@inlined
def _in_determinant(fit: Fit, t: int, growth: _Growth, change: _Slopes) -> float:
    """The slope of log det H / 2 = the trace of H^-1 x its slope / 2, as growth into t changes."""
    variance, covariance = fit.system.band[0, t], fit.system.band[1, t]
    bend = change[0] * growth.in_x[1] - fit.rows.residual[0, t] * change[2]
    turn = change[1] * (growth.in_x[0] * variance - covariance)
    return fit.rows.weight[0, t] * (turn + 0.5 * bend * variance)
