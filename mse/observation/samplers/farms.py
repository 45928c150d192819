"""The records of fleets that fish for farms."""

from dataclasses import replace

import numpy as np

from mse.observation.data import FarmRecords, Observations
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import Declared


class Farms(Sampler):
    """What went into the cages, as its sample has it, and what came out."""

    name, order = "farms", 20

    def make_room(self, data: Observations) -> Observations:
        shape, ages = self.history.shape, self.history.truth.life.ages.size
        farms = {
            name: FarmRecords(np.zeros((*shape, ages)), *np.zeros((4, *shape)))
            for name in self.history.declared[0].harvests
        }
        return replace(data, farms=farms)

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        for name, farm in data.farms.items():
            place, record = data.fleets.index(name), declared.record
            farm.catch_at_age[:, year] = record.catch_numbers[:, place].sum(axis=(1, 2))
            farm.catch[:, year] = record.catch[:, place]
            farm.harvested_number[:, year], farm.harvested_weight[:, year] = declared.harvests[name]
