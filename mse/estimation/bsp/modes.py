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
from mse.estimation.bsp.model import INITIAL, PROCESS, Block, BspModel, K, R, has_enough, model_of
from mse.estimation.status import Status
from mse.numerics import banded, priors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import across, exp, log, spans, zeros
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.vectors import add, assign, dot, largest, scale, sum_of

LEAST_BIOMASS = 0.5  # as a share of the year's catch
_NEAR_BOUND = 5.3  # a logit: within 0.5% of the range from its end
_TOLERANCE = 1e-4  # the steepest gradient at a mode
_MOST_STEPS = 400  # many, since the variances and the states settle by turns
_NEAR = 0.1  # a step that is short enough to extrapolate
_LONGEST_LEAP = 4.0  # in steps
_FIRST_VARIANCE = 1e-2  # of the process: loose enough for any start
_SMALL_LOG_VARIANCE = -12.0  # from which `observation_error` steps straight to none
_NO_VARIANCE = 1e-8  # which stands for none, since a weight must be finite
_WARM_LOG_VARIANCE = -10.0  # for a warm start: loose enough for the path to take in the new years


class Modes(NamedTuple):
    """The results, by replicate."""

    status: Integers
    objective: Floats
    x: Floats  # (replicate, state)
    z: Floats  # (replicate, parameter)


class Fit(NamedTuple):
    """A fit in progress. Variance 0 is the process's, and the rest are the indices'."""

    u: Floats  # the states; the z of K, r and the initial depletion; each log(q K)
    z: Floats  # of the variances
    rows: banded.Rows  # a series for each variance
    observed: Floats  # (variance, state): the logs of the indices
    stated: Floats  # the known part of each row's variance; infinite in a gap
    system: banded.System
    curvature: Floats  # of the priors, by place in `u`
    gradient: Floats
    step: Floats
    trial: Floats
    leverage: Floats  # as the rows
    room: Floats  # for one series
    score: Floats
    information: Floats  # (variance, variance)
    pulls: Floats  # (variance + 1, place)
    recent: Floats  # (3, place + variance): this step, the last, and the move that was then made


@kernel
def new_fit(model: BspModel, x: Floats, z: Floats) -> Fit:
    """A fit that starts from some states and the z of K, r and the initial depletion."""
    states, indices = x.size, model.starts.size - 1
    size, groups = states + PROCESS + indices, 1 + indices
    cells, starts = np.zeros((7, groups, states + 1)), np.zeros(groups + 1, np.int64)
    in_parameter = np.zeros((PROCESS + indices, states + 1))
    rows = banded.Rows(cells[0], cells[1], cells[2], cells[3], in_parameter, starts)
    fit = Fit(
        np.zeros(size),
        np.zeros(groups),
        rows,
        cells[4],
        cells[5],
        banded.new_system(states, PROCESS + indices),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        cells[6],
        np.zeros(states + 1),
        np.zeros(groups),
        np.zeros((groups, groups)),
        np.zeros((groups + 1, size)),
        np.zeros((3, size + groups)),
    )
    for t in range(states):
        fit.u[t], rows.in_state[0, t] = max(x[t], -3.0), 1.0
    for group in range(groups):
        starts[group + 1] = PROCESS + group
    assign(1.0, z, fit.u[states:], PROCESS)
    fit.z[0] = priors.position(model.priors[PROCESS], _FIRST_VARIANCE)
    if _is_deterministic(model):
        fit.z[0] = math.log(_FIRST_VARIANCE)
    for group in range(1, groups):
        fit.z[group] = priors.position(model.priors[PROCESS + group], 0.1)
        first, end, place = model.starts[group - 1], model.starts[group], states + starts[group]
        fit.curvature[place] = 0.0 if end > first else 1.0
        fit.stated[group].fill(math.inf)
        for i in range(first, end):
            t, time = (model.year[i] + 1, model.time[i]) if model.time[i] else (model.year[i], 1.0)
            rows.in_earlier[group, t], rows.in_state[group, t] = 1.0 - time, time
            in_parameter[starts[group], t], fit.observed[group, t] = 1.0, model.log_value[i]
            fit.stated[group, t] = model.stated_variance[i]
            fit.u[place] += (model.log_value[i] - fit.u[model.year[i]]) / (end - first)
    return fit


