"""A stock-recruit curve fitted to spawners and their recruits, which are lognormal about it.

Spawners are in units of recruits: SSB x R0 / SSB0. `curve_draws` draws from the same likelihood.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.biology.population import BEVERTON_HOLT, RICKER
from mse.biology.recruitment import expected_recruits
from mse.numerics.arrays import Floats, dense

STEEPNESS = {BEVERTON_HOLT: (0.2001, 1.0), RICKER: (0.2001, 20.0)}
_R0 = (1e-3, 1e3)  # of the mean recruits; a fit that reaches either end has no R0
_LEAST_VARIANCE = 1e-12
_MOST_RHO = 0.95


def fit_curve(
    spawners: Floats, recruits: Floats, model: int, tails: tuple[float, float] = (0.025, 0.975)
) -> tuple[float, float, dict[str, Floats]]:
    """The likeliest R0 and steepness, if recruits are lognormal with their mean on the curve.

    Then each parameter by name, with its profile interval, for which runs of like residuals count
    as fewer years.
    """
    from scipy import stats

    count, logs = recruits.size, np.log(recruits)
    sizes, slopes = np.log(dense(_R0) * recruits.mean()), np.log(STEEPNESS[model])

    def misses_at(size: float, slope: float) -> Floats:
        return logs - np.log(on_curve(spawners, np.exp(size), np.exp(slope), model) + 1e-300)

    def best_size(slope: float) -> tuple[float, float]:
        return _least(lambda size: _cost(misses_at(size, slope)), sizes)

    def best_slope(size: float) -> tuple[float, float]:
        return _least(lambda slope: _cost(misses_at(size, slope)), slopes)

    slope = _least(lambda slope: best_size(slope)[1], slopes)[0]
    size, cost = best_size(slope)
    residuals = (misses := misses_at(size, slope)) - misses.mean()
    squares = residuals @ residuals + _LEAST_VARIANCE
    for_curve, for_sigma = degrees_of_freedom(residuals)
    most = cost + np.log1p(stats.t.ppf(tails[1], for_curve) ** 2 / for_curve)
    variance_ends = np.r_[1, for_sigma / stats.chi2.isf(tails, for_sigma)]
    r0 = _with_ends(lambda size: best_slope(size)[1] - most, size, sizes)
    parameters = {
        "steepness": np.exp(_with_ends(lambda slope: best_size(slope)[1] - most, slope, slopes)),
        "r0": np.where(np.isin(r0, sizes), np.nan, np.exp(r0)),
        "sigma": np.sqrt(squares / count * (1 + 2 / for_curve) * variance_ends),
    }
    return float(np.exp(size)), float(np.exp(slope)), parameters


def degrees_of_freedom(residuals: Floats) -> Floats:
    """For the curve, and for its sigma. Runs of like residuals count as fewer years."""
    count = residuals.size
    rho = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + _LEAST_VARIANCE))
    rho = min(max(rho + (2 + 4 * rho) / count, 0), _MOST_RHO)  # a fitted curve hides some of it
    alike = dense([rho, rho**2])  # the correlations of the residuals, and of their squares
    return np.maximum(count * (1 - alike) / (1 + alike) - 2, 1)


def cost_of(mean: Any, mean_square: Any) -> Any:
    """Twice the mean negative log likelihood, at its best variance, of log(recruits / curve)."""
    square = np.maximum(mean_square, _LEAST_VARIANCE)
    variance = 2 * square / (np.sqrt(1 + square) + 1)
    return np.log(variance) + square / variance + mean + variance / 4


def _cost(misses: Floats) -> float:
    return float(cost_of(misses.mean(), misses @ misses / misses.size))


def on_curve(spawners: Floats, r0: float, steepness: float, model: int) -> Floats:
    """The mean recruits."""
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
