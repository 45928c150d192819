"""Statistics across replicates, whose error comes from drawing the replicate numbers again.

Every operating model and procedure has the same draws, so that differences stay paired.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.yields import MEDIAN
from mse.results.summaries import QUANTILES, Summary, weighted_quantile

_SAMPLES = 200  # which leaves an error of about 5% in a standard error


def summarise_across(statistic: Statistic, values: Floats, weights: Floats) -> Summary:
    """Of values by (operating model, replicate) and perhaps year."""
    pool, replicates = _Pool(statistic, values, weights), values.shape[1]
    influence = np.full(1, np.nan)
    if replicates > 1:
        again = dense([pool.estimate(counts) for counts in _counts(replicates)])
        is_known = ~np.isnan(again)  # a sample may hold no replicate to which it applies
        centred = np.where(is_known, again - again[is_known].sum() / max(is_known.sum(), 1), 0.0)
        influence = centred * _SAMPLES / math.sqrt(is_known.sum() or np.nan)
    spread = np.full(len(QUANTILES), np.nan)
    if values.ndim == 2:
        spread = weighted_quantile(values, weights, QUANTILES)
    counted = _is_known(values).mean(axis=1)
    if pool.is_of_means:
        values = values.mean(axis=1, keepdims=True, dtype=float)

    def across(other_weights: Floats) -> float:
        return _Pool(statistic, values, other_weights).estimate()

    by_model = dense([_Pool(statistic, model[None], np.ones(1)).estimate() for model in values])
    return Summary(pool.estimate(), influence, spread, by_model, counted, values, across=across)


def sample_counts(replicates: int) -> Integers:
    """By (sample, replicate). The first sample is the replicates as they are."""
    return np.array([np.ones(replicates, np.int64), *_counts(replicates)])


def resampled(statistic: Statistic, values: Floats, weights: Floats, counts: Integers) -> Floats:
    """Any statistic's estimate in each sample, from values by (operating model, replicate)."""
    if statistic.is_across:
        return dense([*map(_Pool(statistic, values, weights).estimate, counts)])
    if statistic.quantile is None and values.ndim == 2:
        total, mass = weights @ np.nan_to_num(values), weights @ ~np.isnan(values)
        return ratio(counts @ total, counts @ mass, np.nan)
    chances = MEDIAN if values.ndim > 2 else statistic.quantile
    samples = (values.repeat(times, axis=1).reshape(len(values), -1) for times in counts)
    return dense([weighted_quantile(sample, weights, chances).mean() for sample in samples])


def _counts(replicates: int) -> Iterator[Integers]:
    """How often each replicate is in each sample."""
    random = np.random.default_rng(0)
    for _ in range(_SAMPLES):
        yield np.bincount(random.integers(replicates, size=replicates), minlength=replicates)


def _is_known(values: Floats) -> Any:
    return ~np.isnan(values).reshape(*values.shape[:2], -1).all(axis=2)


class _Pool:
    """The replicates of all the weighted models that have a value."""

    def __init__(self, statistic: Statistic, values: Floats, weights: Floats) -> None:
        self.is_of_means = statistic.uses_only_means and not np.isnan(values).any()
        if self.is_of_means and weights.any():
            values = np.einsum("m,m...->...", weights / weights.sum(), values)[None]
            weights = np.ones(1)
        models, replicates = np.nonzero(_is_known(values) & (weights[:, None] > 0))
        rows = values[models, replicates].astype(float)
        order = np.argsort(rows) if rows.ndim == 1 else slice(None)  # a median then sorts quickly
        self._statistic, self._rows = statistic, rows[order]
        self._weights, self._replicates = weights[models][order], replicates[order]

    def estimate(self, counts: Integers | None = None) -> float:
        """With each replicate counted so many times."""
        drawn = np.arange(self._weights.size)
        drawn = drawn if counts is None else drawn.repeat(counts[self._replicates])
        if (weights := self._weights[drawn]).size == 0:
            return np.nan
        try:
            value = float(self._statistic.across(self._rows[drawn], weights / weights.sum()))
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            problem = f"the statistic '{self._statistic.name}' fails: {error!r}"
            raise InputError(problem, "its method 'across' must give one number") from error
        return value if math.isfinite(value) else np.nan
