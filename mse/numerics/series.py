"""First-order autoregressive series: simulating them and describing them."""

import numpy as np

from mse.numerics.arrays import Floats, ratio

_MOST_CORRELATION = 0.95


def autoregress(shocks: Floats, sigma: Floats, rho: Floats, before: Floats | None = None) -> Floats:
    """x(t) = rho x(t - 1) + sigma sqrt(1 - rho^2) shock(t), by (replicate, time).

    `sigma` is the stationary standard deviation. The series continues from `before`, or else
    starts in its stationary distribution.
    """
    series = shocks * (sigma * np.sqrt(1.0 - rho**2))[:, None]
    series[:, 0] = shocks[:, 0] * sigma if before is None else series[:, 0] + rho * before
    for time in range(1, series.shape[1]):
        series[:, time] += rho * series[:, time - 1]
    return series


def mean_one(series: Floats, sigma: Floats) -> Floats:
    """Lognormal multipliers with a mean of one, from normal series by (replicate, time)."""
    return np.exp(series - 0.5 * sigma[:, None] ** 2)


def describe(series: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, standard deviation and lag-one correlation of each row. NaN is a gap."""
    seen = ~np.isnan(series)
    count = seen.sum(axis=1)
    mean = np.where(seen, series, 0.0).sum(axis=1) / count
    centred = np.where(seen, series - mean[:, None], 0.0)
    squares = (centred**2).sum(axis=1)
    pairs = (seen[:, 1:] & seen[:, :-1]).sum(axis=1)
    covariance = ratio((centred[:, 1:] * centred[:, :-1]).sum(axis=1), pairs)
    variance = ratio(squares, count - 1)
    rho = np.clip(ratio(covariance, variance), -_MOST_CORRELATION, _MOST_CORRELATION)
    return mean, np.sqrt(variance), rho
