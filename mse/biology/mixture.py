"""Stocks under shared fleets. One effort acts on them all, so their catches are solved together.

For the solver, they are one population whose groups are those of every stock, and whose fleets are
the parts of the real fleets. A lone stock with whole fleets is that population already.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from mse.biology.harvest import Quotas, fish_at, fish_quotas
from mse.biology.population import Population, YearRecord
from mse.numerics.arrays import Booleans, Floats, Integers, ratio

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Parts:
    """The efforts to be solved for. A part is a fleet in some seasons and areas."""

    fleets: Integers  # (part): its fleet's place among the shared ones
    cells: Booleans | None = None  # (part, season or 1, area); by default the fleets are whole

    @staticmethod
    @cache
    def whole(fleets: int) -> "Parts":
        """Each fleet as one."""
        return Parts(np.arange(fleets))

    def by_fleet(self, values: Floats, fleets: int) -> Floats:
        """The sums of values by (replicate, part, ...) over each fleet's parts."""
        if self.cells is None:
            return values
        found = np.zeros((len(values), fleets, *values.shape[2:]))
        for part, fleet in enumerate(self.fleets):
            found[:, fleet] += values[:, part]
        return found


class Exposed(NamedTuple):
    """One stock's rates in a year."""

    population: Population
    fleets: Integers  # the place of each of its fleets among the shared ones
    unit_f: Floats  # (replicate, its fleet): the F that an effort of one causes

    def is_like(self, other: "Exposed") -> bool:
        """Years that are alike share their arrays."""
        is_same = self.population.exposure is other.population.exposure
        return is_same and not np.count_nonzero(self.unit_f != other.unit_f)


class Fished(NamedTuple):
    """A year of every stock."""

    records: list[YearRecord]
    populations: list[Population]  # as each was fished
    level: Floats  # (replicate, part): the apical F of the joined population
    sought: Floats  # as `Quotas.tonnes`


