"""From a value for each replicate to an estimate, its spread and its Monte Carlo error.

A replicate meets the same random numbers under every operating model and procedure. So the
independent units are the replicate numbers, and each gets one influence on an estimate.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats, ratio
from mse.numerics.student import student_bound
from mse.results.statistics.yields import MEDIAN

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_LEEWAY = 1e-12  # so that a share is reached however the last digit of a sum of weights fell
_MOST_KEPT = 2000  # of an operating model's decisions, for a median under other weights


class Summary(NamedTuple):
    """One statistic of one procedure."""

    estimate: float
    influence: Floats  # by replicate or bootstrap sample; its mean is the error, to first order
    quantiles: Floats
    by_model: Floats
    counted: Floats  # in each operating model, the number of values for a replicate
    values: Floats | None = None  # if it is no mean, each operating model's, or a summary of them
    chances: tuple[float, ...] = ()  # it is the mean of these quantiles
    across: Callable[[Floats], float] | None = None  # or this, of the operating models' weights

    @property
    def se(self) -> float:
        """The estimate's standard error."""
        return standard_error(self.influence)

    def over(self, weights: Floats) -> float:
        """The estimate under other weights of the operating models."""
        if self.across is not None:
            return self.across(weights)
        if self.values is None:
            mass = weights * self.counted
            return float(ratio(mass @ np.nan_to_num(self.by_model), mass.sum(), np.nan))
        per_value = ratio(weights * self.counted, np.sum(~np.isnan(self.values), axis=1))
        return float(weighted_quantile(self.values, per_value, self.chances).mean())


def standard_error(influence: Floats) -> float:
    """NaN if there is only one replicate."""
    count = influence.size
    return float(influence.std(ddof=1)) / math.sqrt(count) if count > 1 else np.nan


def margin(error: float, replicates: int) -> float:
    """Half the width of the 95% interval of an estimate with this standard error."""
    return student_bound(max(replicates - 1, 1), 0.95) * error


def weighted_quantile(values: Floats, weights: Floats, chances: Any) -> Floats:
    """Of values by (operating model, replicate): the least that has this share at or below it."""
    known = ~np.isnan(values) & (weights[:, None] > 0)
    if not known.any():
        return np.full(np.shape(chances), np.nan)
    per_value = np.broadcast_to(weights[:, None], values.shape)[known]
    reached = np.clip(np.subtract(chances, _LEEWAY), 0, 1)
    return np.quantile(values[known], reached, weights=per_value, method="inverted_cdf")


def pooled(values: xr.DataArray, weights: xr.DataArray, chances: Any = QUANTILES) -> Floats:
    """Weighted quantiles over the first two axes, by (chance, any third axis)."""
    cells = values.values.reshape(*values.shape[:2], -1).astype(float)
    found = [weighted_quantile(cell, weights.values, chances) for cell in np.moveaxis(cells, 2, 0)]
    return np.array(found).T.reshape(len(chances), *values.shape[2:])


def weighted_sample(results: xr.Dataset, most: int) -> xr.Dataset:
    """Without the trials, which come last, or the replicates that would pass `most` in all."""
    count = int((results["weight"] > 0).sum())
    return results.isel(operating_model=slice(count), replicate=slice(max(most // count, 1)))


def summarise(values: Floats, weights: Floats, quantile: float | None = None) -> Summary:
    """Of values by (operating model, replicate), as `measure` gives them. A NaN does not count."""
    if values.ndim > 2:
        return _median_of_decisions(values, weights)
    known, values = ~np.isnan(values), values.astype(float)
    mass, filled = (weights @ known).mean(), np.where(known, values, 0.0)
    if quantile is None:
        estimate = float(ratio((weights @ filled).mean(), mass, np.nan))
        by_model, pull = ratio(filled.sum(axis=1), known.sum(axis=1), np.nan), filled - estimate
    else:
        step = min(0.1, quantile / 2, (1 - quantile) / 2)
        low, estimate, high = weighted_quantile(values, weights, quantile + step * np.arange(-1, 2))
        by_model = np.array([weighted_quantile(row[None], np.ones(1), quantile) for row in values])
        pull = (quantile - (filled <= estimate)) * (high - low) / (2 * step)
    influence = ratio(weights @ (pull * known), mass, np.nan)
    spread = weighted_quantile(values, weights, QUANTILES)
    summary = Summary(float(estimate), influence, spread, by_model, known.mean(axis=1))
    return summary if quantile is None else summary._replace(values=values, chances=(quantile,))


def _median_of_decisions(values: Floats, weights: Floats) -> Summary:
    """Of values by (operating model, replicate, year). The spread is of the replicates' medians."""
    values = values[..., ~np.isnan(values).all(axis=(0, 1))]
    known, by_model = ~np.isnan(values), values.reshape(len(values), -1)
    *middle, low, high = weighted_quantile(by_model, weights, (*MEDIAN, 0.4, 0.6)).astype(float)
    estimate, counted = float(np.mean(middle)), known.sum(axis=2).mean(axis=1)
    above = np.sum(values > estimate, axis=2) - np.sum(values < estimate, axis=2)
    influence = ratio(weights @ (above / 2) * (high - low) / 0.2, weights @ counted, np.nan)
    spread = weighted_quantile(_medians(values), weights, QUANTILES)
    kept = thinned(by_model, _MOST_KEPT)
    return Summary(estimate, influence, spread, _medians(by_model), counted, kept, MEDIAN)


def _medians(values: Floats) -> Floats:
    """Over the last axis; NaN where there is no value."""
    some = ~np.isnan(values).all(axis=-1)
    medians = np.full(some.shape, np.nan)
    medians[some] = np.nanmedian(values[some], axis=-1) if some.any() else []
    return medians


def thinned(values: Floats, most: int) -> Floats:
    """Each row's values, or evenly spaced quantiles of them if there are more than `most`."""
    rows = [row[~np.isnan(row)] for row in values]
    kept = np.full((len(rows), min(max(map(len, rows)), most)), np.nan)
    for sample, row in zip(kept, rows, strict=True):
        sample[: row.size] = (
            row if row.size <= most else np.quantile(row, (np.arange(most) + 0.5) / most)
        )
    return kept
