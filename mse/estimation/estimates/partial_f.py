"""Sharing an estimated F at age among the fleets and seasons, for SSB and for forecasts."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.fishery import Fishery, Split
from mse.biology.long_term import RecruitVariation
from mse.biology.population import Population
from mse.estimation.case import Cases
from mse.estimation.fleets import (
    elapsed,
    fleet_catch_at_age,
    fleet_selectivity,
    fleet_timing,
    fleet_weights,
    yearly_mortality,
)
from mse.numerics.arrays import Floats, dense, ratio, recent_mean

RECENT_YEARS = 3
_PASSES = 4


@dataclass(frozen=True, kw_only=True)
class TeamCases(Cases):
    """The cases of a procedure that gives shares to teams of fleets, and not to each fleet."""

    split: Split

    @classmethod
    def of(cls, cases: Cases, split: Split) -> "TeamCases":
        """The same cases, under this split."""
        return cls(**{key.name: getattr(cases, key.name) for key in fields(Cases)}, split=split)


@dataclass(frozen=True)
class PartialF:
    """A block's numbers and F by (replicate, year, age), and its F by fleet if it has that."""

    cases: Cases
    biology: Biology
    numbers: Floats
    f: Floats
    fleet_f: Floats | None
    weights: Floats | None  # (replicate or 1, fleet, season, age): kg, if not the stock's

    def before_spawning(self) -> Floats | None:
        """The share of F that falls before spawning; None if that is just the time of spawning."""
        seasons, time = len(self.biology.catch_weights), self.biology.spawning_time
        if seasons == 1 or time == 0:
            return None
        done = (self._timing * elapsed(time, seasons)[:, None]).sum(axis=2)
        return (_shares(self._by_fleet) * done).sum(axis=2)

    def population(self, selectivity: Floats) -> Population:
        """The fleets of the forecast, whose recent F at age adds up to `selectivity`.

        With no allocation they keep their recent proportions, and so act as one.
        """
        seasons, timing = len(self.biology.catch_weights), self._timing[-1]
        weights = None if self.weights is None else self.weights.swapaxes(1, 2)
        if seasons == 1 and not self._keeps_fleets and weights is None:
            return self.biology.population(selectivity)
        recent = self._recent
        if not self._keeps_fleets:
            by_fleet = (selectivity[:, None] * _shares(recent))[:, :, None] * timing
            if weights is not None:  # those of the last year, as the fleets share each age
                parts = _shares(by_fleet.swapaxes(1, 2))
                weights = (parts * weights).sum(axis=2, keepdims=True)
            return self.biology.seasonal_population(by_fleet.sum(axis=1)[:, :, None], weights)
        # Each fleet keeps its own curve, even one that has hardly fished, scaled as the total is.
        total = recent.sum(axis=1)
        scale = ratio(selectivity * total.max(axis=1, keepdims=True), total, 1.0)
        curves = np.stack([recent_mean(f, RECENT_YEARS) for f in np.rollaxis(self._by_fleet, 2)], 1)
        unseen = np.where(np.isnan(self._assumed[-1]), selectivity[:, None], self._assumed[-1])
        curves = np.where(curves.any(axis=2, keepdims=True), curves, unseen) * scale[:, None]
        exposure = ratio(curves, curves.max(axis=2, keepdims=True))[:, :, None] * timing
        return self.biology.seasonal_population(exposure.swapaxes(1, 2), weights)

    def fishery(self, population: Population, variation: RecruitVariation | None) -> Fishery:
        """That population under the procedure's allocation, if it has one."""
        size, _, fleets = population.exposure.shape[:3]
        if not self._keeps_fleets:
            return Fishery(population, np.ones((size, 1)), None, self.cases.max_f, None, variation)
        f = np.ones((size, fleets))
        if self.cases.allocation is None:  # the F that each fleet's curve has had of late
            f = ratio(self._recent.sum(axis=2), population.exposure.sum(axis=(1, 3, 4, 5)))
        allocation, teams = self.cases.allocation, None
        if isinstance(self.cases, TeamCases):
            allocation, teams = self.cases.split.arrays(size)
        return Fishery.of(population, f, allocation, self.cases.max_f, teams, variation)

    @property
    def _keeps_fleets(self) -> bool:
        is_shared = self.cases.allocation is not None or len(self.cases.last_tacs) > 1
        return is_shared and len(self.cases.data.fleets) > 1

    @cached_property
    def _recent(self) -> Floats:
        size, years, fleets, ages = self._by_fleet.shape
        recent = recent_mean(self._by_fleet.reshape(size, years, -1), RECENT_YEARS)
        return recent.reshape(size, fleets, ages)

    @cached_property
    def _timing(self) -> Floats:
        return fleet_timing(self.cases.data, self.biology)

    @cached_property
    def _assumed(self) -> Floats:
        return fleet_selectivity(self.cases.data, self.biology)

    @cached_property
    def _by_fleet(self) -> Floats:
        """F by (replicate, year, fleet, age), from the best account of the fleets that there is."""
        data = self.cases.data
        if self.fleet_f is not None:
            return self.fleet_f
        if len(data.fleets) == 1:
            return self.f[:, :, None]
        if not np.isnan(self._assumed).any():
            return self._from_selectivity()
        caught = fleet_catch_at_age(data, self.biology)
        if caught is None:
            caught = dense(data.fleet_catch[..., None], (*data.fleet_catch.shape, self.f.shape[2]))
        return self.f[:, :, None] * _shares(caught)

    def _from_selectivity(self) -> Floats:
        """A fleet's F is its assumed selectivity x its catch over the biomass that it selects."""
        data, timing = self.cases.data, self._timing
        weights = np.moveaxis(fleet_weights(data, self.biology), 2, 0)
        natural = yearly_mortality(data, self.biology) / len(weights)
        partial = dense(self._assumed, (len(self.f), *self._assumed.shape))
        for _ in range(_PASSES if len(weights) > 1 else 1):
            shares, alive, selected = _shares(partial), self.numbers, np.zeros(partial.shape)
            for season, weight in enumerate(weights):
                z = natural + self.f * (shares * timing[:, :, season]).sum(axis=2)
                survival = np.exp(-z)
                selected += (alive * (1 - survival) / z)[:, :, None] * weight * timing[:, :, season]
                alive = alive * survival
            level = ratio(data.fleet_catch, (selected * self._assumed).sum(axis=3))
            partial = level[..., None] * self._assumed
        return partial


def _shares(by_fleet: Floats) -> Floats:
    """Along the axis before the ages. An age that no fleet fishes is shared evenly."""
    return ratio(by_fleet, by_fleet.sum(axis=-2, keepdims=True), 1 / by_fleet.shape[-2])
