"""The `laplace` method: the states and each q are integrated out by Laplace's approximation.

What is left is a function of K, r or MSY, the initial depletion and the variances, whose mode is
found by Newton's method. The Hessian is from differences of the exact gradient. This is the
fit that TMB makes of the same model.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mse.estimation.bsp.draws import quantities, variance_names
from mse.estimation.bsp.marginal import Options, marginal
from mse.estimation.bsp.model import PROCESS, BspModel, K, R, has_enough
from mse.estimation.bsp.modes import LEAST_BIOMASS, Fit, is_at_bound, new_fit
from mse.estimation.estimates.biomass import BiomassEstimate, biomass_series
from mse.estimation.fitting.indices import fit_index
from mse.estimation.report import Parameter
from mse.estimation.status import Status
from mse.numerics import priors
from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.compile import kernel
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.vectors import assign, largest
from mse.observation.data import Index

_STEP = 5e-7  # of the differences
_TOLERANCE = 1e-5  # the longest Newton step at the mode
_MOST_STEPS = 100  # far more than a fit that settles needs
_K_STARTS = (1.0, 3.0, 0.4)  # multiples of the prior's centre
_Z_95 = 1.959964  # standard deviations to each end of a 95% interval


class Mode(NamedTuple):
    """One replicate's fit. `objective` is NaN if there is none."""

    objective: float
    z: Floats  # of the parameters, in the order of the priors
    covariance: Floats  # theirs
    log_biomass: Floats  # by state
    variance: Floats  # of that, with the part that is due to the parameters


@kernel
def _differences(
    model: BspModel, options: Options, fit: Fit, z: Floats, free: Integers, gradient: Floats
) -> tuple[Floats, Floats]:
    """The Hessian in the free parameters, and the slopes of the states in them."""
    count, start, values, moved = free.size, fit.u.copy(), np.zeros(z.size), np.zeros(z.size)
    hessian, slopes = np.zeros((count, count)), np.zeros((count, start.size))
    for a in range(count):
        above = z.copy()
        above[free[a]] += _STEP
        is_found = math.isfinite(marginal(model, options, fit, above, values, moved))
        for b in range(count):
            hessian[a, b] = (moved[free[b]] - gradient[free[b]]) / _STEP if is_found else math.nan
        for t in range(start.size):
            slopes[a, t], fit.u[t] = (fit.u[t] - start[t]) / _STEP, start[t]
    return hessian, slopes


@kernel
def _find_mode(model: BspModel, options: Options, z: Floats, free: Integers) -> Mode:
    """From a start at `z`, by Newton's method, with a ridge wherever that does not go downhill."""
    states, count, z = model.catch.size + 1, free.size, z.copy()
    fit, values = new_fit(model, np.zeros(states), np.zeros(PROCESS)), np.zeros(z.size)
    fit.curvature[states : states + PROCESS].fill(1.0)  # places that this method does not use
    gradient, step = np.zeros(z.size), np.zeros(count)
    cost = marginal(model, options, fit, z, values, gradient)
    for _ in range(_MOST_STEPS if math.isfinite(cost) else 0):
        hessian, slopes = _differences(model, options, fit, z, free, gradient)
        start, ridge, moved = fit.u.copy(), 0.0, False
        for _ in range(20):
            factor, trial, trial_gradient = hessian.copy(), z.copy(), np.zeros(z.size)
            for a in range(count):
                factor[a, a], step[a] = factor[a, a] + ridge, gradient[free[a]]
            if cholesky(factor):
                cholesky_solve(factor, step)
                longest = largest(step)
                if ridge == 0.0 and longest < _TOLERANCE:
                    cost = marginal(model, options, fit, z, values, gradient)
                    covariance, variance = _errors(model, fit, z, free, factor, slopes)
                    return Mode(cost, z, covariance, fit.u[:states] + math.log(values[K]), variance)
                for a in range(count):
                    trial[free[a]] -= step[a] * min(1.0, 0.7 / longest)
                assign(1.0, start, fit.u, start.size)
                after = marginal(model, options, fit, trial, values, trial_gradient)
                if after <= cost + 1e-9:
                    z, cost, gradient, moved = trial, after, trial_gradient, True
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
        variance[t] = fit.system.band[0, 1 + t]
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