@dataclass(frozen=True, eq=False)
class Mixture:
    """The rates of a year. Here a quota counts some of the stocks, and not groups."""

    stocks: Sequence[Exposed]
    parts: Parts

    @classmethod
    def of_one(cls, population: Population) -> "Mixture":
        """A lone stock, whose fleets' effort is their F."""
        size, _, fleets, *_ = population.exposure.shape
        parts = Parts.whole(fleets)
        return cls([Exposed(population, parts.fleets, np.ones((size, fleets)))], parts)

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is one stock, and its parts are that stock's fleets."""
        is_whole = self.parts.cells is None and len(self.stocks) == 1
        return is_whole and np.array_equal(self.stocks[0].fleets, self.parts.fleets)

    @property
    def joined(self) -> Population:
        """All the stocks as one, with each part's apical F at one. It has no spawners."""
        return self.stocks[0].population if self.is_plain else self._joined[0]

    @cached_property
    def unit_f(self) -> Floats:
        """The joined F that an effort of one causes, by (replicate, part)."""
        if self.is_plain:
            return self.stocks[0].unit_f
        return self._joined[1].max(axis=2) * ~self._is_idle[:, self.parts.fleets]

    @cached_property
    def catches(self) -> Booleans:
        """By (replicate, part, stock): whether that part's effort reaches that stock."""
        return np.asarray(self._joined[1] > 0)

    def numbers(self, numbers: Sequence[Floats]) -> Floats:
        """The stocks' fish, as those of the joined population."""
        if len(numbers) == 1:
            return numbers[0]
        return _stacked(numbers, 1)

    def fish_for(
        self,
        numbers: Sequence[Floats],
        quotas: Quotas,
        max_f: float,
        guess: Floats,
        limits: Floats | None = None,
    ) -> Fished:
        """Each part fishes until a quota or its limit stops it. Both arrays are of joined F."""
        groups = [fish.shape[1] for fish in numbers]
        by_group = quotas._replace(counted=quotas.counted.repeat(groups, axis=1))
        most = max_f if self.is_plain else np.inf
        solved = fish_quotas(
            self.joined, self.numbers(numbers), by_group, max_f, guess, limits, most
        )
        if self.is_plain:
            return Fished([solved], [self.joined], solved.fleet_f, quotas.tonnes)
        level, is_capped = solved.fleet_f, solved.fleet_f >= max_f
        records, populations = self._fish_at(numbers, level)
        excess = np.stack([record.f for record in records], axis=1) / max_f
        if (excess > _ROUNDING).any():  # only the fleets of such a stock share the cut
            cut = (np.where(excess > _ROUNDING, excess, 1.0)[:, None] * self.catches).max(axis=2)
            level, is_capped = level / cut.clip(min=1.0), is_capped | (cut > 1)
            records, populations = self._fish_at(numbers, level)
        for place, record in enumerate(records):
            record.capped[:] = (is_capped & self.catches[..., place]).any(axis=1)
        return Fished(records, populations, level, quotas.tonnes)

    def by_quota(self, by_fleet: Sequence[Floats], counted: Booleans) -> Floats:
        """From each stock's values by (replicate, its fleet), sums by (replicate, part, quota)."""
        found = np.zeros((len(by_fleet[0]), self.parts.fleets.size, len(counted)))
        for values, places, is_counted in zip(by_fleet, self._places, counted.T, strict=True):
            found += (values[:, places] * (places >= 0))[..., None] * is_counted
        return found

    def spreads(self, level: Floats) -> list[Floats]:
        """Each stock's F over its exposure, by (replicate, season or 1, its fleet, area or 1)."""
        effort, cells = ratio(level, self._joined[1].max(axis=2)), self.parts.cells
        effort = effort[..., None, None] * (True if cells is None else cells)
        by_fleet = self.parts.by_fleet(effort, self._is_idle.shape[1])
        return [
            (by_fleet[:, stock.fleets] * self._catchability(stock)[..., None, None]).swapaxes(1, 2)
            for stock in self.stocks
        ]

    def _fish_at(
        self, numbers: Sequence[Floats], level: Floats
    ) -> tuple[list[YearRecord], list[Population]]:
        records, populations = [], []
        for stock, fish, spread in zip(self.stocks, numbers, self.spreads(level), strict=True):
            population, fleet_f = stock.population, spread[:, 0, :, 0]
            if self.parts.cells is not None:
                population, fleet_f = spread_out(population, spread)
            records.append(fish_at(population, fish, fleet_f))
            populations.append(population)
        return records, populations

    @cached_property
    def _places(self) -> list[Integers]:
        """For each stock, each part's place among that stock's fleets, or -1."""
        found = []
        for stock in self.stocks:
            is_same = self.parts.fleets[:, None] == stock.fleets
            found.append(np.where(is_same.any(axis=1), is_same.argmax(axis=1), -1))
        return found

    @cached_property
    def _is_idle(self) -> Booleans:
        """By (replicate, shared fleet): whether it has no recent F on any stock."""
        count = 1 + max(self.parts.fleets.max(initial=0), *(s.fleets.max() for s in self.stocks))
        found = np.ones((len(self.stocks[0].unit_f), count), dtype=bool)
        for stock in self.stocks:
            found[:, stock.fleets] &= stock.unit_f == 0
        return found

    def _catchability(self, stock: Exposed) -> Floats:
        """A fleet that has been idle would have the same apical F on each of its stocks."""
        return np.where(self._is_idle[:, stock.fleets], 1.0, stock.unit_f)

    @cached_property
    def _joined(self) -> tuple[Population, Floats]:
        """With each part's apical F on each stock at an effort of one: (replicate, part, stock)."""
        exposures, weights, cells = [], [], self.parts.cells
        for stock, places in zip(self.stocks, self._places, strict=True):
            population = stock.population
            times = (self._catchability(stock)[:, places] * (places >= 0))[:, None, :, None]
            times = times * (True if cells is None else cells.swapaxes(0, 1))
            exposures.append(population.exposure[:, :, places] * times[:, :, :, None, :, None])
            weight = population.catch_weight
            weights.append(weight[:, :, places.clip(max=weight.shape[2] - 1)])
        apexes = np.stack([each.sum(axis=1).max(axis=(2, 3, 4)) for each in exposures], axis=2)
        populations = [stock.population for stock in self.stocks]
        exposure = ratio(_stacked(exposures, 3), apexes.max(axis=2)[:, None, :, None, None, None])
        joined = populations[0]._replace(
            season_mortality=_stacked([each.season_mortality for each in populations], 2),
            catch_weight=_stacked(weights, 3),
            fecundity=0 * _stacked([each.fecundity for each in populations], 1),
            season_fecundity=np.zeros((len(exposure), 0, 0, 0)),
            exposure=exposure,
            movement=_stacked([*map(_movement_by_group, populations)], 2),
        )
        return joined, apexes


def spread_out(population: Population, spread: Floats) -> tuple[Population, Floats]:
    """Exposure under effort by (replicate, season, fleet, area), at an apex of 1; and its apex."""
    exposure = population.exposure * spread[:, :, :, None, :, None]
    apex = exposure.sum(axis=1).max(axis=(2, 3, 4))
    return population._replace(exposure=ratio(exposure, apex[:, None, :, None, None, None])), apex


def _movement_by_group(population: Population) -> Floats:
    size, seasons, _, areas, _, _ = population.movement.shape
    _, groups, ages = population.fecundity.shape
    return np.broadcast_to(population.movement, (size, seasons, groups, areas, areas, ages))


def _stacked(arrays: Sequence[Floats], axis: int) -> Floats:
    """Along the axis of groups. Ages that a stock lacks are zero, and other axes broadcast."""
    shape = np.max([array.shape for array in arrays], axis=0)
    ends = np.cumsum([0, *(array.shape[axis] for array in arrays)])
    shape[axis] = ends[-1]
    found = np.zeros(shape)
    for array, first, last in zip(arrays, ends, ends[1:], strict=False):
        found.swapaxes(0, axis)[first:last, ..., : array.shape[-1]] = array.swapaxes(0, axis)
    return found
