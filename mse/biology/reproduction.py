"""Reproductive value and potential (Hsu 2007, part 5), and the Leslie rate of increase.

A fish's reproductive value is the spawning biomass that it can expect to add up over the rest of
its life, if this year's mortality at each age were to last. The potential is the sum over all fish.
"""

import math

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.population import Population
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import exp, spans
from mse.numerics.linear import solve


def potential(population: Population, numbers: Floats, mortality: Floats) -> Floats:
    """Tonnes by replicate, from numbers at the start of the year and Z in each season."""
    values = reproductive_values(population, mortality)
    return (numbers * values).reshape(len(values), -1).sum(axis=1)


def unfished_potential(population: Population) -> Floats:
    """The potential of the unfished stock, with no fishing to come."""
    size, seasons, _, groups, areas, ages = population.exposure.shape
    natural = population.season_mortality[:, :, :, None] / seasons
    mortality = dense(natural, (size, seasons, groups, areas, ages))
    return population.r0 * potential(population, unfished(population).numbers, mortality)


@kernel
def reproductive_values(population: Population, mortality: Floats) -> Floats:
    """Tonnes by (replicate, group, area, age), from Z by (replicate, season, group, area, age)."""
    size, seasons, groups, areas, ages = mortality.shape
    values = np.zeros((size, groups, areas, ages))
    value, matrix = np.zeros(areas), np.zeros((areas, areas))
    left = np.zeros((2, seasons, areas, ages))
    work = value, np.zeros(areas), left
    for row in range(size):
        for group in range(groups):
            _survival(population, mortality, row, group, left)
            for area in range(areas if population.plus_group else 0):
                # The plus group's value solves v = this year's spawning + T v.
                value.fill(0.0)
                value[area] = 1.0
                _year_before(population, row, group, ages - 1, 0.0, work)
                for source in range(areas):
                    matrix[source, area] = (1.0 if source == area else 0.0) - value[source]
            value.fill(0.0)
            for age in range(ages - 1, -1, -1):
                fecundity = population.fecundity[row, group, age]
                _year_before(population, row, group, age, fecundity, work)
                if age == ages - 1 and population.plus_group:
                    solve(matrix, value)
                for area in range(areas):
                    values[row, group, area, age] = value[area]
    return values


@inner
def _survival(population: Population, z: Floats, row: int, group: int, left: Floats) -> None:
    """By (season, area, age): the shares that outlive the season, and that spawn in it."""
    _, seasons, areas, count = left.shape
    for season in range(seasons):
        until_spawning = population.spawning_time * seasons - season
        for area in range(areas):
            for ages in spans(0, count):
                own = z[row, season, group, area, ages]
                left[0, season, area, ages] = exp(-own)
                if 0.0 <= until_spawning < 1.0:
                    left[1, season, area, ages] = exp(-own * until_spawning)


@inlined
def _year_before(
    population: Population,
    row: int,
    group: int,
    age: int,
    fecundity: float,
    work: tuple[Floats, Floats, Floats],
) -> None:
    """Turn the value in each area at the end of the year into that at its start.

    Season by season, v = exp(-Z) x the sum over areas of movement x v(to), plus exp(-Z t) x
    fecundity in the season of spawning.
    """
    value, moved, left = work
    _, seasons, areas, _ = left.shape
    for season in range(seasons - 1, -1, -1):
        moves = population.movement[row]
        own = moves[min(season, moves.shape[0] - 1), min(group, moves.shape[1] - 1)]
        for area in range(areas):
            moved[area] = 0.0
            for to in range(areas):
                moved[area] += own[area, to, age] * value[to]
        for area in range(areas):
            spawned = fecundity * left[1, season, area, age]
            value[area] = moved[area] * left[0, season, area, age] + spawned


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
