"""Bias-corrected and accelerated (BCa) bootstrap intervals, from resamples that fits can share."""

import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import stats

from mse.numerics.arrays import Floats, Integers

_MOST_GROUPS = 200
Statistic = Callable[[Integers], Floats]
"""Estimates from some rows of the data; NaN if they cannot be had."""


class Intervals(NamedTuple):
    """Standard errors and 95% intervals by parameter, and the draws behind them."""

    se: Floats
    lower: Floats
    upper: Floats
    draws: Floats  # (resample, parameter), with NaN where the fit failed


def resamples(strata: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Rows by (resample, row), drawn with replacement within each stratum."""
    rows = np.empty((count, strata.size), dtype=np.int64)
    for stratum in np.unique(strata):
        own = np.flatnonzero(strata == stratum)
        rows[:, own] = rng.choice(own, (count, own.size))
    return rows


def bca(statistic: Statistic, estimate: Floats, used: Integers, samples: Integers) -> Intervals:
    """Intervals for a statistic of the rows `used`. Many rows are jackknifed in groups."""
    draws = np.array([statistic(rows) for rows in samples]).reshape(len(samples), estimate.size)
    good, unknown = draws[np.isfinite(draws).all(axis=1)], np.full(estimate.size, np.nan)
    if len(good) < max(0.5 * len(draws), 20):
        return Intervals(unknown, unknown, unknown, draws)
    groups = min(used.size, _MOST_GROUPS)
    group = np.random.default_rng(0).permutation(used.size) % groups

    def of_groups(kept: Integers) -> Floats:
        values = estimate if kept.size == groups else statistic(used[np.isin(group, kept)])
        return np.where(np.isfinite(values), values, estimate)

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        found = stats.bootstrap(
            (np.arange(groups),),
            of_groups,
            n_resamples=0,
            vectorized=False,
            method="BCa",
            bootstrap_result=SimpleNamespace(bootstrap_distribution=good.T),
        )
    lower, upper = found.confidence_interval
    return Intervals(good.std(axis=0, ddof=1), lower, upper, draws)
