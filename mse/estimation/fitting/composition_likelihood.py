"""The likelihood of sampled ages or lengths, for compiled estimators that know their slopes."""

import math

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.lanes import across, log, only, spans, zeros
from mse.numerics.minimise import Point
from mse.numerics.vectors import dot

_FLOOR = 1e-5  # added to each share, so that a fish in a class that cannot hold one does no harm
_MOST_THETA = 100.0  # at which a sample counts for 99% of its size


@inner
def multinomial(
    observed: Floats, expected: Floats, size: float, slopes: Floats, curvature: Floats
) -> float:
    """Half the deviance, size x the sum of o log(o / e), of the shares o and e.

    `slopes` gets those in each expected number, and `curvature` Fisher's in each share.
    """
    deviances, pulls = zeros(), zeros()
    for j in spans(0, expected.size):
        seen, inverse = observed[j] + _FLOOR, 1.0 / (expected[j] + _FLOOR)
        curvature[j], slopes[j] = size * inverse, -size * inverse * seen
        deviances += only(j, seen * log(seen * inverse))
        pulls += expected[j] * (size * inverse * seen)
    for j in spans(0, expected.size):  # from slopes in the shares to those in numbers
        slopes[j] += across(pulls)
    return size * across(deviances)


@inner
def dirichlet_multinomial(
    observed: Floats,
    expected: Floats,
    size: float,
    slopes: Floats,
    curvature: Floats,
    place: int,
    point: Point,
) -> float:
    """The same for the linear form of Thorson and others (2017), with log theta at `place`.

    Its concentrations are theta x size x the expected shares. Those of theta go to `point`.
    """
    theta = 1.0 / (math.exp(-point.x[place]) + 1.0 / _MOST_THETA)
    total, spare = theta * size, 1.0 + expected.size * _FLOOR
    value = _log_rising(total, size)
    in_theta, filled = total * (_digamma(size + total) - _digamma(total)), 0.0
    for j in range(expected.size):
        share, fish = (expected[j] + _FLOOR) / spare, size * observed[j]
        slopes[j], curvature[j] = 0.0, (1.0 + total) / (1.0 + theta) / share
        if fish > 0.0:
            value += math.lgamma(1.0 + fish) - _log_rising(total * share, fish)
            slopes[j] = -total / spare * (_digamma(fish + total * share) - _digamma(total * share))
        in_theta += slopes[j] * spare * share
        filled += -math.expm1(-share / (1.0 / size + 1.0 / total))
    chain = 1.0 - theta / _MOST_THETA
    point.gradient[place] += chain * in_theta
    point.hessian[place, place] += chain * (0.5 * filled / (1.0 + theta) ** 2 + max(-in_theta, 0.0))
    mean = dot(expected, slopes, expected.size)
    for j in spans(0, expected.size):
        slopes[j] -= mean
    return value - math.lgamma(1.0 + size)


@inner
def _log_rising(start: float, steps: float) -> float:
    """log gamma(start + steps) - log gamma(start). Stirling's series keeps a large one's digits."""
    if start < 100.0:
        return math.lgamma(start + steps) - math.lgamma(start)
    end = start + steps
    series = (1.0 / end - 1.0 / start) / 12.0 - (end**-3.0 - start**-3.0) / 360.0
    return (start - 0.5) * math.log1p(steps / start) + steps * (math.log(end) - 1.0) + series


@inner
def _digamma(x: float) -> float:
    """The slope of log gamma: by its recurrence up to 10, and then its asymptotic series."""
    found = 0.0
    while x < 10.0:
        found, x = found - 1.0 / x, x + 1.0
    small = 1.0 / x**2
    series = small * (1 / 12 - small * (1 / 120 - small * (1 / 252 - small / 240)))
    return found + math.log(x) - 0.5 / x - series
