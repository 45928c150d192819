"""The value that each replicate takes for a parameter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse.numerics.arrays import Floats, dense
from mse.numerics.random import Generator, Streams
from mse.settings.quantities import Distribution, JointDraws, Quantity


@dataclass(frozen=True)
class Draws:
    """Parameters and process noise for a block of replicates.

    With no streams it is the base case: one replicate, every distribution at its median, and no
    noise.
    """

    streams: Streams | None = None

    @property
    def size(self) -> int:
        """The number of replicates."""
        return 1 if self.streams is None else self.streams.replicates.size

    def value(self, quantity: Quantity, key: str) -> Floats:
        """A parameter by replicate. Its `key` names its stream."""
        if isinstance(quantity, JointDraws):
            if self.streams is None:
                return np.full(1, quantity.base)
            chance = self.streams.uniform(f"parameter/draws/{quantity.table}")
            return dense(quantity.values)[(chance * len(quantity.values)).astype(np.int64)]
        if not isinstance(quantity, Distribution):
            return np.full(self.size, float(quantity))
        if self.streams is None:
            return quantity.quantile(np.array([0.5]))
        return quantity.quantile(self.streams.uniform(f"parameter/{key}"))

    def by_age(self, quantity: Quantity | list[float], key: str, ages: int) -> Floats:
        """A parameter by (replicate, age)."""
        values = quantity if isinstance(quantity, list) else self.value(quantity, key)[:, None]
        return dense(values, (self.size, ages))

    def sampling(self, size: Quantity, key: str, years: ArrayLike) -> tuple[Floats, Generator]:
        """The fish in a yearly sample, and its generators. The base case measures every fish."""
        if self.streams is None:
            return np.full(1, np.inf), np.zeros((1, np.size(years)), dtype=np.uint64)
        return np.round(self.value(size, f"{key}.sample_size")), self.streams.generators(key, years)

    def shocks(self, name: str, years: ArrayLike) -> Floats:
        """Standard normal noise by (replicate, year)."""
        if self.streams is None:
            return np.zeros((1, np.size(years)))
        return self.streams.normal(name, years)
