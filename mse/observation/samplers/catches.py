"""The reported catch of each fleet."""

from dataclasses import replace

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.observation.data import Observations
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import Declared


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

    def describe(self, data: Observations, life: LifeHistory) -> Observations:
        truth, mix = self.history.truth, life.unfished_mix[0]
        selectivity = [gear.pooled(truth.years, mix) for gear in truth.fleets.values()]
        return replace(data, selectivity=np.stack(selectivity, axis=1))
