"""The sample by which a farm's catch is weighed.

A fish's chance of being sampled falls exponentially with its weight. Of all the ways to lower the
sample's mean by a given amount, that departs least from the catch.
"""

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel
from mse.numerics.counts import multinomial
from mse.numerics.random import Generator
from mse.numerics.roots import Bracket, is_closed, narrow, next_point
from mse.numerics.vectors import assign

_STEEPEST = 50.0  # the slope times the mean weight, beyond which no slope is sought


@inner
def _tilt(caught: Floats, weight: Floats, slope: float, chances: Floats) -> float:
    """Fill in each kind's chance under exp(-slope x weight), and return the mean weight."""
    highest, total, mean = -math.inf, 0.0, 0.0
    for kind in range(caught.size):
        if caught[kind] > 0.0:
            highest = max(highest, -slope * weight[kind])
    for kind in range(caught.size):
        chances[kind] = caught[kind] * math.exp(min(-slope * weight[kind] - highest, 0.0))
        total += chances[kind]
    for kind in range(caught.size):
        chances[kind] /= total
        mean += chances[kind] * weight[kind]
    return mean


@kernel
def draw_sample(
    caught: Floats, weight: Floats, excess: Floats, size: Floats, generators: Generator
) -> Floats:
    """Shares by (replicate, kind of fish), whose mean weight is the catch's over 1 + excess.

    Where the catch holds no fish small enough for that, the sample is of the smallest.
    """
    sample, chances = np.zeros(caught.shape), np.zeros(caught.shape[1])
    for row in range(excess.size):
        fish, kg = caught[row], weight[row]
        if not fish.sum() > 0.0:
            continue
        mean = _tilt(fish, kg, 0.0, chances)
        wanted = mean / (1.0 + excess[row])
        if abs(excess[row]) > 1e-12:
            furthest = math.copysign(_STEEPEST, excess[row]) / mean
            gap = _tilt(fish, kg, furthest, chances) - wanted
            bracket = Bracket(0.0, mean - wanted, furthest, gap)
            while gap * excess[row] < 0.0 and not is_closed(bracket):
                slope = next_point(bracket)
                bracket = narrow(bracket, slope, _tilt(fish, kg, slope, chances) - wanted)
        assign(1.0, chances, sample[row], chances.size)
    if math.isfinite(size[0]):
        counts = multinomial(generators, size, sample)
        for row in range(excess.size):
            for kind in range(chances.size):
                sample[row, kind] = counts[row, kind] / size[row]
    return sample
