"""What an index would show of a block's true stock, before its catchability and its error."""

from functools import cache

import numpy as np

from mse.biology.fleet import Fleets
from mse.biology.gear import Gear
from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.biology.variation import stated_catchability
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense, shares
from mse.numerics.compile import kernel
from mse.numerics.lanes import across, exp, spans, zeros
from mse.observation.assumed_gear import index_weight
from mse.observation.true_stock import AssumedFleets, TrueStock
from mse.settings.observation import SimulatedIndex
from mse.settings.quantities import Quantity

_LEAST_ABUNDANCE = 1e-100  # so that an extinct stock has a logarithm


def wanted_years(settings: SimulatedIndex, years: Integers) -> Booleans:
    """Those within the index's span that it does not list as missing."""
    within = (years >= settings.years.first) & (years <= settings.years.last)
    return within & ~np.isin(years, settings.missing)


class IndexSignal:
    """A year is given by its position. `creep` is the change in log q, by (replicate, year)."""

    def __init__(self, name: str, settings: SimulatedIndex, truth: TrueStock) -> None:
        settings = settings.timed(truth.life.stock.spawning_time)
        self.name, self.settings, self._truth = name, settings, truth
        self._starts = [settings.selectivity_start(year) for year in truth.years.tolist()]
        self._vulnerabilities: dict[object, Floats] = {}
        self.power = self.drawn("hyperstability", settings.hyperstability)
        start = settings.creep_from
        start = truth.years[truth.history_length - 1] if start is None else start
        yearly = np.log1p(self.drawn("creep", settings.creep))[:, None]
        self.steady_creep: Floats = yearly * np.maximum(truth.years - start, 0)
        self.creep = self.steady_creep.copy()
        key = "observation", "indices", name, "catchability"
        self.creep += np.log(stated_catchability(settings.catchability, name, truth.years, key))
        places = {fleet: place for place, fleet in enumerate(truth.fleets)}
        self._place = places.get(settings.fleet or "", -1)  # a survey has none
        if self._place >= 0 and not settings.logbooks:
            self.creep += np.log(truth.variation.catchability[:, :, self._place])

    def drawn(self, key: str, quantity: Quantity) -> Floats:
        """One of the index's settings, by replicate."""
        return self._truth.life.draws.value(quantity, f"observation.indices.{self.name}.{key}")

    def log_abundance(self, year: int, record: YearRecord) -> Floats:
        """The log of what the index follows in a year, times its hyperstability."""
        return self.logged(self.abundance(year, record))

    def logged(self, abundance: Floats) -> Floats:
        """The same, from that abundance."""
        return self.power * np.log(np.maximum(abundance, _LEAST_ABUNDANCE))

    def abundance(self, year: int, record: YearRecord) -> Floats:
        """What the index follows, by replicate."""
        seasons = record.numbers.shape[1]
        season = min(int(self.settings.time * seasons), seasons - 1)
        elapsed = self.settings.time * seasons - season
        weight, shape = self._vulnerability(year), record.survivors.shape
        if weight.shape != shape or not weight.flags.c_contiguous:
            weight = dense(weight, shape)
        return _seen(record.numbers, record.mortality, season, elapsed, weight)

    def slopes(self, year: int, record: YearRecord) -> Floats:
        """Roughly, those of `log_abundance` in the log numbers, by (replicate, age)."""
        seasons = record.numbers.shape[1]
        seen = (
            self._vulnerability(year)
            * record.numbers[:, int(self.settings.time * seasons) % seasons]
        )
        return self.power[:, None] * shares(seen.sum(axis=(1, 2)))

    def assumed(self, assumed: AssumedFleets) -> tuple[Floats, Floats]:
        """What a fish is assumed to add, by (year, age): with the fleet's curve, and without."""

        @cache
        def pooled(life: LifeHistory, gear: Gear | None, start: int) -> list[Floats]:
            weight = index_weight(self.settings, life, gear, start)[0]
            mixed = weight[:, None] * life.unfished_mix[0]
            kept = 1.0 if gear is None else gear.kept_over_killed(self.settings.time)[0, :, None]
            return [(seen * mixed).sum(axis=(0, 1)) for seen in (self._reach(gear)[0], kept)]

        found = dense([pooled(*self._era(fleets, year)) for year, fleets in enumerate(assumed)])
        return dense(found[:, 0]), dense(found[:, 1])

    def _era(self, fleets: Fleets, year: int) -> tuple[LifeHistory, Gear | None, int]:
        """All that decides what a fish adds in a year, as `index_weight` takes it."""
        name = self.settings.fleet
        gear = None if name is None else fleets.gear(name, int(self._truth.years[year]))
        return fleets.life, gear, self._starts[year]

    def _vulnerability(self, year: int) -> Floats:
        truth = self._truth
        if (era := self._era(truth.fleets_in(year), year)) not in self._vulnerabilities:
            weight = self._reach(era[1]) * index_weight(self.settings, *era)[:, :, None]
            if year >= truth.history_length and not weight.any(axis=(1, 2, 3)).all():
                key = ("observation", "indices", self.name)
                raise SettingError("this follows no fish", "check its fleet, ages and areas", key)
            shape = truth.life.population().exposure.shape[3:]
            self._vulnerabilities[era] = dense(weight, (truth.life.draws.size, *shape))
        usual, varied = self._vulnerabilities[era], truth.variation.selectivity.get(self._place)
        return usual if varied is None else usual * varied[:, year, None, None]

    def _reach(self, gear: Gear | None) -> Floats:
        """The share of fish that the index can see, by (replicate, group, area, age)."""
        settings, areas = self.settings, self._truth.life.stock.areas
        covered = [area in (settings.areas or areas) for area in areas] or [True]
        reach = dense(covered)[None, None, :, None]
        return reach if gear is None else reach * gear.available(settings.time)


@kernel
def _seen(numbers: Floats, z: Floats, season: int, elapsed: float, each: Floats) -> Floats:
    """The sum over groups, areas and ages of `each` x N exp(-Z x the share of the season gone)."""
    size, _, groups, areas, count = numbers.shape
    totals = np.empty(size)
    for row in range(size):
        sums = zeros()
        for group in range(groups):
            for area in range(areas):
                for ages in spans(0, count):
                    cell = row, season, group, area, ages
                    sums += each[row, group, area, ages] * numbers[cell] * exp(-elapsed * z[cell])
        totals[row] = across(sums)
    return totals
