"""The `laplace` method: the states and each q are integrated out by Laplace's approximation.

What is left is a function of K, r or MSY, the initial depletion and the variances, whose mode is
found by Newton's method on differences. This is the fit that TMB makes of the same model.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.production import next_depletion
from mse.estimation.bsp.model import INITIAL, OBSERVATION, PROCESS, K, Model, R
from mse.estimation.bsp.state_space import Fit, new_fit
from mse.numerics import banded, priors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import cholesky, cholesky_solve

_STEP, _TOLERANCE, _MOST_STEPS = 1e-3, 1e-5, 100
_K_POWER = 6


class Options(NamedTuple):
    """What the method adds to the model."""

    msy_per_r: float  # MSY / (r K), if the second prior is of MSY; otherwise 0
    initial_variance: float  # of the first state; 0 for the process variance
    log_k_centre: float  # of the range that stands in for a prior of K
    log_k_reach: float  # half of that range; 0 if K has a prior


class Mode(NamedTuple):
    """One replicate's fit. `objective` is NaN if there is none."""

    objective: float
    z: Floats  # of the parameters, in the order of the priors
    covariance: Floats  # theirs
    log_biomass: Floats  # by state
    variance: Floats  # of that, with the part that is due to the parameters


@inner
def _fill(model: Model, fit: Fit, u: Floats, values: Floats) -> float:
    """The rows at the states and log(q K) in `u`, and half of their weighted squares.

    With G the next depletion, a residual's own curvature is minus that of log G. It goes in
    `fit.curvature`, for the exact Hessian.
    """
    states, rows = model.catch.size + 1, fit.rows
    rows.residual[0], rows.slopes[0, 0] = u[0] - math.log(values[INITIAL]), 1.0
    for t in range(1, states):
        p, removed = math.exp(u[t - 1]), model.catch[t - 1] / values[K]
        after, slope, _, _ = next_depletion(p, values[R], model.shape, removed)
        above = next_depletion(p * (1.0 + 1e-5), values[R], model.shape, removed)[1]
        below = next_depletion(p / (1.0 + 1e-5), values[R], model.shape, removed)[1]
        rows.residual[t] = u[t] - math.log(after)
        rows.slopes[t, 0], rows.slopes[t, 1] = -slope, 1.0
        bend = (above - below) / (2.0 * math.log1p(1e-5))
        fit.curvature[t - 1] = -rows.weight[t] * rows.residual[t] * bend
    for row in range(states, rows.residual.size):
        rows.residual[row] = banded.dot(rows, row, u) - model.log_value[row - states]
    cost = 0.0
    for row in range(rows.residual.size):
        cost += 0.5 * rows.weight[row] * rows.residual[row] ** 2
    return cost


@inner
def _integrate(model: Model, fit: Fit, values: Floats) -> float:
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
        for row in range(rows.weight.size):
            banded.add(rows, row, -rows.weight[row] * rows.residual[row], fit.step)
        banded.solve(fit.system, fit.step)
        longest = 1e-300
        for value in fit.step:
            longest = max(longest, abs(value))
        is_close, share, before = longest < 1e-6, min(1.0, 1.0 / longest), cost
        for _ in range(30):
            for i in range(fit.u.size):
                fit.trial[i] = fit.u[i] + share * fit.step[i]
            cost = _fill(model, fit, fit.trial, values)
            if cost <= before + 1e-9:
                break
            share *= 0.5
        if not cost <= before + 1e-9:
            break
        for i in range(fit.u.size):
            fit.u[i] = fit.trial[i]
    return math.nan


@inner
def _marginal(model: Model, options: Options, fit: Fit, z: Floats, values: Floats) -> float:
    """Minus the log of the parameters' posterior density. `values` gets them, with r for MSY."""
    cost = 0.0
    for j in range(z.size):
        own = priors.at(model.priors[min(j, OBSERVATION)], z[j])
        values[j] = own.value
        if j == K and options.log_k_reach > 0.0:
            cost += ((z[K] - options.log_k_centre) / options.log_k_reach) ** _K_POWER
        else:
            cost += own.cost
    if options.msy_per_r > 0.0:
        values[R] /= values[K] * options.msy_per_r
    for row in range(fit.rows.weight.size):
        variance = values[PROCESS + fit.group[row]] + fit.stated[row]
        if row == 0 and options.initial_variance > 0.0:
            variance = options.initial_variance
        fit.rows.weight[row] = 1.0 / variance
        cost += 0.5 * math.log(variance)
    return cost + _integrate(model, fit, values)


