"""The catch behind a farm's harvest (Itoh and Takeda 2015), for real and simulated records."""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.farms.cages import Cages, find_shift, harvest_weights, shift_ages
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.roots import Bracket, is_closed, narrow, next_point

FURTHEST_MONTH = 12.0


class WildFish(NamedTuple):
    """Mean size by age on one day of the year, from which months are counted."""

    length: Floats
    increment: Floats  # over the next year
    weight: Floats  # kg
    power: float  # of length, to which weight is proportional


class Capture(NamedTuple):
    """What the fish were when caught. Each array leads with the record."""

    month: Floats  # NaN where no month gives the reported weight
    length: Floats  # (record, age)
    weight: Floats


class BackCalculation(NamedTuple):
    """The catch that the harvest implies, for each fish caught."""

    shift: Floats  # infinite where no shift explains the harvest
    shares: Floats  # (record, age)
    mean_weight: Floats


def date_capture(wild: WildFish, shares: Floats, mean_weight: Floats, latest: float) -> Capture:
    """The month, up to `latest`, in which fish of these ages have their reported mean weight."""
    month = _months(wild, dense(shares), dense(mean_weight), min(float(latest), FURTHEST_MONTH))
    length = np.maximum(wild.length + np.nan_to_num(month)[:, None] / 12 * wild.increment, 1e-3)
    return Capture(month, length, wild.weight * (length / wild.length) ** wild.power)


def expected_harvest(
    wild: WildFish, capture: Capture, cages: Cages, month: float | Floats
) -> Floats:
    """Kg at harvest by (record, age), in one `month` for all records or one for each."""
    increments, months = dense(wild.increment, capture.length.shape), month - capture.month
    return harvest_weights(
        cages.spread(months.size), capture.length, increments, np.nan_to_num(months)
    )


def back_calculate(
    capture: Capture, shares: Floats, expected: Floats, harvest_weight: Floats
) -> BackCalculation:
    """Shift the reported ages until their `expected` weights have the harvest's mean."""
    shift = find_shift(dense(shares), expected, dense(harvest_weight))
    shifted = shift_ages(shares, shift)
    return BackCalculation(shift, shifted, (shifted * capture.weight).sum(axis=1))


@inner
def _surplus(wild: WildFish, shares: Floats, month: float, reported: float) -> float:
    """Mean weight in a month m over the reported, less 1. W(m) = W (1 + m / 12 x dL / L)^power."""
    mean = 0.0
    for age in range(shares.size):
        if shares[age] > 0.0:
            stretch = max(1.0 + month / 12.0 * wild.increment[age] / wild.length[age], 0.0)
            mean += shares[age] * wild.weight[age] * stretch**wild.power
    return mean / reported - 1.0


@kernel
def _months(wild: WildFish, shares: Floats, mean_weight: Floats, latest: float) -> Floats:
    """The root of `_surplus` for each record; NaN where there is none."""
    months = np.zeros(mean_weight.size)
    for row in range(months.size):
        by_age, reported = shares[row], mean_weight[row]
        if abs(_surplus(wild, by_age, 0.0, reported)) < 1e-12:
            continue
        below = _surplus(wild, by_age, -FURTHEST_MONTH, reported)
        bracket = Bracket(-FURTHEST_MONTH, below, latest, _surplus(wild, by_age, latest, reported))
        if not below < 0.0 < bracket.new_value:
            months[row] = math.nan
            continue
        while not is_closed(bracket):
            month = next_point(bracket)
            bracket = narrow(bracket, month, _surplus(wild, by_age, month, reported))
        months[row] = bracket.new
    return months
