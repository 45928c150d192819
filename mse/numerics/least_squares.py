"""Linear least squares for a block, solved so that no replicate's rounding depends on another."""

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import cholesky, cholesky_solve


@inner
def _factorise(slopes: Floats, factor: Floats) -> bool:
    """The Cholesky factor of I + slopes slopes', if there is one."""
    count, length = slopes.shape
    for i in range(count):
        for j in range(i + 1):
            total = 1.0 if i == j else 0.0
            for k in range(length):
                total += slopes[i, k] * slopes[j, k]
            factor[i, j] = factor[j, i] = total
    return cholesky(factor)


@kernel
def ridge_steps(slopes: Floats, residuals: Floats, departures: Floats) -> tuple[Floats, Floats]:
    """The step d that minimises |residuals + slopes' d|^2 + |departures + d|^2, and half its gain.

    `slopes` is by (replicate, parameter, residual). Both are NaN where there is no solution.
    """
    size, count, length = slopes.shape
    steps, gains = np.zeros((size, count)), np.zeros(size)
    factor, downhill = np.zeros((count, count)), np.zeros(count)
    for row in range(size):
        for i in range(count):
            downhill[i] = -departures[row, i]
            for k in range(length):
                downhill[i] -= slopes[row, i, k] * residuals[row, k]
            steps[row, i] = downhill[i]
        if _factorise(slopes[row], factor):
            cholesky_solve(factor, steps[row])
        else:
            steps[row].fill(math.nan)
        for i in range(count):
            gains[row] += 0.5 * downhill[i] * steps[row, i]
    return steps, gains


@kernel
def log_narrowing(slopes: Floats) -> Floats:
    """Half of log det(I + slopes slopes'): how far those residuals narrow a standard normal."""
    size, count, _ = slopes.shape
    found, factor = np.zeros(size), np.zeros((count, count))
    for row in range(size):
        found[row] = 0.0 if _factorise(slopes[row], factor) else math.nan
        for i in range(count):
            found[row] += math.log(factor[i, i])
    return found
