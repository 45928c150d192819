"""Linear least squares for a block, solved so that no replicate's rounding depends on another."""

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import kernel
from mse.numerics.linear import cholesky, cholesky_solve


@kernel
def ridge_steps(slopes: Floats, residuals: Floats, departures: Floats) -> tuple[Floats, Floats]:
    """The step d that minimises |residuals + slopes' d|^2 + |departures + d|^2, and half its gain.

    `slopes` is by (replicate, parameter, residual). Both are NaN where there is no solution.
    """
    size, count, length = slopes.shape
    steps, gains = np.zeros((size, count)), np.zeros(size)
    matrix, downhill = np.zeros((count, count)), np.zeros(count)
    for row in range(size):
        for i in range(count):
            downhill[i] = -departures[row, i]
            for k in range(length):
                downhill[i] -= slopes[row, i, k] * residuals[row, k]
            steps[row, i] = downhill[i]
            for j in range(i + 1):
                total = 1.0 if i == j else 0.0
                for k in range(length):
                    total += slopes[row, i, k] * slopes[row, j, k]
                matrix[i, j] = matrix[j, i] = total
        if cholesky(matrix):
            cholesky_solve(matrix, steps[row])
        else:
            steps[row].fill(math.nan)
        for i in range(count):
            gains[row] += 0.5 * downhill[i] * steps[row, i]
    return steps, gains
