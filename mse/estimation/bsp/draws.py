"""Draws of a production model, by MCMC or about a mode, and what an assessment reports of them."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mse.biology.production import equilibrium_depletion, project_biomass
from mse.estimation.bsp.model import INITIAL, OBSERVATION, PROCESS, BspModel, K, R
from mse.estimation.bsp.modes import Fit, state_space_mode
from mse.estimation.estimates.biomass import biomass_series
from mse.estimation.report import TAILS, IndexFit, Parameter
from mse.numerics import priors
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Index

_NORMAL_DRAWS = 4000  # enough to place the ends of a 95% interval


def quantities(values: Floats, shape: float) -> dict[str, Floats]:
    """The parameters, which are on the last axis, by name; and the reference points."""
    k, r = values[..., K], values[..., R]
    b_msy = k * equilibrium_depletion(1.0, shape)
    curve = {"k": k, "r": r, "msy": b_msy * r / shape, "b_msy": b_msy, "f_msy": r / shape}
    initial, process = values[..., INITIAL], values[..., PROCESS]
    return curve | {"initial_depletion": initial, "process_variance": process}


def variance_names(indices: Iterable[str]) -> dict[str, int]:
    """What each index's variance is called, and its place among the parameters."""
    return {f"observation_variance_{name}": j for j, name in enumerate(indices, OBSERVATION)}


class Draws(NamedTuple):
    """Arrays by (chain, draw)."""

    x: Floats  # and by state
    values: Floats  # and by parameter
    catch: Floats  # and by year

    def quantities(self, shape: float, indices: Iterable[str] = ()) -> dict[str, Floats]:
        """The named results that are single numbers."""
        found = quantities(self.values, shape)
        found["depletion"] = np.exp(self.x[..., -2])
        found["next_biomass"] = found["k"] * np.exp(self.x[..., -1])
        return found | {name: self.values[..., j] for name, j in variance_names(indices).items()}

    def series(self, shape: float) -> dict[str, Floats]:
        """The named results by year."""
        k, r = self.values[..., K, None], self.values[..., R, None]
        return biomass_series(k * np.exp(self.x[..., :-1]), self.catch, k, r, shape)


def at_points(model: BspModel, x: Floats, z: Floats) -> Draws:
    """Draws from states and parameters' z by (draw, ...), as one chain with the reported catch."""
    values = [priors.values(prior, dense(z[:, j])) for j, prior in enumerate(model.priors)]
    catch = dense(model.whole_catch[: x.shape[1] - 1], (1, *x[:, 1:].shape))
    return Draws(x[None], np.stack(values, axis=-1)[None], catch)


