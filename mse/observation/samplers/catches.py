"""The reported catch of each fleet."""

from dataclasses import replace

import numpy as np

from mse.observation.data import Observations
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import Declared, Regime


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

    def describe(self, data: Observations, assumed: Regime) -> Observations:
        gears, mix = assumed.fleets.values(), assumed.life.unfished_mix[0]
        selectivity = np.stack([gear.pooled(data.years, mix) for gear in gears], axis=1)
        timing = np.stack([gear.timing(data.years, mix) for gear in gears], axis=1)
        return replace(data, selectivity=selectivity, timing=timing)
