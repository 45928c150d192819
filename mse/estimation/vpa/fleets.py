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
from mse.numerics.vectors import scale

_LEAST_SHAPE = 1e-4
_MOST_STEPS, _TOLERANCE = 300, 1e-9


class Fleets(NamedTuple):
    """What is assumed of the fleets."""

    selectivity: Floats  # (year, fleet, age); NaN where it is not known
    timing: Floats  # (year, fleet, season, age)
    oldest_ratio: Floats  # (year): F above the age `link` over F at it; NaN to follow selectivity


@kernel
def combine_fleets(fleets: Fleets, caught: Floats, f: Floats, fishing: Fishing) -> None:
    """Fill the `shape` and `timing` of total F, from the fish `caught` by (year, fleet, age).

    A fleet's F is its level x its selectivity; or, if any is unknown, its catch over the fish that
    it met. Those depend a little on the total `f`, and on the timing that `fishing` holds.
    """
    years, count, seasons, ages = fleets.timing.shape
    met, partial = np.ones((count, ages)), np.zeros((count, ages))
    level, fish = np.zeros(count), np.zeros(ages)
    for year in range(years):
        selectivity, timing = fleets.selectivity[year], fleets.timing[year]
        is_known = not math.isnan(selectivity.sum())
        if seasons > 1 and count > 1:
            _fish_met(fishing, year, f[year], timing, met)
        if is_known and count > 1:
            _fit_levels(caught[year], selectivity, met, level, fish)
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
            if not math.isnan(ratio):
                shape[age] = ratio if age > fishing.link else 1.0
            else:
                shape[age] = max(shape[age] / at_link, _LEAST_SHAPE) if highest > 0.0 else 1.0


@inner
def _fish_met(fishing: Fishing, year: int, f: Floats, timing: Floats, met: Floats) -> None:
    """For each fish at the start of the year, the sum of a fleet's timing x the mean number alive."""
    count, seasons, ages = timing.shape
    met.fill(0.0)
    for age in range(ages):
        alive = 1.0
        for season in range(seasons):
            z = fishing.natural_mortality[age] / seasons
            z += min(f[age], 5.0) * fishing.timing[year, age, season]
            survival = math.exp(-z)
            for g in range(count):
                met[g, age] += timing[g, season, age] * alive * mean_alive(z, survival)[0]
            alive *= survival


@inner
def _fit_levels(
    caught: Floats, selectivity: Floats, met: Floats, level: Floats, fish: Floats
) -> None:
    """Fit catch = level x selectivity x met x fish to the totals of each fleet and each age.

    That is iterative proportional fitting, which gives the Poisson estimate of the fleets' levels.
    """
    count, ages = caught.shape
    for g in range(count):
        level[g] = max(level[g], 1e-3) if caught[g].sum() > 0.0 else 0.0
    for _ in range(_MOST_STEPS):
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
    scale(1.0 / max(level.sum(), 1e-300), level, count)
