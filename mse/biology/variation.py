"""Changes in the fleets' selectivity and catchability from year to year."""

from collections.abc import Mapping

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.errors import KeyPath, SettingError
from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.series import autoregress, mean_one
from mse.settings.fleet import Fleet
from mse.settings.varying import by_year_alone
from mse.tables.by_age import Values


def stated_catchability(
    given: dict[int, float] | Values | None, name: str, years: Integers, key: KeyPath
) -> Floats:
    """By year. Each multiplier holds from its year on, and before the first it is 1."""
    known = by_year_alone(given.of("fleet", name) if isinstance(given, Values) else given or {})
    starts = sorted(known)
    if starts and starts[-1] < years[0]:
        fix = f"write years in full, from {years[0]} on"
        raise SettingError("these are not years of the model", fix, key)
    return dense([1.0, *map(known.get, starts)])[np.searchsorted(starts, years, side="right")]


class FleetVariation:
    """Multipliers for a block. The random ones are 1 in the base case and the first `fitted` years.

    `catchability` is by (replicate, year, fleet). `selectivity` is by (replicate, year, age), for
    each fleet that has any, by its place.
    """

    def __init__(
        self, fleets: Mapping[str, Fleet], life: LifeHistory, years: Integers, fitted: int
    ) -> None:
        draws, ages = life.draws, life.ages
        stated = [
            stated_catchability(fleet.catchability, name, years, ("fleets", name, "catchability"))
            for name, fleet in fleets.items()
        ]
        self.catchability = dense(np.stack(stated, axis=1), (draws.size, years.size, len(fleets)))
        self.selectivity: dict[int, Floats] = {}
        for place, (name, fleet) in enumerate(fleets.items()):
            if fleet.variation is None:
                continue
            key = f"fleets.{name}.variation"
            size, q, rho, age_rho = (
                draws.value(getattr(fleet.variation, part), f"{key}.{part}")
                for part in ("selectivity", "catchability", "rho", "age_rho")
            )
            if draws.streams is None or fitted >= years.size:
                continue
            shocks = draws.shocks(f"{key}/catchability", years[fitted:])
            self.catchability[:, fitted:, place] *= mean_one(autoregress(shocks, q, rho), q)
            if fleet.variation.selectivity:
                shocks = np.stack([draws.shocks(f"{key}/age {a}", years[fitted:]) for a in ages], 1)
                kept, fresh = age_rho[:, None], np.sqrt(1 - age_rho[:, None] ** 2)
                for age in range(1, ages.size):
                    shocks[:, age] = kept * shocks[:, age - 1] + fresh * shocks[:, age]
                by_age = self.selectivity[place] = np.ones((draws.size, years.size, ages.size))
                for age in range(ages.size):
                    by_age[:, fitted:, age] = mean_one(autoregress(shocks[:, age], size, rho), size)

    def applied(self, exposure: Floats, year: int) -> Floats:
        """`Population.exposure` in the year at this position."""
        exposure = exposure.copy() if self.selectivity else exposure
        for place, by_age in self.selectivity.items():
            exposure[:, :, place] *= by_age[:, min(year, by_age.shape[1] - 1), None, None, None]
        return exposure
