"""Binomial and multinomial draws, at a cost that does not grow with the sample."""

import math

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.random import Generator, uniform


@inner
def binomial(generator: Generator, trials: float, chance: float) -> float:
    """The number of successes. `trials` is a whole number, held as a float."""
    p = min(chance, 1.0 - chance)
    if p <= 0.0 or trials <= 0.0:
        rarer = 0.0
    elif trials * p < 30.0:
        rarer = _by_inversion(generator, trials, p)
    else:
        rarer = _by_rejection(generator, trials, p)
    return rarer if chance <= 0.5 else trials - rarer


@inner
def _by_inversion(generator: Generator, n: float, p: float) -> float:
    """The least count at which the binomial distribution function passes a uniform number."""
    left = uniform(generator)
    if left <= 1.0 - n * p:  # a lower bound on the chance of none, which spares two calls
        return 0.0
    odds = p / (1.0 - p)
    mass = math.exp(n * math.log1p(-p))
    count = 0.0
    while left > mass > 0.0 and count < n:
        left -= mass
        count += 1.0
        mass *= odds * (n - count + 1.0) / count
    return count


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


@inner
def multinomial(generator: Generator, trials: float, weights: Floats, counts: Floats) -> None:
    """Share `trials` among categories. With no positive weight, every count is zero."""
    remaining = 0.0
    for i in range(weights.size - 1, -1, -1):  # summed from the end, so that no tail is lost
        remaining += weights[i]
        counts[i] = remaining
    for i in range(weights.size):
        counts[i] = binomial(generator, trials, weights[i] / counts[i]) if counts[i] > 0.0 else 0.0
        trials -= counts[i]
