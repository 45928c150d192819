"""One year in the life of a population: death, catch, spawning and movement.

The true stock, the reference points and a procedure's forecast all use `live_year`. It also carries
exact derivatives with respect to F, which the catch solver and the reference points need.
"""

from typing import NamedTuple

import numpy as np

from mse.biology.mortality import mean_alive
from mse.biology.population import Population
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import across, any_in, at_least, exp, greatest, spans, spread, zeros


class Ledger(NamedTuple):
    """One replicate's year. Row 0 holds values, and row 1 + k their slopes along direction k."""

    f: Floats  # (row, fleet): the fleets' F, then the directions in which it is varied
    fish: Floats  # (row, group, area, age): those at the start, replaced by the survivors
    catch: Floats  # (row, fleet, group, age), tonnes
    spawners: Floats  # (row, group, age), tonnes
    start: Floats  # (season, group, area, age): numbers at the start of the season
    z: Floats  # (season, group, area, age)
    mean: Floats  # (season, group, area, age): mean numbers over the season
    scratch: Floats  # (area, age)
    present: Integers  # (fleet): room to list those that fish in one season and area
    rows: Integers  # (1): how many of the rows to work out; the others are left as they are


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
        np.zeros((areas, ages)),
        np.zeros(fleets, dtype=np.int64),
        np.full(1, rows),
    )


@inner
def live_year(population: Population, replicate: int, ledger: Ledger) -> None:
    """Take `ledger.fish[0]` through a year at `ledger.f[0]`. The fish are not aged."""
    seasons, groups, areas, _ = ledger.z.shape
    _clear(ledger)
    for season in range(seasons):
        for group in range(groups):
            for area in range(areas):
                _live_season(population, replicate, ledger, season, group, area)
            if areas > 1:
                moves = population.movement[replicate]
                shares = moves[min(season, moves.shape[0] - 1), min(group, moves.shape[1] - 1)]
                _move(shares, ledger, group)


@inlined
def _clear(ledger: Ledger) -> None:
    """Zero the year's sums, and the slopes of the fish at its start."""
    _, fleets, groups, count = ledger.catch.shape
    for row in range(ledger.rows[0]):
        for group in range(groups):
            for ages in spans(0, count):
                ledger.spawners[row, group, ages] = 0.0
                for fleet in range(fleets):
                    ledger.catch[row, fleet, group, ages] = 0.0
                for area in range(ledger.z.shape[2] if row else 0):
                    ledger.fish[row, group, area, ages] = 0.0


@inner
def _live_season(
    population: Population, replicate: int, ledger: Ledger, season: int, group: int, area: int
) -> None:
    """One season of one group in one area, by Baranov's equation.

    Z = M / seasons + the sum of F x exposure. A fleet's catch is F x exposure x N (1 - exp(-Z)) / Z
    x weight, and the survivors are N exp(-Z). Spawners are N exp(-Z t) x fecundity, at the share t
    of the season at which they spawn, which is 0 if they spawn in every season.
    """
    rows, count = ledger.rows[0], ledger.catch.shape[3]
    seasons, f, fish = ledger.z.shape[0], ledger.f, ledger.fish
    exposure, mortality = population.exposure[replicate, season], population.season_mortality
    natural = mortality[replicate, min(season, mortality.shape[1] - 1), group]
    weight, last = population.catch_weight[replicate, season], population.catch_weight.shape[2] - 1
    fleets = ledger.present[: _list_present(exposure, group, area, ledger.present)]
    until_spawning = time_to_spawning(population, season, seasons)
    spawns = 0.0 <= until_spawning < 1.0

    for ages in spans(0, count):
        numbers, z = fish[0, group, area, ages], natural[ages] * (1.0 / seasons)
        for fleet in fleets:
            z += f[0, fleet] * exposure[fleet, group, area, ages]
        survival, spawn = exp(-z), population.fecundity[replicate, group, ages]
        if population.season_fecundity.shape[1] > 0:
            spawn = population.season_fecundity[replicate, season, group, ages]
        alive, alive_slope = mean_alive(z, survival)
        mean = numbers * alive
        if spawns and until_spawning > 0.0:
            spawn *= exp(-z * until_spawning)
        ledger.start[season, group, area, ages], ledger.z[season, group, area, ages] = numbers, z
        ledger.mean[season, group, area, ages] = mean
        fish[0, group, area, ages] = numbers * survival
        if spawns:
            ledger.spawners[0, group, ages] += numbers * spawn
        for fleet in fleets:
            per_fish = exposure[fleet, group, area, ages] * weight[min(fleet, last), group, ages]
            ledger.catch[0, fleet, group, ages] += f[0, fleet] * mean * per_fish

        for row in range(1, rows):
            slope, z_slope = fish[row, group, area, ages], spread(0.0)
            for fleet in fleets:
                z_slope += f[row, fleet] * exposure[fleet, group, area, ages]
            mean_slope, lost = slope * alive + numbers * alive_slope * z_slope, numbers * z_slope
            for fleet in fleets:
                each = exposure[fleet, group, area, ages] * weight[min(fleet, last), group, ages]
                taken = f[row, fleet] * mean + f[0, fleet] * mean_slope
                ledger.catch[row, fleet, group, ages] += taken * each
            if spawns:
                ledger.spawners[row, group, ages] += (slope - lost * until_spawning) * spawn
            fish[row, group, area, ages] = (slope - lost) * survival


