"""Everything that an estimator or rule is told."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np

from mse.biology.assumed import Biology
from mse.numerics.arrays import Floats, Integers
from mse.numerics.random import Streams
from mse.observation.data import Observations


class TrueState(Protocol):
    """The true stock, in the form of an estimate."""

    def take(self, rows: Integers) -> Self:
        """Some replicates of a block."""


@dataclass(frozen=True)
class Case:
    """One replicate at one decision."""

    data: Observations
    biology: Biology | None  # None only in an assessment with no `stock`
    year: int  # the first year that the TAC is for
    last_tac: float
    memory: dict[str, Any]  # kept from one decision to the next, for this replicate alone
    random: np.random.Generator  # the same whenever this replicate meets this year
    allocation: Floats | None = None  # each fleet's share of the TAC, if that is set


@dataclass(frozen=True)
class Cases:
    """A block of replicates at one decision. Arrays lead with the replicate."""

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
            truth=self.truth and self.truth.take(rows),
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
            )
            for row in range(len(self))
        ]
