"""Spells of the future in which recruitment, M or growth departs from the past."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.biology.fleet import FleetGear
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.numerics.arrays import Floats, Integers
from mse.operating.farms.quota import Farms
from mse.settings.draws import Draws
from mse.settings.model import Fleet
from mse.settings.scenario import Shifts


@dataclass(frozen=True, eq=False)
class Regime:
    """The stock's traits in some years, and all that follows from them."""

    life: LifeHistory
    fleets: dict[str, FleetGear]
    farms: Farms
    start_weight: Floats  # tonnes by (replicate, sex, 1, age)

    @classmethod
    def of(
        cls,
        life: LifeHistory,
        fleets: Mapping[str, Fleet],
        fitted: Mapping[str, Mapping[int, Floats]],
        years: Integers,
    ) -> "Regime":
        """`fitted` has the selectivities of a fitted history, by fleet and year."""
        gears = {n: FleetGear(n, fleet, life, fitted.get(n, {})) for n, fleet in fleets.items()}
        weight = life.weight(0.0)[:, :, None] / KG_PER_TONNE
        return cls(life, gears, Farms(fleets, life, years), weight)


def multipliers(shifts: Shifts, name: str, years: Integers, past: int, draws: Draws) -> Floats:
    """One kind of shift by (replicate, year). It is 1 in the first `past` years."""
    found = np.ones((draws.size, years.size))
    if (shift := getattr(shifts, name)) is not None:
        during = (np.arange(years.size) >= past) & (years >= shift.first) & (years <= shift.last)
        found[:, during] = draws.value(shift.multiplier, f"projection.shifts.{name}")[:, None]
    return found


def lives(life: LifeHistory, shifts: Shifts, years: Integers, past: int) -> list[LifeHistory]:
    """The traits of each year. Years that are alike share one object."""
    mortality, length = (
        multipliers(shifts, name, years, past, life.draws)
        for name in ("natural_mortality", "growth")
    )
    keys = list(zip((mortality != 1).any(axis=0), (length != 1).any(axis=0), strict=True))
    found = {keys[0]: life}
    for year, key in enumerate(keys):
        if key not in found:
            found[key] = LifeHistory(life.stock, life.draws, mortality[:, year], length[:, year])
    return [found[key] for key in keys]
