"""Age samples, and the catch at age that they are raised to."""

from dataclasses import replace

import numpy as np

from mse.biology.population import YearRecord
from mse.numerics.arrays import dense, ratio, shares, weighted_sum
from mse.observation.data import Observations
from mse.observation.samplers.compositions import Compositions
from mse.observation.true_stock import Declared


class Ages(Compositions):
    """There is a catch at age only if every fleet is sampled whenever it fishes."""

    name, order = "age_composition", 40
    lag_key, raised_to = "ages", "catch_at_age"

    def make_room(self, data: Observations) -> Observations:
        shape, truth = self.history.shape, self.history.truth
        real = self.history.design.real  # samples of pooled ages cannot be raised to a catch at age
        if self.covers_all() and not (self.pooled and real and real.age_samples is not None):
            data = replace(data, catch_at_age=np.zeros((*shape, truth.life.ages.size)))
        return replace(data, age_composition=self.blank_samples())

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        self._sample(data, year, declared.record)
        self._raise_ages(data, year, declared.record)

    def observe_history(self, data: Observations) -> None:
        records = self.history.records
        for year, record in enumerate(records):
            self._sample(data, year, record)
        for row, (_, fish) in enumerate(self.history.real_catches):
            if fish is not None:
                for name, sample in data.age_composition.items():
                    caught = dense(fish)[:, data.fleets.index(name)]
                    aged = np.flatnonzero(caught.any(axis=1))
                    sample.shares[row, aged] = shares(caught[aged])
        is_real = any(fish is not None for _, fish in self.history.real_catches)
        for year, record in enumerate(records):
            self._raise_ages(data, year, record, is_real)

    def _sample(self, data: Observations, year: int, record: YearRecord) -> None:
        for fleet, sampler in self.fleets.items():
            data.age_composition[fleet].shares[:, year] = sampler.sample(year, record)[:, 0]

    def _raise_ages(
        self, data: Observations, year: int, record: YearRecord, is_real: bool = False
    ) -> None:
        """Raise each fleet's age sample to its reported tonnes, by the sample's own mean weight.

        A fish that is aged wrongly still has its true weight. Real ages get no further error.
        """
        if data.catch_at_age is None:
            return
        total = np.zeros(data.catch_at_age.shape[::2])
        for fleet, name in enumerate(data.fleets):
            if name not in self.fleets:
                continue
            weights = self.history.counted_weight(year, name)
            caught, weight = record.catch_numbers[:, fleet], weights[:, 0, 0]
            if caught.shape[1:3] != (1, 1):
                weight = ratio((caught * weights).sum(axis=(1, 2)), caught.sum(axis=(1, 2)))
            if (sampler := self.fleets[name]).misreads and not is_real:
                by_age = caught.sum(axis=(1, 2))
                weight = ratio(sampler.as_read(by_age * weight), sampler.as_read(by_age))
            sample = data.age_composition[name].shares[:, year]
            fish = ratio(data.fleet_catch[:, year, fleet], weighted_sum(sample, weight))
            total += sample * fish[:, None]
            if name in data.farms:
                data.farms[name].raised_number[:, year] = fish
        data.catch_at_age[:, year] = total
        self.blank_unsampled(data.catch_at_age, data, year)
