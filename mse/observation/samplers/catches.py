"""The reported catch of each fleet."""

from dataclasses import replace

import numpy as np

from mse.observation.assumed_gear import assumed_gear
from mse.observation.data import Observations
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import AssumedFleets, Declared


class Catches(Sampler):
    """Tonnes, with lognormal error."""

    name, order = "catch", 10

    def make_room(self, data: Observations) -> Observations:
        return replace(data, fleet_catch=np.zeros((*self.history.shape, len(data.fleets))))

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        data.fleet_catch[:, year] = declared.record.catch * self.history.catch_error[:, year]

    def observe_history(self, data: Observations) -> None:
        super().observe_history(data)
        for row, (catch, _) in enumerate(self.history.real_catches):
            data.fleet_catch[row, : len(catch)] = catch

    def describe(self, data: Observations, assumed: AssumedFleets) -> Observations:
        selectivity, timing, weight = assumed_gear(assumed, data.years)
        return replace(data, selectivity=selectivity, timing=timing, catch_weight=weight)
