"""A year of fishing for a block of replicates, at given F or for given catches."""

import numpy as np

from mse.biology.catch_solver import (
    MANY_TEAMS,
    Work,
    by_secants,
    is_met,
    live_from,
    meet_catch,
    within,
)
from mse.biology.dynamics import Ledger, apical_f, new_ledger, total
from mse.biology.population import Population, YearRecord
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import spans


def fish_at(population: Population, numbers: Floats, fleet_f: Floats) -> YearRecord:
    """A year at the given F, by (replicate, fleet)."""
    size, fleets = fleet_f.shape
    return _fish(population, numbers, fleet_f, np.empty((size, 0, fleets)), np.empty((size, 0)), 0)


def fish_for(
    population: Population,
    numbers: Floats,
    catch: Floats,
    max_f: float,
    guess: Floats,
    limits: Floats | None = None,
) -> YearRecord:
    """A year in which each fleet seeks its catch, by (replicate, fleet), from a guess at F.

    The fleets compete for the same fish, so their F is solved jointly. A fleet that reaches its
    own F in `limits` stops there, and is not counted as capped.
    """
    size, fleets = catch.shape
    each_alone = np.zeros((size, fleets, fleets))
    each_alone.reshape(size, -1)[:, :: fleets + 1] = 1.0
    return _fish(population, numbers, guess, each_alone, dense(catch), max_f, limits)


def fish_together(
    population: Population, numbers: Floats, catch: Floats, max_f: float, pattern: Floats
) -> YearRecord:
    """A year in which fleets whose F keeps to a pattern seek one catch between them."""
    return fish_in_teams(population, numbers, catch[:, None], max_f, pattern[:, None])


def fish_in_teams(
    population: Population, numbers: Floats, catch: Floats, max_f: float, patterns: Floats
) -> YearRecord:
    """A year in which each team of fleets seeks one catch, by (replicate, team).

    Their F keeps to `patterns`, by (replicate, team, fleet).
    """
    guess = 0.1 * patterns.sum(axis=1)
    return _fish(population, numbers, guess, dense(patterns), dense(catch), max_f)


def _fish(
    population: Population,
    numbers: Floats,
    fleet_f: Floats,
    teams: Floats,
    catch: Floats,
    max_f: float,
    limits: Floats | None = None,
) -> YearRecord:
    size, seasons, fleets, groups, areas, ages = population.exposure.shape
    record = YearRecord(
        fleet_f=dense(fleet_f),
        f=np.empty(size),
        capped=np.zeros(size),
        ssb=np.empty(size),
        catch=np.empty((size, fleets)),
        catch_numbers=np.zeros((size, fleets, seasons, groups, ages)),
        numbers=np.empty((size, seasons, groups, areas, ages)),
        mortality=np.empty((size, seasons, groups, areas, ages)),
        survivors=np.empty((size, groups, areas, ages)),
    )
    limits = np.full(catch.shape, float(max_f)) if limits is None else dense(limits.clip(max=max_f))
    _harvest(population, numbers, teams, (catch, limits), float(max_f), record)
    return record


@kernel
def _harvest(
    population: Population,
    numbers: Floats,
    teams: Floats,
    sought: tuple[Floats, Floats],
    max_f: float,
    record: YearRecord,
) -> None:
    """Each team, a set of fleets with fixed relative F, seeks one catch. With none, F is given."""
    count = teams.shape[1]
    ledger, plain = new_ledger(population, count), new_ledger(population, 0)
    rows, slopes, inverse = (
        np.zeros((5, count)),
        np.zeros((count, count)),
        np.zeros((count + 1, count)),
    )
    work = Work(rows[0], rows[1], rows[2], slopes, inverse, rows[3], rows[4])
    _fish_each(population, numbers, teams, sought, max_f, record, ledger, plain, work)


@inner
def _fish_each(
    population: Population,
    numbers: Floats,
    teams: Floats,
    sought: tuple[Floats, Floats],
    max_f: float,
    record: YearRecord,
    ledger: Ledger,
    plain: Ledger,
    work: Work,
) -> None:
    """Solve each replicate's year. The `plain` ledger has no slopes."""
    size, count, fleets = teams.shape
    for replicate in range(size):
        for fleet in range(fleets):
            ledger.f[0, fleet] = record.fleet_f[replicate, fleet]
            for team in range(count):
                ledger.f[1 + team, fleet] = teams[replicate, team, fleet]
        own = sought[0][replicate], sought[1][replicate]
        if count == 0:
            live_from(population, replicate, numbers, ledger)
        elif count >= MANY_TEAMS and by_secants(
            population, replicate, numbers, own, ledger.f, plain, work
        ):
            met = is_met(own, max_f, work) & within(population, replicate, numbers, max_f, plain)
            record.capped[replicate] = 0.0 if met else 1.0
            _write(population, replicate, plain, record)
            continue
        elif not meet_catch(population, replicate, numbers, own, max_f, ledger, work):
            record.capped[replicate] = 1.0
        _write(population, replicate, ledger, record)


@inner
def _write(population: Population, replicate: int, ledger: Ledger, record: YearRecord) -> None:
    """Copy the ledger to the record. Fish caught = F x exposure x mean numbers."""
    exposure = population.exposure[replicate]
    seasons, fleets, groups, areas, ages = exposure.shape
    record.f[replicate] = apical_f(exposure, ledger.f[0])
    record.ssb[replicate] = total(ledger.spawners[0])
    for fleet in range(fleets):
        record.fleet_f[replicate, fleet] = ledger.f[0, fleet]
        record.catch[replicate, fleet] = total(ledger.catch[0, fleet])
    for season in range(seasons):
        for group in range(groups):
            for area in range(areas):
                for own in spans(0, ages):
                    cell = season, group, area, own
                    record.numbers[replicate][cell] = ledger.start[cell]
                    record.mortality[replicate][cell] = ledger.z[cell]
                    record.survivors[replicate, group, area, own] = ledger.fish[0, group, area, own]
                    for fleet in range(fleets):
                        f = ledger.f[0, fleet] * exposure[season, fleet, group, area, own]
                        caught = f * ledger.mean[cell]
                        record.catch_numbers[replicate, fleet, season, group, own] += caught
