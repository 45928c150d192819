"""Cohorts by length, fished in pulses, with the slopes of their numbers in every log recruitment.

Parameter c is the log of cohort c at its first pulse; cohort 0 is the oldest in the first year. A
cohort keeps the slot c modulo the number of ages for its whole life, and only the bins in its band
are touched. A dead cohort's effect on the living fades, and is followed until rounding hides it.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Indices
from mse.estimation.lbvpa.pulses.transitions import Transitions
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import spans, spread

_FADED = 1e-14  # a slope of log numbers


class Pulses(NamedTuple):
    """The paper's model, for a block of replicates."""

    growth: Transitions
    kind: Integers  # (cohort): its kind of growth
    survival: Floats  # (step): from one pulse to the next
    fecundity: Floats  # (age)
    catch: Floats  # (replicate, year, season, bin)
    aged_catch: Floats  # (replicate, year, fleet, season, bin): of the fleets whose ages are known
    age_shares: Floats  # (replicate, year, fleet, age)
    age_weight: float
    indices: Indices
    index_season: Integers
    index_ages: Floats  # (index, year, age): what a fish adds
    index_bins: Floats  # (index, bin): 1 for those that count
    walk_weight: Floats  # (cohort): 1 / variance of the step from it to the next


class Stock(NamedTuple):
    """The living cohorts, and room to work on them."""

    n: Floats  # (slot, bin)
    slopes: Floats  # (slot, bin, parameter)
    total: Floats  # (bin)
    total_slopes: Floats  # (bin, parameter)
    short_slopes: Floats  # (bin, parameter): of the catch that a bin could not supply
    row: Floats  # (parameter)
    by_age: Floats
    followed: Integers  # (2): the first parameter whose slopes are kept, and one past the last


@kernel
def new_stock(model: Pulses) -> Stock:
    """Room for the stock."""
    ages, bins, size = model.fecundity.size, model.catch.shape[3], model.kind.size
    return Stock(
        np.zeros((ages, bins)),
        np.zeros((ages, bins, size)),
        np.zeros(bins),
        np.zeros((bins, size)),
        np.zeros((bins, size)),
        np.zeros(size),
        np.zeros(ages),
        np.zeros(2, np.int64),
    )


@inlined
def add_slopes(stock: Stock, amount: float, source: Floats, target: Floats) -> None:
    """Add a multiple of `source` to `target`, in the parameters that are followed."""
    for p in spans(stock.followed[0], stock.followed[1]):
        target[p] += amount * source[p]


@inlined
def scale_slopes(stock: Stock, amount: float, slopes: Floats) -> None:
    """Multiply them."""
    for p in spans(stock.followed[0], stock.followed[1]):
        slopes[p] *= amount


@inlined
def clear(stock: Stock, slopes: Floats) -> None:
    """Set them to zero."""
    for p in spans(stock.followed[0], stock.followed[1]):
        slopes[p] = spread(0.0)


@inner
def follow(model: Pulses, year: int, stock: Stock) -> None:
    """Take in this year's recruits, and let go of the dead cohorts that have faded."""
    first = stock.followed[0] if year else 0
    while first < year and _has_faded(model, year, first, stock):
        first += 1
    stock.followed[0], stock.followed[1] = first, year + stock.by_age.size


@inner
def _has_faded(model: Pulses, year: int, cohort: int, stock: Stock) -> bool:
    """Whether no living fish depend on it."""
    for age in range(stock.by_age.size):
        slot, first, end = locate(model, year, 0, age)
        for i in range(first, end):
            if abs(stock.slopes[slot, i, cohort]) > _FADED * stock.n[slot, i]:
                return False
    return True


@inlined
def locate(model: Pulses, year: int, season: int, age: int) -> tuple[int, int, int]:
    """The slot of the cohort of this age, its first bin, and one past its last."""
    cohort = year + model.fecundity.size - 1 - age
    band = model.growth.band[model.kind[cohort], 2 * age + season]
    return cohort % model.fecundity.size, band[0], band[1]


@inner
def enter(model: Pulses, year: int, age: int, x: Floats, stock: Stock) -> None:
    """Put in place a cohort that has not yet been fished."""
    cohort, (slot, first, end) = year + stock.by_age.size - 1 - age, locate(model, year, 0, age)
    size = math.exp(x[cohort])
    for step in range(2 * age):
        size *= model.survival[step]
    stock.n[slot].fill(0.0)
    stock.slopes[slot].fill(0.0)
    for i in range(first, end):
        stock.n[slot, i] = size * model.growth.unfished[model.kind[cohort], 2 * age, i]
        stock.slopes[slot, i, cohort] = stock.n[slot, i]


@inner
def sum_cohorts(model: Pulses, year: int, season: int, stock: Stock) -> None:
    """Fill the totals by bin."""
    stock.total.fill(0.0)
    for i in range(stock.total.size):
        clear(stock, stock.total_slopes[i])
    for age in range(stock.by_age.size):
        slot, first, end = locate(model, year, season, age)
        for i in range(first, end):
            stock.total[i] += stock.n[slot, i]
            add_slopes(stock, 1.0, stock.slopes[slot, i], stock.total_slopes[i])


@inner
def grow(model: Pulses, year: int, season: int, stock: Stock) -> None:
    """Half a year of natural death and growth. The longest bins go first, as fish only move up."""
    ages = stock.by_age.size
    for age in range(ages - season):  # the oldest do not outlive their second pulse
        step, kind = 2 * age + season, model.kind[year + ages - 1 - age]
        slot, first, end = locate(model, year, season, age)
        matrix = model.growth.matrix[kind, step]
        n, slopes, survival = stock.n[slot], stock.slopes[slot], model.survival[step]
        for to in range(model.growth.band[kind, step + 1, 1] - 1, first - 1, -1):
            n[to] *= survival * matrix[to, to]
            scale_slopes(stock, survival * matrix[to, to], slopes[to])
            for source in range(first, min(to, end)):
                if matrix[source, to] > 0.0:
                    n[to] += survival * matrix[source, to] * n[source]
                    add_slopes(stock, survival * matrix[source, to], slopes[source], slopes[to])
