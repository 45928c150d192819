"""The priors of an ASPM: on SSB0, on steepness, and on the depletion of the last year."""

import math

from mse.estimation.aspm.layout import SIZE, STEEPNESS, STEEPNESS_SCALE, Work
from mse.estimation.fitting.index_likelihood import add_square
from mse.numerics import priors
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, assign

NO_PRIOR = (-1.0, 0.0, 0.0)
_WALL_SD = 0.002  # on the log scale, beyond a fixed value or the end of a range


@inner
def add_priors(coded: Floats, work: Work, point: Point) -> float:
    """Add the derivatives of the three priors, and return their cost."""
    x, slopes = point.x, work.row
    slopes.fill(0.0)
    slopes[SIZE] = 1.0
    value = _add_prior(coded[0], x[SIZE], slopes, point)
    slopes[SIZE], slopes[STEEPNESS] = 0.0, 1.0 / x[STEEPNESS]
    value += _add_prior(coded[1], math.log(STEEPNESS_SCALE * x[STEEPNESS]), slopes, point)
    assign(1.0, work.ssb_slopes[-1], slopes, slopes.size)
    slopes[SIZE] -= 1.0
    return value + _add_prior(coded[2], math.log(work.ssb[-1]) - x[SIZE], slopes, point)


@inner
def _add_prior(prior: Floats, log_value: float, slopes: Floats, point: Point) -> float:
    """One prior, given the slopes of the log of its quantity.

    A normal one costs ((value - mean) / sd)^2 / 2, and a lognormal one the same of the logs.
    A range costs nothing inside, and rises steeply outside.
    """
    kind, a, b = prior[0], prior[1], prior[2]
    if kind < 0.0:
        return 0.0
    if kind == priors.LOGNORMAL:
        return add_square(point, 1.0 / b**2, log_value - math.log(a), slopes)
    value = math.exp(log_value)
    if kind == priors.NORMAL:
        return add_square(point, (value / b) ** 2, 1.0 - a / value, slopes)
    if kind == priors.INVERSE_GAMMA:
        add(a - b / value, slopes, point.gradient, slopes.size)
        return add_square(point, b / value, 0.0, slopes) + a * log_value + b / value
    nearest = min(max(value, a), max(a, b))
    if nearest == value and kind != priors.FIXED:
        return 0.0
    return add_square(point, 1.0 / _WALL_SD**2, log_value - math.log(nearest), slopes)
