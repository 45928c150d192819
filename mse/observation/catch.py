"""Error in a catch: between the true and the reported, or between the quota and the true."""

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.series import mean_one
from mse.observation.true_stock import TrueStock
from mse.settings.observation import CatchError, FleetError
from mse.settings.quantities import Quantity


def catch_multipliers(error: CatchError, key: str, truth: TrueStock) -> Floats:
    """Lognormal multipliers with mean 1 + bias, by (replicate, year, fleet)."""
    draws, years = truth.life.draws, truth.years

    def setting(fleet: str, name: str) -> Floats:
        stated: Quantity | None = getattr(error.fleets.get(fleet, FleetError()), name)
        if stated is not None:
            return draws.value(stated, f"{key}.fleets.{fleet}.{name}")
        return draws.value(getattr(error, name) or 0.0, f"{key}.{name}")

    by_fleet = []
    for fleet in truth.fleets:
        sigma = setting(fleet, "sigma")
        noise = mean_one(sigma[:, None] * draws.shocks(f"{key}/{fleet}", years), sigma)
        by_fleet.append((1.0 + setting(fleet, "bias"))[:, None] * noise)
    return np.stack(by_fleet, axis=-1)
