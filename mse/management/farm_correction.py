"""What a farm's harvest tells of its catch: a correction to its data, and a charge on its quota."""

from dataclasses import dataclass, replace

import numpy as np

from mse.biology.farms.back_calculation import (
    WildFish,
    back_calculate,
    date_capture,
    expected_harvest,
)
from mse.biology.farms.cages import Cages, shift_ages
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Booleans, Floats, dense, ratio, shares
from mse.observation.data import FarmRecords, Observations
from mse.settings.draws import AssumedDraws, Draws
from mse.settings.farm import FarmCorrection
from mse.settings.fleet import Fleet


@dataclass(frozen=True)
class FarmCorrector:
    """What a procedure assumes of one fleet's fish, in the wild and in the cages."""

    fleet: str
    wild: WildFish
    cages: Cages
    months: float
    heavier: Floats  # (year, age): the weight of the fish that the fleet selects, over the wild's

    @classmethod
    def of(
        cls, name: str, fleet: Fleet, assumed: FarmCorrection, life: LifeHistory, gear: Observations
    ) -> "FarmCorrector":
        """From the base case's farm, the procedure's departures from it, and what it assumes."""
        assert fleet.farm is not None
        time = float(np.average(life.mid_seasons, weights=fleet.seasons))
        mix = life.unfished_mix[0].sum(axis=1)
        by_group = life.lengths(time).mean, life.lengths(time + 1).mean, life.catch_weight(time)
        length, later, weight = ((values[0] * mix).sum(axis=0) for values in by_group)
        power = np.polyfit(np.log(length[weight > 0]), np.log(weight[weight > 0]), 1)[0]
        growth, draws = assumed.growth or fleet.farm.growth, life.draws
        harvest_weight = assumed.harvest_weight or fleet.farm.harvest_weight
        beliefs = draws if isinstance(draws, AssumedDraws) else Draws()
        cages = Cages.of(growth, harvest_weight, beliefs, "farm_correction")
        wild = WildFish(length, later - length, weight, float(power))
        heavier = np.ones((gear.years.size, weight.size))
        if gear.catch_weight is not None:
            place = gear.fleets.index(name)
            timing = dense(gear.timing)[:, place]
            usual = KG_PER_TONNE * (life.population().catch_weight[0, :, 0] * mix).sum(axis=1)
            caught = (timing * gear.catch_weight[:, place]).sum(axis=1)
            heavier = ratio(caught, (timing * usual).sum(axis=1), 1.0)
        return cls(name, wild, cages, assumed.months or fleet.farm.months, heavier)

    def correct(self, data: Observations) -> tuple[Observations, Booleans]:
        """A block's data, corrected; and the replicates with a harvest that nothing explains."""
        shift, gain = self._shift(data.farms[self.fleet], self.heavier[: data.years.size])
        failed = ~np.isfinite(shift).all(axis=1)
        shift[failed], gain[failed] = 0.0, 1.0
        data, name, fleet = data.copy(), self.fleet, data.fleets.index(self.fleet)
        data.fleet_catch[..., fleet] *= gain
        if (ages := data.age_composition.get(name)) is not None:
            change = shift_ages(ages.shares, shift) - ages.shares
            ages.shares[:] += change
            if data.catch_at_age is not None:
                total = data.catch_at_age + change * data.farms[name].raised_number[..., None]
                data = replace(data, catch_at_age=np.maximum(total, 0.0))
        if (sizes := data.length_composition.get(name)) is not None:
            sizes.shares[:] = self._lengthen(sizes.shares[:, :, None], sizes.bins, shift)[:, :, 0]
        if (caught := data.catch_at_length) is not None:
            fish = caught.numbers[:, :, fleet]
            fish[:] = self._lengthen(fish, caught.bins, shift)
        return data.until(int(data.years[-1])), np.asarray(failed)

    def excess(self, data: Observations, year: int) -> Floats:
        """The tonnes hidden in the year at this position, or 0 if its harvest is unexplained."""
        farm = FarmRecords(*(part[:, [year]] for part in vars(data.farms[self.fleet]).values()))
        shift, gain = self._shift(farm, self.heavier[[year]])
        return np.where(np.isfinite(shift), (gain - 1.0) * farm.catch, 0.0)[:, 0]

    def _shift(self, farm: FarmRecords, heavier: Floats) -> tuple[Floats, Floats]:
        """The age shift, and estimated over reported tonnes, by (replicate, year)."""
        shift, gain = np.zeros(farm.catch.shape), np.ones(farm.catch.shape)
        farmed = (farm.harvested_number > 0) & (farm.catch > 0)
        length, increment, weight, power = self.wild
        for times in np.unique(heavier, axis=0):
            longer, alike = times ** (1 / power), farmed & (heavier == times).all(axis=1)
            selected = WildFish(longer * length, longer * increment, times * weight, power)
            shift[alike], gain[alike] = self._explain(farm, alike, selected)
        return shift, gain

    def _explain(
        self, farm: FarmRecords, farmed: Booleans, wild: WildFish
    ) -> tuple[Floats, Floats]:
        """The same for some records, whose fish were alike at capture."""
        fish = farm.catch_at_age[farmed]
        reported = KG_PER_TONNE * farm.catch[farmed] / fish.sum(axis=1)
        harvested = KG_PER_TONNE * farm.harvested_weight[farmed] / farm.harvested_number[farmed]
        capture = date_capture(wild, shares(fish), reported, self.months)
        # A light sample dates the capture early, but the fish stay no longer in the cages for that.
        expected = expected_harvest(wild, capture, self.cages, capture.month + self.months)
        found = back_calculate(capture, shares(fish), expected, harvested)
        return np.where(np.isnan(capture.month), np.nan, found.shift), found.mean_weight / reported

    def _lengthen(self, fish: Floats, edges: Floats, shift: Floats) -> Floats:
        """Fish by (replicate, year, season, bin), grown as wild ones for the years of the shift."""
        result, whole = np.zeros(fish.shape), np.floor(shift)
        for years in np.unique([whole, whole + 1]):
            share = np.maximum(1.0 - np.abs(shift - years), 0.0)
            moved = np.einsum("rysb,bc->rysc", fish[share > 0][None], self._growth(edges, years))
            result[share > 0] += share[share > 0, None, None] * moved[0]
        return result

    def _growth(self, edges: Floats, years: float) -> Floats:
        """The share of each bin's fish that is in each bin so many years later."""
        ages, means = np.arange(self.wild.length.size), self.wild.length
        bounds = np.append(edges, 2 * edges[-1] - edges[-2])
        age = np.interp(bounds, means, ages)
        later = bounds + np.interp(age + years, ages, means) - np.interp(age, ages, means)
        widths = np.maximum(np.diff(later), 1e-9)[:, None]
        below = np.clip((edges[1:] - later[:-1, None]) / widths, 0.0, 1.0)
        return dense(np.diff(below, prepend=0.0, append=1.0))


