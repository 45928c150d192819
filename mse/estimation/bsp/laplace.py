"""The `laplace` method: the states and each q are integrated out by Laplace's approximation.

What is left is a function of K, r or MSY, the initial depletion and the variances, whose mode is
found by Newton's method on differences. This is the fit that TMB makes of the same model.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mse.biology.production import next_depletion
from mse.estimation.bsp.draws import quantities, variance_names
from mse.estimation.bsp.model import INITIAL, PROCESS, BspModel, K, R, has_enough
from mse.estimation.bsp.modes import LEAST_BIOMASS, Fit, is_at_bound, new_fit
from mse.estimation.estimates.biomass import BiomassEstimate, biomass_series
from mse.estimation.fitting.indices import fit_index
from mse.estimation.report import Parameter
from mse.estimation.status import Status
from mse.numerics import banded, priors
from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.vectors import assign, largest
from mse.observation.data import Index

_STEP = 1e-3  # of the differences
_TOLERANCE = 1e-5  # the longest Newton step at the mode
_MOST_STEPS = 100  # of either search; far more than a fit that settles needs
_K_POWER = 6  # of the penalty that keeps K within its range
_K_STARTS = (1.0, 3.0, 0.4)  # multiples of the prior's centre
_Z_95 = 1.959964  # standard deviations to each end of a 95% interval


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
def _fill(model: BspModel, fit: Fit, u: Floats, values: Floats) -> float:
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
        for row in range(rows.weight.size):
            banded.add(rows, row, -rows.weight[row] * rows.residual[row], fit.step)
        banded.solve(fit.system, fit.step)
        longest = largest(fit.step)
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
        assign(1.0, fit.trial, fit.u, fit.u.size)
    return math.nan


@inner
def _marginal(model: BspModel, options: Options, fit: Fit, z: Floats, values: Floats) -> float:
    """Minus the log of the parameters' posterior density. `values` gets them, with r for MSY."""
    cost = 0.0
    for j in range(z.size):
        parameter = priors.at(model.priors[j], z[j])
        values[j] = parameter.value
        if j == K and options.log_k_reach > 0.0:
            cost += ((z[K] - options.log_k_centre) / options.log_k_reach) ** _K_POWER
        else:
            cost += parameter.cost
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
def _marginal_from(model: BspModel, options: Options, fit: Fit, start: Floats, z: Floats) -> float:
    """The marginal, with its search for the states begun at `start`."""
    assign(1.0, start, fit.u, start.size)
    return _marginal(model, options, fit, z, np.zeros(z.size))


@kernel
def _differences(
    model: BspModel, options: Options, fit: Fit, z: Floats, free: Integers, cost: float
) -> tuple[Floats, Floats, Floats]:
    """The gradient and Hessian in the free parameters, and the slopes of the states in them."""
    count, start, h = free.size, fit.u.copy(), _STEP
    gradient, hessian = np.zeros(count), np.zeros((count, count))
    slopes = np.zeros((count, start.size))
    for a in range(count):
        above, below = z.copy(), z.copy()
        above[free[a]], below[free[a]] = z[free[a]] + h, z[free[a]] - h
        up = _marginal_from(model, options, fit, start, above)
        assign(1.0, fit.u, slopes[a], start.size)
        down = _marginal_from(model, options, fit, start, below)
        for t in range(start.size):
            slopes[a, t] = (slopes[a, t] - fit.u[t]) / (2.0 * h)
        gradient[a], hessian[a, a] = (up - down) / (2.0 * h), (up + down - 2.0 * cost) / h**2
        for b in range(a):
            above[free[b]], below[free[b]] = z[free[b]] + h, z[free[b]] - h
            both = _marginal_from(model, options, fit, start, above)
            both += _marginal_from(model, options, fit, start, below)
            above[free[b]] = below[free[b]] = z[free[b]]
            mixed = 0.5 * ((both - 2.0 * cost) / h**2 - hessian[a, a] - hessian[b, b])
            hessian[a, b] = hessian[b, a] = mixed
    assign(1.0, start, fit.u, start.size)
    return gradient, hessian, slopes


@kernel
def _find_mode(model: BspModel, options: Options, z: Floats, free: Integers) -> Mode:
    """From a start at `z`, by Newton's method, with a ridge wherever that does not go downhill."""
    states, count, z = model.catch.size + 1, free.size, z.copy()
    fit, values = new_fit(model, np.zeros(states), np.zeros(PROCESS)), np.zeros(z.size)
    fit.curvature[states : states + PROCESS].fill(1.0)  # places that this method does not use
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
                longest = largest(step)
                if ridge == 0.0 and longest < _TOLERANCE:
                    cost = _marginal(model, options, fit, z, values)
                    covariance, variance = _errors(model, fit, z, free, factor, slopes)
                    return Mode(cost, z, covariance, fit.u[:states] + math.log(values[K]), variance)
                for a in range(count):
                    trial[free[a]] -= step[a] * min(1.0, 0.7 / longest)
                after = _marginal_from(model, options, fit, start, trial)
                if after <= cost + 1e-9:
                    z, cost, moved = trial, after, True
                    break
            ridge = 4.0 * ridge + 0.1
        if not moved:
            break
    return Mode(math.nan, z, np.zeros((z.size, z.size)), np.zeros(states), np.zeros(states))