@inlined
def time_to_spawning(population: Population, season: int, seasons: int) -> float:
    """From the start of a season, in seasons. The fish spawn in it if that is from 0 to under 1."""
    if population.season_fecundity.shape[1] > 0:
        return 0.0
    return population.spawning_time * seasons - season


@inlined
def _list_present(exposure: Floats, group: int, area: int, present: Integers) -> int:
    """List the fleets to which any age is exposed, and return how many there are."""
    count = 0
    for fleet in range(exposure.shape[0]):
        for ages in spans(0, exposure.shape[3]):
            if any_in(ages, exposure[fleet, group, area, ages] > 0.0):
                present[count] = fleet
                count += 1
                break
    return count


@inner
def _move(movement: Floats, ledger: Ledger, group: int) -> None:
    """N(to) = the sum over areas of N(from) x movement(from, to)."""
    _, _, areas, count = ledger.fish.shape
    fish, moved = ledger.fish, ledger.scratch
    for row in range(ledger.rows[0]):
        for ages in spans(0, count):
            for area in range(areas):
                arrivals = spread(0.0)
                for source in range(areas):
                    arrivals += fish[row, group, source, ages] * movement[source, area, ages]
                moved[area, ages] = arrivals
            for area in range(areas):
                fish[row, group, area, ages] = moved[area, ages]


@inlined
def total(values: Floats) -> float:
    """The sum of an array by (group, age)."""
    sums = zeros()
    for group in range(values.shape[0]):
        for ages in spans(0, values.shape[1]):
            sums += values[group, ages]
    return across(sums)


@inner
def apical_f(exposure: Floats, fleet_f: Floats) -> float:
    """One replicate's highest, over group, area and age, of the year's sum of F x exposure."""
    seasons, fleets, groups, areas, count = exposure.shape
    highest = zeros()
    for group in range(groups):
        for area in range(areas):
            for ages in spans(0, count):
                f = zeros()
                for season in range(seasons):
                    for fleet in range(fleets):
                        f += fleet_f[fleet] * exposure[season, fleet, group, area, ages]
                highest = at_least(highest, f)
    return greatest(highest)


@kernel
def to_unit_f(population: Population, fleet_f: Floats) -> Floats:
    """The fleets' F by (replicate, fleet), scaled to an apical F of one."""
    pattern = np.zeros(fleet_f.shape)
    for replicate in range(fleet_f.shape[0]):
        highest = apical_f(population.exposure[replicate], fleet_f[replicate])
        for fleet in range(fleet_f.shape[1]):
            pattern[replicate, fleet] = fleet_f[replicate, fleet] / max(highest, 1e-300)
    return pattern
