"""Catches and samples that do not tell stocks apart, or that are of only some areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.biology.population import Population
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.observation.history import SampledHistory
from mse.observation.true_stock import Declared, TrueStock
from mse.settings.stocks import in_order

_KINDS = ("catch", "indices", "age_composition", "length_composition")


@dataclass(frozen=True)
class Mixing:
    """Some stocks in some areas. Their fish are laid side by side, along the axis of groups."""

    stocks: Mapping[str, TrueStock]
    areas: Booleans | None  # by default all

    @cached_property
    def fleets(self) -> list[str]:
        """Those of any of the stocks."""
        return in_order(truth.fleets for truth in self.stocks.values())

    @property
    def can_be_sampled(self) -> bool:
        """Whether the stocks have the same ages, and the first has all the fleets."""
        first, *others = self.stocks.values()
        is_alike = all(truth.life.stock.ages == first.life.stock.ages for truth in others)
        return is_alike and len(first.fleets) == len(self.fleets)

    @cached_property
    def places(self) -> dict[str, tuple[list[int], slice]]:
        """Where each stock's fleets and groups lie among the mixture's."""
        found, start = {}, 0
        for name, truth in self.stocks.items():
            groups = slice(start, start := start + truth.life.shape[1])
            found[name] = [*map(self.fleets.index, truth.fleets)], groups
        return found

    def mixed(
        self,
        declared: Sequence[Declared],
        reported: Sequence[Floats],
        populations: Sequence[Population],
    ) -> Declared:
        """A year, from each stock's, with its reported tonnes and the rates at which it lived.

        Only its catches are the mixture's. They are as reported, and need no further error.
        """
        first, groups = declared[0].record, max(at.stop for _, at in self.places.values())
        size, _, seasons, _, ages = first.catch_numbers.shape
        catch = np.zeros((size, len(self.fleets)))
        fish = np.zeros((size, len(self.fleets), seasons, groups, ages))
        stocks = zip(declared, reported, populations, self.places.values(), strict=True)
        for (record, *_), tonnes, population, (fleets, of_stock) in stocks:
            caught = record.catch_numbers * ratio(tonnes, record.catch, 1.0)[..., None, None, None]
            if self.areas is not None:
                within = record.area_catch(population)[..., self.areas].sum(axis=2)
                tonnes = tonnes * ratio(within, record.catch)
                caught = caught * record.in_areas(population, self.areas)
            catch[:, fleets] += tonnes
            if self.can_be_sampled:
                fish[:, :, :, of_stock][:, fleets] = caught
        return Declared(first._replace(catch=catch, catch_numbers=fish), {})


@dataclass(frozen=True, kw_only=True)
class MixedHistory(SampledHistory):
    """Its `truth` is the first stock, and its `declared` years are those of the mixture."""

    mixing: Mixing

    @property
    def fleets(self) -> list[str]:
        return self.mixing.fleets

    def has(self, kind: str) -> bool:
        return kind in _KINDS

    @cached_property
    def catch_error(self) -> Floats:
        return np.ones((*self.shape, len(self.fleets)))

    def counted_weight(self, year: int, fleet: str) -> Floats:
        parts = []
        for truth in self.mixing.stocks.values():
            size, groups, ages = truth.life.shape
            gears = dict(zip(truth.fleets, truth.gears(year), strict=True))
            weight = gears[fleet].counted_weight if fleet in gears else 0.0
            parts.append(dense(weight, (size, truth.life.stock.seasons, groups, ages)))
        return np.concatenate(parts, axis=2)
