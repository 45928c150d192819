"""The logbooks of fleets that are made of vessels."""

from dataclasses import replace

from mse.observation.data import Observations
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import Declared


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
