"""Fleets that fish for farms. The stock loses the true fish; the quota is charged by a sample."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.biology.farms.cages import Cages, harvest_weights
from mse.biology.fleet import Fleets
from mse.biology.gear import Gear
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.numerics.series import mean_one
from mse.observation.true_stock import Declared, Harvest
from mse.operating.farms.sampling import draw_sample
from mse.settings.farm import Farm, StereoVideo
from mse.settings.keys import dotted
from mse.settings.varying import periods

_LEAST_EXCESS = -0.5  # so that no catch is declared at over twice its weight


class Weighing(NamedTuple):
    """How one farm's catch is weighed in one year."""

    excess: Floats  # by replicate: the catch's mean weight over the sample's expected one, less 1
    coverage: float  # the share of the fish that is measured instead

    @property
    def net_excess(self) -> Floats:
        """The expected true catch over the reported, less 1."""
        return 1.0 / (self.coverage + (1.0 - self.coverage) / (1.0 + self.excess)) - 1.0


Plan = dict[int, Weighing]  # by the farm's place on the fleet axis


class FarmFleet:
    """One fleet's samples and cages, for a block. A kind of fish is a (season, sex, age)."""

    def __init__(self, name: str, settings: Farm, fleets: Fleets, years: Integers) -> None:
        draws, key = fleets.life.draws, f"fleets.{name}.farm"
        self.name, self.settings, self._years = name, settings, years
        self.first_year = int(years[0]) if settings.first_year is None else settings.first_year

        def drawn(setting: str) -> Floats:
            return draws.value(getattr(settings, setting), f"{key}.{setting}")

        def noise(setting: str) -> Floats:
            sigma = drawn(setting)
            return mean_one(sigma[:, None] * draws.shocks(f"{key}/{setting}", years), sigma)

        level, stated = (
            np.zeros((draws.size, years.size)),
            periods(settings.excess, (key, "excess")),
        )
        for start, (excess, place) in sorted(stated.items()):
            level[:, years >= start] = draws.value(excess, dotted(*place))[:, None]
        level += drawn("trend")[:, None] * np.maximum(years - max(self.first_year, *stated), 0)
        self._excess = np.maximum((1.0 + level) * noise("sigma") - 1.0, _LEAST_EXCESS)
        self._survival, self._harvest_error = 1.0 - drawn("mortality"), noise("harvest_sigma")
        self._size, self._generators = draws.sampling(settings.sample_size, key, years)
        self._cages = Cages.of(settings.growth, settings.harvest_weight, draws, key)
        self._fleets, self._weights_by_gear = fleets, dict[Gear, tuple[Floats, Floats]]()

    def weight(self, year: int) -> Floats:
        """The tonnes of a fish caught in the year at this position, by (replicate, kind)."""
        return self._weights(year)[0]

    def weighing(self, year: int, video: StereoVideo | None = None) -> Weighing:
        """The plan for the year at this position. From its first year, `video` replaces its own."""
        calendar = self._years[year]
        started = [v for v in (video, self.settings.stereo_video) if v and v.first_year <= calendar]
        coverage = started[0].coverage if started else 0.0
        return Weighing(self._excess[:, year], 1.0 if calendar < self.first_year else coverage)

    def largest_excess(self) -> Floats:
        """Over the years of farming, by replicate."""
        return self._excess[:, self._years >= self.first_year].max(axis=1)

    def sample(self, year: int, caught: Floats, excess: Floats) -> Floats:
        """The shares of each kind among the fish weighed."""
        generators = self._generators[:, year].copy()
        return draw_sample(dense(caught), self.weight(year), dense(excess), self._size, generators)

    def harvest(self, year: int, caught: Floats) -> Harvest:
        """What comes out of the cages."""
        alive = self._survival * (self._years[year] >= self.first_year)
        tonnes = (caught * self._weights(year)[1]).sum(axis=1) * self._harvest_error[:, year]
        return Harvest(alive * caught.sum(axis=1), alive * tonnes)

    def _weights(self, year: int) -> tuple[Floats, Floats]:
        """At capture and at harvest. Fish that the gear selects for weight are longer to match."""
        life, gear = self._fleets.life, self._fleets.gear(self.name, int(self._years[year]))
        if gear not in self._weights_by_gear:
            usual, size = life.population().catch_weight[:, :, 0], life.draws.size
            weight = dense(gear.counted_weight, usual.shape)
            longer = ratio(weight, usual, 1.0) ** (1 / life.weight_power[:, None])

            def lengths(years_on: int) -> Floats:
                by_season = [life.lengths(time + years_on).mean for time in life.mid_seasons]
                return (longer * np.stack(by_season, axis=1)).reshape(size, -1)

            months = np.full(size, float(self.settings.months))
            kg = harvest_weights(self._cages, lengths(0), lengths(1) - lengths(0), months)
            self._weights_by_gear[gear] = weight.reshape(size, -1), kg / KG_PER_TONNE
        return self._weights_by_gear[gear]


