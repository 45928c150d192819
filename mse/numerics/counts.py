"""Binomial and multinomial draws, whose cost does not grow with the sample; and Dirichlet ones."""

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import Lanes, Span, any_in, at_most, exp, log, spans, spread, where
from mse.numerics.random import Generator, gamma, uniform

_MOST_INVERTED = 30.0  # the mean count
_LEAST_SHAPE = 1e-300  # by which a log can be divided


@kernel
def multinomial(generators: Generator, trials: Floats, weights: Floats) -> Floats:
    """Share each row's whole number of `trials` among its categories, by (row, category).

    Each category takes a binomial share of the trials that are left. With no positive weight, every
    count is zero.
    """
    size, count = weights.shape
    chances, counts, room = np.zeros((count, size)), np.zeros((size, count)), np.zeros((4, size))
    left = trials.copy()
    for row in range(size):
        remaining = 0.0
        for i in range(count - 1, -1, -1):  # summed from the end, so that no tail is lost
            remaining += weights[row, i]
            chances[i, row] = weights[row, i] / remaining if remaining > 0.0 else 0.0
    for i in range(count):
        _binomials(generators, left, chances[i], room)
        for row in range(size):
            counts[row, i] = room[0, row]
            left[row] -= room[0, row]
    return counts


@kernel
def binomial(generators: Generator, trials: Floats, chances: Floats) -> Floats:
    """The successes in each cell's whole number of `trials`, by (row, cell)."""
    counts, room = np.zeros(trials.shape), np.zeros((6, len(trials)))
    for cell in range(trials.shape[1]):
        for row in range(len(trials)):
            room[4, row], room[5, row] = trials[row, cell], chances[row, cell]
        _binomials(generators, room[4], room[5], room)
        for row in range(len(trials)):
            counts[row, cell] = room[0, row]
    return counts


@kernel
def dirichlet(generators: Generator, shapes: Floats) -> Floats:
    """Weights by (row, category), in proportion to a Dirichlet draw with these shapes.

    Gamma(a) = gamma(a + 1) x uniform^(1 / a). It is taken in logs, since a small a underflows.
    """
    weights = np.zeros(shapes.shape)
    logs = np.zeros(shapes.shape[1])
    for row in range(len(shapes)):
        generator, highest = generators[row : row + 1], -math.inf
        for i in range(logs.size):
            shape = shapes[row, i]
            if shape > _LEAST_SHAPE:
                boosted = gamma(generator, shape + 1.0)
                logs[i] = math.log(boosted) + math.log(uniform(generator)) / shape
                highest = max(highest, logs[i])
        for i in range(logs.size):
            if shapes[row, i] > _LEAST_SHAPE:
                weights[row, i] = math.exp(logs[i] - highest)
    return weights


@inner
def _binomials(generators: Generator, trials: Floats, chances: Floats, room: Floats) -> None:
    """Put each row's successes in the first row of `room`. The rarer outcome is the one drawn."""
    rarer, p, uniforms, none = room[0], room[1], room[2], room[3]
    for rows in spans(0, trials.size):
        p[rows], rarer[rows], uniforms[rows] = at_most(chances[rows], 1.0 - chances[rows]), 0.0, 0.0
    for row in range(trials.size):
        mean = trials[row] * p[row]
        if mean >= _MOST_INVERTED:
            rarer[row] = _by_rejection(generators[row : row + 1], trials[row], p[row])
        elif mean > 0.0:
            uniforms[row] = uniform(generators[row : row + 1])
    for rows in spans(0, trials.size):  # apart from the search, whose branches would hold it up
        none[rows] = _chance_of_none(rows, uniforms[rows], trials[rows], p[rows])
    for rows in spans(0, trials.size):
        drawn = rarer[rows] + _by_inversion(rows, uniforms[rows], trials[rows], p[rows], none[rows])
        rarer[rows] = where(chances[rows] <= 0.5, drawn, trials[rows] - drawn)


@inlined
def _chance_of_none(rows: Span, left: Lanes, n: Lanes, p: Lanes) -> Lanes:
    """(1 - p)^n; or 1, if a lower bound on it shows that the uniform `left` draws no success."""
    if not any_in(rows, (left > 1.0 - n * p) & (left > 0.0)):
        return spread(1.0)
    rest = 1.0 - p
    return exp(n * (log(rest) + (1.0 - rest - p) * (1.0 / rest)))


@inlined
def _by_inversion(rows: Span, left: Lanes, n: Lanes, p: Lanes, mass: Lanes) -> Lanes:
    """The least count at which the binomial distribution function passes the uniform `left`."""
    count, odds, done = spread(0.0), p * (1.0 / (1.0 - p)), 0.0
    while True:
        going = (left > mass) & (mass > 0.0) & (n > done)
        if not any_in(rows, going):
            return count
        left, count = where(going, left - mass, 0.0), where(going, count + 1.0, count)
        mass, done = mass * (odds * (n - done) * (1.0 / (done + 1.0))), done + 1.0


@inner
def _by_rejection(generator: Generator, n: float, p: float) -> float:
    """Transformed rejection with a squeeze (Hörmann 1993)."""
    spread = math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    mode = (n + 1.0) * p // 1.0
    while True:
        u, v = uniform(generator) - 0.5, uniform(generator)
        edge = 0.5 - abs(u)
        count = ((2.0 * a / edge + b) * u + n * p + 0.5) // 1.0
        if count < 0.0 or count > n:
            continue
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return count
        height = math.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b))
        at_mode = math.lgamma(mode + 1.0) + math.lgamma(n - mode + 1.0)
        here = math.lgamma(count + 1.0) + math.lgamma(n - count + 1.0)
        if height <= at_mode - here + (count - mode) * math.log(p / (1.0 - p)):
            return count
