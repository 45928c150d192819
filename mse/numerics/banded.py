"""Least squares over a chain of states and a few parameters, in time linear in the chain.

Each residual depends on two neighbouring states and up to two parameters, so the normal matrix is
tridiagonal with a dense border. A vector holds the states and then the parameters.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mse.numerics import vectors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import across, shifted, spans, spread, zeros


class Rows(NamedTuple):
    """Residuals and their slopes."""

    residual: Floats
    weight: Floats
    columns: Integers  # (row, 4): the places of a state, the next, and two parameters
    slopes: Floats  # (row, 4)


class System(NamedTuple):
    """The normal matrix, and after `factorise` its factors."""

    diagonal: Floats  # (state); then the inverse pivots
    below: Floats  # (state), the last unused; then the multipliers
    border: Floats  # (parameter, state)
    corner: Floats  # (parameter, parameter); then the inverse of its Schur complement
    solved: Floats  # (parameter, state): the chain's inverse times the border
    tail: Floats  # (parameter): room
    cross: Floats  # (parameter, state), from `leverages`
    band: Floats  # (2, state), from `leverages`; room before that


@kernel
def new_system(states: int, parameters: int) -> System:
    """Room for a system."""
    wide, square = (parameters, states), (parameters, parameters)
    return System(
        np.zeros(states),
        np.zeros(states),
        np.zeros(wide),
        np.zeros(square),
        np.zeros(wide),
        np.zeros(parameters),
        np.zeros(wide),
        np.zeros((2, states)),
    )


@inlined
def dot(rows: Rows, row: int, vector: Floats) -> float:
    """The change in a residual along a vector."""
    (t, after, i, j), (a, b, c, d) = _places(rows, row, 0), _slopes(rows, row)
    return a * vector[t] + b * vector[after] + (c * vector[i] + d * vector[j])


@inlined
def add(rows: Rows, row: int, amount: float, vector: Floats) -> None:
    """Add a multiple of a residual's slopes to a vector."""
    (t, after, i, j), (a, b, c, d) = _places(rows, row, 0), _slopes(rows, row)
    vector[t] += amount * a
    vector[after] += amount * b
    vector[i] += amount * c
    if d != 0.0:
        vector[j] += amount * d


@inner
def half_squares(rows: Rows) -> float:
    """Half the sum of weight x residual^2."""
    squares = zeros()
    for span in spans(0, rows.residual.size):
        squares += rows.weight[span] * rows.residual[span] * rows.residual[span]
    return 0.5 * across(squares)


@inner
def factorise(rows: Rows, extra: Floats, system: System) -> float:
    """Factorise the rows' normal matrix plus a diagonal. Its log determinant; NaN if singular."""
    diagonal, below, corner = system.diagonal, system.below, system.corner
    parameters, states = system.border.shape
    _fill(rows, extra, system)
    log_determinant = _find_pivots(diagonal, below, system.band[0])
    if math.isnan(log_determinant):
        return math.nan
    border, solved = system.border, system.solved
    for j in range(0, parameters, 2):  # two at once, since each step waits for the one before
        k = min(j + 1, parameters - 1)
        first, second = solved[j, 0], solved[k, 0] = border[j, 0], border[k, 0]
        for t in range(1, states):
            first = border[j, t] - below[t - 1] * first
            second = border[k, t] - below[t - 1] * second
            solved[j, t], solved[k, t] = first, second
        first = second = 0.0
        for t in range(states - 1, -1, -1):
            first = solved[j, t] * diagonal[t] - below[t] * first
            second = solved[k, t] * diagonal[t] - below[t] * second
            solved[j, t], solved[k, t] = first, second
    for j in range(parameters):
        for i in range(j, parameters):
            corner[j, i] = corner[i, j] = corner[i, j] - vectors.dot(border[i], solved[j], states)
    return log_determinant + _invert(corner, system.tail)


@inner
def _invert(matrix: Floats, diagonal: Floats) -> float:
    """By Gauss and Jordan, in place. Its log determinant; NaN unless it is positive definite."""
    size, log_determinant = diagonal.size, 0.0
    for k in range(size):
        diagonal[k] = matrix[k, k]
    for k in range(size):
        pivot = matrix[k, k]
        if not pivot > max(1e-14 * diagonal[k], 0.0):
            return math.nan
        log_determinant += math.log(pivot)
        vectors.scale(1.0 / pivot, matrix[k], size)
        for i in range(size):
            if i != k:
                times = -matrix[i, k]
                vectors.add(times, matrix[k], matrix[i], size)
                matrix[i, k] = times / pivot
        matrix[k, k] = 1.0 / pivot
    return log_determinant