def approximation(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """A `map` fit's mean and covariance of the states and every z; and the process rows' slopes."""
    rows, states = fit.rows, fit.rows.weight.shape[1] - 1
    slopes, t = np.zeros((fit.z.size, states, fit.u.size)), np.arange(states)
    slopes[:, t, t], slopes[:, t[1:], t[:-1]] = rows.in_state[:, :-1], rows.in_earlier[:, 1:-1]
    for group, (first, end) in enumerate(pairwise(rows.starts)):
        slopes[group, :, states + first : states + end] = rows.in_parameter[first:end, :-1].T
    slopes, weight = slopes.reshape(-1, fit.u.size), rows.weight[:, :-1].ravel()
    inverse = np.linalg.inv((slopes.T * weight) @ slopes + np.diag(fit.curvature))
    kept = fit.u.size - fit.z.size + 1
    covariance, factor = np.zeros((kept + fit.z.size,) * 2), np.tril(fit.information)
    covariance[:kept, :kept] = inverse[:kept, :kept]
    covariance[kept:, kept:] = np.linalg.inv(factor @ factor.T)
    process = np.pad(slopes[: kept - PROCESS, :kept], ((0, 0), (0, fit.z.size)))
    return np.r_[fit.u[:kept], fit.z], covariance, process


def around_mode(model: BspModel, random: np.random.Generator) -> Draws:
    """Normal draws about a `map` fit that has converged."""
    centre, covariance, _ = approximation(state_space_mode(model)[0])
    points = random.multivariate_normal(centre, covariance, _NORMAL_DRAWS, method="cholesky")
    draws = at_points(model, *np.split(points, [model.catch.size + 1], axis=1))
    return carry_forward(model, draws, random)


def carry_forward(model: BspModel, draws: Draws, random: np.random.Generator) -> Draws:
    """Add the states after the last index, with process error and catch error."""
    k, r, variance = dense(draws.values[..., [K, R, PROCESS]].reshape(-1, 3).T)
    shape, reported = draws.x.shape[:2], model.whole_catch[model.catch.size :]
    errors = random.uniform(-1, 1, (k.size, reported.size))
    catch, states = reported * (1 + model.catch_error * errors), [draws.x[..., -1].ravel()]
    for taken in catch.T:
        start, curve = k * np.exp(states[-1]), np.full(k.size, model.shape)
        expected = project_biomass(start, k, r, curve, dense(taken[:, None]))[:, 1] / k
        states.append(random.normal(np.log(expected), np.sqrt(variance)))
    x = np.concatenate([draws.x, np.stack(states, axis=1).reshape(*shape, -1)[..., 1:]], axis=2)
    catch = np.concatenate([draws.catch, catch.reshape(*shape, reported.size)], axis=2)
    return Draws(x, draws.values, catch)


def mixing(values: Floats) -> tuple[float, float]:
    """The rank-normalised split R-hat and bulk effective sample size of draws by (chain, draw)."""
    from arviz_stats.base import array_stats

    return float(array_stats.rhat(values)), float(array_stats.ess(values))


def _parameter(values: Floats, mode: Floats | None) -> Parameter:
    """The estimate is the mode if there is one, or else the median of the chains."""
    from arviz_stats.base import array_stats

    estimate = float(np.median(values if mode is None else mode))
    if np.ptp(values) == 0:
        return Parameter(estimate, 0.0, estimate, estimate)
    lower, upper = np.quantile(values, TAILS).tolist()
    sd = float(values.std(ddof=1))
    if mode is not None:
        return Parameter(estimate, sd, lower, upper)
    mcse = float(array_stats.mcse(values, method="median"))
    return Parameter(estimate, sd, lower, upper, *mixing(values), mcse)


def summarise(
    model: BspModel,
    draws: Draws,
    mode: Draws | None,
    indices: Mapping[str, Index],
    random: np.random.Generator,
) -> dict[str, Any]:
    """Fields of an `Assessment`."""
    single, yearly = draws.quantities(model.shape, indices), draws.series(model.shape)
    best = mode.quantities(model.shape, indices) if mode else {}
    best_yearly = mode.series(model.shape) if mode else yearly
    series = {}
    for name, values in yearly.items():
        series[name] = np.median(best_yearly[name], axis=(0, 1))
        series[f"{name}_lower"], series[f"{name}_upper"] = np.quantile(values, TAILS, axis=(0, 1))
    fits = {}
    for i, (name, index) in enumerate(indices.items()):
        if model.starts[i + 1] > model.starts[i]:
            fits[name], single[f"q_{name}"] = _index_fit(i, index, draws, random)
    best = single | best if mode else {}
    return {
        "parameters": {name: _parameter(values, best.get(name)) for name, values in single.items()},
        "series": series,
        "indices": fits,
        "draws": single | {name: yearly[name] for name in ("biomass", "harvest_rate")},
    }


def _index_fit(
    i: int, index: Index, draws: Draws, random: np.random.Generator
) -> tuple[IndexFit, Floats]:
    """The fit, with a new observation for every year; and q, drawn from its conditional."""
    x = draws.x.reshape(-1, draws.x.shape[-1])
    values = draws.values.reshape(len(x), -1)
    abundance = x[:, :-1] + index.time * np.diff(x)
    stated = np.zeros(abundance.shape[1]) if index.errors is None else index.errors**2
    variance, seen = values[:, [OBSERVATION + i]] + stated, ~np.isnan(index.values[0])

    weights, residuals = 1 / variance[:, seen], np.log(index.values[0, seen]) - abundance[:, seen]
    level = np.average(residuals, axis=1, weights=weights)
    level += random.standard_normal(len(x)) / np.sqrt(weights.sum(axis=1))
    expected = abundance + level[:, None]
    lower, upper = np.exp(np.quantile(random.normal(expected, np.sqrt(variance)), TAILS, axis=0))
    q, sigma = np.exp(level) / values[:, K], np.sqrt(np.median(variance))
    fitted = np.exp(np.median(expected, axis=0))
    fit = IndexFit(float(np.median(q)), sigma, index.values[0], fitted, lower, upper)
    return fit, q.reshape(draws.x.shape[:2])
