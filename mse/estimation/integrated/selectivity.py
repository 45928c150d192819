"""Selectivity from its parameters, with the weak priors that keep those determined.

A curve runs over positions between 0 and 1: the ages over their number, or the lengths over the
top of the last bin. Its first parameter is the logit of a position, and its widths are logs.
"""

import math

from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import (
    BY_AGE,
    FREE,
    GIVEN,
    LOGISTIC,
    NUMBER,
    WEIGHT,
    AgeModel,
    Gears,
    Setup,
    Work,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import spans
from mse.numerics.minimise import Point
from mse.numerics.vectors import add, add_rows, assign, dot, largest, scale

_SMOOTHING_WEIGHT = 1 / 1.5**2  # of the steps in a free curve's log, from knot to knot
_SHARPNESS = 20  # of the smooth maximum, which is 16% above the true one for 20 equal ages
_LEAST_TAIL = 1e-7  # with no floor, that prior would widen the dome of a fleet that takes the young
_FINAL = 3  # the place of a dome's last level among its parameters


@inlined
def _share(logit: float) -> float:
    """1 / (1 + exp(-logit))."""
    return 1.0 / (1.0 + math.exp(min(-logit, 200.0)))


@inner
def _logistic(x: Floats, positions: Floats, values: Floats, slopes: Floats) -> None:
    """The parameters are the position at 50%, and the width from there to 95%."""
    middle, rate = _share(x[0]), math.log(19.0) * math.exp(-x[1])
    for i, position in enumerate(positions):
        logit = rate * (position - middle)
        values[i] = _share(logit)
        in_logit = values[i] * (1.0 - values[i])
        slopes[i, 0] = -in_logit * rate * middle * (1.0 - middle)
        slopes[i, 1] = -in_logit * logit


@inner
def _half_normals(x: Floats, positions: Floats, values: Floats, slopes: Floats) -> None:
    """The peak, and the sd below it. A dome adds the sd above it, and the level that it ends at."""
    peak = _share(x[0])
    final = _share(x[_FINAL]) if x.size > _FINAL else 0.0
    for i, position in enumerate(positions):
        side = 1 if position < peak else 2
        if side == x.size:
            values[i] = 1.0
            continue
        rate, floor = math.exp(-x[side]), final * (side == 2)
        distance = rate * (position - peak)
        bell = math.exp(-0.5 * min(distance**2, 400.0))
        values[i] = floor + (1.0 - floor) * bell
        slopes[i, 0] = (1.0 - floor) * bell * distance * rate * peak * (1.0 - peak)
        slopes[i, side] = (1.0 - floor) * bell * distance**2
        if floor > 0.0:
            slopes[i, _FINAL] = (1.0 - bell) * floor * (1.0 - floor)


@inner
def _free(x: Floats, knots: Floats, values: Floats, slopes: Floats) -> None:
    """The log of the curve is straight between knots, and the parameters are its values at them."""
    for i in range(values.size):
        values[i] = math.exp(dot(knots[i], x, x.size))
        assign(values[i], knots[i], slopes[i], x.size)


@inner
def set_gear(
    model: AgeModel, setup: Setup, curve: int, x: Floats, year: int, fleet: int, work: Work
) -> None:
    """Fill a fleet's place in `work.gears` from a curve with the parameters `x`, or as given.

    At an age, a curve by length is its mean over that age's lengths in the season.
    """
    gears, lengths = work.gears, model.lengths
    gears.width[fleet], gears.basis[fleet] = x.size, setup.basis[curve] if x.size else GIVEN
    gears.at_length[fleet].fill(1.0)
    gears.selected[fleet].fill(0.0 if x.size else 1.0)
    if x.size == 0:
        return
    basis, (_, _, seasons, ages) = gears.basis[fleet], gears.selected.shape
    points = ages if basis == BY_AGE else gears.at_length.shape[1]
    values, slopes = gears.values[:points], gears.slopes
    slopes.fill(0.0)
    if setup.shape[curve] == FREE:
        _free(x, setup.knots[curve], values, slopes)
    elif setup.shape[curve] == LOGISTIC:
        _logistic(x, model.fleets.positions[basis, :points], values, slopes)
    else:
        _half_normals(x, model.fleets.positions[basis, :points], values, slopes)

    gears.selected_slopes[fleet].fill(0.0)
    gears.at_length_slopes[fleet].fill(0.0)
    for measure in (NUMBER, WEIGHT):
        key = lengths.key[year], measure if model.fleets.weighs_by_length[fleet] else NUMBER
        for s in range(seasons):
            selected = gears.selected[fleet, measure, s]
            selected_slopes = gears.selected_slopes[fleet, measure, s]
            if basis == BY_AGE:
                _copy(values, slopes, selected, selected_slopes, x.size)
                continue
            add_rows(values, lengths.keys_by_class[key[0], key[1], s], selected, ages)
            for a in range(ages):
                add_rows(lengths.keys[key[0], key[1], s, a], slopes, selected_slopes[a], x.size)
    if basis != BY_AGE:
        _copy(values, slopes, gears.at_length[fleet], gears.at_length_slopes[fleet], x.size)
    _to_apical(model.fleets.unlimited[basis, year, fleet], fleet, gears, work)
    for j, cut in enumerate(model.fleets.cut[year, fleet]):
        if cut != 1.0:
            gears.at_length[fleet, j] *= cut
            scale(cut, gears.at_length_slopes[fleet, j], x.size)


@inner
def _copy(values: Floats, slopes: Floats, to_values: Floats, to_slopes: Floats, count: int) -> None:
    """Copy a curve and its slopes."""
    for i in range(values.size):
        to_values[i] = values[i]
        assign(1.0, slopes[i], to_slopes[i], count)


@inner
def _to_apical(timing: Floats, fleet: int, gears: Gears, work: Work) -> None:
    """Divide a curve by a smooth maximum over the ages, so that the level of F is near apical."""
    (seasons, ages), count = timing.shape, gears.width[fleet]
    yearly, amounts, in_log = work.by_age[0], work.by_age[1], work.row
    yearly.fill(0.0)
    for s in range(seasons):
        for a in spans(0, ages):
            yearly[a] += timing[s, a] * gears.selected[fleet, NUMBER, s, a]
    top, total = max(largest(yearly), 1e-100), 1e-100
    for age in range(ages):
        power = (yearly[age] / top) ** (_SHARPNESS - 1)
        total, yearly[age] = total + power * yearly[age] / top, power / top
    in_log[:count].fill(0.0)
    for s in range(seasons):
        for a in spans(0, ages):
            amounts[a] = timing[s, a] * yearly[a] * (1.0 / total)
        add_rows(amounts, gears.selected_slopes[fleet, NUMBER, s], in_log, count)
    factor = 1.0 / (top * total ** (1.0 / _SHARPNESS))
    for measure in (NUMBER, WEIGHT):
        for s in range(seasons):
            slopes = gears.selected_slopes[fleet, measure, s]
            _rescale(factor, in_log[:count], gears.selected[fleet, measure, s], slopes)
    if gears.basis[fleet] != BY_AGE:
        _rescale(factor, in_log[:count], gears.at_length[fleet], gears.at_length_slopes[fleet])


@inner
def _rescale(factor: float, in_log: Floats, values: Floats, slopes: Floats) -> None:
    """Multiply a curve by a factor, the slopes of whose log are minus `in_log`."""
    for i in range(values.size):
        add(-values[i], in_log, slopes[i], in_log.size)
        scale(factor, slopes[i], in_log.size)
        values[i] *= factor


@inner
def add_curve_priors(shape: int, first: int, end: int, room: Floats, point: Point) -> float:
    """A free curve is smooth. The others' position and last level are uniform between 0 and 1."""
    x, value = point.x, 0.0
    for i in range(first, end):
        if shape == FREE and i > first:
            room[: i + 1].fill(0.0)
            room[i - 1], room[i] = -1.0, 1.0
            value += add_square(point, _SMOOTHING_WEIGHT, x[i] - x[i - 1], room[: i + 1])
        elif shape != FREE and (i == first or i == first + _FINAL):
            share = _share(x[i])
            value += abs(x[i]) + 2.0 * math.log(0.5 + 0.5 * math.exp(-abs(x[i])))
            point.gradient[i] += 2.0 * share - 1.0
            point.hessian[i, i] += 2.0 * share * (1.0 - share)
    if shape != FREE and end - first == _FINAL:
        value += _add_tail_prior(first, point)
    return value


@inner
def _add_tail_prior(first: int, point: Point) -> float:
    """RCM's prior on a bell's height v at the top length: -log(v (1 - v)), with a floor under v."""
    peak = _share(point.x[first])
    depth = 0.5 * ((1.0 - peak) * math.exp(-point.x[first + 2])) ** 2 + 1e-12  # -log v
    height = math.exp(-depth)
    falling = 2.0 * depth * height / (height + _LEAST_TAIL)
    in_width = 2.0 * depth / math.expm1(min(depth, 200.0)) - falling
    point.gradient[first] += in_width * peak
    point.gradient[first + 2] += in_width
    point.hessian[first + 2, first + 2] += 2.0 * falling
    return -math.log((height + _LEAST_TAIL) * -math.expm1(-depth))
