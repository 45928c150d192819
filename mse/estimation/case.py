"""Everything that an estimator or rule is told."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np

from mse.biology.assumed import Biology
from mse.numerics.arrays import Floats, Integers, shares
from mse.numerics.random import Streams
from mse.observation.data import Index, Observations


class TrueState(Protocol):
    """The true stock, in the form of an estimate."""

    def take(self, rows: Integers) -> Self:
        """Some replicates of a block."""


@dataclass(frozen=True)
class Case:
    """One replicate at one decision.

    Attributes:
        data: The `Observations`, up to the last year of the catch.
        biology: The `Biology` that the procedure assumes.
        year: The first year that the TAC is for.
        last_tac: The TAC before it.
        memory: A dict that is kept between decisions, for this replicate alone.
        random: A NumPy generator, which is the same whenever this replicate meets this year.
        allocation: Each fleet's share of the TAC, or None.
        indices: Each index, up to its own last year.
        last_tacs: Each of several TACs, by name.

    Examples:
        >>> def follow(case: mse.Case) -> float:
        ...     index = case.indices["longline"].values
        ...     return case.last_tac * index[-1] / index[-2]
    """

    data: Observations
    biology: Biology | None  # None only in an assessment with no `stock`
    year: int  # the first year that the TAC is for
    last_tac: float
    memory: dict[str, Any]  # kept from one decision to the next, for this replicate alone
    random: np.random.Generator  # the same whenever this replicate meets this year
    allocation: Floats | None = None  # each fleet's share of the TAC, if that is set
    indices: Mapping[str, Index] = field(default_factory=dict)  # each up to its own last year
    last_tacs: Mapping[str, float] = field(default_factory=dict)  # if the procedure sets several


@dataclass(frozen=True)
class Cases:
    """A block of replicates at one decision. Arrays lead with the replicate.

    Attributes:
        data: The `Observations` of the block.
        biology: The `Biology` that the procedure assumes.
        year: The first year that the TAC is for.
        last_tac: The TAC before it, by replicate.
        memory: A dict for each replicate.
        interim_tac: The TACs between the last data and `year`.

    Examples:
        >>> def advise_block(self, cases: mse.Cases, stocks):  # of a rule
        ...     return cases.data.catch[:, -3:].mean(axis=1)
    """

    data: Observations
    biology: Biology | None
    year: int
    last_tac: Floats
    memory: list[dict[str, Any]]
    streams: Streams
    interim_tac: Floats  # (replicate, year): the TACs between the last data and `year`
    max_f: float
    truth: TrueState | None = None  # given only to an estimator that declares `sees_truth`
    held: Mapping[str, float] = field(default_factory=dict)  # parameters fixed for a profile
    jitter: float = 0.0  # how far to scatter starting values
    allocation: Floats | None = None  # (fleet): its share of the TAC, if that is set
    last_tacs: Mapping[str, Floats] = field(default_factory=dict)  # if the procedure sets several
    lagged_indices: Mapping[str, Index] | None = None  # if any ends in another year than the catch
    first_year: int | None = None  # of the procedure's first TAC; by default this one
    effort: Floats | None = None  # (replicate, fleet): that spent in the last year of data

    @property
    def indices(self) -> Mapping[str, Index]:
        """Each index up to its own last year. Those of `data` all end with the catch."""
        return self.data.indices if self.lagged_indices is None else self.lagged_indices

    @property
    def years_ahead(self) -> int:
        """How far the indices run past the catch."""
        ends = [index.values.shape[1] - self.data.years.size for index in self.indices.values()]
        return max([0, *ends])

    def to_last_index(self) -> "Cases":
        """With data as far as the indices go. In the added years, the catch is the TAC in force."""
        extra, biology = self.years_ahead, self.biology
        data = self.data.longer(extra)
        caught = self.data.fleet_catch[:, -1]
        split = shares(np.where(caught.any(axis=1, keepdims=True), caught, 1.0))
        data.fleet_catch[:, -extra:] = self.interim_tac[:, :extra, None] * split[:, None]
        if biology is not None and biology.yearly:
            last = biology.yearly[int(self.data.years[-1])]
            biology = replace(
                biology, yearly={**dict.fromkeys(data.years.tolist(), last), **biology.yearly}
            )
        data = replace(
            data.with_index_values(self.indices), catch_at_age=None, catch_at_length=None
        )
        return replace(
            self,
            data=data,
            biology=biology,
            interim_tac=self.interim_tac[:, extra:],
            lagged_indices=None,
        )

    @classmethod
    def of_data(cls, data: Observations, biology: Biology | None, seed: int = 1) -> "Cases":
        """A block of data outside any loop, with a decision due in the year after it ends."""
        size = len(data.fleet_catch)
        return cls(
            data=data,
            biology=biology,
            year=int(data.years[-1]) + 1,
            last_tac=data.catch[:, -1],
            memory=[{} for _ in range(size)],
            streams=Streams(seed, np.arange(size)),
            interim_tac=np.zeros((size, 0)),
            max_f=3.0,
        )

    def __len__(self) -> int:
        return len(self.memory)

    def take(self, rows: Integers) -> "Cases":
        """Some of the replicates, which keep their memories."""
        return replace(
            self,
            data=self.data.take(rows),
            last_tac=self.last_tac[rows],
            memory=[self.memory[row] for row in rows],
            streams=Streams(self.streams.seed, self.streams.replicates[rows]),
            interim_tac=self.interim_tac[rows],
            effort=None if self.effort is None else self.effort[rows],
            truth=self.truth and self.truth.take(rows),
            last_tacs={name: tac[rows] for name, tac in self.last_tacs.items()},
            lagged_indices=self.lagged_indices and _rows_of(self.lagged_indices, rows),
        )

    def copies(self, count: int) -> "Cases":
        """A block of one, repeated, with fresh memories and streams."""
        block = self.take(np.zeros(count, dtype=np.int64))
        streams = Streams(self.streams.seed, np.arange(count))
        return replace(block, memory=[{} for _ in range(count)], streams=streams)

    def jitters(self, count: int) -> Floats:
        """What to add to the starting values, by (replicate, parameter); usually nothing."""
        if not self.jitter:
            return np.zeros((len(self), count))
        return self.jitter * self.streams.normal("jitter", np.arange(count))

    def each(self, stream: str) -> list[Case]:
        """The replicates one by one, with random numbers from the named stream."""
        seeds = self.streams.generators(stream, self.year)[:, 0]
        return [
            Case(
                data=self.data.take(row),
                biology=self.biology,
                year=self.year,
                last_tac=float(self.last_tac[row]),
                memory=self.memory[row],
                random=np.random.default_rng(seeds[row]),
                allocation=self.allocation,
                indices=_rows_of(self.indices, row),
                last_tacs={name: float(tac[row]) for name, tac in self.last_tacs.items()},
            )
            for row in range(len(self))
        ]


def _rows_of(indices: Mapping[str, Index], rows: Integers | int) -> dict[str, Index]:
    return {name: index.take(rows) for name, index in indices.items()}
