"""Charging a farm's estimated excess to its later quotas."""

import numpy as np

from mse.management.farm_correction import FarmCorrector
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Observations


class Payback:
    """Each farm's debt in tonnes, by replicate.

    A year that seems to have been over-reported earns a credit against later debts, so that error
    in the estimates costs an honest farm little. No credit ever raises a quota.
    """

    def __init__(self, correctors: tuple[FarmCorrector, ...], multiple: float) -> None:
        self._correctors, self._multiple = correctors, multiple
        self._debts: dict[str, Floats | float] = {farm.fleet: 0.0 for farm in correctors}

    def charge(self, quotas: Floats, data: Observations, newly_seen: int) -> Floats:
        """The quotas by (replicate, fleet), less what is owed once one more harvest is seen."""
        quotas = dense(quotas)
        for corrector in self._correctors:
            name, fleet = corrector.fleet, data.fleets.index(corrector.fleet)
            debt = self._debts[name] + self._multiple * corrector.excess(data, newly_seen)
            paid = np.clip(debt, 0.0, quotas[:, fleet])
            quotas[:, fleet] -= paid
            self._debts[name] = debt - paid
        return quotas
