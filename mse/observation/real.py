"""Real data, and the observations that they make under a stock's biology."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from mse.biology.fleet import Fleets
from mse.biology.gear import Gear
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares
from mse.observation.assumed_gear import assumed_at_length, assumed_gear, index_weight
from mse.observation.data import LENGTHS, CatchAtLength, Composition, Index, Observations
from mse.observation.pooling import counted, labelled, pooled_classes
from mse.observation.record import Reading
from mse.observation.true_stock import AssumedFleets
from mse.settings.assessment import RealIndex
from mse.settings.fleet import Fleet
from mse.tables.indices import Series
from mse.tables.lengths import LengthTable

FEWEST_INDEX_VALUES = 3  # since a catchability and an error are estimated from them
_CAUGHT = 0.01  # of the fish in a year's catch


@dataclass(frozen=True)
class RealData:
    """The tables of a fishery, over one span of years."""

    years: Integers
    fleets: tuple[str, ...]
    catch: Floats | None  # (year, fleet); NaN where only a model knows the tonnes
    fleet_at_age: Floats | None  # (year, fleet, age), in fish; zero in a year that has no ages
    indices: dict[str, Series]
    definitions: dict[str, RealIndex]
    gear: dict[str, Fleet] = field(default_factory=dict)
    lengths: LengthTable | None = None
    age_samples: Floats | None = None  # (year, fleet, age)
    length_samples: LengthTable | None = None
    catch_gaps: Floats | None = None  # (year, fleet): 1 where `catch` is only a guess
    pooled_ages: Floats | float = 0.0  # as `age_samples`: see `Composition.pooled`
    other_kinds: dict[str, Reading] = field(default_factory=dict)  # by sampling programme

    def stated_errors(self, name: str, length: int) -> Floats | None:
        """An index's errors for `length` years. Gaps and later years take their mean."""
        errors = self.indices[name].errors if name in self.indices else None
        if errors is None:
            sigma = self.definitions[name].sigma if name in self.definitions else None
            return None if sigma is None else np.full(length, sigma)
        return filled_errors(errors, length)

    def samples_of(self, fleets: Collection[str]) -> dict[tuple[str, str], Floats]:
        """The fish sampled from any of these, by (year, class), under their kind and fleet."""
        lengths = self.length_samples and self.length_samples.numbers.sum(axis=2)
        kinds = {"age_composition": self.age_samples, "length_composition": lengths}
        names = list(fleets) if len(fleets) == len(self.fleets) == 1 else self.fleets
        return {
            (kind, name): fish[:, place]
            for kind, fish in kinds.items()
            for place, name in enumerate(names)
            if fish is not None and name in fleets and fish[:, place].any()
        }

    def pooled_of(self, fleets: Collection[str]) -> dict[tuple[str, str], Floats]:
        """`Composition.pooled` by (year, class), under the kind and fleet of any that have it."""
        table, found = self.lengths or self.length_samples, dict[tuple[str, str], Floats]()
        aged = self.fleet_at_age if self.age_samples is None else self.age_samples
        kinds = {"age_composition": (aged, self.pooled_ages)}
        if table is not None:
            kinds["length_composition"] = table.numbers.sum(axis=2), table.pooled
        names = list(fleets) if len(fleets) == len(self.fleets) == 1 else self.fleets
        for kind, (fish, labels) in kinds.items():
            for place, name in enumerate(names if fish is not None else ()):
                pooled = pooled_classes(
                    dense(fish)[:, place], labelled(labels, place), kind in LENGTHS
                )
                found |= {} if pooled is None else {(kind, name): pooled}
        return found

    def scaled(self, times: Floats) -> "RealData":
        """With every account of the catch multiplied, by (year, fleet)."""
        catch, fish, table = self.catch, self.fleet_at_age, self.lengths
        return replace(
            self,
            catch=None if catch is None else catch * times,
            fleet_at_age=None if fish is None else fish * times[..., None],
            lengths=table and table._replace(numbers=table.numbers * times[..., None, None]),
        )

    def catches(self, weight: Floats) -> tuple[Floats, Floats | None]:
        """Tonnes by (year, fleet) and fish by (year, fleet, age), given the kg of those fish.

        If both were read, the fish are scaled to the tonnes.
        """
        if self.fleet_at_age is None:
            return dense(self.catch), None
        implied = (self.fleet_at_age * weight).sum(axis=2) / KG_PER_TONNE
        if self.catch is None:
            return implied, self.fleet_at_age
        return self.catch, self.fleet_at_age * ratio(self.catch, implied)[..., None]

    def observations(self, life: LifeHistory | None, replicate: int = 0) -> Observations:
        """A block of one replicate. Weights come from that replicate of `life`."""
        if life is None:
            # With no ages, an index follows the starting biomass unless it says otherwise.
            indices = {
                name: self._index(name, index.time * ("time" in index.model_fields_set))
                for name, index in self.definitions.items()
            }
            data = Observations(self.years, self.fleets, dense(self.catch)[None], None, indices)
            data = replace(data, length_composition=self._length_composition())
            return data.until(int(self.years[-1]))

        assumed = self._assumed(life)
        selectivity, timing, fleet_weights = self._assumed_gear(assumed, replicate)
        for fleet, settings in enumerate(assumed[0].settings.values() if self.lengths else ()):
            if self.lengths and settings.seasons is None:  # the catch itself shows them
                by_season = self.lengths.numbers[:, fleet].sum(axis=2, keepdims=True)
                even = 1 / by_season.shape[1]
                timing[:, fleet] = ratio(by_season, by_season.sum(axis=1, keepdims=True), even)
        if fleet_weights is None:
            pooled = cache(partial(_pooled_weights, row=replicate))
            weights = dense([pooled(fleets.life) for fleets in assumed])[:, None]
            kg = (timing * weights).sum(axis=2) * KG_PER_TONNE
        else:
            kg = (timing * fleet_weights).sum(axis=2)
        if self.fleet_at_age is not None and life.listed_catch_weight:
            is_gap = (shares(self.fleet_at_age) > _CAUGHT) & (kg == 0)
            life.refuse_weightless(is_gap, "in the catch at age", life.listed_catch_weight)
        catch, fish = self.catches(kg)
        indices = {}
        for name, stated in self.definitions.items():
            index = stated.timed(life.stock.spawning_time)
            weight = self._index_weights(index, assumed, replicate)
            seen = selectivity[:, self.fleets.index(index.fleet)] if index.fleet else 1.0
            indices[name] = replace(
                self._index(name, index.time),
                vulnerability=weight * seen,
                yearly_weight=weight,
            )
        at_age = None
        if fish is not None and np.all(fish.any(axis=2) == (catch > 0)):
            at_age = fish.sum(axis=1)[None]
        data = Observations(
            years=self.years,
            fleets=self.fleets,
            fleet_catch=catch[None],
            catch_at_age=at_age,
            indices=indices,
            age_composition=self._age_composition(fish, dense(life.ages)),
            selectivity=selectivity,
            timing=timing,
            catch_weight=fleet_weights,
            catch_gaps=self.catch_gaps,
            other_kinds={name: reading.tally for name, reading in self.other_kinds.items()},
        )
        return self._with_lengths(data, assumed, replicate).until(int(self.years[-1]))

    def _age_composition(self, fish: Floats | None, ages: Floats) -> dict[str, Composition]:
        """A fleet's samples, or else its whole catch at age."""
        samples, census = {}, np.full((1, self.years.size), np.inf)
        if fish is not None:
            for fleet, name in enumerate(self.fleets):
                samples[name] = replace(counted(fish[:, fleet], ages), sample_size=census)
        for fleet, name in enumerate(self.fleets if self.age_samples is not None else ()):
            if (aged := dense(self.age_samples)[:, fleet]).any():
                samples[name] = counted(aged, ages, labelled(self.pooled_ages, fleet))
        return samples

    def _length_composition(self) -> dict[str, Composition]:
        if (table := self.lengths or self.length_samples) is None:
            return {}
        fish = table.numbers.sum(axis=2)
        return {
            name: counted(fish[:, fleet], table.bins, labelled(table.pooled, fleet), True)
            for fleet, name in enumerate(self.fleets)
            if fish[:, fleet].any()
        }

    def _with_lengths(self, data: Observations, assumed: AssumedFleets, row: int) -> Observations:
        """Samples, or a whole catch at length. A season's is taken to fall on its first day."""
        if (table := self.lengths or self.length_samples) is None:
            return data
        samples, seasons = self._length_composition(), assumed[0].life.stock.seasons
        whole = CatchAtLength(table.numbers[None], table.bins, np.arange(seasons) / seasons)
        data = replace(data, length_composition=samples, catch_at_length=self.lengths and whole)
        curves = assumed_at_length(assumed, self.years, table.bins, row)
        curves[:, [fleet.selectivity is None for fleet in assumed[0].settings.values()]] = np.nan
        return data.selecting(curves)

    def _assumed(self, life: LifeHistory) -> AssumedFleets:
        settings = {name: self.gear.get(name, Fleet()) for name in self.fleets}
        fleets = cache(partial(Fleets, settings))
        return [fleets(life.in_year(year, int(self.years[-1]))) for year in self.years.tolist()]

    def _assumed_gear(
        self, assumed: AssumedFleets, row: int
    ) -> tuple[Floats, Floats, Floats | None]:
        """A fleet's selectivity is NaN if it states none, and zero outside any ages of its own."""
        ages = assumed[0].life.ages
        selectivity, timing, weights = assumed_gear(assumed, self.years, row)
        for place, fleet in enumerate(assumed[0].settings.values()):
            if fleet.selectivity is None:
                selectivity[:, place] = np.nan
            if fleet.ages is not None:
                selectivity[:, place, (ages < fleet.ages[0]) | (ages > fleet.ages[1])] = 0.0
        return selectivity, timing, weights

    def _index_weights(self, index: RealIndex, assumed: AssumedFleets, row: int) -> Floats:
        """By (year, age)."""

        @cache
        def pooled(life: LifeHistory, gear: Gear | None, start: int) -> Floats:
            weight = index_weight(index, life, gear, start)[row]
            return (weight * life.unfished_mix[row].sum(axis=1)).sum(axis=0)

        by_year = []
        for fleets, year in zip(assumed, self.years.tolist(), strict=True):
            gear = fleets.gear(index.fleet, year) if index.fleet else None
            by_year.append(pooled(fleets.life, gear, index.selectivity_start(year)))
        return dense(by_year)

    def _index(self, name: str, time: float) -> Index:
        definition = self.definitions[name]
        return Index(
            values=self.indices[name].values[None],
            time=time,
            unit=definition.measure,
            sigma=definition.sigma,
            errors=self.stated_errors(name, self.years.size),
            fleet=definition.fleet,
            lengths=tuple(definition.lengths) if definition.lengths else None,
        )


def filled_errors(errors: Floats, length: int) -> Floats:
    """For `length` years, with their mean in the gaps and the later years."""
    padded = np.pad(errors, (0, length - errors.size), constant_values=np.nan)
    return np.nan_to_num(padded, nan=float(np.nanmean(errors)))


def _pooled_weights(life: LifeHistory, row: int) -> Floats:
    """The tonnes of a fish that is caught, by (season, age)."""
    mix = life.unfished_mix[row].sum(axis=1)
    return (mix * life.population().catch_weight[row, :, 0]).sum(axis=1)
