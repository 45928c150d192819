"""One fleet that fishes for farms: the excess that it hides, its samples and its cages."""

from typing import NamedTuple

import numpy as np

from mse.biology.farms.cages import Cages, harvest_weights
from mse.biology.fleet import Fleets
from mse.biology.gear import Gear
from mse.biology.life_history import KG_PER_TONNE
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.numerics.series import mean_one
from mse.observation.true_stock import Harvest
from mse.operating.farms.sampling import draw_sample
from mse.settings.farm import Farm, StereoVideo

_LEAST_EXCESS = -0.5


class Weighing(NamedTuple):
    """How one farm's catch is weighed in one year."""

    excess: Floats  # by replicate: the catch's mean weight over the sample's expected one, less 1
    coverage: float  # the share of the fish that is measured instead

    @property
    def net_excess(self) -> Floats:
        """The expected true catch over the reported, less 1."""
        return 1.0 / (self.coverage + (1.0 - self.coverage) / (1.0 + self.excess)) - 1.0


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

        level = drawn("excess")[:, None] + drawn("trend")[:, None] * (years - self.first_year)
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