@inner
def _is_deterministic(model: BspModel) -> bool:
    """Whether the process variance is fixed at zero."""
    return model.priors[PROCESS, 0] == priors.FIXED and model.priors[PROCESS, 1] == 0.0


@inner
def _variance(model: BspModel, fit: Fit, group: int) -> priors.Valued:
    """The process variance if `group` is 0, and otherwise that of index `group` - 1."""
    if group == 0 and _is_deterministic(model):
        return priors.Valued(math.exp(fit.z[0]), 0.0, 0.0, 0.0, 1.0)
    return priors.at(model.priors[PROCESS + group], fit.z[group])


@inner
def _cost(model: BspModel, fit: Fit, u: Floats) -> float:
    """Fill the rows at `u`, and return minus its log density under the present weights."""
    states, rows = model.catch.size + 1, fit.rows
    k, r = priors.at(model.priors[K], u[states + K]), priors.at(model.priors[R], u[states + R])
    initial = priors.at(model.priors[INITIAL], u[states + INITIAL])
    shocks, depletion, per_k = rows.residual[0], fit.room, 1.0 / k.value
    shocks[0], rows.in_parameter[INITIAL, 0] = initial.value, -initial.slope
    for years in spans(0, states):
        depletion[years] = exp(u[years])
    for t in range(1, states):
        removed = model.catch[t - 1] * per_k
        p, in_p, in_r, in_k = next_depletion(depletion[t - 1], r.value, model.shape, removed)
        shocks[t], rows.in_earlier[0, t] = p, -in_p
        rows.in_parameter[K, t], rows.in_parameter[R, t] = -in_k * k.slope, -in_r * r.slope
        if model.catch_error > 0.0:  # a uniform error, as more variance about the state reached
            fit.stated[0, t] = (model.catch_error * removed / depletion[t]) ** 2 / 3.0
    for years in spans(0, states):
        shocks[years] = u[years] - log(shocks[years])
    fill_indices(fit, u)
    return k.cost + r.cost + initial.cost + banded.half_squares(rows)


@inner
def fill_indices(fit: Fit, u: Floats) -> None:
    """The residuals of the observations."""
    for group in range(1, fit.z.size):
        banded.change(fit.rows, group, u, fit.rows.residual[group])
        add(-1.0, fit.observed[group], fit.rows.residual[group], fit.room.size)


@inner
def _reweigh(model: BspModel, fit: Fit) -> float:
    """Set the weights and the gradient at the present point, and return its cost."""
    states, rows, cost = model.catch.size + 1, fit.rows, 0.0
    fit.gradient.fill(0.0)
    for j in range(PROCESS):
        prior = priors.at(model.priors[j], fit.u[states + j])
        fit.gradient[states + j], fit.curvature[states + j] = prior.cost_slope, prior.curvature
        cost += prior.cost
    for group in range(fit.z.size):
        variance = _variance(model, fit, group).value
        for span in spans(0, states):
            rows.weight[group, span] = 1.0 / (variance + fit.stated[group, span])
        banded.add(rows, group, rows.residual[group], fit.gradient)
    return cost + banded.half_squares(rows)


