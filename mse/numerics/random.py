"""Addressed random numbers.

A draw is a pure function of (seed, stream name, replicate, year), so it cannot depend on what else
was drawn, or where. The address is hashed to the state of a SplitMix64 generator (Steele, Lea and
Flood 2014), which supplies as many numbers as that address needs.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel

Generator = NDArray[np.uint64]
"""The state of one generator: an array of one element, advanced in place."""

_STEP = np.uint64(0x9E3779B97F4A7C15)


@inner
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def uniform(generator: Generator) -> float:
    """A number strictly between 0 and 1."""
    generator[0] += _STEP
    return (float(_mix(generator[0]) >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def normal(generator: Generator) -> float:
    """A standard normal number, by the Box-Muller transform."""
    radius = math.sqrt(-2.0 * math.log(uniform(generator)))
    return radius * math.cos(2.0 * math.pi * uniform(generator))


@inner
def gamma(generator: Generator, shape: float) -> float:
    """A gamma number with a shape of 1 or more, and a scale of 1 (Marsaglia and Tsang 2000)."""
    d = shape - 1.0 / 3.0
    while True:
        z = normal(generator)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and math.log(uniform(generator)) < 0.5 * z * z + d * (1.0 - v + math.log(v)):
            return d * v


@kernel
def _address(key: np.uint64, replicates: Integers, years: Integers) -> Generator:
    """The states mix(mix(key + step x replicate) + step x year), by (replicate, year)."""
    states = np.empty((replicates.size, years.size), dtype=np.uint64)
    for row in range(replicates.size):
        of_replicate = _mix(key + _STEP * np.uint64(replicates[row]))
        for column in range(years.size):
            states[row, column] = _mix(of_replicate + _STEP * np.uint64(years[column]))
    return states


@kernel
def _first_draws(states: Generator, gaussian: bool) -> Floats:
    """One normal or uniform number from each state."""
    draws = np.empty(states.size)
    for i in range(states.size):
        draws[i] = normal(states[i : i + 1]) if gaussian else uniform(states[i : i + 1])
    return draws


@dataclass(frozen=True)
class Streams:
    """The random streams of a block of replicates."""

    seed: int
    replicates: Integers

    def generators(self, name: str, years: ArrayLike) -> Generator:
        """Generator states by (replicate, year)."""
        digest = hashlib.blake2b(f"{self.seed}/{name}".encode(), digest_size=8).digest()
        key = np.uint64(int.from_bytes(digest, "little"))
        return _address(key, self.replicates, np.array(years, dtype=np.int64, ndmin=1))

    def uniform(self, name: str) -> Floats:
        """One uniform number for each replicate."""
        return _first_draws(self.generators(name, 0).ravel(), False)

    def normal(self, name: str, years: ArrayLike) -> Floats:
        """Standard normal numbers by (replicate, year)."""
        states = self.generators(name, years)
        return _first_draws(states.ravel(), True).reshape(states.shape)
