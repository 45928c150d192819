"""Length samples, and the catch at length that they are raised to."""

from dataclasses import replace

import numpy as np

from mse.numerics.arrays import dense, shares, total_over
from mse.observation.assumed_gear import assumed_at_length
from mse.observation.data import CatchAtLength, Observations
from mse.observation.history import SampledHistory
from mse.observation.samplers.compositions import Compositions
from mse.observation.true_stock import AssumedFleets, Declared


class Lengths(Compositions):
    """There is a catch at length only if every fleet is sampled whenever it fishes."""

    name, order = "length_composition", 50
    lag_key, raised_to = "lengths", "catch_at_length"

    def __init__(self, history: SampledHistory) -> None:
        super().__init__(history, history.design.length_edges)

    def make_room(self, data: Observations) -> Observations:
        shape, truth = self.history.shape, self.history.truth
        if self.covers_all():
            bins, times = dense(self.history.design.length_edges), dense(truth.life.mid_seasons)
            numbers = np.zeros((*shape, len(data.fleets), times.size, bins.size))
            data = replace(data, catch_at_length=CatchAtLength(numbers, bins, times))
        return replace(data, length_composition=self.blank_samples())

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        raised, caught = data.catch_at_length, declared.record.catch_numbers
        for name, fleet in self.fleets.items():
            sample = fleet.sample(year, declared.record)
            data.length_composition[name].shares[:, year] = total_over(sample, 1)
            if raised is not None:  # to the reported number of fish
                fish = np.einsum("ri->r", caught[:, fleet.place].reshape(len(sample), -1))
                fish = fish * self.history.catch_error[:, year, fleet.place]
                np.multiply(sample, fish[:, None, None], raised.numbers[:, year, fleet.place])
        if raised is not None:
            self.blank_unsampled(raised.numbers, data, year)

    def observe_history(self, data: Observations) -> None:
        super().observe_history(data)
        real, order = self.history.design.real, self.history.real_order
        if real is None or real.lengths is None or order is None:
            return
        numbers, past = real.lengths.numbers[:, order], real.years.size
        for name, sample in data.length_composition.items():
            fish = numbers[:, data.fleets.index(name)].sum(axis=1)
            sample.shares[:, :past] = shares(fish)
            sample.sample_size[:, :past] = np.minimum(
                sample.sample_size[:, :past], fish.sum(axis=1)
            )
        if data.catch_at_length is not None:
            data.catch_at_length.numbers[:, :past] = numbers

    def describe(self, data: Observations, assumed: AssumedFleets) -> Observations:
        if not data.length_composition:
            return data
        edges = dense(self.history.design.length_edges)
        return data.selecting(assumed_at_length(assumed, data.years, edges))
