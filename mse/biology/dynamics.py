"""One year in the life of a population: death, catch, spawning and movement.

The true stock, the reference points and a procedure's forecast all use `live_year`. It also carries
exact derivatives with respect to F, which the catch solver and the reference points need.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.mortality import mean_alive
from mse.biology.population import Population
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel


class Ledger(NamedTuple):
    """One replicate's year. Row 0 holds values, and row 1 + k their slopes along direction k."""

    f: Floats  # (row, fleet): the fleets' F, then the directions in which it is varied
    fish: Floats  # (row, group, area, age): those at the start, replaced by the survivors
    catch: Floats  # (row, fleet, group, age), tonnes
    spawners: Floats  # (row, group, age), tonnes
    start: Floats  # (season, group, area, age): numbers at the start of the season
    z: Floats  # (season, group, area, age)
    mean: Floats  # (season, group, area, age): mean numbers over the season
    scratch: Floats  # (5 or more, age)
    present: Integers  # (fleet): room to list those that fish in one season and area


_SURVIVAL, _ALIVE, _ALIVE_SLOPE, _Z_SLOPE, _MEAN_SLOPE = range(5)


@kernel
def new_ledger(population: Population, directions: int) -> Ledger:
    """Room for a year, with slopes along this many directions."""
    _, seasons, fleets, groups, areas, ages = population.exposure.shape
    rows, by_season = 1 + directions, (seasons, groups, areas, ages)
    return Ledger(
        np.zeros((rows, fleets)),
        np.zeros((rows, groups, areas, ages)),
        np.zeros((rows, fleets, groups, ages)),
        np.zeros((rows, groups, ages)),
        np.zeros(by_season),
        np.zeros(by_season),
        np.zeros(by_season),
        np.zeros((max(5, areas), ages)),
        np.zeros(fleets, dtype=np.int64),
    )


@inner
def live_year(population: Population, replicate: int, ledger: Ledger) -> None:
    """Take `ledger.fish[0]` through a year at `ledger.f[0]`. The fish are not aged."""
    seasons, groups, areas, _ = ledger.z.shape
    ledger.fish[1:].fill(0.0)
    ledger.catch.fill(0.0)
    ledger.spawners.fill(0.0)
    for season in range(seasons):
        for group in range(groups):
            for area in range(areas):
                _live_season(population, replicate, ledger, season, group, area)
            if areas > 1:
                moves = population.movement[replicate]
                own = moves[min(season, moves.shape[0] - 1), min(group, moves.shape[1] - 1)]
                _move(own, ledger, group)


