"""Integrating recruitment out of the fit, by Laplace's approximation.

An index alone says little of each recruitment, and the joint optimum is then a poor estimate. It
favours a small stock, whose index follows its recruits with the least penalty; it takes the index's
error to be smaller than it is; and it gives a recruitment that the data miss the median, not the
mean. Each is put right in turn, and the fit is repeated until they settle.
"""

import math

from mse.estimation.fitting.index_likelihood import GIVEN, update_variances
from mse.estimation.integrated.fishing import log_jacobian
from mse.estimation.integrated.layout import SIZE, AgeModel, History, Setup, Work
from mse.estimation.integrated.objective import objective
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.linear import cholesky, cholesky_solve, inverse_form
from mse.numerics.minimise import Search
from mse.numerics.vectors import add, assign, scale

_FIRST_VARIANCE = 0.2**2
_STEP = 0.02  # in log SSB0


@inner
def first_corrections(model: AgeModel, work: Work) -> None:
    """The same first guess for every fit, so that the result does not depend on its start."""
    work.ramp.fill(0.5)
    is_held = model.indices.weighting != GIVEN
    for index, is_stated in enumerate(model.indices.is_stated):
        work.expected.variance[index] = is_held * (1.0 if is_stated else _FIRST_VARIANCE)


@inner
def factorise(search: Search, hessian: Floats, without_size: bool) -> bool:
    """Put in `search.factor` the Cholesky factor of a Hessian over the parameters that are free."""
    for i in range(search.step.size):
        for j in range(i + 1):
            held = search.lower[i] == search.upper[i] or search.lower[j] == search.upper[j]
            held |= without_size and j == SIZE
            search.factor[i, j] = 1e12 * (i == j) if held else hessian[i, j]
    return cholesky(search.factor)


@inner
def _laplace_term(search: Search, hessian: Floats, work: Work) -> float:
    """log |the Hessian at a given SSB0| / 2 + the sum of log |d log catch / d log F|.

    The second part integrates out each log F too, since a catch follows from effort and the stock.
    The result is NaN if the Hessian is singular.
    """
    total = log_jacobian(work) if factorise(search, hessian, True) else math.nan
    for i in range(search.step.size):
        total += math.log(search.factor[i, i])
    return total


@inner
def revise(
    model: AgeModel, setup: Setup, row: int, search: Search, work: Work, history: History
) -> float:
    """Revise the three corrections, and return about how far they moved.

    The best point must be the last that was evaluated. Laplace's term is replaced by its parabola
    in log SSB0, along the path of the best other parameters. A year's share of the bias is 1 - its
    posterior over its prior variance (Methot and Taylor 2011).
    """
    best, trial, path = search.best, search.trial, search.step
    if not factorise(search, best.hessian, False):
        return math.nan
    path.fill(0.0)
    path[SIZE] = 1.0
    cholesky_solve(search.factor, path)
    size_variance, change = path[SIZE], 0.0
    scale(1.0 / size_variance, path, path.size)
    middle, slope, curvature = _laplace_term(search, best.hessian, work), 0.0, 0.0
    trial.needs_hessian[0] = 1
    for step in (-_STEP, _STEP):
        assign(1.0, best.x, trial.x, path.size)
        add(step, path, trial.x, path.size)
        objective(model, setup, row, work, history, trial)
        rise = _laplace_term(search, trial.hessian, work) - middle
        slope, curvature = slope + 0.5 * rise / step, curvature + rise / step**2
    if math.isfinite(slope):
        change = abs(slope - work.tilt[1] - work.tilt[2] * (best.x[SIZE] - work.tilt[0]))
        change *= size_variance
        work.tilt[0], work.tilt[1], work.tilt[2] = best.x[SIZE], slope, max(curvature, 0.0)

    assign(1.0, best.x, trial.x, path.size)
    trial.needs_hessian[0] = 0
    objective(model, setup, row, work, history, trial)
    factorise(search, best.hessian, True)
    prior, bias = model.recruitment.variance, model.recruitment.bias
    for year in range(model.recruitment.weights.size):
        path.fill(0.0)
        path[setup.centre.size + year] = 1.0
        share = max(1.0 - inverse_form(search.factor, path) / prior, 0.0)
        change, work.ramp[year] = max(change, bias * abs(share - work.ramp[year])), share
    return max(
        change, 0.1 * update_variances(model.indices, row, work.expected, search.factor, path)
    )
