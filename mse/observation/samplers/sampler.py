"""The interface of every kind of observation."""

import copy
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, ClassVar, Self

from mse.observation.data import EVERY_SAMPLE, Observations
from mse.observation.design import Design
from mse.observation.history import SampledHistory
from mse.observation.true_stock import AssumedFleets, Declared
from mse.settings.plugins import Named, built_in
from mse.settings.scenario import Projection


class Sampler(ABC, Named):
    """Fills one part of a block's `Observations`. A year is given by its position.

    A new kind of data is a `Record` under the sampler's name in `Observations.other_kinds`.
    What a sampler must remember from year to year, such as the tagged fish that are still alive,
    goes in its `state`. Each projection has a copy of that, which no procedure can reach.
    """

    order: ClassVar[int] = 100  # a sampler may read what those of a lower order have written
    state: Any = None

    def __init__(self, history: SampledHistory) -> None:
        self.history = history

    @classmethod
    def is_wanted(cls, design: Design, samples: frozenset[str]) -> bool:
        """Whether it is to be drawn, for procedures that read these kinds of sample."""
        return cls.name not in EVERY_SAMPLE - samples

    @abstractmethod
    def make_room(self, data: Observations) -> Observations:
        """The data, with blank arrays for this part in every year."""

    @abstractmethod
    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        """Write one year."""

    def observe_history(self, data: Observations) -> None:
        """Write the past years. Real data, where there are any, take the place of simulated."""
        for year, declared in enumerate(self.history.declared):
            self.observe(data, year, declared)

    def revise(self, data: Observations, years: int, standardised: bool) -> None:
        """Work out afresh whatever depends on all of the first years, before they are read."""

    def describe(self, data: Observations, assumed: AssumedFleets) -> Observations:
        """The data, with what this part follows under a procedure's `assumed` stock and gear."""
        return data

    @classmethod
    def at_lag(cls, data: Observations, year: int, plan: Projection) -> Observations:
        """Data that end with the catch, less any of this part that come too late for a TAC.

        Here `year` is that of the TAC, and not a position.
        """
        return data

    def for_projection(self) -> Self:
        """As it stands at the end of the history, with a state of its own."""
        sampler = copy.copy(self)
        sampler.state = copy.deepcopy(self.state)
        return sampler


@cache
def sampler_kinds() -> list[type[Sampler]]:
    """Every kind in this package, in the order in which they sample."""
    return sorted(built_in(Sampler).values(), key=lambda kind: kind.order)  # type: ignore[type-abstract]
