"""The priors: on SSB0, steepness, M and the last depletion, and the weak ones of the rest."""

import math

from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import (
    MORTALITY,
    SIZE,
    STEEPNESS,
    STEEPNESS_SCALE,
    AgeModel,
    History,
    Setup,
    Work,
)
from mse.estimation.integrated.selectivity import add_curve_priors
from mse.numerics import priors
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, assign

NO_PRIOR = (-1.0, 0.0, 0.0)
_WALL_SD = 0.002  # on the log scale, beyond a fixed value or the end of a range


@inner
def add_priors(
    model: AgeModel, row: int, setup: Setup, work: Work, history: History, point: Point
) -> float:
    """Add the derivatives of every prior, and of what integrating adds. Returns their cost."""
    coded, x, slopes = model.priors[row], point.x, work.row[: point.x.size]
    value = add_normal_priors(setup.centre, setup.precision, point)
    for curve, shape in enumerate(setup.shape):
        value += add_curve_priors(shape, setup.first[curve], setup.first[curve + 1], slopes, point)
    for place in (SIZE, STEEPNESS, MORTALITY):
        slopes.fill(0.0)
        log_value, slopes[place] = x[place], 1.0
        if place == STEEPNESS:
            log_value, slopes[place] = math.log(STEEPNESS_SCALE * x[place]), 1.0 / x[place]
        value += _add_prior(coded[place], log_value, slopes, point)
    assign(1.0, work.ssb_slopes[-1], slopes, slopes.size)
    slopes[SIZE] -= 1.0
    value += _add_prior(coded[-2], math.log(history.ssb[-1]) - x[SIZE], slopes, point)
    if model.held_year >= 0:
        slopes.fill(0.0)
        slopes[SIZE] = slopes[setup.centre.size + model.held_year] = 1.0
        value += _add_prior(coded[-1], math.log(history.numbers[model.held_year, 0]), slopes, point)

    moved, slope, curvature = x[SIZE] - work.tilt[0], work.tilt[1], work.tilt[2]
    point.gradient[SIZE] += slope + curvature * moved
    point.hessian[SIZE, SIZE] += curvature
    return value + (slope + 0.5 * curvature * moved) * moved


@inner
def add_normal_priors(centre: Floats, precision: Floats, point: Point) -> float:
    """The sum of precision x (x - centre)^2 / 2, over the first parameters."""
    value = 0.0
    for i in range(centre.size):
        gap = point.x[i] - centre[i]
        value += 0.5 * precision[i] * gap**2
        point.gradient[i] += precision[i] * gap
        point.hessian[i, i] += precision[i]
    return value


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
