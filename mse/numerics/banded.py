"""Least squares over a chain of states and a few parameters, in time linear in the chain.

Each residual depends on two neighbouring states and up to two parameters, so the normal matrix is
tridiagonal with a dense border. A vector holds the states and then the parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.linear import cholesky, cholesky_solve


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
    border: Floats  # (state, parameter)
    corner: Floats  # (parameter, parameter); then the Cholesky factor of its Schur complement
    solved: Floats  # (state, parameter): the chain's inverse times the border
    inverse: Floats  # (parameter, parameter), from `leverages`
    cross: Floats  # (state, parameter), from `leverages`
    band: Floats  # (state, 2), from `leverages`


@kernel
def new_system(states: int, parameters: int) -> System:
    """Room for a system."""
    tall, square = (states, parameters), (parameters, parameters)
    return System(
        np.zeros(states),
        np.zeros(states),
        np.zeros(tall),
        np.zeros(square),
        np.zeros(tall),
        np.zeros(square),
        np.zeros(tall),
        np.zeros((states, 2)),
    )


@inlined
def dot(rows: Rows, row: int, vector: Floats) -> float:
    """The change in a residual along a vector."""
    total = 0.0
    for i in range(4):
        total += rows.slopes[row, i] * vector[rows.columns[row, i]]
    return total


@inlined
def add(rows: Rows, row: int, amount: float, vector: Floats) -> None:
    """Add a multiple of a residual's slopes to a vector."""
    for i in range(4):
        vector[rows.columns[row, i]] += amount * rows.slopes[row, i]


@inner
def factorise(rows: Rows, extra: Floats, system: System) -> float:
    """Factorise the rows' normal matrix plus a diagonal. Its log determinant; NaN if singular."""
    diagonal, below, border, corner, solved = system[:5]
    states, parameters = border.shape
    below.fill(0.0)
    border.fill(0.0)
    corner.fill(0.0)
    for t in range(states):
        diagonal[t] = extra[t]
    for j in range(parameters):
        corner[j, j] = extra[states + j]
    for row in range(rows.weight.size):
        t, weight, slopes = rows.columns[row, 0], rows.weight[row], rows.slopes[row]
        diagonal[t] += weight * slopes[0] ** 2
        diagonal[t + 1] += weight * slopes[1] ** 2
        below[t] += weight * slopes[0] * slopes[1]
        for i in range(2, 4):
            j = rows.columns[row, i] - states
            border[t, j] += weight * slopes[0] * slopes[i]
            border[t + 1, j] += weight * slopes[1] * slopes[i]
            for other in range(2, 4):
                corner[j, rows.columns[row, other] - states] += weight * slopes[i] * slopes[other]

    log_determinant, product = 0.0, 1.0
    for t in range(states):
        if not diagonal[t] > 0.0:
            return math.nan
        product *= diagonal[t]
        if t % 8 == 7 or t == states - 1:  # few logs, and no overflow
            log_determinant, product = log_determinant + math.log(product), 1.0
        diagonal[t] = 1.0 / diagonal[t]
        if t + 1 < states:
            diagonal[t + 1] -= below[t] ** 2 * diagonal[t]
            below[t] *= diagonal[t]
        for j in range(parameters):
            solved[t, j] = border[t, j] - (below[t - 1] * solved[t - 1, j] if t else 0.0)
    for t in range(states - 1, -1, -1):
        for j in range(parameters):
            solved[t, j] *= diagonal[t]
            solved[t, j] -= below[t] * solved[t + 1, j] if t + 1 < states else 0.0
        for i in range(parameters):
            for j in range(parameters):
                corner[i, j] -= border[t, i] * solved[t, j]
    if not cholesky(corner):
        return math.nan
    for j in range(parameters):
        log_determinant += 2.0 * math.log(corner[j, j])
    return log_determinant


@inner
def solve(system: System, vector: Floats) -> None:
    """Solve with the factors: `vector` becomes the solution."""
    states, parameters = system.border.shape
    tail = vector[states:]
    for t in range(states):
        for j in range(parameters):
            tail[j] -= system.solved[t, j] * vector[t]
    cholesky_solve(system.corner, tail)
    for t in range(1, states):
        vector[t] -= system.below[t - 1] * vector[t - 1]
    vector[states - 1] *= system.diagonal[states - 1]
    for t in range(states - 2, -1, -1):
        vector[t] = vector[t] * system.diagonal[t] - system.below[t] * vector[t + 1]
    for t in range(states):
        for j in range(parameters):
            vector[t] -= system.solved[t, j] * tail[j]


@inner
def leverages(rows: Rows, system: System, variances: Floats) -> None:
    """The variance of each fitted residual, from the few entries of the inverse it needs."""
    inverse, cross, band, solved = system.inverse, system.cross, system.band, system.solved
    states, parameters = solved.shape
    inverse.fill(0.0)
    for j in range(parameters):
        inverse[j, j] = 1.0
        cholesky_solve(system.corner, inverse[j])
    cross.fill(0.0)
    later = 0.0  # the next diagonal entry of the chain's own inverse
    for t in range(states - 1, -1, -1):
        band[t, 1] = -system.below[t] * later
        band[t, 0] = later = system.diagonal[t] - system.below[t] * band[t, 1]
        for i in range(parameters):
            for j in range(parameters):
                cross[t, j] -= solved[t, i] * inverse[i, j]
        for j in range(parameters):
            band[t, 0] -= cross[t, j] * solved[t, j]
            band[t, 1] -= cross[t, j] * solved[t + 1, j] if t + 1 < states else 0.0
    for row in range(variances.size):
        t, s = rows.columns[row, 0], rows.slopes[row]
        total = s[0] ** 2 * band[t, 0] + 2.0 * s[0] * s[1] * band[t, 1] + s[1] ** 2 * band[t + 1, 0]
        for i in range(2, 4):
            j = rows.columns[row, i] - states
            total += 2.0 * s[i] * (s[0] * cross[t, j] + s[1] * cross[t + 1, j])
            for other in range(2, 4):
                total += s[i] * s[other] * inverse[j, rows.columns[row, other] - states]
        variances[row] = total
