"""The likelihood of lognormal indices, for compiled estimators that know their own slopes.

Each index's catchability, and any unknown variance, is at its closed-form optimum. Constants are
left out, and the Hessian is the Gauss-Newton approximation.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import spans, where
from mse.numerics.linear import inverse_form
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_products, assign

EQUAL, ESTIMATED, GIVEN, AUTOMATIC = range(4)
_USUAL_SQUARES = 2 * 0.2**2  # those of two ordinary residuals
_AT_ONCE = 24  # years, whose slopes stay in the processor's cache
_COUNT, _WEIGHT, _MEAN, _SQUARES, _FREE = range(5)


class Indices(NamedTuple):
    """The indices of a block, and how they are weighted."""

    log_value: Floats  # (replicate, index, year); NaN in a gap
    weight: Floats  # (index, year): 1 / sigma^2 if that is given, or else 1
    is_stated: Booleans  # (index): whether its weights come from stated errors
    time: Floats
    weighting: int
    min_sigma: float


class Expected(NamedTuple):
    """What a model expects of each observed value, before catchability."""

    log_value: Floats  # (index, year)
    slopes: Floats  # (index, year, parameter)
    sums: Floats  # (index, 5): count, weight, mean residual, sum of squares, degrees of freedom
    mean_slopes: Floats
    variance: Floats  # (index): one that the caller holds fixed, or 0
    by_year: Floats
    reach: Integers  # (year): how many parameters bear on it. This never falls


@kernel
def new_expected(indices: Indices, size: int) -> Expected:
    """Room for a model with this many parameters."""
    count, years = indices.weight.shape
    return Expected(
        np.zeros((count, years)),
        np.zeros((count, years, size)),
        np.zeros((count, 5)),
        np.zeros(size),
        np.zeros(count),
        np.zeros(years),
        np.full(years, size),
    )


@inner
def add_square(point: Point, weight: float, residual: float, slopes: Floats) -> float:
    """Add the derivatives of weight x residual^2 / 2, to the Hessian's lower half. Returns it."""
    add(weight * residual, slopes, point.gradient, slopes.size)
    for i in range(slopes.size if point.needs_hessian[0] else 0):
        if slopes[i] != 0.0:
            add(weight * slopes[i], slopes, point.hessian[i], i + 1)
    return 0.5 * weight * residual**2


@inner
def add_curvature(weights: Floats, slopes: Floats, reach: Integers, hessian: Floats) -> None:
    """Add the sum over the years of weight x slopes x slopes' to a Hessian's lower half."""
    for first in range(0, weights.size, _AT_ONCE):
        end = min(first + _AT_ONCE, weights.size)
        add_products(weights[first:end], slopes[first:end], hessian, reach[end - 1])


@inner
def mirror(hessian: Floats) -> None:
    """Copy the lower half to the upper."""
    for i in range(hessian.shape[0]):
        for j in range(i):
            hessian[j, i] = hessian[i, j]


@inner
def _variance(indices: Indices, index: int, pooled: float, alone: float, count: float) -> float:
    """That of a residual of weight one, from the mean square of all indices or of this one.

    Stated errors are scaled up to the residuals, but never down. Automatic weights also keep a
    short index, which is easily fitted exactly, from outweighing the rest.
    """
    mean_square = pooled if indices.weighting == EQUAL else alone
    if indices.is_stated[index]:
        return max(mean_square, 1.0)
    least = _USUAL_SQUARES / count if indices.weighting == AUTOMATIC else 0.0
    return mean_square + max(indices.min_sigma**2, least)


