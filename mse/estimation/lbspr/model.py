"""The lengths of a steady stock whose fish belong to growth groups, and the fit to one sample.

The parameters x are log(1 + F / M), log(SL50 / Linf) and log((SL95 - SL50) / Linf).
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import kernel
from mse.numerics.minimise import advance, best_value, largest_gradient, new_search
from mse.numerics.vectors import dot

FLOOR = 1e-6  # added to every share, so that a stray fish cannot rule the fit
STEP = 1e-5  # in a parameter, for its slopes
_FISH = 100.0  # to which each sample is scaled, so that one test of convergence suits all


class Groups(NamedTuple):
    """The growth groups, over bins that start at zero. Lengths are shares of Linf.

    With a `key` there is one group, whose bins are stages of its mean length. The fish of each
    stage are then spread afresh over the bins of `middles`.
    """

    recruits: Floats  # (group): its share
    log_left: Floats  # (group, bin): log((G - upper edge) / (G - lower edge)), G being its Linf
    middles: Floats
    fished_at: Floats  # (bin): the length whose selectivity sets the bin's mortality
    m_over_k: float
    key: Floats  # (stage, bin), or empty


class Fit(NamedTuple):
    """The best parameters from one start."""

    x: Floats
    objective: float  # for each fish
    gradient: float
    information: Floats  # Fisher's, for each fish


@kernel
def selected(lengths: Floats, x: Floats) -> Floats:
    """s = 1 / (1 + 19^((SL50 - L) / (SL95 - SL50)))."""
    found, middle, rate = np.zeros(lengths.size), math.exp(x[1]), math.log(19.0) / math.exp(x[2])
    for place in range(lengths.size):
        found[place] = 1.0 / (1.0 + math.exp(min(rate * (middle - lengths[place]), 300.0)))
    return found


@kernel
def standing(groups: Groups, x: Floats) -> Floats:
    """The fish by (group, bin), or by (stage, bin). A stage has its fish's mean selectivity."""
    selectivity, key = selected(groups.fished_at, x), groups.key
    if key.size == 0:
        return _survivors(groups, selectivity, math.expm1(x[0]))
    by_stage, fish = np.zeros(key.shape[0]), key.copy()
    for stage in range(by_stage.size):
        by_stage[stage] = dot(key[stage], selectivity, selectivity.size)
    numbers = _survivors(groups, by_stage, math.expm1(x[0]))
    for stage in range(by_stage.size):
        for place in range(selectivity.size):
            fish[stage, place] *= numbers[0, stage]
    return fish


@kernel
def _survivors(groups: Groups, selectivity: Floats, f_over_m: float) -> Floats:
    """By (group, bin): (the fish that enter - those that leave) / (Z / K).

    Z / K = M / K (1 + s F / M), and the share that leaves alive is exp(log_left x Z / K).
    """
    count, bins = groups.log_left.shape
    fish = np.zeros((count, bins))
    for group in range(count):
        entering = groups.recruits[group]
        for place in range(bins):
            z = groups.m_over_k * (1.0 + selectivity[place] * f_over_m)
            leaving = entering * math.exp(z * groups.log_left[group, place])
            fish[group, place], entering = (entering - leaving) / z, leaving
    return fish


@kernel
def expected(groups: Groups, x: Floats, classes: Integers, count: int) -> Floats:
    """A sample's shares: standing fish x selectivity, with each bin recorded in its class."""
    fish, selectivity = standing(groups, x), selected(groups.middles, x)
    shares, total = np.zeros(count), 1e-300
    for group in range(fish.shape[0]):
        for place in range(fish.shape[1]):
            caught = fish[group, place] * selectivity[place]
            shares[classes[place]] += caught
            total += caught
    for place in range(count):
        shares[place] /= total
    return shares


@kernel
def _slopes(groups: Groups, x: Floats, classes: Integers, count: int) -> Floats:
    """Those of the expected shares by (parameter, class), from central differences."""
    slopes, moved = np.zeros((x.size, count)), x.copy()
    for i in range(x.size):
        for sign in (-1.0, 1.0):
            moved[i] = x[i] + sign * STEP
            shares = expected(groups, moved, classes, count)
            for place in range(count):
                slopes[i, place] += sign * shares[place] / (2.0 * STEP)
        moved[i] = x[i]
    return slopes


@kernel
def fit_sample(
    groups: Groups, observed: Floats, classes: Integers, start: Floats, lower: Floats, upper: Floats
) -> Fit:
    """Minimise the multinomial's sum of observed x log(observed / expected) shares."""
    search, count = new_search(start, lower, upper), observed.size
    is_searching, trial = True, search.trial
    while is_searching:
        shares = expected(groups, trial.x, classes, count)
        slopes, value = _slopes(groups, trial.x, classes, count), 0.0
        trial.gradient.fill(0.0)
        trial.hessian.fill(0.0)
        for place in range(count):
            share = shares[place] + FLOOR
            value += _FISH * observed[place] * math.log((observed[place] + FLOOR) / share)
            for i in range(start.size):
                trial.gradient[i] -= _FISH * observed[place] * slopes[i, place] / share
                for j in range(start.size):
                    trial.hessian[i, j] += _FISH * slopes[i, place] * slopes[j, place] / share
        is_searching = advance(search, value)
    best = search.best
    return Fit(best.x, best_value(search) / _FISH, largest_gradient(search), best.hessian / _FISH)
