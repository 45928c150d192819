"""Selectivity from its parameters, with the weak penalties that keep those determined."""

import math

from mse.estimation.aspm.layout import BY_AGE, LOGISTIC, Curves, Work
from mse.estimation.fitting.index_likelihood import add_square
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.minimise import Point

_ANCHOR_WEIGHT = 1 / 3.0**2
_SMOOTHING_WEIGHT = 1 / 1.5**2
_SHARPNESS = 10.0


@inner
def fill_selectivity(curves: Curves, work: Work, point: Point) -> float:
    """Fill every curve and its slopes; add the penalties' derivatives, and return their sum."""
    value, row = 0.0, work.row[: curves.anchor.size]
    for curve in range(curves.form.size):
        values, slopes = work.selectivity[curve], work.selectivity_slopes[curve]
        first, given = curves.first[curve], curves.given[curve]
        for age in range(values.size):
            values[age] = given[age]
        if curves.form[curve] == LOGISTIC:
            value += _logistic(first, curves.anchor, values, slopes, row, point)
        elif curves.form[curve] == BY_AGE:
            value += _by_age(first, values, slopes, row, point)
    return value


@inner
def _logistic(
    first: int, anchor: Floats, values: Floats, slopes: Floats, row: Floats, point: Point
) -> float:
    """The parameters are the age at 50%, counted from the first, and the log years on to 95%."""
    x, value = point.x, 0.0
    rate = math.log(19.0) * math.exp(-x[first + 1])
    for age in range(values.size):
        logit = rate * (age - x[first])
        selected = 1.0 / (1.0 + math.exp(min(-logit, 200.0)))
        values[age] *= selected
        slopes[age, first] = -rate * (1.0 - selected)
        slopes[age, first + 1] = -logit * (1.0 - selected)
    for i in range(first, first + 2):
        row.fill(0.0)
        row[i] = 1.0
        value += add_square(point, _ANCHOR_WEIGHT, x[i] - anchor[i], row)
    return value


@inner
def _by_age(first: int, values: Floats, slopes: Floats, row: Floats, point: Point) -> float:
    """A log for each age that can be caught, scaled by a smooth maximum to make F near apical."""
    x, total, value, end = point.x, 0.0, 0.0, first
    for age in range(values.size):
        if values[age] > 0.0:
            total += math.exp(_SHARPNESS * x[end])
            end += 1
    place = first
    for age in range(values.size):
        if values[age] > 0.0:
            values[age] = math.exp(x[place]) / total ** (1.0 / _SHARPNESS)
            for i in range(first, end):
                slopes[age, i] = (i == place) - math.exp(_SHARPNESS * x[i]) / total
            place += 1
    for i in range(first + 1, end):
        row.fill(0.0)
        row[i], row[i - 1] = 1.0, -1.0
        value += add_square(point, _SMOOTHING_WEIGHT, x[i] - x[i - 1], row)
    row.fill(0.0)
    row[first:end].fill(1.0)  # only the shape matters, so this just pins the level
    return value + add_square(point, 1.0, x[first:end].sum(), row)