@kernel
def _errors(
    model: BspModel, fit: Fit, z: Floats, free: Integers, factor: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """The parameters' covariance; and var(log B) = that given them + slopes' covariance slopes."""
    covariance, variance = np.zeros((z.size, z.size)), np.zeros(model.catch.size + 1)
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
    return covariance, variance


class MarginalFit(NamedTuple):
    """One replicate's fit."""

    status: Status
    model: BspModel
    options: Options
    mode: Mode

    def values(self, z: Floats) -> Floats:
        """The parameters, with r in place of MSY."""
        values = dense([parameter.value for parameter in map(priors.at, self.model.priors, z)])
        if self.options.msy_per_r:
            values[R] /= values[K] * self.options.msy_per_r
        return values

    def estimate(self, quantile: float) -> BiomassEstimate:
        """Rules are given this quantile of a normal distribution about the biomass."""
        mode, lean = self.mode, NormalDist().inv_cdf(quantile)
        biomass, values = np.exp(mode.log_biomass), self.values(mode.z)
        return BiomassEstimate(
            status=self.status,
            objective=mode.objective,
            biomass=biomass,
            k=values[K],
            r=values[R],
            shape=self.model.shape,
            advised_biomass=biomass * np.maximum(1 + lean * np.sqrt(mode.variance), 0.0),
        )

    def summary(self, indices: Mapping[str, Index]) -> dict[str, Any]:
        """Fields of an `Assessment`, if there is a mode. Errors are by the delta method."""
        model, mode = self.model, self.mode
        if not math.isfinite(mode.objective):
            return {}
        values = dense([self.values(z) for z in (mode.z, *(mode.z + 1e-6 * np.eye(mode.z.size)))])
        variances = {name: values[:, j] for name, j in variance_names(indices).items()}
        parameters = {}
        for name, (value, *moved) in (quantities(values, model.shape) | variances).items():
            slopes = dense([math.log(other / value) / 1e-6 if value else 0.0 for other in moved])
            parameters[name] = _lognormal(
                float(value), math.sqrt(slopes @ mode.covariance @ slopes)
            )
        biomass, sd, (k, r) = np.exp(mode.log_biomass), np.sqrt(mode.variance), values[0, [K, R]]
        for name, state in (("last_biomass", -2), ("next_biomass", -1)):
            parameters[name] = _lognormal(biomass[state], sd[state])
        parameters["depletion"] = Parameter(biomass[-2] / k)
        series = biomass_series(biomass[:-1], model.catch, k, r, model.shape)
        spread, change, fits = np.exp(_Z_95 * sd[:-1]), np.diff(mode.log_biomass), {}
        for name in ("biomass", "harvest_rate"):
            series[f"{name}_lower"] = series[name] / spread
            series[f"{name}_upper"] = series[name] * spread
        for name, index in indices.items():
            if fitted := fit_index(index, biomass[:-1] * np.exp(index.time * change)):
                fits[name] = fitted
        return {"parameters": parameters, "series": series, "indices": fits}


def marginal_fit(model: BspModel, options: Options) -> MarginalFit:
    """From the first start that settles. Every year has a state, so that each has an error."""
    model = model._replace(catch=model.whole_catch)
    is_free, z = model.priors[:, 0] != priors.FIXED, dense([*map(priors.centre, model.priors)])
    if not has_enough(model):
        flat = np.zeros(model.catch.size + 1)
        none = Mode(math.nan, np.nan * z, np.diag(np.nan * z), flat, flat)
        return MarginalFit(Status.TOO_FEW_DATA, model, options, none)
    for j in range(PROCESS, z.size):
        if model.priors[j, 0] == priors.INVERSE_GAMMA:
            z[j] = priors.position(model.priors[j], 0.03)
    z[:PROCESS] += model.jitters * is_free[:PROCESS]
    for times in _K_STARTS:
        start = z + math.log(times) * (np.arange(z.size) == K) * is_free
        mode = _find_mode(model, options, start, np.flatnonzero(is_free))
        if math.isfinite(mode.objective):
            break
    status = Status.OK
    if not math.isfinite(mode.objective):
        status = Status.NOT_CONVERGED
    elif is_at_bound(model, mode.z):
        status = Status.AT_BOUND
    elif (np.exp(mode.log_biomass[:-1]) < LEAST_BIOMASS * model.catch).any():
        status = Status.CATCH_NOT_TAKEN
    return MarginalFit(status, model, options, mode)


def _lognormal(value: float, sd: float) -> Parameter:
    """An estimate whose log has this sd."""
    return Parameter(value, value * sd, value * math.exp(-_Z_95 * sd), value * math.exp(_Z_95 * sd))
