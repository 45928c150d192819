"""Fitting the paper's model to a block of replicates."""

import math

import numpy as np

from mse.estimation.fitting.index_likelihood import new_expected
from mse.estimation.lbvpa.fits import Fits, History, judge
from mse.estimation.lbvpa.pulses.dynamics import Pulses, new_stock
from mse.estimation.lbvpa.pulses.objective import objective
from mse.estimation.status import Status
from mse.numerics.arrays import Floats
from mse.numerics.compile import kernel
from mse.numerics.minimise import advance, ended_at_best, new_search


@kernel
def fit_block(
    model: Pulses, starts: Floats, lower: Floats, upper: Floats, max_cv: float, fits: Fits
) -> None:
    """Try each replicate's `starts`, by (replicate, attempt, cohort), until one converges."""
    (size, cohorts), years = fits.x.shape, model.catch.shape[1]
    stock, expected = new_stock(model), new_expected(model.indices, cohorts)
    slopes = np.zeros((years, cohorts))
    for row in range(size):
        found, caught = (fits.numbers[row], fits.f[row], fits.untaken[row]), model.catch[row].sum()
        history = History(*found, fits.present[row], fits.abundance[row], fits.parts[row], slopes)
        for attempt in range(starts.shape[1] if caught > 0.0 else 0):
            if math.isnan(starts[row, attempt, 0]):
                continue
            search = new_search(starts[row, attempt], lower[row], upper[row])
            while advance(search, objective(model, row, stock, expected, history, search.trial)):
                pass
            if not ended_at_best(search):
                objective(model, row, stock, expected, history, search.best)
            fits.status[row] = judge(search, expected, history, caught, max_cv, row, fits)
            if fits.status[row] != Status.NOT_CONVERGED.value:
                break