@inner
def _score_variances(model: BspModel, fit: Fit) -> None:
    """The marginal's slope and information in each variance's z, once `step` has been taken."""
    states, rows, groups, solved = model.catch.size + 1, fit.rows, fit.z.size, fit.pulls[fit.z.size]
    free = 1 if _is_deterministic(model) else 0  # the first variance that the data bear on
    banded.leverages(rows, fit.system, fit.leverage, free)
    fit.information.fill(0.0)
    fit.pulls.fill(0.0)
    for group in range(groups):
        variance = _variance(model, fit, group)
        score, information = variance.cost_slope, variance.curvature
        if group >= free:
            banded.change(rows, group, fit.step, fit.room)
            scores = informations = zeros()
            for span in spans(0, states):
                weight, residual = rows.weight[group, span], rows.residual[group, span]
                share, residual = (
                    variance.slope * variance.value * weight,
                    residual + fit.room[span],
                )
                scores += share * (1.0 - weight * (residual * residual + fit.leverage[group, span]))
                pull = fit.room[span] = share * residual
                informations += weight * pull * pull
            banded.add(rows, group, fit.room, fit.pulls[group])
            score += 0.5 * across(scores)
            information += 0.5 * across(informations)
        fit.score[group] = score
        fit.information[group, group] = information + 0.5 * abs(score)  # cautious when far off
    for group in range(free, groups):
        assign(1.0, fit.pulls[group], solved, solved.size)
        banded.solve(fit.system, solved)
        for other in range(group, groups):
            fit.information[other, group] -= 0.5 * dot(fit.pulls[other], solved, solved.size)


@inner
def _line_search(model: BspModel, fit: Fit, cost: float) -> float:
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
def _leap(model: BspModel, fit: Fit, is_near: bool) -> bool:
    """Close to the solution, move to where the last two steps point (Anderson 1965), if they do.

    The variances have already taken their own step.
    """
    step, last, move, size = fit.recent[0], fit.recent[1], fit.recent[2], fit.u.size
    assign(1.0, fit.step, step, size)
    assign(-1.0, fit.score, step[size:], fit.z.size)
    add(-1.0, step, last, step.size)
    share = -dot(step, last, step.size) / dot(last, last, step.size)
    for i in spans(0, step.size):
        move[i], last[i] = step[i] - share * (move[i] - last[i]), step[i]
    if not (is_near and -_LONGEST_LEAP < share < 1.0 and largest(move) < _NEAR):
        assign(1.0, step, move, step.size)
        return False
    add(1.0, move, fit.u, size)
    for group in range(fit.z.size):
        fit.z[group] += move[size + group] - step[size + group]
    _cost(model, fit, fit.u)
    return True


@inner
def _settle(model: BspModel, fit: Fit) -> float:
    """Iterate to the solution. Returns minus the log marginal posterior; NaN on failure."""
    _cost(model, fit, fit.u)
    near_steps = 0  # in a row
    for count in range(_MOST_STEPS):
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
            if _is_deterministic(model) and fit.z[0] > math.log(_NO_VARIANCE):
                if fit.z[0] > _SMALL_LOG_VARIANCE:
                    fit.z[0] -= 2.0 if gain < 2.0 else 0.0
                elif gain < 1e-4:  # settled first, since a stiff path is slow to move
                    fit.z[0] = math.log(_NO_VARIANCE)
            elif steepest < _TOLERANCE:
                return cost + 0.5 * log_determinant + _variance_costs(model, fit)
            cholesky_solve(fit.information, fit.score)
            for group in range(fit.z.size):
                fit.z[group] -= min(max(fit.score[group], -1.0), 1.0)
        is_near = gain < _NEAR**2 and largest(fit.score) < _NEAR and not _is_deterministic(model)
        near_steps = near_steps + 1 if is_near and count < _MOST_STEPS // 4 else 0
        if near_steps and _leap(model, fit, near_steps > 1):
            continue
        share = _line_search(model, fit, cost)
        if share == 0.0:
            break
        scale(share, fit.recent[2], fit.u.size)
    return math.nan


@inner
def _variance_costs(model: BspModel, fit: Fit) -> float:
    """The cost of the variances' priors, less half the sum of the rows' log weights."""
    cost = 0.0
    for group in range(fit.z.size):
        cost += _variance(model, fit, group).cost
    return cost - banded.half_log_weights(fit.rows)


