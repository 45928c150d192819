"""The value that each replicate takes for a parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.random import Generator, Streams
from mse.settings.quantities import Distribution, JointDraws, Quantity

OF_THE_MODEL = ("stock.", "fleets.", "history.", "recruitment")
"""How the names of the operating model's streams start. Only they can spoil a history."""
NEXT_DRAW = 2**32  # is added to a replicate's address each time that it is drawn again


class Ties(NamedTuple):
    """How one stock's random numbers are tied to the others'. Each has a seed of its own."""

    offset: int = 0  # of its seed, from the study's
    common: tuple[str, ...] = ()  # the names of the streams that it takes from the study's seed
    recruitment: tuple[tuple[int, float], ...] = ()  # each stock's offset, and its shocks' weight

    def of_stock(self, streams: Streams) -> Streams:
        """From the study's streams."""
        return Streams(streams.seed + self.offset, streams.replicates)

    def of_study(self, streams: Streams) -> Streams:
        """From the stock's."""
        return Streams(streams.seed - self.offset, streams.replicates)

    def serving(self, name: str, streams: Streams) -> Streams:
        """From the stock's: those that a named stream comes from."""
        if not self.common:
            return streams
        dotted = name.replace("/", ".") + "."
        return self.of_study(streams) if dotted.startswith(self.common) else streams

    def normal(self, streams: Streams, name: str, years: ArrayLike) -> Floats:
        """As `Streams.normal`. Recruitment's are weighted sums of every stock's."""
        if name != "recruitment" or not self.recruitment:
            return streams.normal(name, years)
        study = self.of_study(streams)
        parts = (
            weight * Ties(offset).of_stock(study).normal(name, years)
            for offset, weight in self.recruitment
        )
        return dense(sum(parts))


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
    ties: Ties = field(default_factory=Ties)
    drawn: dict[str, Quantity] = field(default_factory=dict)  # those so far that are not fixed
    fitted: dict[str, Floats] = field(default_factory=dict)  # a curve that the history has settled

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
        if key in self.fitted:
            return self.fitted[key]
        if not isinstance(quantity, Distribution | JointDraws):
            return np.full(self.size, float(quantity))
        self.drawn[key] = quantity
        if isinstance(quantity, JointDraws):
            if quantity.is_by_iteration:
                values = dense([quantity.base, *quantity.values])
                return values[self.iterations(len(quantity.values))]
            if self.streams is None:
                return np.full(self.size, quantity.base)
            streams = self.ties.of_study(self.streams)  # so that stocks take the same row
            chance = streams.uniform(f"{self.prefix}/draws/{quantity.table}")
            return dense(quantity.values)[(chance * len(quantity.values)).astype(np.int64)]
        if self.streams is None:
            return quantity.quantile(np.full(self.size, 0.5))
        streams = self.streams if key.startswith(OF_THE_MODEL) else self.original or self.streams
        return quantity.quantile(self.ties.serving(key, streams).uniform(f"{self.prefix}/{key}"))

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
        return self._by_year(self.ties.normal, name, years)

    def chances(self, name: str, years: ArrayLike) -> Floats:
        """Uniform noise by (replicate, year)."""
        from scipy.special import ndtr

        return np.asarray(ndtr(self.shocks(name, years)))

    def _by_year(
        self, draw: Callable[[Streams, str, ArrayLike], NDArray[Any]], name: str, years: ArrayLike
    ) -> NDArray[Any]:
        assert self.streams is not None
        found = draw(self.ties.serving(name, self.original or self.streams), name, years)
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
