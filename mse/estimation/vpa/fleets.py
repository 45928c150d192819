"""From the fleets' catches to the shape of F over the ages, and its timing within the year."""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.mortality import mean_alive
from mse.estimation.vpa.table import (
    Fishing,
)
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner, kernel

_LEAST_SHAPE = 1e-4
_MOST_STEPS, _STEPS_A_FISH, _TOLERANCE = 300, 0.3, 1e-9


class Fleets(NamedTuple):
    """What is assumed of the fleets."""

    selectivity: Floats  # (year, fleet, age); NaN where it is not known
    timing: Floats  # (year, fleet, season, age)
    oldest_ratio: Floats  # (year): F above the age `link` over F at it; NaN to follow selectivity
    is_own_estimate: bool  # whether the selectivity was estimated from these very catches
    has_quotas: bool  # whether their catches are set apart, and so say nothing of each other's fish


@kernel
def combine_fleets(
    fleets: Fleets, caught: Floats, sampled: Floats, f: Floats, fishing: Fishing
) -> None:
    """Fill the `shape` and `timing` of total F, from the fish `caught` by (year, fleet, age).

    A fleet's F is its level x its selectivity; or, if any is unknown, its catch over the fish that
    it met. Those depend a little on the total `f`, and on the timing that `fishing` holds.
    `sampled` is the size of each year's smallest sample.
    """
    years, count, seasons, ages = fleets.timing.shape
    met, partial = np.ones((count, ages)), np.zeros((count, ages))
    level, fish = np.zeros(count), np.zeros(ages)
    is_known = not math.isnan(fleets.selectivity.sum())
    for year in range(years):
        selectivity, timing = fleets.selectivity[year], fleets.timing[year]
        if seasons > 1 and count > 1:
            _fish_met(fishing, year, f[year], timing, met)
        if is_known and count > 1:
            steps = int(min(1.0 + _STEPS_A_FISH * sampled[year], _MOST_STEPS))
            _fit_levels(caught[year], selectivity, met, fleets.has_quotas, steps, level, fish)
        highest = 0.0
        for age in range(ages):
            total = 0.0
            for g in range(count):
                if is_known:
                    partial[g, age] = selectivity[g, age] * (level[g] if count > 1 else 1.0)
                else:
                    partial[g, age] = caught[year, g, age] / met[g, age]
                total += partial[g, age]
            for season in range(seasons):
                share = 0.0
                for g in range(count):
                    weight = partial[g, age] / total if total > 0.0 else 1.0 / count
                    share += weight * timing[g, season, age]
                fishing.timing[year, age, season] = share
            fishing.shape[year, age] = total if is_known else 1.0
            highest = max(highest, fishing.shape[year, age])

        ratio, shape = fleets.oldest_ratio[year], fishing.shape[year]
        at_link = max(shape[fishing.link], _LEAST_SHAPE * highest)
        for age in range(ages):
            least = _LEAST_SHAPE if age > fishing.link else 1.0 if age == fishing.link else 1e-12
            shape[age] = max(shape[age] / at_link, least) if highest > 0.0 else 1.0
            if age > fishing.link and not math.isnan(ratio):
                shape[age] = ratio
            elif age < fishing.link and not fishing.is_shaped:
                shape[age] = 1.0


@inner
def _fish_met(fishing: Fishing, year: int, f: Floats, timing: Floats, met: Floats) -> None:
    """The sum of a fleet's timing x the mean share of an age that is alive."""
    count, seasons, ages = timing.shape
    met.fill(0.0)
    for age in range(ages):
        alive = 1.0
        for season in range(seasons):
            z = fishing.natural_mortality[year, age] / seasons
            z += min(f[age], 5.0) * fishing.timing[year, age, season]
            survival = math.exp(-z)
            for g in range(count):
                met[g, age] += timing[g, season, age] * alive * mean_alive(z, survival)[0]
            alive *= survival


@inner
def _fit_levels(
    caught: Floats,
    selectivity: Floats,
    met: Floats,
    has_quotas: bool,
    steps: int,
    level: Floats,
    fish: Floats,
) -> None:
    """Fit catch = level x selectivity x met x fish to the totals of each fleet and each age.

    That is iterative proportional fitting, which gives the Poisson estimate of the fleets' levels.
    Only ages that two fleets share can tell their levels apart. Where few such fish were sampled,
    the few `steps` leave the levels near their start. That is last year's levels or, under quotas,
    those that would take the catches from last year's fish.
    """
    count, ages = caught.shape
    for g in range(count):
        exposed, total = 0.0, caught[g].sum()
        for age in range(ages):
            exposed += selectivity[g, age] * met[g, age] * fish[age]
        if total > 0.0 and exposed > 0.0 and (has_quotas or level[g] == 0.0):
            level[g] = total / exposed
        else:
            level[g] = (level[g] or 1.0) if total > 0.0 else 0.0
    for _ in range(steps if level.sum() > 0.0 else 0):
        for age in range(ages):
            seen = exposed = 0.0
            for g in range(count):
                seen += caught[g, age] if selectivity[g, age] > 0.0 else 0.0
                exposed += level[g] * selectivity[g, age] * met[g, age]
            fish[age] = seen / exposed if exposed > 0.0 else 0.0
        change = 0.0
        for g in range(count):
            seen = exposed = 0.0
            for age in range(ages):
                seen += caught[g, age] if selectivity[g, age] > 0.0 else 0.0
                exposed += selectivity[g, age] * met[g, age] * fish[age]
            if exposed > 0.0 and seen > 0.0:
                change = max(change, abs(seen / exposed / level[g] - 1.0))
                level[g] = seen / exposed
        if change < _TOLERANCE:
            break
