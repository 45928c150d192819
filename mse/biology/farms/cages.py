"""Fish in farm cages: how they grow, and the shift in age that would explain their weight."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.settings.draws import Draws
from mse.settings.farm import HarvestWeight, LinearGrowth, WildGrowth

DAYS_A_MONTH = 365 / 12


class Cages(NamedTuple):
    """By row: cm a day = intercept + slope x length + wild x the wild fish's; then the weight."""

    intercept: Floats
    slope: Floats
    wild: Floats
    scale: Floats  # kg = scale x cm^power + added
    power: Floats
    added: Floats

    @classmethod
    def of(
        cls, growth: LinearGrowth | WildGrowth, weight: HarvestWeight, draws: Draws, key: str
    ) -> "Cages":
        """A row for each replicate."""
        intercept, slope = (
            draws.value(getattr(growth, name, 0.0), f"{key}.growth.{name}")
            for name in ("intercept", "slope")
        )
        a, b, factor, added = (
            draws.value(getattr(weight, name), f"{key}.harvest_weight.{name}")
            for name in ("a", "b", "factor", "added")
        )
        wild = np.full(draws.size, float(isinstance(growth, WildGrowth)))
        return cls(intercept, slope, wild, factor * a, b, added)

    def spread(self, rows: int) -> "Cages":
        """Each row repeated, so that there are this many in all."""
        return Cages(*(np.repeat(part, rows // part.size) for part in self))


@inner
def grown(cages: Cages, row: int, length: float, increment: float, months: float) -> float:
    """The length at harvest of a fish whose wild twin would grow by `increment` in a year.

    L = length + days x (intercept + slope x length + wild x increment / 365).
    """
    daily = cages.intercept[row] + cages.slope[row] * length + cages.wild[row] * increment / 365.0
    return length + max(daily, 0.0) * DAYS_A_MONTH * months


@kernel
def harvest_weights(cages: Cages, lengths: Floats, increments: Floats, months: Floats) -> Floats:
    """Kg at harvest by (row, kind of fish): scale x L^power + added, with L from `grown`."""
    weights = np.zeros(lengths.shape)
    for row in range(lengths.shape[0]):
        for kind in range(lengths.shape[1]):
            length = grown(cages, row, lengths[row, kind], increments[row, kind], months[row])
            weights[row, kind] = cages.scale[row] * length ** cages.power[row] + cages.added[row]
    return weights


@inner
def _total_after(numbers: Floats, values: Floats, years: int) -> float:
    """The sum over ages of numbers(age) x values(age + years), held at the end ages."""
    total = 0.0
    for age in range(numbers.size):
        total += numbers[age] * values[min(max(age + years, 0), numbers.size - 1)]
    return total


@kernel
def find_shift(numbers: Floats, values: Floats, totals: Floats) -> Floats:
    """The shift in age at which fish by (row, age), each of its age's value, add to `totals`.

    It is infinite where even the oldest age falls short, or the youngest is too much. The total is
    a straight line between whole years, so the root is exact.
    """
    shifts = np.zeros(totals.size)
    for row in range(totals.size):
        before = _total_after(numbers[row], values[row], 0)
        if abs(totals[row] - before) <= 1e-12 * before:
            continue
        step = 1 if totals[row] > before else -1
        shifts[row] = step * math.inf
        for years in range(1, numbers.shape[1]):
            after = _total_after(numbers[row], values[row], step * years)
            if step * (after - totals[row]) >= 0.0:
                shifts[row] = step * (years - (after - totals[row]) / (after - before))
                break
            before = after
    return shifts


def shift_ages(numbers: Floats, shifts: Floats) -> Floats:
    """Fish by (..., age), made older. At a shift of 1.25 all gain a year, and a quarter two.

    No fish leaves the ages given.
    """
    ages = numbers.shape[-1]
    rows = dense(numbers).reshape(-1, ages)
    return _shift_ages(rows, dense(np.clip(shifts, -ages, ages)).ravel()).reshape(numbers.shape)


@kernel
def _shift_ages(numbers: Floats, shifts: Floats) -> Floats:
    """At a shift of k years and a part p, 1 - p of each age gain k years, and p gain k + 1."""
    moved, last = np.zeros(numbers.shape), numbers.shape[1] - 1
    for row in range(shifts.size):
        years = math.floor(shifts[row])
        further = shifts[row] - years
        for age in range(last + 1):
            moved[row, min(max(age + years, 0), last)] += (1.0 - further) * numbers[row, age]
            moved[row, min(max(age + years + 1, 0), last)] += further * numbers[row, age]
    return moved