class Farms:
    """The fleets of a model that fish for farms, by their place on the fleet axis. Often none."""

    def __init__(self, fleets: Fleets, years: Integers) -> None:
        self.fleets = {
            place: FarmFleet(name, fleet.farm, fleets, years)
            for place, (name, fleet) in enumerate(fleets.settings.items())
            if fleet.farm is not None
        }

    def plan(self, year: int, video: StereoVideo | None = None) -> Plan:
        """How each farm's catch is to be weighed."""
        return {place: farm.weighing(year, video) for place, farm in self.fleets.items()}

    def weigh(self, year: int, record: YearRecord) -> Declared:
        """What is declared of a catch that no quota set."""
        plan = self.plan(year)
        return self.declared(year, record, self.samples(year, record, plan), plan)

    def declare(self, year: int, record: YearRecord, fish: Mapping[int, Floats]) -> Declared:
        """The year as it is declared, given some farms' declared fish by (replicate, kind)."""
        harvests = {
            farm.name: farm.harvest(year, _caught(record, place))
            for place, farm in self.fleets.items()
        }
        if not fish:
            return Declared(record, harvests)
        numbers, tonnes = record.catch_numbers.copy(), record.catch.copy()
        for place, declared in fish.items():
            numbers[:, place] = declared.reshape(numbers[:, place].shape)
            tonnes[:, place] = (declared * self.fleets[place].weight(year)).sum(axis=1)
        return Declared(record._replace(catch=tonnes, catch_numbers=numbers), harvests)

    def check(self, year: int, record: YearRecord) -> None:
        """Refuse an excess that no sample of this year's catch could hide. For the base case."""
        for place, farm in self.fleets.items():
            caught, excess = _caught(record, place), farm.largest_excess()
            sampled = (farm.sample(year, caught, excess) * farm.weight(year)).sum(axis=1)
            reached = ratio(record.catch[:, place], sampled * caught.sum(axis=1), np.inf) - 1.0
            if reached[0] < excess[0] - 1e-3:
                problem = (
                    f"the excess rises to {excess[0]:.0%}, but a sample of the smallest fish caught"
                    f" would hide only {reached[0]:.0%}"
                )
                fix = "lower the excess or its trend, or widen the fleet's selectivity"
                raise SettingError(problem, fix, ("fleets", farm.name, "farm", "excess"))

    def samples(self, year: int, record: YearRecord, plan: Plan) -> dict[int, Floats]:
        """Those of the farms whose fish are not all measured."""
        return {
            place: self.fleets[place].sample(year, _caught(record, place), weighing.excess)
            for place, weighing in plan.items()
            if weighing.coverage < 1.0
        }

    def declared(
        self, year: int, record: YearRecord, samples: dict[int, Floats], plan: Plan
    ) -> Declared:
        """The year as those samples weigh it."""
        fish = {}
        for place, sample in samples.items():
            caught, measured = _caught(record, place), plan[place].coverage
            raised = sample * caught.sum(axis=1, keepdims=True)
            fish[place] = measured * caught + (1.0 - measured) * raised
        return self.declare(year, record, fish)


def _caught(record: YearRecord, place: int) -> Floats:
    return record.catch_numbers[:, place].reshape(len(record.f), -1)
