"""Small dense linear systems, solved in place. LAPACK's call overhead would dominate here."""

import math

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import across, spans, zeros
from mse.numerics.vectors import add_rows, scale

_BLOCK = 6  # rows of a factor, whose sums just fit a common processor's registers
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
        if row + 1 < size:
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
        matrix[row, 0] = matrix[row, row]  # kept to judge its pivot by
    for top in range(0, size, _BLOCK):
        end = min(top + _BLOCK, size)
        if top:
            _eliminate(matrix, top, end)
        for row in range(top, end):
            whole = matrix[row, 0]
            for columns in spans(top, size if row > top else 0):
                rest = matrix[row, columns]
                for k in range(top, row):
                    rest -= matrix[k, row] * matrix[k, columns]
                matrix[row, columns] = rest
            pivot = matrix[row, row]
            if not pivot > 1e-14 * whole:
                return False
            inverse = 1.0 / math.sqrt(pivot)
            for columns in spans(top, size):
                matrix[row, columns] *= inverse
    for row in range(size):
        for column in range(row):
            matrix[row, column] = matrix[column, row]
    return True


@inlined
def _eliminate(matrix: Floats, top: int, end: int) -> None:
    """Take from up to six rows of the upper triangle what all the rows above them account for."""
    i, j, k = top, min(top + 1, end - 1), min(top + 2, end - 1)
    m, n, p = min(top + 3, end - 1), min(top + 4, end - 1), end - 1
    for span in spans(top, matrix.shape[0]):
        a, b, c = matrix[i, span], matrix[j, span], matrix[k, span]
        d, e, f = matrix[m, span], matrix[n, span], matrix[p, span]
        for row in range(top):
            term, by = matrix[row, span], matrix[row]
            a, b, c = a - by[i] * term, b - by[j] * term, c - by[k] * term
            d, e, f = d - by[m] * term, e - by[n] * term, f - by[p] * term
        matrix[i, span], matrix[j, span], matrix[k, span] = a, b, c
        matrix[m, span], matrix[n, span], matrix[p, span] = d, e, f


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
    total, first = 0.0, 0
    while first < vector.size and vector[first] == 0.0:
        first += 1
    for row in range(first, vector.size):
        _substitute(factor, vector, row, first, row)
        total += vector[row] ** 2
    return total
