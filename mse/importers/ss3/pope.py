"""From the shares of the fish that Pope's approximation takes, to rates of fishing."""

from dataclasses import replace

import numpy as np

from mse.importers.ss3.fleets import Fleet
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.spawning import fecundity
from mse.importers.ss3.stock import natural_mortality
from mse.numerics.arrays import Floats, ratio

_MOST_TAKEN = 0.999


def as_rates(layout: Layout, fleets: dict[str, Fleet]) -> dict[str, Fleet]:
    """The F that leave the same survivors.

    F rises faster than the share, so the curve of F at age depends on how hard the stock is fished.
    The benchmark's curve is the one at the report's MSY.
    """
    taken = np.zeros((layout.areas, *next(iter(fleets.values())).f.shape))
    for fleet in fleets.values():
        taken[fleet.area] += fleet.f
    taken[:, -1] *= _multiple_at_msy(layout, taken[:, -1])
    stretch = ratio(-np.log1p(-np.minimum(taken, _MOST_TAKEN)), taken, 1.0)
    found = {}
    for name, fleet in fleets.items():
        selectivity = fleet.selectivity.copy()
        selectivity[-1] *= stretch[fleet.area, -1]
        found[name] = replace(fleet, f=fleet.f * stretch[fleet.area], selectivity=selectivity)
    return found


def _multiple_at_msy(layout: Layout, taken: Floats) -> float:
    """That of the shares by (area, season, group, class) which gives the report's SPR at MSY."""
    from scipy.optimize import brentq

    wanted = layout.report.value("SPR_MSY", 0)
    natural = layout.ours(natural_mortality(layout))[-1].mean(axis=0)
    output = layout.ours(fecundity(layout))[-1, 0]

    def per_recruit(multiple: float) -> float:
        left = (1 - np.minimum(multiple * taken, _MOST_TAKEN)).prod(axis=1).mean(axis=0)
        survival = left * np.exp(-natural)
        alive = np.cumprod(survival, axis=1) / survival
        alive[:, -1] /= 1 - survival[:, -1]
        return float((alive * output).sum())

    most = 1 / taken.max() if taken.any() else 0.0
    if not per_recruit(most) < wanted * per_recruit(0) < per_recruit(0):
        return 1.0
    return float(brentq(lambda own: per_recruit(own) - wanted * per_recruit(0), 0, most))
