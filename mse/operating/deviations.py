"""How each year's recruits depart from the stock-recruit curve, and from their usual shares."""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.numerics.arrays import Floats, Integers, dense, shares
from mse.numerics.series import autoregress, mean_one, truncated, truncated_mean_one
from mse.settings.recruitment import Recruitment


def lognormal_deviations(
    shocks: Floats, sigma: Floats, rho: Floats, before: Floats | None, curve: Recruitment | None
) -> Floats:
    """Multipliers with a mean of one, or a little less if truncated and not rescaled."""
    if curve is None or (limit := curve.truncate) is None:
        return mean_one(autoregress(shocks, sigma, rho, before), sigma)
    series = autoregress(truncated(shocks, limit), sigma, rho, before)
    if curve.rescale:
        return truncated_mean_one(series, sigma, rho, limit)
    return mean_one(series, sigma)


class ShareDeviations:
    """Random changes in how recruits are shared among birth seasons and areas."""

    def __init__(self, life: LifeHistory, years: Integers) -> None:
        curve, stock, draws = life.stock.recruitment, life.stock, life.draws
        self._by_group = self._by_area = None
        if curve is None or draws.streams is None:
            return

        def noise(kind: str, names: list[object]) -> Floats:
            sigma = draws.value(getattr(curve, f"{kind}_sigma"), f"stock.recruitment.{kind}_sigma")
            shocks = [draws.shocks(f"recruitment.{kind}/{name}", years) for name in names]
            parts = [lognormal_deviations(part, sigma, 0 * sigma, None, curve) for part in shocks]
            return np.stack(parts, axis=2)

        if curve.season_sigma:
            self._by_group = noise("season", [group.born + 1 for group in life.classes.groups])
        if curve.area_sigma:
            self._by_area = noise("area", list(stock.areas))

    def applied(self, usual: Floats, year: int) -> Floats:
        """Shares by (replicate, group, area). A season's deviation also changes their total."""
        if self._by_area is not None:
            usual = usual.sum(axis=2, keepdims=True) * shares(usual * self._by_area[:, year, None])
        return usual if self._by_group is None else dense(usual * self._by_group[:, year, :, None])
