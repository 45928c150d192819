"""The value that each replicate takes for a parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.random import Generator, Streams
from mse.settings.quantities import Distribution, JointDraws, Quantity

OF_THE_MODEL = ("stock.", "fleets.", "history.", "recruitment")
"""How the names of the operating model's streams start. Only they can spoil a history."""
NEXT_DRAW = 2**32  # is added to a replicate's address each time that it is drawn again


@dataclass(frozen=True)
class Draws:
    """Parameters and process noise for a block of replicates.

    With no streams it is the base case: every distribution at its median, and no noise. A replicate
    that was drawn again has a new address in `streams`, which serves the model's parameters and its
    past. All else comes from its `original` address, so it meets the same future everywhere.
    """

    prefix: ClassVar[str] = "parameter"  # of the names of the parameters' streams

    streams: Streams | None = None
    original: Streams | None = None
    first_future_year: int = 0
    base_copies: int = 1
    has_exact_samples: bool = False
    iterated: Streams | None = None  # the replicates whose iterations a base case takes
    drawn: dict[str, Quantity] = field(default_factory=dict)  # those so far that are not fixed

    @property
    def size(self) -> int:
        """The number of replicates."""
        return self.base_copies if self.streams is None else self.streams.replicates.size

    def smooth_copies(self, rows: Integers) -> "Draws":
        """These replicates, repeated at will, with no sampling error to make a result jump."""

        def chosen(streams: Streams | None) -> Streams | None:
            return streams and Streams(streams.seed, streams.replicates[rows])

        copies = replace(self, streams=chosen(self.streams), original=chosen(self.original))
        return replace(copies, base_copies=rows.size, has_exact_samples=True)

    def undrawn(self) -> "Draws":
        """The base case for each of these replicates, but with its own iteration."""
        return Draws(base_copies=self.size, iterated=self.streams or self.iterated)

    def iterations(self, count: int) -> Integers:
        """Each replicate's, from 1, or 0 for the base case. One drawn again takes any of them."""
        if (streams := self.streams or self.iterated) is None:
            return np.zeros(self.size, dtype=np.int64)
        places = streams.replicates % count
        if (is_redrawn := streams.replicates >= NEXT_DRAW).any():
            places = np.where(is_redrawn, streams.uniform("iteration") * count, places)
        return 1 + places.astype(np.int64)

    def value(self, quantity: Quantity, key: str) -> Floats:
        """A parameter by replicate. Its `key` names its stream."""
        if not isinstance(quantity, Distribution | JointDraws):
            return np.full(self.size, float(quantity))
        self.drawn[key] = quantity
        if isinstance(quantity, JointDraws):
            if quantity.is_by_iteration:
                values = dense([quantity.base, *quantity.values])
                return values[self.iterations(len(quantity.values))]
            if self.streams is None:
                return np.full(self.size, quantity.base)
            chance = self.streams.uniform(f"{self.prefix}/draws/{quantity.table}")
            return dense(quantity.values)[(chance * len(quantity.values)).astype(np.int64)]
        if self.streams is None:
            return quantity.quantile(np.full(self.size, 0.5))
        streams = self.streams if key.startswith(OF_THE_MODEL) else self.original or self.streams
        return quantity.quantile(streams.uniform(f"{self.prefix}/{key}"))

    def by_age(self, quantity: Quantity | list[float], key: str, ages: int) -> Floats:
        """A parameter by (replicate, age)."""
        values = quantity if isinstance(quantity, list) else self.value(quantity, key)[:, None]
        return dense(values, (self.size, ages))

    def sampling(self, size: Quantity, key: str, years: ArrayLike) -> tuple[Floats, Generator]:
        """The fish in a yearly sample, and its generators. The base case measures every fish."""
        if self.streams is None or self.has_exact_samples:
            return np.full(self.size, np.inf), np.zeros((self.size, np.size(years)), np.uint64)
        fish = np.round(self.value(size, f"{key}.sample_size"))
        return fish, self._by_year(Streams.generators, key, years)

    def shocks(self, name: str, years: ArrayLike) -> Floats:
        """Standard normal noise by (replicate, year)."""
        if self.streams is None:
            return np.zeros((self.size, np.size(years)))
        return self._by_year(Streams.normal, name, years)

    def chances(self, name: str, years: ArrayLike) -> Floats:
        """Uniform noise by (replicate, year)."""
        from scipy.special import ndtr

        return np.asarray(ndtr(self.shocks(name, years)))

    def _by_year(
        self, draw: Callable[[Streams, str, ArrayLike], NDArray[Any]], name: str, years: ArrayLike
    ) -> NDArray[Any]:
        assert self.streams is not None
        found = draw(self.original or self.streams, name, years)
        if self.original is None or not name.startswith(OF_THE_MODEL):
            return found
        is_past = np.less(years, self.first_future_year)
        return np.where(is_past, draw(self.streams, name, years), found)


@dataclass(frozen=True)
class AssumedDraws(Draws):
    """An assessor's beliefs: the base case, but for the distributions at these `keys`.

    Their streams are not the truth's, so an assessor learns nothing of it from them.
    """

    prefix = "assumed"

    keys: tuple[str, ...] = ()

    def iterations(self, count: int) -> Integers:
        return np.zeros(self.size, dtype=np.int64)

    def value(self, quantity: Quantity, key: str) -> Floats:
        if any(f"{drawn}.".startswith(f"{key}.") for drawn in self.keys):  # seasons share a key
            if isinstance(quantity, JointDraws):  # in turn, its rows would be the truth's
                quantity = replace(quantity, is_by_iteration=False)
            return super().value(quantity, key)
        return Draws(base_copies=self.size).value(quantity, key)
