"""The likelihood of lognormal indices, for compiled estimators that know their own slopes.

Each index's catchability, and any unknown variance, is at its closed-form optimum. Constants are
left out, and the Hessian is the Gauss-Newton approximation.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.minimise import Point

EQUAL, ESTIMATED, GIVEN = range(3)
_COUNT, _WEIGHT, _MEAN, _SQUARES = range(4)


class Indices(NamedTuple):
    """The indices of a block, and how they are weighted."""

    log_value: Floats  # (replicate, index, year); NaN in a gap
    weight: Floats  # (index, year): 1 / sigma^2 if that is given, or else 1
    time: Floats
    weighting: int
    min_sigma: float


class Expected(NamedTuple):
    """What a model expects of each observed value, before catchability."""

    log_value: Floats  # (index, year)
    slopes: Floats  # (index, year, parameter)
    sums: Floats  # (index, 4): the count, total weight, mean residual and sum of squares
    mean_slopes: Floats


@kernel
def new_expected(indices: Indices, size: int) -> Expected:
    """Room for a model with this many parameters."""
    count, years = indices.weight.shape
    return Expected(
        np.zeros((count, years)),
        np.zeros((count, years, size)),
        np.zeros((count, 4)),
        np.zeros(size),
    )


@inlined
def add_square(point: Point, weight: float, residual: float, slopes: Floats) -> float:
    """Add the derivatives of weight x residual^2 / 2, to the Hessian's lower half. Returns it."""
    for i in range(slopes.size):
        if slopes[i] != 0.0:
            point.gradient[i] += weight * residual * slopes[i]
            scaled, row = weight * slopes[i], point.hessian[i]
            for j in range(i + 1):
                row[j] += scaled * slopes[j]
    return 0.5 * weight * residual**2


@inner
def mirror(hessian: Floats) -> None:
    """Copy the lower half to the upper."""
    for i in range(hessian.shape[0]):
        for j in range(i):
            hessian[j, i] = hessian[i, j]


@inner
def add_indices(indices: Indices, row: int, expected: Expected, point: Point) -> float:
    """Add the derivatives for replicate `row`, and return its negative log likelihood.

    With S the sum of n weighted squared log residuals, that is S / 2 if the errors are given, and
    otherwise n / 2 x log(S / n + min_sigma^2).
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
        if indices.weighting == GIVEN:
            value += 0.5 * sums[_SQUARES]
        else:
            own = (
                all_squares / all_values
                if indices.weighting == EQUAL
                else sums[_SQUARES] / sums[_COUNT]
            )
            variance = own + indices.min_sigma**2
            value += 0.5 * sums[_COUNT] * math.log(variance)
        expected.mean_slopes.fill(0.0)
        for year in range(years):
            if not math.isnan(observed[index, year]):
                weight, slopes = indices.weight[index, year], expected.slopes[index, year]
                residual = expected.log_value[index, year] - observed[index, year] - sums[_MEAN]
                add_square(point, weight / variance, residual, slopes)
                for i in range(slopes.size):
                    expected.mean_slopes[i] += weight * slopes[i]
        add_square(point, -1.0 / (sums[_WEIGHT] * variance), 0.0, expected.mean_slopes)
    return value


@inner
def has_values(expected: Expected) -> bool:
    """Whether the last call of `add_indices` found anything to fit."""
    return expected.sums[:, _COUNT].sum() > 0.0
