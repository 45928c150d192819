"""The fleets of a stock through the years, while its traits stay the same."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.biology.gear import Gear, Setting
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population
from mse.numerics.arrays import Floats
from mse.settings.fleet import Fleet, MinimumSize
from mse.settings.varying import Periods

Fitted = Mapping[str, Mapping[int, Any]]
"""Arrays or curves from a fitted history, by fleet and by the year in which each starts."""


@dataclass(frozen=True, eq=False)
class Fleets:
    """A fleet's own curves apply only from the last year of any that are `fitted`.

    `fitted_weights` has each past year's `Gear.fitted_weight`. The last one lasts as long as a
    fitted curve does.
    """

    settings: Mapping[str, Fleet]
    life: LifeHistory
    fitted: Fitted = field(default_factory=dict)
    counted: str = "landings"
    limit: MinimumSize | None = None
    fitted_weights: Fitted = field(default_factory=dict)
    surveys: Mapping[str, Fleet] = field(default_factory=dict)  # not on the fleet axis
    spreads: Fitted = field(default_factory=dict)  # each year's `Gear.spread`; the last one lasts
    _periods: dict[str, list[Periods]] = field(default_factory=dict, init=False)
    _gears: dict[object, Gear] = field(default_factory=dict, init=False)
    _by_year: dict[int, tuple[Gear, ...]] = field(default_factory=dict, init=False)

    def gear(self, name: str, year: int) -> Gear:
        """A fleet or a survey in a year. Years that are alike share one object."""
        if (name, year) not in self._gears:
            curve, retention, weight = (_in_year(known, year) for known in self._dated(name))
            weighed = self.fitted_weights.get(name, {})
            lasts = curve is not None and isinstance(curve[0], np.ndarray)
            past = weighed.get(min(year, max(weighed, default=year)) if lasts else year)
            spreads = self.spreads.get(name, {})
            spread = spreads.get(min(year, max(spreads, default=year)))
            stated = (part and id(part[0]) for part in (curve, retention, weight))
            key = name, id(past), id(spread), *stated
            if key not in self._gears:
                limit = self.limit if self.limit and self.limit.binds(name) else None
                settings = curve or ([1.0] * self.life.ages.size, ()), retention, weight, limit
                self._gears[key] = Gear(
                    name, self._named(name), self.life, *settings, self.counted, past, spread
                )
            self._gears[name, year] = self._gears[key]
        return self._gears[name, year]

    def gears(self, year: int) -> tuple[Gear, ...]:
        """Every fleet, in the order of the fleet axis."""
        if year not in self._by_year:
            self._by_year[year] = tuple(self.gear(name, year) for name in self.settings)
        return self._by_year[year]

    def population(self, year: int) -> Population:
        """The arrays for the kernels."""
        exposure = self.by_fleet([gear.exposure for gear in self.gears(year)])
        weight = self.catch_weight(year)
        return self.life.population()._replace(exposure=exposure, catch_weight=weight)

    def catch_weight(self, year: int) -> Floats:
        """As `Population.catch_weight`."""
        if not any(gear.has_own_weights for gear in self.gears(year)):
            return self.life.population().catch_weight
        return self.by_fleet([gear.counted_weight for gear in self.gears(year)])

    def by_fleet(self, parts: list[Floats]) -> Floats:
        """The fleets' arrays by (replicate, season, group, ...), with the fleet as a third axis."""
        size, groups, ages = self.life.shape
        rest = np.broadcast_shapes(*(part.shape[3:-1] for part in parts))
        found = np.empty((size, self.life.stock.seasons, len(parts), groups, *rest, ages))
        for place, part in enumerate(parts):
            found[:, :, place] = part
        return found

    def _named(self, name: str) -> Fleet:
        return self.settings[name] if name in self.settings else self.surveys[name]

    def _dated(self, name: str) -> list[Periods]:
        if name not in self._periods:
            fleet, fitted = self._named(name), self.fitted.get(name, {})
            curves: Periods = {year: (curve, ()) for year, curve in fitted.items()}
            for year, setting in fleet.periods(name).items():
                curves[max(year, max(fitted, default=0))] = setting
            others = [fleet.periods(name, key) for key in ("retention", "catch_weight")]
            self._periods[name] = [dict(sorted(curves.items())), *others]
        return self._periods[name]


def _in_year(known: Periods, year: int) -> Setting | None:
    starts = list(known)
    return known[starts[max(bisect_right(starts, year) - 1, 0)]] if starts else None
