"""Reproductive value and potential (Hsu 2007, part 5), and the Leslie rate of increase.

A fish's reproductive value is the spawning biomass that it can expect to add up over the rest of
its life, if this year's mortality at each age were to last. The potential is the sum over all fish.
"""

import math

import numpy as np

from mse.biology.dynamics import time_to_spawning
from mse.biology.equilibrium import unfished
from mse.biology.population import Population
from mse.numerics.arrays import Floats, dense, weighted_sum
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import exp, spans, spread
from mse.numerics.linear import solve


def potential(population: Population, numbers: Floats, mortality: Floats) -> Floats:
    """Tonnes by replicate, from numbers at the start of the year and Z in each season."""
    values = reproductive_values(population, mortality)
    return weighted_sum(numbers.reshape(len(values), -1), values.reshape(len(values), -1))


def unfished_potential(population: Population) -> Floats:
    """The potential of the unfished stock, with no fishing to come."""
    size, seasons, _, groups, areas, ages = population.exposure.shape
    natural = population.season_mortality[:, :, :, None] / seasons
    mortality = dense(natural, (size, seasons, groups, areas, ages))
    return population.r0 * potential(population, unfished(population).numbers, mortality)


@kernel
def reproductive_values(population: Population, mortality: Floats) -> Floats:
    """Tonnes by (replicate, group, area, age), from Z by (replicate, season, group, area, age)."""
    size, _, groups, areas, ages = mortality.shape
    values, room = np.empty((size, groups, areas, ages)), np.zeros((2, areas, areas + 1, ages))
    oldest, matrix, year = np.zeros(areas), np.zeros((areas, areas)), room[0]
    for row in range(size):
        for group in range(groups):
            _whole_year(population, mortality, row, group, room)
            for area in range(areas):
                oldest[area] = year[area, areas, ages - 1]
                for to in range(areas):
                    matrix[area, to] = (1.0 if to == area else 0.0) - year[area, to, ages - 1]
            if population.plus_group:  # its value solves v = this year's spawning + T v
                solve(matrix, oldest)
            for area in range(areas):
                values[row, group, area, ages - 1] = oldest[area]
            for age in range(ages - 2, -1, -1):
                for area in range(areas):
                    value = year[area, areas, age]
                    for to in range(areas):
                        value += year[area, to, age] * values[row, group, to, age + 1]
                    values[row, group, area, age] = value
    return values


@inner
def _whole_year(population: Population, z: Floats, row: int, group: int, room: Floats) -> None:
    """Fill `room[0]` with T, the share of an area's fish that ends the year alive in each area.

    It is by (from, to, age), and a last column has what one fish spawns. Going back by season,
    T = exp(-Z) x movement x T, and the season of spawning adds exp(-Z t) x fecundity.
    """
    _, seasons, _, areas, count = z.shape
    _, kinds, sexes, _, _, _ = population.movement.shape
    for ages in spans(0, count):
        for season in range(seasons - 1, -1, -1):
            now, when, who = season % 2, min(season, kinds - 1), min(group, sexes - 1)
            until_spawning = time_to_spawning(population, season, seasons)
            for area in range(areas):
                mortality = z[row, season, group, area, ages]
                survival = exp(-mortality)
                for column in range(areas + 1):
                    later = spread(0.0)
                    if season < seasons - 1:
                        for to in range(areas):
                            moving = population.movement[row, when, who, area, to, ages]
                            later += moving * room[1 - now, to, column, ages]
                    elif column < areas:
                        later = population.movement[row, when, who, area, column, ages]
                    room[now, area, column, ages] = survival * later
                if 0.0 <= until_spawning < 1.0:
                    spawned = population.fecundity[row, group, ages]
                    if population.season_fecundity.shape[1] > 0:
                        spawned = population.season_fecundity[row, season, group, ages]
                    if until_spawning > 0.0:
                        spawned *= exp(-mortality * until_spawning)
                    room[now, area, areas, ages] += spawned


def leslie_rate(survival: Floats, young: Floats, lag: int, plus_group: bool) -> float:
    """The log of the Leslie matrix's leading eigenvalue; NaN if the stock has none.

    `young` is the recruits that come, `lag` years later, from each fish at the start of the year.
    """
    waiting = max(lag - 1, 0)
    matrix = np.diag(np.r_[np.ones(waiting), survival[:-1]], k=-1)
    matrix[-1, -1] = plus_group * survival[-1]
    if lag:
        matrix[0, waiting:] += young
    else:  # recruits come from the survivors, on the day that they are counted
        matrix[0] = young @ matrix / (1.0 - young[0]) if young[0] < 1 else np.nan
    if not np.isfinite(matrix).all():
        return math.nan
    largest = np.abs(np.linalg.eigvals(matrix)).max()
    return math.log(largest) if largest > 0 else math.nan
