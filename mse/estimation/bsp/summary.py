"""From draws to what an assessment reports."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.estimation.bsp.draws import Draws
from mse.estimation.bsp.model import OBSERVATION, K, Model, R
from mse.estimation.estimates.biomass import biomass_series
from mse.estimation.report import TAILS, IndexFit, Parameter
from mse.numerics.arrays import Floats
from mse.observation.data import Index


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
    parameter = Parameter(estimate, float(values.std(ddof=1)), lower, upper)
    if mode is not None:
        return parameter
    rhat, ess = mixing(values)
    return parameter._replace(
        rhat=rhat, ess=ess, mcse=float(array_stats.mcse(values, method="median"))
    )


def _named(
    model: Model, draws: Draws, indices: Mapping[str, Index]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The single numbers, and the series."""
    single = draws.quantities(model.shape)
    for i, name in enumerate(indices):
        single[f"observation_variance_{name}"] = draws.values[..., OBSERVATION + i]
    k, r = draws.values[..., K, None], draws.values[..., R, None]
    return single, biomass_series(k * np.exp(draws.x[..., :-1]), draws.catch, k, r, model.shape)


def summarise(
    model: Model,
    draws: Draws,
    mode: Draws | None,
    indices: Mapping[str, Index],
    random: np.random.Generator,
) -> dict[str, Any]:
    """Fields of an `Assessment`."""
    single, yearly = _named(model, draws, indices)
    best, best_yearly = _named(model, mode, indices) if mode else ({}, yearly)
    series = {}
    for name, values in yearly.items():
        series[name] = np.median(best_yearly[name], axis=(0, 1))
        series[f"{name}_lower"], series[f"{name}_upper"] = np.quantile(values, TAILS, axis=(0, 1))
    fits = {
        name: _index_fit(i, index, draws, random)
        for i, (name, index) in enumerate(indices.items())
        if model.starts[i + 1] > model.starts[i]
    }
    return {
        "parameters": {name: _parameter(values, best.get(name)) for name, values in single.items()},
        "series": series,
        "indices": fits,
        "draws": single | {name: yearly[name] for name in ("biomass", "harvest_rate")},
    }


def _index_fit(i: int, index: Index, draws: Draws, random: np.random.Generator) -> IndexFit:
    """Draw log q from its conditional, and then a new observation for every year."""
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
    q, sigma = np.median(np.exp(level) / values[:, K]), np.sqrt(np.median(variance))
    return IndexFit(q, sigma, index.values[0], np.exp(np.median(expected, axis=0)), lower, upper)
