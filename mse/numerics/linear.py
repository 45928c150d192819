"""Small dense linear systems, solved in place. LAPACK's call overhead would dominate here."""

import math

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import across, spans, spread, zeros
from mse.numerics.vectors import add_rows, scale

_SHORT = 12  # terms, which are quicker added one by one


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
def factorise_dominant(matrix: Floats) -> bool:
    """Eliminate without pivoting, as a dominant diagonal allows. False if a pivot is not positive.

    The diagonal is left with the pivots, and the rest with minus the multipliers.
    """
    size = matrix.shape[0]
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0.0:
            return False
        inverse = -1.0 / matrix[pivot, pivot]
        for row in range(pivot + 1, size):
            multiplier = matrix[row, pivot] = inverse * matrix[row, pivot]
            for columns in spans(pivot + 1, size):
                matrix[row, columns] += multiplier * matrix[pivot, columns]
        for columns in spans(pivot + 1, size):
            matrix[pivot, columns] *= inverse
    return True


@inner
def solve_rows(factors: Floats, rows: Floats, count: int) -> None:
    """Solve with those factors for the first columns of `rows`, which become the solutions."""
    size = factors.shape[0]
    for row in range(1, size):
        add_rows(factors[row, :row], rows, rows[row], count)
    for row in range(size - 1, -1, -1):
        scale(1.0 / factors[row, row], rows[row], count)
        add_rows(factors[row, row + 1 :], rows[row + 1 :], rows[row], count)


@inner
def cholesky(matrix: Floats) -> bool:
    """Replace the lower triangle by its Cholesky factor, and the upper by that transposed.

    It is false unless the matrix is positive definite.
    """
    size = matrix.shape[0]
    for row in range(size):
        for column in range(row):
            matrix[column, row] = matrix[row, column]
    for row in range(size):
        least, pairs = 1e-14 * matrix[row, row], row // 2
        for columns in spans(row, size if row else 0):
            even, odd = matrix[row, columns], spread(0.0)
            for k in range(pairs):
                even -= matrix[2 * k, row] * matrix[2 * k, columns]
                odd -= matrix[2 * k + 1, row] * matrix[2 * k + 1, columns]
            if row % 2:
                even -= matrix[row - 1, row] * matrix[row - 1, columns]
            matrix[row, columns] = even + odd
        if not matrix[row, row] > least:
            return False
        matrix[row, row] = math.sqrt(matrix[row, row])
        inverse = 1.0 / matrix[row, row]
        for column in range(row + 1, size):
            matrix[row, column] = matrix[column, row] = inverse * matrix[row, column]
    return True


@inlined
def _substitute(factor: Floats, vector: Floats, row: int, first: int, end: int) -> None:
    """Solve one row of a triangle, whose other unknowns are those from `first` up to `end`."""
    value = vector[row]
    if end - first > _SHORT:
        products = zeros()
        for known in spans(first, end):
            products += factor[row, known] * vector[known]
        value -= across(products)
    else:
        for k in range(first, end):
            value -= factor[row, k] * vector[k]
    vector[row] = value / factor[row, row]


@inner
def cholesky_solve(factor: Floats, vector: Floats) -> None:
    """Solve with a factor from `cholesky`: `vector` becomes the solution."""
    size = vector.size
    for row in range(size):
        _substitute(factor, vector, row, 0, row)
    for row in range(size - 1, -1, -1):
        _substitute(factor, vector, row, row + 1, size)


@inner
def inverse_form(factor: Floats, vector: Floats) -> float:
    """v' A^-1 v, given the factor of A from `cholesky`. The vector is overwritten."""
    total = 0.0
    for row in range(vector.size):
        _substitute(factor, vector, row, 0, row)
        total += vector[row] ** 2
    return total
