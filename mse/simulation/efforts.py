"""Effort as managers count it, and as the fish feel it: creep lies between the two."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mse.numerics.arrays import Floats, dense
from mse.operating.fishing import Fishing
from mse.simulation.grid_model import SpinUp


class Efforts:
    """Those of one run, as multiples of each fleet's recent effort."""

    def __init__(self, spin_up: SpinUp, fishing: Fishing) -> None:
        self._spin_up, self._fishing = spin_up, fishing

    @cached_property
    def creep(self) -> Floats:
        """What a unit of counted effort is worth, by (replicate, year, fleet). It is 1 in the past.

        A fleet that states no creep has the mean of its own indices' creep, where they have any.
        """
        model, fleets = self._spin_up.model, self._fishing.fleets
        past = model.history_length
        since = np.maximum(np.arange(model.years.size) - past + 1, 0)
        logs = np.zeros((model.r0.size, model.years.size, len(fleets)))
        for place, (name, rules) in enumerate(self._spin_up.layout(()).rules.items()):
            if rules.creep is not None:
                logs[..., place] = np.log1p(rules.creep) * since
            elif of_indices := self._of_indices(name):
                mean = np.mean(np.broadcast_arrays(*of_indices), axis=0)
                logs[:, past:, place] = mean[:, past:] - mean[:, past - 1 : past]
        return np.exp(logs)

    def reported(self, year: int, fleets: Sequence[str]) -> Floats:
        """The effort that these were counted to spend in a year, by (replicate, fleet)."""
        found = np.zeros(self.creep[:, year].shape)
        for stock in self._fishing.stocks:
            found[:, stock.fleets] = np.maximum(found[:, stock.fleets], stock.efforts[year])
        return dense((found / self.creep[:, year])[:, [*map(self._fishing.fleets.index, fleets)]])

    def _of_indices(self, fleet: str) -> list[Floats]:
        return [
            index.signal.steady_creep
            for stock in self._spin_up.stocks
            for index in stock.observer.indices.values()
            if index.settings.fleet == fleet and index.settings.creep != 0
        ]
