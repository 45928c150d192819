"""Spells of years in which the stock's traits and the measures on its fleets stay the same."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.biology.fleet import Fleets
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Floats, Integers
from mse.operating.farms.fleets import Farms
from mse.operating.shifts import multipliers
from mse.settings.shifts import Shifts


@dataclass(frozen=True, eq=False)
class Regime:
    """The fleets under some traits, and what follows from them. `years` are the whole model's."""

    fleets: Fleets
    years: Integers

    @property
    def life(self) -> LifeHistory:
        """The stock's traits."""
        return self.fleets.life

    @cached_property
    def farms(self) -> Farms:
        """The fleets that fish for farms."""
        return Farms(self.fleets, self.years)

    @cached_property
    def start_weight(self) -> Floats:
        """Tonnes by (replicate, each group, area and age), on the first day of the year."""
        weight = self.life.weight(0.0)[:, :, None] / KG_PER_TONNE
        return weight.repeat(max(len(self.life.stock.areas), 1), axis=2).reshape(len(weight), -1)


def lives(life: LifeHistory, shifts: Shifts, years: Integers, past: int) -> list[LifeHistory]:
    """The traits of each year. Years that are alike share one object."""
    mortality, length = (
        multipliers(shifts, name, years, past, life.draws)
        for name in ("natural_mortality", "growth")
    )
    stated = [life.in_year(year, int(years[past - 1])) for year in years.tolist()]
    both, usual = np.vstack([mortality, length]).T, np.ones(2 * life.draws.size).tobytes()
    keys = [(traits, times.tobytes()) for traits, times in zip(stated, both, strict=True)]
    found: dict[object, LifeHistory] = {(traits, usual): traits for traits in stated}
    for year, key in enumerate(keys):
        if key not in found:
            shifted = mortality[:, year], length[:, year]
            found[key] = LifeHistory(life.stock, life.draws, *shifted, stated[year].era)
    return [found[key] for key in keys]