class Payback:
    """Each farm's debt in tonnes, by replicate.

    A year that seems to have been over-reported earns a credit against later debts, so that error
    in the estimates costs an honest farm little. No credit ever raises a quota.

    `correctors` has those of the block, or of each replicate if their assumptions differ.
    """

    def __init__(self, correctors: list[tuple[FarmCorrector, ...]], multiple: float) -> None:
        self._correctors, self._multiple = correctors, multiple
        self._debts: dict[str, Floats | float] = {farm.fleet: 0.0 for farm in correctors[0]}

    def charge(self, quotas: Floats, data: Observations, newly_seen: int) -> Floats:
        """The quotas by (replicate, fleet), less what is owed once one more harvest is seen."""
        quotas = dense(quotas)
        rows = np.arange(len(self._correctors))[:, None]
        parts = [data] if len(rows) == 1 else [*map(data.take, rows)]
        for of_farm in zip(*self._correctors, strict=True):
            name, fleet = of_farm[0].fleet, data.fleets.index(of_farm[0].fleet)
            excess = [
                one.excess(part, newly_seen) for one, part in zip(of_farm, parts, strict=True)
            ]
            debt = self._debts[name] + self._multiple * np.concatenate(excess)
            paid = np.clip(debt, 0.0, quotas[:, fleet])
            quotas[:, fleet] -= paid
            self._debts[name] = debt - paid
        return quotas
