"""Which fish a fleet catches, when and where."""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np

from mse.biology.curves import evaluate
from mse.biology.life_history import LifeHistory, dotted
from mse.errors import KeyPath, SettingError
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.settings.curves import BySex, Selectivity, is_by_length
from mse.settings.model import Fleet


class FleetGear:
    """One fleet's selectivity through time, for a block of replicates.

    `fitted` is selectivity by (replicate, age) from a fitted history, for each year in which one
    starts. The fleet's own curves then apply only from the last of those years.
    """

    def __init__(
        self, name: str, settings: Fleet, life: LifeHistory, fitted: Mapping[int, Floats]
    ) -> None:
        self._life, stock = life, life.stock
        self._periods: dict[int, tuple[Selectivity | Floats, KeyPath]] = {
            year: (selectivity, ()) for year, selectivity in fitted.items()
        }
        for year, (curve, key) in settings.periods.items():
            self._periods[max(year, max(fitted, default=0))] = curve, ("fleets", name, *key)
        self._starts = sorted(self._periods)
        seasons = dense(settings.seasons or [1.0] * stock.seasons)
        self._seasons = seasons / seasons.sum()
        areas = [1.0 if settings.areas is None else settings.areas.get(a, 0.0) for a in stock.areas]
        self._areas = dense(areas or [1.0])[:, None]
        self._exposures: dict[int, Floats] = {}

    def period(self, year: int) -> int:
        """The year in which the selectivity of `year` started."""
        return self._starts[max(bisect_right(self._starts, year) - 1, 0)]

    def available(self, year: int, time: float) -> Floats:
        """Relative vulnerability by (replicate, sex, area, age) at a time of year."""
        curve, key = self._periods[self.period(year)]
        at_age = (
            curve[:, None] if isinstance(curve, np.ndarray) else self._life.at_age(curve, key, time)
        )
        return at_age[:, :, None] * self._areas

    def at_length(self, year: int, lengths: Floats) -> Floats:
        """Selectivity by (replicate, length) among fish of one age."""
        curve, key = self._periods[self.period(year)]
        if isinstance(curve, np.ndarray | list | BySex) or not is_by_length(curve):
            return np.ones((1, lengths.size))
        return evaluate(curve, lengths[None], self._life.draws, dotted(*key))

    def exposure(self, year: int) -> Floats:
        """Mortality by (replicate, season, sex, area, age) at an apical F of one."""
        period = self.period(year)
        if period not in self._exposures:
            by_season = [self.available(year, time) for time in self._life.mid_seasons]
            exposure = np.stack(by_season, axis=1) * self._seasons[:, None, None, None]
            highest = exposure.sum(axis=1).max(axis=(1, 2, 3))
            key = self._periods[period][1]
            if key and not np.all(highest > 1e-6):
                raise SettingError("this selects no fish", "check it against ages and lengths", key)
            self._exposures[period] = ratio(exposure, highest[:, None, None, None, None])
        return self._exposures[period]

    def pooled(self, years: Integers, mix: Floats, replicate: int = 0) -> Floats:
        """Selectivity by (year, age), with sexes and areas in the shares of `mix`."""
        exposed = [
            (self.exposure(year)[replicate].sum(axis=0) * mix).sum(axis=(0, 1)) for year in years
        ]
        return np.stack([part / part.max() for part in exposed])

    def timing(self, years: Integers, mix: Floats, replicate: int = 0) -> Floats:
        """The share of its F on an age that falls in each season, by (year, season, age)."""
        exposed = dense([(self.exposure(year)[replicate] * mix).sum(axis=(1, 2)) for year in years])
        total = exposed.sum(axis=1, keepdims=True)
        return np.where(total > 0, ratio(exposed, total), self._seasons[:, None])

    def by_length(self, years: Integers, edges: Floats, replicate: int = 0) -> Floats:
        """`at_length` by (year, bin), at the middle of bins with these lower edges."""
        middles = edges + 0.5 * (edges[1] - edges[0])
        periods = {period: self.at_length(period, middles) for period in map(self.period, years)}
        size = self._life.draws.size, edges.size
        return dense([dense(periods[self.period(year)], size)[replicate] for year in years])
