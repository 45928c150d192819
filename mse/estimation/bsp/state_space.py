"""The `map` method: the mode of the states and parameters, at variances from their marginal.

At the joint mode of everything, the process variance would fall to zero, since states that follow
the curve exactly are then infinitely likely. So the states, K, r and q are integrated out under a
normal approximation, and the variances are set where that marginal posterior is level. This is
restricted maximum likelihood, by average-information steps (Gilmour, Thompson and Cullis 1995).

The `observation_error` method is the same search, with the process variance stepped down to
nothing. Projecting from K and r alone would not do: a depleted stock's last years can hang on the
tenth digit of K.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.production import next_depletion
from mse.estimation.bsp.model import INITIAL, OBSERVATION, PROCESS, K, Model, R, is_deterministic
from mse.numerics import banded, priors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import across, exp, log, spans, spread
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.vectors import assign, dot, largest

TOLERANCE = 1e-4
_MOST_STEPS = 400
_FIRST_VARIANCE, _NO_VARIANCE = 1e-2, 1e-8
_SMALL_LOG_VARIANCE = -12.0


class Fit(NamedTuple):
    """A fit in progress. Variance 0 is the process's, and the rest are the indices'."""

    u: Floats  # the states; the z of K, r and the initial depletion; each log(q K)
    z: Floats  # of the variances
    rows: banded.Rows  # one for each state, then one for each observation
    group: Integers  # each row's variance
    stated: Floats  # the known part of each row's variance
    system: banded.System
    curvature: Floats  # of the priors, by place in `u`
    gradient: Floats
    step: Floats
    trial: Floats
    leverage: Floats
    score: Floats
    information: Floats  # (variance, variance)
    pulls: Floats  # (variance + 1, place)


@kernel
def new_fit(model: Model, x: Floats, z: Floats) -> Fit:
    """A fit that starts from some states and the z of K, r and the initial depletion."""
    states, indices = x.size, model.starts.size - 1
    count, size, groups = states + model.year.size, states + 3 + indices, 1 + indices
    columns = np.zeros((count, 4), np.int64)
    rows = banded.Rows(np.zeros(count), np.zeros(count), columns, np.zeros((count, 4)))
    fit = Fit(
        np.zeros(size),
        np.zeros(groups),
        rows,
        np.zeros(count, np.int64),
        np.zeros(count),
        banded.new_system(states, 3 + indices),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(count),
        np.zeros(groups),
        np.zeros((groups, groups)),
        np.zeros((groups + 1, size)),
    )
    for t in range(states):
        fit.u[t] = max(x[t], -3.0)
        columns[t, 0], columns[t, 2], columns[t, 3] = max(t - 1, 0), states + K, states + R
    columns[0, 2] = states + INITIAL
    for j in range(3):
        fit.u[states + j] = z[j]
    fit.z[0] = priors.position(model.priors[PROCESS], _FIRST_VARIANCE)
    if is_deterministic(model):
        fit.z[0] = math.log(_FIRST_VARIANCE)
    for index in range(indices):
        fit.z[1 + index] = priors.position(model.priors[OBSERVATION], 0.1)
        first, end, place = model.starts[index], model.starts[index + 1], states + 3 + index
        fit.curvature[place] = 0.0 if end > first else 1.0
        for i in range(first, end):
            row = states + i
            columns[row, 0], columns[row, 2], columns[row, 3] = model.year[i], place, place
            rows.slopes[row, 0], rows.slopes[row, 1] = 1.0 - model.time[i], model.time[i]
            rows.slopes[row, 2] = 1.0
            fit.group[row], fit.stated[row] = 1 + index, model.stated_variance[i]
            fit.u[place] += (model.log_value[i] - fit.u[model.year[i]]) / (end - first)
    for row in range(count):
        columns[row, 1] = columns[row, 0] + 1
    return fit


@inner
def _variance(model: Model, fit: Fit, group: int) -> priors.Valued:
    """The process variance if `group` is 0, and otherwise that of index `group` - 1."""
    if group == 0 and is_deterministic(model):
        return priors.Valued(math.exp(fit.z[0]), 0.0, 0.0, 0.0, 1.0)
    return priors.at(model.priors[OBSERVATION if group else PROCESS], fit.z[group])


@inner
def _cost(model: Model, fit: Fit, u: Floats) -> float:
    """Fill the rows at `u`, and return minus its log density under the present weights."""
    states, rows = model.catch.size + 1, fit.rows
    k, r = priors.at(model.priors[K], u[states + K]), priors.at(model.priors[R], u[states + R])
    initial = priors.at(model.priors[INITIAL], u[states + INITIAL])
    rows.residual[0] = u[0] - math.log(initial.value)
    rows.slopes[0, 0], rows.slopes[0, 2] = 1.0, -initial.slope
    depletion, per_k = fit.leverage, 1.0 / k.value  # the leverages have served their turn
    for own in spans(0, states):
        depletion[own] = exp(u[own])
    for t in range(1, states):
        removed = model.catch[t - 1] * per_k
        p, in_p, in_r, in_k = next_depletion(depletion[t - 1], r.value, model.shape, removed)
        rows.residual[t] = p
        rows.slopes[t, 0], rows.slopes[t, 1] = -in_p, 1.0
        rows.slopes[t, 2], rows.slopes[t, 3] = -in_k * k.slope, -in_r * r.slope
        if model.catch_error > 0.0:  # a uniform error, as more variance about the state reached
            fit.stated[t] = (model.catch_error * removed / depletion[t]) ** 2 / 3.0
    for own in spans(1, states):
        rows.residual[own] = u[own] - log(rows.residual[own])
    for row in range(states, rows.residual.size):
        rows.residual[row] = banded.dot(rows, row, u) - model.log_value[row - states]
    return k.cost + r.cost + initial.cost + _half_squares(rows)


@inner
def _half_squares(rows: banded.Rows) -> float:
    """Half the sum of weight x residual^2."""
    squares = spread(0.0)
    for own in spans(0, rows.residual.size):
        squares += rows.weight[own] * rows.residual[own] * rows.residual[own]
    return 0.5 * across(squares)


@inner
def _reweigh(model: Model, fit: Fit) -> float:
    """Set the weights and the gradient at the present point, and return its cost."""
    states, rows, cost = model.catch.size + 1, fit.rows, 0.0
    fit.gradient.fill(0.0)
    for j in range(3):
        own = priors.at(model.priors[j], fit.u[states + j])
        fit.gradient[states + j], fit.curvature[states + j] = own.cost_slope, own.curvature
        cost += own.cost
    for group in range(fit.z.size):
        variance = _variance(model, fit, group).value
        first = 0 if group == 0 else states + model.starts[group - 1]
        for some in spans(first, states + model.starts[group]):
            rows.weight[some] = 1.0 / (variance + fit.stated[some])
    for row in range(rows.weight.size):
        banded.add(rows, row, rows.weight[row] * rows.residual[row], fit.gradient)
    return cost + _half_squares(rows)


@inner
def _score_variances(model: Model, fit: Fit) -> None:
    """The marginal's slope and information in each variance's z, once `step` has been taken."""
    rows, groups, solved = fit.rows, fit.z.size, fit.pulls[fit.z.size]
    free = 1 if is_deterministic(model) else 0  # the first variance that the data bear on
    banded.leverages(rows, fit.system, fit.leverage, free * (model.catch.size + 1))
    fit.information.fill(0.0)
    fit.pulls.fill(0.0)
    for group in range(groups):
        own = _variance(model, fit, group)
        score, information = own.cost_slope, own.curvature
        first = 0 if group == 0 else model.catch.size + 1 + model.starts[group - 1]
        for row in range(first, model.catch.size + 1 + model.starts[group] if group >= free else 0):
            weight, residual = (
                rows.weight[row],
                rows.residual[row] + banded.dot(rows, row, fit.step),
            )
            share = own.slope * own.value * weight
            score += 0.5 * share * (1.0 - weight * (residual**2 + fit.leverage[row]))
            information += 0.5 * weight * (share * residual) ** 2
            banded.add(rows, row, weight * share * residual, fit.pulls[group])
        fit.score[group] = score
        fit.information[group, group] = information + 0.5 * abs(score)  # cautious when far off
    for group in range(free, groups):
        assign(1.0, fit.pulls[group], solved, solved.size)
        banded.solve(fit.system, solved)
        for other in range(groups):
            fit.information[other, group] -= 0.5 * dot(fit.pulls[other], solved, solved.size)


@inner
def _line_search(model: Model, fit: Fit, cost: float) -> float:
    """Move `u` along the step, and return the share of it that was taken; 0 if none would do."""
    slope, share = dot(fit.gradient, fit.step, fit.u.size), min(1.0, 1.0 / largest(fit.step))
    for _ in range(30):
        for i in spans(0, fit.u.size):
            fit.trial[i] = fit.u[i] + share * fit.step[i]
        change = _cost(model, fit, fit.trial) - cost
        if change <= 0.25 * share * slope + 1e-12:
            assign(1.0, fit.trial, fit.u, fit.u.size)
            return share
        best = -0.5 * slope * share / (change - slope * share)  # of a parabola, as a fraction
        share *= min(best, 0.7) if best > 0.2 else 0.2
    return 0.0


@inner
def settle(model: Model, fit: Fit) -> float:
    """Iterate to the solution. Returns minus the log marginal posterior; NaN on failure."""
    _cost(model, fit, fit.u)
    for _ in range(_MOST_STEPS):
        cost = _reweigh(model, fit)
        log_determinant = banded.factorise(fit.rows, fit.curvature, fit.system)
        if not math.isfinite(cost + log_determinant):
            break
        assign(-1.0, fit.gradient, fit.step, fit.u.size)
        banded.solve(fit.system, fit.step)
        steepest, gain = largest(fit.gradient), -dot(fit.gradient, fit.step, fit.u.size)

        if gain < 4.0:  # near enough for the normal approximation to say something
            _score_variances(model, fit)
            for group in range(fit.z.size):
                steepest = max(steepest, abs(fit.score[group]))
            if not cholesky(fit.information):
                break
            if is_deterministic(model) and fit.z[0] > math.log(_NO_VARIANCE):
                if fit.z[0] > _SMALL_LOG_VARIANCE:
                    fit.z[0] -= 2.0 if gain < 2.0 else 0.0
                elif gain < 1e-4:  # settled first, since a stiff path is slow to move
                    fit.z[0] = math.log(_NO_VARIANCE)
            elif steepest < TOLERANCE:
                return cost + 0.5 * log_determinant + _variance_costs(model, fit)
            cholesky_solve(fit.information, fit.score)
            for group in range(fit.z.size):
                fit.z[group] -= min(max(fit.score[group], -1.0), 1.0)
        if _line_search(model, fit, cost) == 0.0:
            break
    return math.nan


@inner
def _variance_costs(model: Model, fit: Fit) -> float:
    """The cost of the variances' priors, less half the sum of the rows' log weights."""
    cost = 0.0
    for group in range(fit.z.size):
        cost += _variance(model, fit, group).cost
    for weight in fit.rows.weight:
        cost -= 0.5 * math.log(weight)
    return cost