@kernel
def _moved(
    model: Model,
    options: Options,
    fit: Fit,
    start: Floats,
    z: Floats,
    i: int,
    di: float,
    j: int,
    dj: float,
) -> float:
    """The marginal with two parameters moved, searched from the states `start`."""
    trial = z.copy()
    trial[i] += di
    trial[j] += dj
    for place in range(start.size):
        fit.u[place] = start[place]
    return _marginal(model, options, fit, trial, np.zeros(z.size))


@kernel
def _differences(
    model: Model, options: Options, fit: Fit, z: Floats, free: Integers, cost: float
) -> tuple[Floats, Floats, Floats]:
    """The gradient and Hessian in the free parameters, and the slopes of the states in them."""
    count, start, h = free.size, fit.u.copy(), _STEP
    gradient, hessian, slopes = (
        np.zeros(count),
        np.zeros((count, count)),
        np.zeros((count, start.size)),
    )
    for a in range(count):
        up = _moved(model, options, fit, start, z, free[a], h, 0, 0.0)
        for t in range(start.size):
            slopes[a, t] = fit.u[t]
        down = _moved(model, options, fit, start, z, free[a], -h, 0, 0.0)
        for t in range(start.size):
            slopes[a, t] = (slopes[a, t] - fit.u[t]) / (2.0 * h)
        gradient[a], hessian[a, a] = (up - down) / (2.0 * h), (up + down - 2.0 * cost) / h**2
        for b in range(a):
            both = _moved(model, options, fit, start, z, free[a], h, free[b], h)
            both += _moved(model, options, fit, start, z, free[a], -h, free[b], -h)
            mixed = 0.5 * ((both - 2.0 * cost) / h**2 - hessian[a, a] - hessian[b, b])
            hessian[a, b] = hessian[b, a] = mixed
    for t in range(start.size):
        fit.u[t] = start[t]
    return gradient, hessian, slopes


@kernel
def laplace_mode(model: Model, options: Options, z: Floats, free: Integers) -> Mode:
    """From a start at `z`, by Newton's method, with a ridge wherever that does not go downhill."""
    states, count, z = model.catch.size + 1, free.size, z.copy()
    fit, values = new_fit(model, np.zeros(states), np.zeros(PROCESS)), np.zeros(z.size)
    fit.curvature[states : states + PROCESS].fill(1.0)  # places that this method does not use
    covariance, variance = np.zeros((z.size, z.size)), np.zeros(states)
    cost = _marginal(model, options, fit, z, values)
    for _ in range(_MOST_STEPS if math.isfinite(cost) else 0):
        gradient, hessian, slopes = _differences(model, options, fit, z, free, cost)
        start, ridge, moved = fit.u.copy(), 0.0, False
        for _ in range(20):
            factor, step, trial = hessian.copy(), gradient.copy(), z.copy()
            for a in range(count):
                factor[a, a] += ridge
            if cholesky(factor):
                cholesky_solve(factor, step)
                longest = 1e-300
                for a in range(count):
                    longest = max(longest, abs(step[a]))
                if ridge == 0.0 and longest < _TOLERANCE:
                    cost = _marginal(model, options, fit, z, values)
                    _errors(model, fit, z, free, factor, slopes, covariance, variance)
                    return Mode(cost, z, covariance, fit.u[:states] + math.log(values[K]), variance)
                for a in range(count):
                    trial[free[a]] -= step[a] * min(1.0, 0.7 / longest)
                after = _moved(model, options, fit, start, trial, 0, 0.0, 0, 0.0)
                if after <= cost + 1e-9:
                    z, cost, moved = trial, after, True
                    break
            ridge = 4.0 * ridge + 0.1
        if not moved:
            break
    return Mode(math.nan, z, covariance, np.zeros(states), variance)


@kernel
def _errors(
    model: Model,
    fit: Fit,
    z: Floats,
    free: Integers,
    factor: Floats,
    slopes: Floats,
    covariance: Floats,
    variance: Floats,
) -> None:
    """var(log B) = that given the parameters + its slopes in them, through their covariance."""
    column = np.zeros(free.size)
    for a in range(free.size):
        column.fill(0.0)
        column[a] = 1.0
        cholesky_solve(factor, column)
        for b in range(free.size):
            covariance[free[a], free[b]] = column[b]
    in_k = priors.at(model.priors[K], z[K]).slope
    for t in range(variance.size):
        fit.step.fill(0.0)
        fit.step[t] = 1.0
        banded.solve(fit.system, fit.step)
        variance[t] = fit.step[t]
        for a in range(free.size):
            column[a] = slopes[a, t] + (in_k if free[a] == K else 0.0)
        for a in range(free.size):
            for b in range(free.size):
                variance[t] += column[a] * covariance[free[a], free[b]] * column[b]