@inner
def _trace(model: BspModel, z: Floats, x: Floats, to_the_end: bool) -> bool:
    """Fill `x` with the path that has no process error. True if it bears the catches with ease.

    If it does not, `x` is filled only `to_the_end`.
    """
    k, r = priors.at(model.priors[K], z[K]).value, priors.at(model.priors[R], z[R]).value
    p, easy = priors.at(model.priors[INITIAL], z[INITIAL]).value, True
    x[0], least = p, math.exp(-1.5) * p
    for t in range(model.catch.size):
        easy &= model.catch[t] / k < 0.5 * p
        p = next_depletion(p, r, model.shape, model.catch[t] / k)[0]
        x[t + 1] = p
        easy &= p > least
        if not (easy or to_the_end):
            return False
    for years in spans(0, x.size):
        x[years] = log(x[years])
    return easy


@kernel
def state_space_mode(model: BspModel) -> tuple[Fit, float]:
    """One replicate's fit and objective, from the first of three starts that settles."""
    x, z = np.zeros(model.catch.size + 1), np.zeros(PROCESS)
    usual_r = priors.at(model.priors[R], priors.centre(model.priors[R])).value
    z[INITIAL] = priors.centre(model.priors[INITIAL])
    for productivity in (1.0, 0.3, 2.0):
        z[R] = priors.position(model.priors[R], productivity * usual_r)
        k = sum_of(model.catch, 0, model.catch.size) / model.catch.size
        for attempt in range(80):
            z[K] = priors.position(model.priors[K], k)
            if _trace(model, z, x, attempt == 79):
                break
            k *= 1.25
        fit = new_fit(model, x, z + model.jitters)
        objective = _settle(model, fit)
        if math.isfinite(objective):
            break
    return fit, objective


@kernel
def find_modes(block: Block, modes: Modes) -> None:
    """Fit each replicate: from the path and parameters that `modes` holds, if any; else afresh."""
    for row in range(modes.status.size):
        model = model_of(block, row)
        states = model.catch.size + 1
        for attempt in range(0 if math.isfinite(modes.x[row, 0]) else 1, 2 * has_enough(model)):
            if attempt == 0:
                fit = new_fit(model, modes.x[row, :states], modes.z[row, :PROCESS])
                assign(1.0, modes.z[row, PROCESS:], fit.z, fit.z.size)
                fit.z[0] = _WARM_LOG_VARIANCE
                objective = _settle(model, fit)
            else:
                fit, objective = state_space_mode(model)
            modes.objective[row] = objective
            for j in range(modes.z.shape[1]):
                modes.z[row, j] = fit.u[states + j] if j < PROCESS else fit.z[j - PROCESS]
            _judge(model, fit.u[:states], math.isfinite(objective), modes, row)
            if modes.status[row] == Status.OK.value:
                break


@inner
def is_at_bound(model: BspModel, z: Floats) -> bool:
    """Whether K, r or the initial depletion is at an end of its prior's range."""
    found = False
    for j in range(PROCESS):
        has_range = model.priors[j, 0] in (priors.UNIFORM, priors.LOG_UNIFORM)
        found |= has_range and abs(z[j]) > _NEAR_BOUND
    return found


@inner
def _judge(model: BspModel, x: Floats, found: bool, modes: Modes, row: int) -> None:
    """Set a fit's status, and carry its path on by `next_depletion` to the end of the catches."""
    status = Status.OK.value if found else Status.NOT_CONVERGED.value
    if found and is_at_bound(model, modes.z[row]):
        status = Status.AT_BOUND.value
    k = priors.at(model.priors[K], modes.z[row, K]).value
    r, path = priors.at(model.priors[R], modes.z[row, R]).value, modes.x[row]
    path[0] = x[0]
    for t in range(1, path.size):
        p, catch = math.exp(path[t - 1]), model.whole_catch[t - 1]
        path[t] = x[t] if t < x.size else math.log(next_depletion(p, r, model.shape, catch / k)[0])
        if k * p < LEAST_BIOMASS * catch:
            status = Status.CATCH_NOT_TAKEN.value
    modes.status[row] = status
