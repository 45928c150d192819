"""A fleet's licences and trips as arrays, and how a vessel's day relates to F."""

from typing import NamedTuple

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.numerics.random import Streams
from mse.observation.logbooks import IN_PORT, Logbooks
from mse.operating.model import OperatingModel
from mse.settings.fleet import Fleet
from mse.settings.stock import Stock


def usual_spread(fleet: Fleet, stock: Stock) -> Floats:
    """The share of a fleet's effort by (season, area): even over the areas that it can fish."""
    areas = [fleet.areas is None or fleet.areas.get(name, 0) > 0 for name in stock.areas] or [True]
    spread = np.outer(fleet.seasons or [1.0] * stock.seasons, areas)
    return spread / spread.sum()


class TripDraws(NamedTuple):
    """A year's random numbers, by (replicate, licence) and but for `stay` by trip."""

    choice: Floats
    luck: Floats  # multiplies a trip's catch, and averages one
    stay: Floats


class Licences:
    """The starting fleet, at its usual spread, exerts `capacity` times the recent F."""

    def __init__(self, name: str, model: OperatingModel) -> None:
        fleet, stock = model.inputs.settings.fleets[name], model.life.stock
        assert fleet.vessels is not None
        self.settings = settings = fleet.vessels
        self._model, self.place = model, list(model.fleets).index(name)
        self.stream, self.areas = f"fleets.{name}.vessels", tuple(stock.areas) or ("all",)
        if not np.all(model.recent_f[:, self.place] > 0):
            fix = "give it some catch or F in the last years of the history"
            key = "fleets", name, "vessels"
            raise SettingError("this fleet has not fished of late", fix, key)
        self.travel_cost = dense([settings.travel_cost.get(area, 0.0) for area in self.areas])
        sizes = [(n, size, i) for n, size in settings.classes.items() for i in range(size.most)]
        self.size_class = np.array([name for name, _, _ in sizes])
        self._power = dense([size.power for _, size, _ in sizes])
        self._days = dense([size.days * (i < size.count) for _, size, i in sizes])

        spread = usual_spread(fleet, stock)
        self.usable, self.seasons = spread > 0, spread.sum(axis=1)
        self.season = np.repeat(np.arange(stock.seasons), settings.trips)  # of each trip
        self.share = self.seasons[self.season] / settings.trips  # of the year's days
        self.usual_days = self._days.sum() / settings.capacity
        self._usual = spread * (self._power * self._days).sum() / settings.capacity

    def trip_draws(self, streams: Streams, year: int) -> TripDraws:
        """Each licence has its own numbers, whether or not it is in use."""
        shape, settings, rolled = (self._days.size, self.season.size), self.settings, []
        for seed in streams.generators(self.stream, year)[:, 0].tolist():
            rng, sigma = np.random.default_rng(seed), settings.catch_sigma
            luck = rng.lognormal(-0.5 * sigma**2, sigma, shape) / (1.0 - settings.zero_share)
            luck *= rng.random(shape) >= settings.zero_share
            rolled.append((rng.random(shape), luck, rng.random(shape[0])))
        return TripDraws(*map(np.stack, zip(*rolled, strict=True)))

    def catch_rates(self, year: int, record: YearRecord) -> Floats:
        """Tonnes a day at a power of one, by (replicate, season, area)."""
        population = self._model.population(year)
        weights = population.catch_weight
        mean = record.mean_numbers * weights[:, :, min(self.place, weights.shape[2] - 1), :, None]
        at_unit_f = (mean * population.exposure[:, :, self.place]).sum(axis=4).sum(axis=2)
        return ratio(self._model.unit_f(year)[:, self.place, None, None] * at_unit_f, self._usual)

    def at_trips(self, rates: Floats, area: Integers) -> Floats:
        """The rate that each trip meets."""
        return rates[np.arange(len(rates))[:, None, None], self.season, area] * (area != IN_PORT)

    def relative_effort(self, effort: Floats, area: Integers) -> Floats:
        """Trips' days x power, summed by (replicate, season, area), over the usual."""
        shape = len(area), *self._usual.shape
        cells = np.ravel_multi_index(
            (np.arange(len(area))[:, None, None], self.season, np.maximum(area, 0)), shape
        )
        sums = np.bincount(cells.ravel(), effort.ravel(), int(np.prod(shape)))
        return ratio(sums.reshape(shape), self._usual)

    def past_logbooks(self, streams: Streams) -> Logbooks:
        """Room for every year. The history has the starting fleet, in areas picked at random."""
        model = self._model
        shape = streams.replicates.size, model.years.size, self._days.size, self.season.size
        port, (spent, caught) = np.full(shape, IN_PORT, np.int16), np.zeros((2, *shape), np.float32)
        books = Logbooks(port, spent, caught, self.size_class, self.season, self.areas)
        days, usable = self._days[:, None] * self.share, np.flatnonzero(self.usable.any(axis=0))
        for year, record in enumerate(model.history):
            trip_draws = self.trip_draws(streams, int(model.years[year]))
            picked = usable[(trip_draws.choice * usable.size).astype(int)]
            area = np.where(days > 0, picked, IN_PORT)
            rates = self.at_trips(self.catch_rates(year, record), area)
            books.write(year, (area, days, days * self._power[:, None] * trip_draws.luck * rates))
        return books
