"""From the fleets' catches to the shape of F over the ages, and its timing within the year."""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.mortality import mean_alive
from mse.estimation.vpa.levels import weigh_old_ages
from mse.estimation.vpa.table import Fishing
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import spans, spread, where
from mse.numerics.vectors import largest, sum_of

_LEAST_SHAPE = 1e-4  # of an old age's F, so that its catch can be raised to numbers
_STEPS_A_FISH = 0.3  # sampled, so that a small sample moves the fleets' levels little
_MOST_STEPS = 300  # for a census
_TOLERANCE = 1e-9  # the relative change at which the levels have settled


class Fleets(NamedTuple):
    """What is assumed of the fleets."""

    selectivity: Floats  # (year, fleet, age); NaN where it is not known
    timing: Floats  # (year, fleet, season, age)
    oldest_ratio: Floats  # (year): F above the age `link` over F at it; NaN to follow selectivity
    is_known: bool  # whether every selectivity is
    is_own_estimate: bool  # whether the selectivity was estimated from these very catches
    has_quotas: bool  # whether their catches are set apart, and so say nothing of each other's fish


@kernel
def combine_fleets(
    fleets: Fleets, caught: Floats, sampled: Floats, f: Floats, fishing: Fishing
) -> None:
    """Fill the `shape` and `timing` of total F, from the fish `caught` by (year, fleet, age).

    A fleet's F is its level x its selectivity; or, if any is unknown, its catch over the fish that
    it met. Those depend a little on the total `f` by (age, year), and on the timing that `fishing`
    holds. `sampled` is the size of each year's smallest sample.
    """
    years, count, seasons, ages = fleets.timing.shape
    met, partial = np.zeros((count, ages)), np.zeros((count, ages))
    level, fish = np.zeros(count), np.zeros(ages)
    is_known, shape, shares = fleets.is_known, np.zeros(ages), np.zeros((seasons, ages))
    met.fill(1.0)
    for year in range(years):
        ratio = fleets.oldest_ratio[year]
        if is_known and count == 1:
            _set_year(fishing, year, ratio, fleets.timing[year, 0], fleets.selectivity[year, 0])
            continue
        if seasons > 1 and count > 1:
            _fish_met(fishing, year, f, fleets.timing[year], met)
        if is_known:
            steps = int(min(1.0 + _STEPS_A_FISH * sampled[year], _MOST_STEPS))
            _fit_levels(fleets, year, caught[year], met, steps, level, fish)
        else:
            for fleet in range(count):
                for span in spans(0, ages):
                    partial[fleet, span] = caught[year, fleet, span] / met[fleet, span]
        _add_fleets(fleets, year, level, partial, shares, shape)
        _set_year(fishing, year, ratio, shares, shape)
    weigh_old_ages(fishing)


@inner
def _add_fleets(
    fleets: Fleets, year: int, level: Floats, partial: Floats, shares: Floats, shape: Floats
) -> None:
    """The fleets' total F at age, or 1 if it is not known; and each season's share of it."""
    count, seasons, ages = fleets.timing[year].shape
    for span in spans(0, ages):
        total = spread(0.0)
        for fleet in range(count):
            if fleets.is_known:
                partial[fleet, span] = fleets.selectivity[year, fleet, span] * level[fleet]
            total += partial[fleet, span]
        shape[span] = total if fleets.is_known else spread(1.0)
        for season in range(seasons):
            share = spread(0.0)
            for fleet in range(count):
                weight = where(total > 0.0, partial[fleet, span] / total, 1.0 / count)
                share += weight * fleets.timing[year, fleet, season, span]
            shares[season, span] = share


@inner
def _set_year(fishing: Fishing, year: int, ratio: float, shares: Floats, shape: Floats) -> None:
    """Copy the timing, and the shape over that at the age `link`."""
    highest, link = largest(shape), fishing.link
    unit = 1.0 / max(shape[link], _LEAST_SHAPE * highest)
    for age in range(link):
        is_shaped = fishing.is_shaped and highest > 0.0
        fishing.shape[age, year] = max(shape[age] * unit, 1e-12) if is_shaped else 1.0
    fishing.shape[link, year] = 1.0
    for age in range(link + 1, shape.size):
        assumed = max(shape[age] * unit, _LEAST_SHAPE) if highest > 0.0 else 1.0
        fishing.shape[age, year] = assumed if math.isnan(ratio) else ratio
    for season in range(shares.shape[0]):
        for age in range(shape.size):
            fishing.timing[season, age, year] = shares[season, age]


@inner
def _fish_met(fishing: Fishing, year: int, f: Floats, timing: Floats, met: Floats) -> None:
    """The sum of a fleet's timing x the mean share of an age that is alive."""
    count, seasons, ages = timing.shape
    met.fill(0.0)
    for age in range(ages):
        alive = 1.0
        for season in range(seasons):
            z = fishing.natural_mortality[age, year] / seasons
            z += min(f[age, year], 5.0) * fishing.timing[season, age, year]
            survival = math.exp(-z)
            for fleet in range(count):
                met[fleet, age] += timing[fleet, season, age] * alive * mean_alive(z, survival)[0]
            alive *= survival


@inner
def _fit_levels(
    fleets: Fleets, year: int, caught: Floats, met: Floats, steps: int, level: Floats, fish: Floats
) -> None:
    """Fit catch = level x selectivity x met x fish to the totals of each fleet and each age.

    That is iterative proportional fitting, which gives the Poisson estimate of the fleets' levels.
    Only ages that two fleets share can tell their levels apart. Where few such fish were sampled,
    the few `steps` leave the levels near their start. That is last year's levels or, under quotas,
    those that would take the catches from last year's fish.
    """
    (count, ages), selectivity = caught.shape, fleets.selectivity[year]
    for fleet in range(count):
        exposed, total = 0.0, sum_of(caught[fleet], 0, ages)
        for age in range(ages):
            exposed += selectivity[fleet, age] * met[fleet, age] * fish[age]
        if total > 0.0 and exposed > 0.0 and (fleets.has_quotas or level[fleet] == 0.0):
            level[fleet] = total / exposed
        else:
            level[fleet] = (level[fleet] or 1.0) if total > 0.0 else 0.0
    for _ in range(steps if sum_of(level, 0, count) > 0.0 else 0):
        for age in range(ages):
            seen = exposed = 0.0
            for fleet in range(count):
                seen += caught[fleet, age] if selectivity[fleet, age] > 0.0 else 0.0
                exposed += level[fleet] * selectivity[fleet, age] * met[fleet, age]
            fish[age] = seen / exposed if exposed > 0.0 else 0.0
        change = 0.0
        for fleet in range(count):
            seen = exposed = 0.0
            for age in range(ages):
                seen += caught[fleet, age] if selectivity[fleet, age] > 0.0 else 0.0
                exposed += selectivity[fleet, age] * met[fleet, age] * fish[age]
            if exposed > 0.0 and seen > 0.0:
                change = max(change, abs(seen / exposed / level[fleet] - 1.0))
                level[fleet] = seen / exposed
        if change < _TOLERANCE:
            break
