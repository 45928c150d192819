"""The ages and lengths that a fit of the default model expects, for the test of fit."""

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.age import yearly
from mse.estimation.fitting.length_keys import mid_season_ages
from mse.estimation.fitting.slicing import Slicer
from mse.estimation.lbvpa.fits import Fits
from mse.estimation.lbvpa.options import LbVpaOptions
from mse.estimation.misfit import Sampled
from mse.numerics.arrays import Floats


def fitted_samples(options: LbVpaOptions, cases: Cases, fits: Fits) -> dict[Sampled, Floats]:
    """Each by (replicate, year, class). All cohorts are taken to grow as the middle one does."""
    data, z = cases.data, yearly(cases).natural_mortality + fits.f
    means, kind = options.mean_lengths(cases, mid_season_ages(cases))
    slicer = Slicer(cases, means[kind[kind.size // 2]], options.use_selectivity)
    found: dict[Sampled, Floats] = {}
    with np.errstate(all="ignore"):  # a failed fit may hold anything
        ages, lengths = slicer.slice(fits.numbers, z), slicer.selected(fits.numbers, z)
    for fleet, name in enumerate(data.fleets):
        found["lengths", name] = lengths[:, :, fleet]
        if name in data.age_composition and options.age_weight != 0:
            found["ages", name] = ages[:, :, fleet]
    return found