@inner
def add_indices(indices: Indices, row: int, expected: Expected, point: Point) -> float:
    """Add the derivatives for replicate `row`, and return its negative log likelihood.

    With S the sum of n weighted squared log residuals, that is S / 2 if the errors are given, and
    otherwise n / 2 x log(the variance). Stated errors add S / 2 over that variance.
    """
    observed, (count, years) = indices.log_value[row], indices.weight.shape
    all_values = all_squares = value = 0.0
    for index in range(count):
        values = precision = total = squares = 0.0
        for year in range(years):
            if not math.isnan(observed[index, year]):
                weight = indices.weight[index, year]
                values, precision = values + 1.0, precision + weight
                total += weight * (expected.log_value[index, year] - observed[index, year])
        values = values if values > 1.0 else 0.0  # a single value only fixes q
        mean = total / precision if values else 0.0
        for year in range(years if values else 0):
            if not math.isnan(observed[index, year]):
                residual = expected.log_value[index, year] - observed[index, year] - mean
                squares += indices.weight[index, year] * residual**2
        sums = expected.sums[index]
        sums[_COUNT], sums[_WEIGHT], sums[_MEAN], sums[_SQUARES] = values, precision, mean, squares
        all_values, all_squares = all_values + values, all_squares + squares

    for index in range(count):
        sums, variance = expected.sums[index], 1.0
        if sums[_COUNT] == 0.0:
            continue
        if indices.weighting == GIVEN or expected.variance[index] > 0.0:
            variance = expected.variance[index] or 1.0
            value += 0.5 * sums[_SQUARES] / variance
        else:
            pooled, alone = all_squares / all_values, sums[_SQUARES] / sums[_COUNT]
            variance = _variance(indices, index, pooled, alone, sums[_COUNT])
            value += 0.5 * sums[_COUNT] * math.log(variance)
            value += 0.5 * sums[_SQUARES] / variance if indices.is_stated[index] else 0.0
        weights, slopes, reach = expected.by_year, expected.slopes[index], expected.reach
        for span in spans(0, years):
            seen = observed[index, span]
            weights[span] = where(seen == seen, indices.weight[index, span] / variance, 0.0)
        expected.mean_slopes.fill(0.0)
        for year, weight in enumerate(weights):
            if weight > 0.0:
                residual = expected.log_value[index, year] - observed[index, year] - sums[_MEAN]
                add(weight * residual, slopes[year], point.gradient, reach[year])
                add(weight, slopes[year], expected.mean_slopes, reach[year])
        if point.needs_hessian[0]:
            add_curvature(weights, slopes, reach, point.hessian)
            add_square(point, -variance / sums[_WEIGHT], 0.0, expected.mean_slopes)
    return value


@inner
def has_values(expected: Expected) -> bool:
    """Whether the last call of `add_indices` found anything to fit."""
    return expected.sums[:, _COUNT].sum() > 0.0


@inner
def update_variances(
    indices: Indices, row: int, expected: Expected, factor: Floats, room: Floats
) -> float:
    """Hold each variance at that of S / (n - the degrees of freedom that the fit used).

    Those are 1 for q, and the sum of weight x slopes' x the inverse Hessian x slopes / variance.
    `factor` is that Hessian's Cholesky factor. Returns the largest change in a log variance.
    """
    observed, (count, years) = indices.log_value[row], indices.weight.shape
    all_free = all_squares = change = 0.0
    for index in range(count if indices.weighting != GIVEN else 0):
        sums, used, mean = expected.sums[index], 1.0, expected.mean_slopes
        mean.fill(0.0)
        for year in range(years if sums[_COUNT] else 0):
            if not math.isnan(observed[index, year]):
                share = indices.weight[index, year] / sums[_WEIGHT]
                add(share, expected.slopes[index, year], mean, mean.size)
        for year in range(years if sums[_COUNT] else 0):
            if not math.isnan(observed[index, year]):
                assign(1.0, expected.slopes[index, year], room, room.size)
                add(-1.0, mean, room, room.size)
                weight = indices.weight[index, year] / expected.variance[index]
                used += weight * inverse_form(factor, room)
        sums[_FREE] = max(sums[_COUNT] - used, 0.5) if sums[_COUNT] else 0.0
        all_free, all_squares = all_free + sums[_FREE], all_squares + sums[_SQUARES]
    for index in range(count if indices.weighting != GIVEN else 0):
        sums = expected.sums[index]
        if sums[_COUNT]:
            pooled, alone = all_squares / all_free, sums[_SQUARES] / sums[_FREE]
            variance = _variance(indices, index, pooled, alone, sums[_COUNT])
            change = max(change, abs(math.log(variance / expected.variance[index])))
            expected.variance[index] = variance
    return change
