"""Fitting the length-based VPA to a block of replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import has_values, new_expected
from mse.estimation.lbvpa.catch import LOST
from mse.estimation.lbvpa.dynamics import Model, new_stock
from mse.estimation.lbvpa.objective import PARTS, History, objective
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import kernel
from mse.numerics.linear import cholesky, cholesky_solve
from mse.numerics.minimise import (
    GRADIENT_TOLERANCE,
    advance,
    is_at_bound,
    largest_gradient,
    new_search,
)

_MOST_UNTAKEN = 0.1  # of all the fish ever caught


class Fits(NamedTuple):
    """The results, by replicate."""

    status: Integers
    x: Floats
    recruitment_sd: Floats  # (replicate, cohort), of the log
    ssb_sd: Floats  # (replicate, year), of the log
    numbers: Floats
    f: Floats
    untaken: Floats
    present: Floats
    abundance: Floats
    parts: Floats


def new_fits(model: Model) -> Fits:
    """Room for the results."""
    (size, years, _, _), ages, cohorts = model.catch.shape, model.fecundity.size, model.kind.size
    return Fits(
        status=np.full(size, Status.TOO_FEW_DATA.value, dtype=np.int64),
        x=np.zeros((size, cohorts)),
        recruitment_sd=np.full((size, cohorts), np.nan),
        ssb_sd=np.full((size, years), np.nan),
        numbers=np.full((size, years, ages), np.nan),
        f=np.zeros((size, years, ages)),
        untaken=np.zeros((size, years, 2, 2, model.catch.shape[3])),
        present=np.zeros(model.catch.shape),
        abundance=np.zeros((size, model.index_season.size, years)),
        parts=np.full((size, len(PARTS)), np.nan),
    )


@kernel
def fit_block(
    model: Model, starts: Floats, lower: Floats, upper: Floats, max_cv: float, fits: Fits
) -> None:
    """Try each replicate's `starts`, by (replicate, attempt, cohort), until one converges."""
    (size, cohorts), years = fits.x.shape, model.catch.shape[1]
    stock, expected = new_stock(model), new_expected(model.indices, cohorts)
    slopes = np.zeros((years, cohorts))
    for row in range(size):
        found = fits.numbers[row], fits.f[row], fits.untaken[row], fits.present[row]
        history = History(*found, fits.abundance[row], fits.parts[row], slopes)
        for attempt in range(starts.shape[1] if model.catch[row].sum() > 0.0 else 0):
            if math.isnan(starts[row, attempt, 0]):
                continue
            search = new_search(starts[row, attempt], lower[row], upper[row])
            while advance(search, objective(model, row, stock, expected, history, search.trial)):
                pass
            best, column = search.best, search.step
            objective(model, row, stock, expected, history, best)
            for i in range(cohorts):
                fits.x[row, i] = best.x[i]
                best.hessian[i, i] += 1e12 * (lower[row, i] == upper[row, i])
            determined = cholesky(best.hessian)
            for i in range(cohorts + years if determined else 0):
                for j in range(cohorts):
                    column[j] = 1.0 * (i == j) if i < cohorts else slopes[i - cohorts, j]
                cholesky_solve(best.hessian, column)
                if i < cohorts:
                    fits.recruitment_sd[row, i] = math.sqrt(column[i])
                else:
                    fits.ssb_sd[row, i - cohorts] = math.sqrt((column * slopes[i - cohorts]).sum())

            if not has_values(expected):
                fits.status[row] = Status.TOO_FEW_DATA.value
            elif not largest_gradient(search) < GRADIENT_TOLERANCE:
                fits.status[row] = Status.NOT_CONVERGED.value
                continue
            elif not (determined and fits.ssb_sd[row, -1] <= max_cv):
                fits.status[row] = Status.UNDETERMINED.value
            elif is_at_bound(search):
                fits.status[row] = Status.AT_BOUND.value
            elif history.untaken[:, :, LOST].sum() > _MOST_UNTAKEN * model.catch[row].sum():
                fits.status[row] = Status.CATCH_NOT_TAKEN.value
            else:
                fits.status[row] = Status.OK.value
            break
