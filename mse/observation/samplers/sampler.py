"""The interface of every kind of observation."""

from abc import ABC, abstractmethod
from typing import ClassVar

from mse.observation.data import Observations
from mse.observation.history import SampledHistory
from mse.observation.true_stock import Assumed, Declared
from mse.settings.plugins import Named


class Sampler(ABC, Named):
    """Fills one part of a block's `Observations`. A year is given by its position.

    One instance serves every procedure, so all that changes in a projection is kept in the data.
    """

    order: ClassVar[int] = 100  # a sampler may read what those of a lower order have written

    def __init__(self, history: SampledHistory) -> None:
        self.history = history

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

    def describe(self, data: Observations, assumed: Assumed) -> Observations:
        """The data, with what this part follows under a procedure's `assumed` stock and gear."""
        return data
