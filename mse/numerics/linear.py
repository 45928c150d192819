"""Small dense linear systems, solved in place. LAPACK's call overhead would dominate here."""

import math

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner


@inner
def solve(matrix: Floats, vector: Floats) -> bool:
    """Gaussian elimination with pivoting: `vector` becomes the solution. False if singular."""
    size = vector.size
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[pivot, column]):
                pivot = row
        if not abs(matrix[pivot, column]) > 0.0:
            return False
        for k in range(column, size):
            matrix[column, k], matrix[pivot, k] = matrix[pivot, k], matrix[column, k]
        vector[column], vector[pivot] = vector[pivot], vector[column]
        for row in range(column + 1, size):
            factor = matrix[row, column] / matrix[column, column]
            for k in range(column + 1, size):
                matrix[row, k] -= factor * matrix[column, k]
            vector[row] -= factor * vector[column]
    for row in range(size - 1, -1, -1):
        for k in range(row + 1, size):
            vector[row] -= matrix[row, k] * vector[k]
        vector[row] /= matrix[row, row]
    return True


@inner
def cholesky(matrix: Floats) -> bool:
    """Replace the lower triangle by its Cholesky factor. False unless positive definite."""
    for row in range(matrix.shape[0]):
        for column in range(row + 1):
            value = matrix[row, column]
            for k in range(column):
                value -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = value / matrix[column, column]
            elif value > 1e-14 * matrix[row, row]:
                matrix[row, row] = math.sqrt(value)
            else:
                return False
    return True


@inner
def cholesky_solve(factor: Floats, vector: Floats) -> None:
    """Solve with a factor from `cholesky`: `vector` becomes the solution."""
    size = vector.size
    for row in range(size):
        for k in range(row):
            vector[row] -= factor[row, k] * vector[k]
        vector[row] /= factor[row, row]
    for row in range(size - 1, -1, -1):
        for k in range(row + 1, size):
            vector[row] -= factor[k, row] * vector[k]
        vector[row] /= factor[row, row]


@inner
def inverse_form(factor: Floats, vector: Floats) -> float:
    """v' A^-1 v, given the factor of A from `cholesky`. The vector is overwritten."""
    total = 0.0
    for row in range(vector.size):
        for k in range(row):
            vector[row] -= factor[row, k] * vector[k]
        vector[row] /= factor[row, row]
        total += vector[row] ** 2
    return total
