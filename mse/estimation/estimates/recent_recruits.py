"""The recruits of a forecast, for a fit that has no stock-recruit curve of its own."""

import numpy as np

from mse.biology.population import BEVERTON_HOLT, Population
from mse.biology.recruitment import expected_recruits, pair_with_recruits
from mse.numerics.arrays import Floats, dense, ratio

_RECENT_YEARS = 10


def like_recent_years(
    population: Population, lag: int, ssb: Floats, recruits: Floats
) -> Population:
    """The population, with its curve raised or lowered to give as many recruits as of late.

    So the forecast is near their mean while SSB is steady, and falls if SSB does. In case the curve
    is too steep, the last spawners may not yield more recruits a tonne than any in the fit did.
    Both series are by (replicate, year).
    """
    mean = np.maximum(dense(recruits[:, -_RECENT_YEARS:]).mean(axis=1), 1e-100)
    if np.isnan(population.steepness).any() or ssb.shape[1] <= lag:
        return population._replace(r0=mean, steepness=np.ones(mean.size), curve=BEVERTON_HOLT)
    r0 = np.where(np.isnan(population.r0), mean, population.r0)
    parents, young = pair_with_recruits(population, lag, ssb, recruits)
    last = ssb[:, -1:] / population.unfished_per_recruit[:, None]
    spawners = np.hstack([parents[:, -_RECENT_YEARS:], last])
    on_curve = expected_recruits(dense(spawners), r0, population.steepness, population.curve)
    recent = ratio(
        dense(young[:, -_RECENT_YEARS:]).sum(axis=1), dense(on_curve[:, :-1]).sum(axis=1), 1.0
    )
    most = ratio(ratio(young, parents).max(axis=1) * last[:, 0], on_curve[:, -1], np.inf)
    level = np.maximum(np.minimum(recent, most), 1e-100)
    return population._replace(
        r0=level * r0, unfished_per_recruit=population.unfished_per_recruit / level
    )
