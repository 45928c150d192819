"""The true stock and fleets for a block of replicates, run to the end of their history."""

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.biology.life_history import LifeHistory
from mse.numerics.arrays import Floats, dense, recent_mean
from mse.operating.dynamics import Dynamics
from mse.operating.inputs import ModelInputs
from mse.settings.draws import Draws
from mse.settings.scenario import Projection

Allocation = tuple[float, ...] | None


class OperatingModel(Dynamics):
    """The dynamics, and their past.

    `states[i]` is the stock at the start of year i, `history[i]` what happened in it, and
    `declared[i]` what the fleets said of it.
    """

    def __init__(
        self, inputs: ModelInputs, draws: Draws, projection: Projection | None = None
    ) -> None:
        life, source = LifeHistory(inputs.settings.stock, draws), inputs.source
        conditioning = source.condition(life)
        super().__init__(life, inputs.settings.fleets, source.years, projection, conditioning)
        self.inputs = inputs
        self.states, self.history, self.declared, recent_f = source.simulate(self, conditioning)
        self.has_recent_effort = np.asarray(recent_f > 0)
        self.recent_f = np.where(recent_f.any(axis=1, keepdims=True), recent_f, 1.0)
        self._fisheries: dict[object, tuple[Fishery, Benchmarks]] = {}

    def relative_effort(self, fleet_f: Floats) -> Floats:
        """F by (replicate, year, fleet) over each fleet's recent F.

        A fleet that has been idle of late is set against the years in which it last fished, and one
        that never has, against all the fleets together.
        """
        if self.recent_f.all():
            return fleet_f / self.recent_f[:, None]
        past, count = (
            np.stack([own.fleet_f for own in self.history], axis=1),
            self.inputs.source.history.recent_years,
        )
        last = np.hstack([recent_mean(past[..., [fleet]], count) for fleet in range(past.shape[2])])
        unit = np.where(last > 0, last, self.recent_f.sum(axis=1, keepdims=True))
        return fleet_f / np.where(self.recent_f > 0, self.recent_f, unit)[:, None]

    def fishery(
        self, year: int, allocation: Allocation, max_f: float, shifted: bool = True
    ) -> tuple[Fishery, Benchmarks]:
        """A year's fishery and its reference points, when the TAC is shared in this way."""
        key = self._periods(year, shifted), allocation, max_f
        if key not in self._fisheries:
            shares = None if allocation is None else dense(allocation) / sum(allocation)
            fishery = Fishery.of(self.population(year, shifted), self.recent_f, shares, max_f)
            self._fisheries[key] = fishery, fishery.benchmarks()
        return self._fisheries[key]
