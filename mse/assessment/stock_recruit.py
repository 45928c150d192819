"""An assessment's stock-recruit curve: its own, or one fitted to its results (Hsu 2007, part 4)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.population import BEVERTON_HOLT, RICKER, STOCK_RECRUIT_CURVES
from mse.biology.recruitment import expected_recruits, fit_r0
from mse.estimation.report import TAILS, Assessment
from mse.numerics.arrays import Floats, dense

_FEWEST_YEARS = 5
_STEEPNESS = {BEVERTON_HOLT: (0.2001, 1.0), RICKER: (0.2001, 20.0)}
_R0 = (1e-3, 1e3)  # of the mean recruits; a fit that reaches either end has no R0
_LEAST_VARIANCE = 1e-12
_MOST_RHO = 0.95
_ENDS = ("estimate", "lower", "upper")


def stock_recruit(fit: Assessment, biology: Biology | None) -> dict[str, Any]:
    """The JSON's `stock_recruit`. It is empty if the fit failed, or has too few recruits."""
    if biology is None or not fit.converged or not {"ssb", "recruitment"} <= fit.series.keys():
        return {}
    recruits, model = (
        fit.series["recruitment"],
        RICKER if biology.curve == RICKER else BEVERTON_HOLT,
    )
    parents = np.r_[np.full(biology.recruitment_lag, np.nan), fit.series["ssb"]][: recruits.size]
    if (paired := (parents > 0) & (recruits > 0)).sum() < _FEWEST_YEARS:
        return {}
    stated, reach = None, np.nanmax(parents)
    if {"r0", "ssb0", "steepness"} <= fit.parameters.keys():
        parameters = {
            name: dense([getattr(fit.parameters[name], end) for end in _ENDS])
            for name in ("steepness", "r0", "ssb0")
        }
        r0, ssb0, steepness = (parameters[name][0] for name in ("r0", "ssb0", "steepness"))
        per_recruit, ssb = ssb0 / r0, np.linspace(0, 1.05 * max(reach, ssb0), 101)
    else:
        per_recruit = biology.population(np.ones((1, biology.ages.size))).unfished_per_recruit[0]
        spawners, young = parents[paired] / per_recruit, recruits[paired]
        r0, steepness, parameters = fit_curve(spawners, young, model)
        parameters["ssb0"] = per_recruit * parameters["r0"]
        ssb = np.linspace(0, 1.2 * reach, 101)
        if not np.isnan(biology.steepness):
            size = fit_r0(spawners[None], young[None], dense([biology.steepness]), biology.curve)[0]
            stated = _on_curve(ssb / per_recruit, size, biology.steepness, biology.curve)
    return {
        "model": STOCK_RECRUIT_CURVES[model],
        "parameters": {n: dict(zip(_ENDS, ends, strict=True)) for n, ends in parameters.items()},
        "parents": parents,
        "expected": _on_curve(parents / per_recruit, r0, steepness, model),
        "curve_ssb": ssb,
        "curve_recruits": _on_curve(ssb / per_recruit, r0, steepness, model),
        "stated_recruits": stated,
    }


def fit_curve(
    spawners: Floats, recruits: Floats, model: int
) -> tuple[float, float, dict[str, Floats]]:
    """The likeliest R0 and steepness, if recruits are lognormal with their mean on the curve.

    Then each parameter by name, with its profile interval, for which runs of like residuals count
    as fewer years. `spawners` is SSB x R0 / SSB0.
    """
    from scipy import stats

    count, logs = recruits.size, np.log(recruits)
    sizes, slopes = np.log(dense(_R0) * recruits.mean()), np.log(_STEEPNESS[model])

    def misses_at(size: float, slope: float) -> Floats:
        return logs - np.log(_on_curve(spawners, np.exp(size), np.exp(slope), model) + 1e-300)

    def best_size(slope: float) -> tuple[float, float]:
        return _least(lambda size: _cost(misses_at(size, slope)), sizes)

    def best_slope(size: float) -> tuple[float, float]:
        return _least(lambda slope: _cost(misses_at(size, slope)), slopes)

    slope = _least(lambda slope: best_size(slope)[1], slopes)[0]
    size, cost = best_size(slope)
    residuals = (misses := misses_at(size, slope)) - misses.mean()
    squares = residuals @ residuals + _LEAST_VARIANCE
    rho = float(residuals[1:] @ residuals[:-1] / squares)
    rho = min(max(rho + (2 + 4 * rho) / count, 0), _MOST_RHO)  # a fitted curve hides some of it
    alike = dense([rho, rho**2])  # the correlations of the residuals, and of their squares
    for_curve, for_sigma = np.maximum(count * (1 - alike) / (1 + alike) - 2, 1)
    most = cost + np.log1p(stats.t.ppf(TAILS[1], for_curve) ** 2 / for_curve)
    variance_ends = np.r_[1, for_sigma / stats.chi2.isf(TAILS, for_sigma)]
    r0 = _with_ends(lambda size: best_slope(size)[1] - most, size, sizes)
    parameters = {
        "steepness": np.exp(_with_ends(lambda slope: best_size(slope)[1] - most, slope, slopes)),
        "r0": np.where(np.isin(r0, sizes), np.nan, np.exp(r0)),
        "sigma": np.sqrt(squares / count * (1 + 2 / for_curve) * variance_ends),
    }
    return float(np.exp(size)), float(np.exp(slope)), parameters


def _cost(misses: Floats) -> float:
    """Twice the mean negative log likelihood of log(recruits / curve), at its best variance."""
    square = max(float(misses @ misses) / misses.size, _LEAST_VARIANCE)
    variance = 2 * square / (np.sqrt(1 + square) + 1)
    return float(np.log(variance) + square / variance + misses.mean() + variance / 4)


def _on_curve(spawners: Floats, r0: float, steepness: float, model: int) -> Floats:
    return expected_recruits(dense(spawners)[None], dense([r0]), dense([steepness]), model)[0]


def _least(cost: Callable[[float], float], limits: Floats) -> tuple[float, float]:
    """Where a cost is least, and that cost. A grid comes first, since it may have two dips."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(limits[0], limits[1], 21)
    best = int(np.argmin(costs := [*map(cost, grid)]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-8})
    return (found.x, found.fun) if found.fun < costs[best] else (grid[best], costs[best])


def _with_ends(excess: Callable[[float], float], best: float, limits: Floats) -> Floats:
    """The estimate, and where its profile passes the allowed cost on each side, or the limit."""
    from scipy.optimize import brentq

    if excess(best) >= 0:  # the recruits lie on the curve, to rounding
        return np.full(3, best)
    return dense([best, *(brentq(excess, best, end) if excess(end) > 0 else end for end in limits)])