@inner
def _live_season(
    population: Population, replicate: int, ledger: Ledger, season: int, group: int, area: int
) -> None:
    """One season of one group in one area, by Baranov's equation.

    Z = M / seasons + the sum of F x exposure. A fleet's catch is F x exposure x N (1 - exp(-Z)) / Z
    x weight, and the survivors are N exp(-Z). Spawners are N exp(-Z t) x fecundity, at the share t
    of the season at which they spawn.
    """
    rows, _, _, ages = ledger.catch.shape
    seasons, f, scratch = ledger.z.shape[0], ledger.f, ledger.scratch
    exposure, mortality = population.exposure[replicate, season], population.season_mortality
    natural = mortality[replicate, min(season, mortality.shape[1] - 1), group]
    weight, last = population.catch_weight[replicate, season], population.catch_weight.shape[2] - 1
    fleets = ledger.present[: _list_present(exposure, group, area, ledger.present)]
    numbers, fecundity = ledger.fish[0, group, area], population.fecundity[replicate, group]
    z, mean = ledger.z[season, group, area], ledger.mean[season, group, area]
    survival, alive, alive_slope = scratch[_SURVIVAL], scratch[_ALIVE], scratch[_ALIVE_SLOPE]
    z_slope, mean_slope = scratch[_Z_SLOPE], scratch[_MEAN_SLOPE]
    until_spawning = population.spawning_time * seasons - season
    spawns = 0.0 <= until_spawning < 1.0

    for age in range(ages):
        rate = natural[age] / seasons
        for fleet in fleets:
            rate += f[0, fleet] * exposure[fleet, group, area, age]
        z[age], survival[age] = rate, math.exp(-rate)
        alive[age], alive_slope[age] = mean_alive(rate, survival[age])
        mean[age] = numbers[age] * alive[age]
        ledger.start[season, group, area, age] = numbers[age]

    for row in range(1, rows):
        slope = ledger.fish[row, group, area]
        z_slope.fill(0.0)
        for fleet in fleets:
            for age in range(ages if f[row, fleet] != 0.0 else 0):
                z_slope[age] += f[row, fleet] * exposure[fleet, group, area, age]
        for age in range(ages):
            change = z_slope[age]
            mean_slope[age] = slope[age] * alive[age] + numbers[age] * alive_slope[age] * change
        for fleet in fleets:
            each = weight[min(fleet, last), group]
            for age in range(ages):
                taken = f[row, fleet] * mean[age] + f[0, fleet] * mean_slope[age]
                per_fish = exposure[fleet, group, area, age] * each[age]
                ledger.catch[row, fleet, group, age] += taken * per_fish
        for age in range(ages):
            if spawns:
                left = math.exp(-z[age] * until_spawning) if until_spawning > 0.0 else 1.0
                change = slope[age] - numbers[age] * z_slope[age] * until_spawning
                ledger.spawners[row, group, age] += change * left * fecundity[age]
            slope[age] = (slope[age] - numbers[age] * z_slope[age]) * survival[age]

    for fleet in fleets:
        each = weight[min(fleet, last), group]
        for age in range(ages):
            per_fish = exposure[fleet, group, area, age] * each[age]
            ledger.catch[0, fleet, group, age] += f[0, fleet] * mean[age] * per_fish
    for age in range(ages):
        if spawns:
            left = math.exp(-z[age] * until_spawning) if until_spawning > 0.0 else 1.0
            ledger.spawners[0, group, age] += numbers[age] * left * fecundity[age]
        numbers[age] *= survival[age]


@inlined
def _list_present(exposure: Floats, group: int, area: int, present: Integers) -> int:
    """List the fleets to which any age is exposed, and return how many there are."""
    count = 0
    for fleet in range(exposure.shape[0]):
        for value in exposure[fleet, group, area]:
            if value != 0.0:
                present[count] = fleet
                count += 1
                break
    return count


@inner
def _move(movement: Floats, ledger: Ledger, group: int) -> None:
    """N(to) = the sum over areas of N(from) x movement(from, to)."""
    rows, _, areas, ages = ledger.fish.shape
    before = ledger.scratch
    for row in range(rows):
        fish = ledger.fish[row, group]
        for area in range(areas):
            for age in range(ages):
                before[area, age], fish[area, age] = fish[area, age], 0.0
        for source in range(areas):
            for area in range(areas):
                for age in range(ages):
                    fish[area, age] += before[source, age] * movement[source, area, age]


@inner
def total(values: Floats) -> float:
    """The sum of an array by (group, age)."""
    result = 0.0
    for group in range(values.shape[0]):
        for age in range(values.shape[1]):
            result += values[group, age]
    return result


@inner
def apical_f(exposure: Floats, fleet_f: Floats) -> float:
    """One replicate's highest, over group, area and age, of the year's sum of F x exposure."""
    seasons, fleets, groups, areas, ages = exposure.shape
    highest = 0.0
    for group in range(groups):
        for area in range(areas):
            for age in range(ages):
                f = 0.0
                for season in range(seasons):
                    for fleet in range(fleets):
                        f += fleet_f[fleet] * exposure[season, fleet, group, area, age]
                highest = max(highest, f)
    return highest


@kernel
def to_unit_f(population: Population, fleet_f: Floats) -> Floats:
    """The fleets' F by (replicate, fleet), scaled to an apical F of one."""
    pattern = np.zeros(fleet_f.shape)
    for replicate in range(fleet_f.shape[0]):
        highest = apical_f(population.exposure[replicate], fleet_f[replicate])
        for fleet in range(fleet_f.shape[1]):
            pattern[replicate, fleet] = fleet_f[replicate, fleet] / max(highest, 1e-300)
    return pattern
