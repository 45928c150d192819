"""Growth in the cages and its uncertainty: as stated, or fitted to tagged fish."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from mse.biology.farms.cages import Cages
from mse.numerics.arrays import Floats
from mse.settings.draws import Draws
from mse.settings.farm import FarmSettings, LinearGrowth, TagGrowth
from mse.tables.farm_records import Tags

DRAWS = 2000


class UncertainGrowth(NamedTuple):
    """The best estimate as one row, plausible ones as many, and what is reported of them."""

    best: Cages
    draws: Cages | None
    summary: dict[str, str | float]


def _scattered(dimensions: int) -> Floats:
    """Evenly spread chances by (dimension, draw), so that an interval needs no seed."""
    return stats.qmc.Halton(dimensions, scramble=False).random(DRAWS + 1)[1:].T


def stated_growth(settings: FarmSettings) -> UncertainGrowth:
    """The rate is multiplied by a lognormal error with a median of one."""
    growth = settings.growth
    assert not isinstance(growth, TagGrowth)
    best = Cages.of(growth, settings.harvest_weight, Draws(), "")
    error = np.exp(np.sqrt(np.log1p(growth.cv**2)) * stats.norm.ppf(_scattered(1)[0]))
    draws = best.spread(DRAWS)
    for part in (draws.intercept, draws.slope, draws.wild):
        part *= error
    model = "linear" if isinstance(growth, LinearGrowth) else "wild"
    return UncertainGrowth(best, draws if growth.cv else None, {"model": model, **vars(growth)})


def fitted_growth(settings: FarmSettings, tags: Tags) -> UncertainGrowth:
    """Least squares of daily growth on length at release. Draws follow its bivariate t."""
    length, count = tags.release_length, tags.days.size
    line = stats.linregress(length, (tags.recapture_length - length) / tags.days)
    chances, freedom = _scattered(3), count - 2
    errors = stats.norm.ppf(chances[:2]) / np.sqrt(stats.chi2.ppf(chances[2], freedom) / freedom)
    slope = line.slope + line.stderr * errors[0]
    middle = line.intercept + line.slope * length.mean() + line.stderr * length.std() * errors[1]
    growth = LinearGrowth.model_construct(intercept=line.intercept, slope=line.slope)
    best = Cages.of(growth, settings.harvest_weight, Draws(), "")
    summary = {
        "model": "tags",
        "fish": count,
        "intercept": line.intercept,
        "intercept_se": line.intercept_stderr,
        "slope": line.slope,
        "slope_se": line.stderr,
    }
    draws = best.spread(DRAWS)._replace(intercept=middle - slope * length.mean(), slope=slope)
    return UncertainGrowth(best, draws, summary)
