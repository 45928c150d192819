"""First-order autoregressive series: simulating them and describing them."""

import numpy as np

from mse.numerics.arrays import Floats, Integers, ratio

_MOST_CORRELATION = 0.95  # an estimate nearer to 1 would not be stationary for practical purposes
_LONGEST_MEMORY = 500  # steps, after which a shock's weight counts as none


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


def describe(series: Floats, beat: int = 1) -> tuple[Floats, Floats, Floats]:
    """The mean, standard deviation and lag-one correlation of each row. NaN is a gap.

    For values that are usually `beat` steps apart, the correlation is that root of their own. A
    negative one then counts as none.
    """
    seen = ~np.isnan(series)
    count = seen.sum(axis=1)
    mean = np.where(seen, series, 0.0).sum(axis=1) / count
    centred = np.where(seen, series - mean[:, None], 0.0)
    squares = (centred**2).sum(axis=1)
    pairs = (seen[:, beat:] & seen[:, :-beat]).sum(axis=1)
    covariance = ratio((centred[:, beat:] * centred[:, :-beat]).sum(axis=1), pairs)
    variance = ratio(squares, count - 1)
    rho = ratio(covariance, variance)
    if beat > 1:
        rho = np.maximum(rho, 0.0) ** (1 / beat)
    return mean, np.sqrt(variance), np.clip(rho, -_MOST_CORRELATION, _MOST_CORRELATION)


def usual_gap(times: Integers) -> int:
    """The commonest step between these times, and the shortest of those that tie."""
    return int(np.bincount(np.diff(times), minlength=2)[1:].argmax()) + 1


def scatter(values: Floats) -> float:
    """The sd of the noise about a smooth trend, from the steps between successive values."""
    return float(np.std(np.diff(values), ddof=1) / np.sqrt(2.0))


def truncated(shocks: Floats, limit: float) -> Floats:
    """Standard normal numbers, moved to the same quantiles of a normal cut off at +/- `limit`."""
    from scipy.special import ndtr, ndtri

    return np.asarray(ndtri(ndtr(-limit) + ndtr(shocks) * (1.0 - 2.0 * ndtr(-limit))))


def truncated_mean_one(series: Floats, sigma: Floats, rho: Floats, limit: float) -> Floats:
    """`mean_one`, for a stationary series whose shocks were `truncated`.

    A shock that still has the weight t adds t^2 / 2 + log(P(|z + t| < limit) / P(|z| < limit)) to
    the log of the mean.
    """
    from scipy.special import ndtr

    t = (sigma * np.sqrt(1.0 - rho**2))[:, None] * rho[:, None] ** np.arange(_LONGEST_MEMORY)
    kept = (ndtr(limit - t) - ndtr(-limit - t)) / (ndtr(limit) - ndtr(-limit))
    return mean_one(series - np.log(kept).sum(axis=1, keepdims=True), sigma)
