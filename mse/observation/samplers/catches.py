"""The reported catch of each fleet, and of each trip of its vessels."""

from dataclasses import replace

import numpy as np

from mse.observation.assumed_gear import assumed_gear, assumed_limits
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
        data = replace(data, limited=assumed_limits(assumed, data.years))
        return replace(data, selectivity=selectivity, timing=timing, catch_weight=weight)


class Trips(Sampler):
    """Every trip. Logbooks share the error of their fleet's reported catch."""

    name, order = "logbooks", 30

    def make_room(self, data: Observations) -> Observations:
        logbooks = self.history.logbooks.items()
        copies = {name: replace(books, catch=books.catch.copy()) for name, books in logbooks}
        return replace(data, logbooks=copies)

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        for fleet, trips in declared.trips.items():
            data.logbooks[fleet].write(year, trips)
            self._misreport(data, fleet, slice(year, year + 1))

    def observe_history(self, data: Observations) -> None:
        for fleet in data.logbooks:
            self._misreport(data, fleet, slice(len(self.history.declared)))

    def _misreport(self, data: Observations, fleet: str, years: slice) -> None:
        error = self.history.catch_error[:, years, data.fleets.index(fleet), None, None]
        data.logbooks[fleet].catch[:, years] *= error
