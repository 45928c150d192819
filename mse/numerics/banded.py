"""Least squares over a chain of states and a few parameters, in time linear in the chain.

The residuals come in series, with one for each state. A residual depends on its state, on the one
before, and on the parameters of its series, so the normal matrix is tridiagonal with a dense
border. A vector holds the states and then the parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics import vectors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import across, log, only, shifted, spans, spread, where, zeros


class Rows(NamedTuple):
    """Residuals and their slopes. Each array by state ends with a spare zero."""

    residual: Floats  # (series, state)
    weight: Floats  # 0 in a gap
    in_earlier: Floats  # the slope in the state before
    in_state: Floats
    in_parameter: Floats  # (parameter, state): the slope of the series that it belongs to
    starts: Integers  # where each series' parameters start, and where the last end


class System(NamedTuple):
    """The normal matrix, and after `factorise` its factors."""

    diagonal: Floats  # (state); then the inverse pivots
    below: Floats  # (state), the last unused; then the multipliers
    border: Floats  # (parameter, state)
    corner: Floats  # (parameter, parameter); then the inverse of its Schur complement
    solved: Floats  # (parameter, state): the chain's inverse times the border
    tail: Floats  # (parameter): room
    cross: Floats  # (parameter, 1 + state): their covariances, from `leverages`
    band: Floats  # (2, 1 + state): a state's variance, and its covariance with the next; likewise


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
        np.zeros((parameters, 1 + states)),
        np.zeros((2, 1 + states)),
    )


@inner
def change(rows: Rows, series: int, vector: Floats, found: Floats) -> None:
    """Fill `found` with the change in a series' residuals along a vector."""
    states, found[0] = rows.weight.shape[1] - 1, 0.0
    for some in spans(1, states):
        found[some] = rows.in_earlier[series, some] * vector[shifted(some, -1)]
    for some in spans(0, states):
        total = found[some] + rows.in_state[series, some] * vector[some]
        for j in range(rows.starts[series], rows.starts[series + 1]):
            total += rows.in_parameter[j, some] * vector[states + j]
        found[some] = total


@inner
def add(rows: Rows, series: int, amounts: Floats, vector: Floats) -> None:
    """Add the sum of weight x amount x slopes over a series. The amounts end with a spare one."""
    states, weight = rows.weight.shape[1] - 1, rows.weight[series]
    for some in spans(0, states):
        later = shifted(some, 1)
        of_state = weight[some] * amounts[some] * rows.in_state[series, some]
        vector[some] += of_state + weight[later] * amounts[later] * rows.in_earlier[series, later]
    for j in range(rows.starts[series], rows.starts[series + 1]):
        vector[states + j] += _weighted(weight, amounts, rows.in_parameter[j])


@inlined
def _weighted(weight: Floats, first: Floats, second: Floats) -> float:
    """The sum of their products."""
    products = zeros()
    for some in spans(0, weight.size - 1):
        products += weight[some] * first[some] * second[some]
    return across(products)


@inner
def half_squares(rows: Rows) -> float:
    """Half the sum of weight x residual^2."""
    total = 0.0
    for series in range(rows.weight.shape[0]):
        total += _weighted(rows.weight[series], rows.residual[series], rows.residual[series])
    return 0.5 * total


@inner
def half_log_weights(rows: Rows) -> float:
    """Half the sum of the logs of the weights, outside the gaps."""
    logs = zeros()
    for series in range(rows.weight.shape[0]):
        for some in spans(0, rows.weight.shape[1] - 1):
            weight = rows.weight[series, some]
            logs += only(some, where(weight == 0.0, 0.0, log(weight)))
    return 0.5 * across(logs)


@inner
def factorise(rows: Rows, extra: Floats, system: System) -> float:
    """Factorise the rows' normal matrix plus a diagonal. Its log determinant; NaN if singular."""
    diagonal, below, corner = system.diagonal, system.below, system.corner
    parameters, states = system.border.shape
    _fill(rows, extra, system)
    log_determinant = _find_pivots(diagonal, below, system.solved[0])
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
    states = diagonal.size
    for some in spans(0, states):
        later, square, product = shifted(some, 1), extra[some], zeros()
        for series in range(rows.weight.shape[0]):
            of_state = rows.weight[series, some] * rows.in_state[series, some]
            ahead = rows.weight[series, later] * rows.in_earlier[series, later]
            square += (
                of_state * rows.in_state[series, some] + ahead * rows.in_earlier[series, later]
            )
            product += ahead * rows.in_state[series, later]
            for j in range(rows.starts[series], rows.starts[series + 1]):
                slopes = rows.in_parameter[j]
                border[j, some] = of_state * slopes[some] + ahead * slopes[later]
        diagonal[some], below[some] = square, product
    corner.fill(0.0)
    for series in range(rows.weight.shape[0]):
        for j in range(rows.starts[series], rows.starts[series + 1]):
            for i in range(rows.starts[series], j + 1):
                slopes = rows.in_parameter
                corner[j, i] = _weighted(rows.weight[series], slopes[i], slopes[j])
            corner[j, j] += extra[states + j]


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
    """The variance of each fitted residual, from the series `first` on."""
    cross, band, states = system.cross, system.band, system.below.size
    _find_covariances(system)
    for series in range(first, variances.shape[0]):
        start, end = rows.starts[series], rows.starts[series + 1]
        for some in spans(0, states):
            a, b, in_band = (
                rows.in_earlier[series, some],
                rows.in_state[series, some],
                shifted(some, 1),
            )
            found = a * (a * band[0, some] + 2.0 * b * band[1, some]) + b * b * band[0, in_band]
            for j in range(start, end):
                beside = 2.0 * (a * cross[j, some] + b * cross[j, in_band])
                for i in range(start, end):
                    beside += rows.in_parameter[i, some] * system.corner[j, i]
                found += rows.in_parameter[j, some] * beside
            variances[series, some] = found


@inner
def _find_covariances(system: System) -> None:
    """The few entries of the inverse that a residual can need."""
    cross, band, solved = system.cross, system.band, system.solved
    parameters, states = solved.shape
    later = 0.0  # the next diagonal entry of the chain's own inverse
    for t in range(states - 1, -1, -1):
        band[1, t + 1] = -system.below[t] * later
        band[0, t + 1] = later = system.diagonal[t] + system.below[t] ** 2 * later
    for some in spans(0, states):
        in_band = shifted(some, 1)
        variance = band[0, in_band]
        for j in range(parameters):
            total = spread(0.0)
            for i in range(parameters):
                total -= system.corner[j, i] * solved[i, some]
            cross[j, in_band] = total
            variance -= total * solved[j, some]
        band[0, in_band] = variance
    for some in spans(1, states):
        covariance = band[1, some]
        for j in range(parameters):
            covariance -= cross[j, some] * solved[j, some]
        band[1, some] = covariance
