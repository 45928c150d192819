"""Real data, and the observations that they make under a stock's biology."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse.biology.fleet import FleetGear
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares
from mse.observation.data import CatchAtLength, Composition, Index, Observations
from mse.settings.assessment import RealIndex
from mse.settings.model import Fleet
from mse.settings.observation import IndexDefinition
from mse.tables.lengths import LengthTable
from mse.tables.series import Series

FEWEST_INDEX_VALUES = 3


@dataclass(frozen=True)
class RealData:
    """The tables of a fishery, over one span of years."""

    years: Integers
    fleets: tuple[str, ...]
    catch: Floats | None  # (year, fleet)
    fleet_at_age: Floats | None  # (year, fleet, age), in fish; zero in a year that has no ages
    indices: dict[str, Series]
    definitions: dict[str, RealIndex]
    gear: dict[str, Fleet] = field(default_factory=dict)
    lengths: LengthTable | None = None
    age_samples: Floats | None = None  # (year, fleet, age)

    def stated_errors(self, name: str, length: int) -> Floats | None:
        """An index's errors for `length` years. Gaps and later years take their mean."""
        errors = self.indices[name].errors if name in self.indices else None
        if errors is None:
            sigma = self.definitions[name].sigma if name in self.definitions else None
            return None if sigma is None else np.full(length, sigma)
        padded = np.pad(errors, (0, length - errors.size), constant_values=np.nan)
        return np.nan_to_num(padded, nan=float(np.nanmean(errors)))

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
            return data.until(int(self.years[-1]))

        mix = life.unfished_mix[replicate]
        selectivity, timing, by_length = self._assumed_gear(life, replicate)
        weights = (mix.sum(axis=1) * life.population().catch_weight[replicate]).sum(axis=1)
        catch, fish = self.catches((timing * weights).sum(axis=2) * KG_PER_TONNE)
        indices = {}
        for name, index in self.definitions.items():
            weight = (index_weight(index, life)[replicate] * mix.sum(axis=1)).sum(axis=0)
            seen = selectivity[:, self.fleets.index(index.fleet)] if index.fleet else 1.0
            assumed = dense(weight * seen, (self.years.size, life.ages.size))
            indices[name] = replace(
                self._index(name, index.time), vulnerability=assumed, weight=weight
            )
        samples, at_age = {}, None
        if fish is not None:
            census = np.full((1, self.years.size), np.inf)
            samples = {
                name: Composition(shares(fish[None, :, fleet]), dense(life.ages), census)
                for fleet, name in enumerate(self.fleets)
            }
            at_age = fish.sum(axis=1)[None] if np.all(fish.any(axis=2) == (catch > 0)) else None
        for fleet, name in enumerate(self.fleets if self.age_samples is not None else ()):
            if (aged := dense(self.age_samples)[None, :, fleet]).any():
                samples[name] = Composition(shares(aged), dense(life.ages), aged.sum(axis=2))
        lengths = None
        if self.lengths is not None:  # each season's catch is taken to fall on its first day
            times = np.arange(life.stock.seasons) / life.stock.seasons
            lengths = CatchAtLength(
                self.lengths.numbers[None], self.lengths.bins, dense(times), by_length
            )
        data = Observations(
            self.years,
            self.fleets,
            catch[None],
            at_age,
            indices,
            samples,
            {},
            selectivity,
            lengths,
            timing=timing,
        )
        return data.until(int(self.years[-1]))

    def _assumed_gear(self, life: LifeHistory, replicate: int) -> tuple[Floats, Floats, Floats]:
        """`Observations.selectivity` and `timing`, and the selectivity at length."""
        years, mix, seasons = self.years, life.unfished_mix[replicate], life.stock.seasons
        shape = years.size, len(self.fleets)
        edges = np.arange(2.0) if self.lengths is None else self.lengths.bins
        selectivity, by_length = (
            np.full((*shape, n), np.nan) for n in (life.ages.size, edges.size)
        )
        timing = np.full((*shape, seasons, life.ages.size), 1 / seasons)
        for name, settings in self.gear.items():
            fleet = self.fleets.index(name)
            timing[:, fleet] = shares(dense(settings.seasons or [1.0] * seasons))[:, None]
            if settings.selectivity is not None:
                gear = FleetGear(name, settings, life, {})
                selectivity[:, fleet] = gear.pooled(years, mix, replicate)
                timing[:, fleet] = gear.timing(years, mix, replicate)
                by_length[:, fleet] = gear.by_length(years, edges, replicate)
            if settings.ages is not None:
                beyond = (life.ages < settings.ages[0]) | (life.ages > settings.ages[1])
                selectivity[:, fleet, beyond] = 0.0
        return selectivity, timing, by_length

    def _index(self, name: str, time: float) -> Index:
        own, errors = self.definitions[name], self.stated_errors(name, self.years.size)
        return Index(
            self.indices[name].values[None],
            time,
            own.unit,
            None,
            own.sigma,
            errors,
            own.fleet,
            lengths=tuple(own.lengths) if own.lengths else None,
        )


def index_weight(index: IndexDefinition, life: LifeHistory) -> Floats:
    """What a fish adds to an index before any selectivity, by (replicate, sex, age)."""
    first, last = index.ages or (life.ages[0], life.ages[-1])
    weight = life.weight(index.time)
    each = weight if index.unit == "biomass" else np.ones_like(weight)
    if index.lengths is not None:
        edges = np.r_[-1.0, index.lengths]
        by_sex = [
            life.lengths(sex, index.time).in_bins(edges)[..., 1] for sex in life.stock.sex_names
        ]
        each = each * np.stack(by_sex, axis=1)
    return each * ((life.ages >= first) & (life.ages <= last))