@inner
def _find_pivots(diagonal: Floats, below: Floats, room: Floats) -> float:
    """Factorise the chain, and return its log determinant; NaN unless it is positive definite.

    A pivot is D(t) / D(t - 1), with the leading minors D(t) = diagonal D(t - 1) - below^2 D(t - 2).
    So no step waits for a division. The minors are rescaled in each span, against overflow.
    """
    states, log_determinant, taken = diagonal.size, 0.0, 0.0
    for first in range(0, states, 8):
        minor = 1.0
        for t in range(first, min(first + 8, states)):
            room[t], minor, taken = minor, diagonal[t] * minor - taken, below[t] ** 2 * minor
            diagonal[t] = minor
            if not minor > 0.0:
                return math.nan
        taken /= minor
        log_determinant += math.log(minor)
    for some in spans(0, states):
        inverse = diagonal[some] = room[some] / diagonal[some]
        below[some] *= inverse
    return log_determinant


@inner
def _fill(rows: Rows, extra: Floats, system: System) -> None:
    """The normal matrix. Of the corner, only the lower half is filled."""
    diagonal, below, border, corner = system.diagonal, system.below, system.border, system.corner
    parameters, states = border.shape
    below.fill(0.0)
    border.fill(0.0)
    corner.fill(0.0)
    vectors.assign(1.0, extra, diagonal, states)
    for j in range(parameters):
        corner[j, j] = extra[states + j]
    for row in range(rows.weight.size):
        (t, after, i, j), (a, b, c, d) = _places(rows, row, states), _slopes(rows, row)
        weight = rows.weight[row]
        wa, wb, wc, wd = weight * a, weight * b, weight * c, weight * d
        diagonal[t] += wa * a
        diagonal[after] += wb * b
        below[t] += wa * b
        border[i, t] += wa * c
        border[i, after] += wb * c
        corner[i, i] += wc * c
        if d != 0.0:
            border[j, t] += wa * d
            border[j, after] += wb * d
            corner[j, j] += wd * d
            corner[max(i, j), min(i, j)] += wc * d * (2.0 if i == j else 1.0)


@inlined
def _places(rows: Rows, row: int, states: int) -> tuple[Any, Any, Any, Any]:
    """A row's two states and two parameters. They are unsigned, which makes indexing quicker."""
    t, i, j = rows.columns[row, 0], rows.columns[row, 2] - states, rows.columns[row, 3] - states
    return np.uint64(t), np.uint64(t + 1), np.uint64(i), np.uint64(j)


@inlined
def _slopes(rows: Rows, row: int) -> tuple[float, float, float, float]:
    """Its four slopes."""
    return rows.slopes[row, 0], rows.slopes[row, 1], rows.slopes[row, 2], rows.slopes[row, 3]


@inlined
def _solve_chain(system: System, vector: Floats) -> None:
    """Solve with the tridiagonal part alone, in place."""
    states, below, carried = system.below.size, system.below, vector[0]
    for t in range(1, states):
        carried = vector[t] = vector[t] - below[t - 1] * carried
    carried = 0.0
    for t in range(states - 1, -1, -1):
        carried = vector[t] = vector[t] * system.diagonal[t] - below[t] * carried


@inner
def solve(system: System, vector: Floats) -> None:
    """Solve with the factors: `vector` becomes the solution."""
    parameters, states = system.border.shape
    for j in range(parameters):
        system.tail[j] = vector[states + j] - vectors.dot(system.solved[j], vector, states)
    _solve_chain(system, vector)
    for j in range(parameters):
        vector[states + j] = vectors.dot(system.corner[j], system.tail, parameters)
    for some in spans(0, states):
        total = vector[some]
        for j in range(parameters):
            total -= vector[states + j] * system.solved[j, some]
        vector[some] = total


@inner
def leverages(rows: Rows, system: System, variances: Floats, first: int) -> None:
    """The variance of each fitted residual from the `first`, by the few entries that it needs."""
    inverse, cross, band, solved = system.corner, system.cross, system.band, system.solved
    parameters, states = solved.shape
    later = 0.0  # the next diagonal entry of the chain's own inverse
    for t in range(states - 1, -1, -1):
        band[1, t] = -system.below[t] * later
        band[0, t] = later = system.diagonal[t] + system.below[t] ** 2 * later
    for j in range(parameters):
        for some in spans(0, states):
            total = spread(0.0)
            for i in range(parameters):
                total -= inverse[j, i] * solved[i, some]
            cross[j, some] = total
            band[0, some] -= total * solved[j, some]
        for some in spans(0, states - 1):
            band[1, some] -= cross[j, some] * solved[j, shifted(some, 1)]
    for row in range(first, variances.size):
        (t, after, i, j), (a, b, c, d) = _places(rows, row, states), _slopes(rows, row)
        found = a * (a * band[0, t] + 2.0 * b * band[1, t]) + b * b * band[0, after]
        found += c * (2.0 * (a * cross[i, t] + b * cross[i, after]) + c * inverse[i, i])
        if d != 0.0:
            beside = a * cross[j, t] + b * cross[j, after] + c * inverse[i, j]
            found += d * (2.0 * beside + d * inverse[j, j])
        variances[row] = found
