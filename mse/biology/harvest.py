"""A year of fishing for a block of replicates, at given F or for given catches."""

from typing import NamedTuple

import numpy as np

from mse.biology.catch_solver import Task, Work, by_newton, by_secants, finish, live_from
from mse.biology.dynamics import Ledger, apical_f, new_ledger, total
from mse.biology.population import Population, YearRecord
from mse.numerics.arrays import Booleans, Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import spans
from mse.numerics.vectors import copy

_MANY_TEAMS = 8  # from which secants are quicker than exact slopes


class Quotas(NamedTuple):
    """What each fleet may catch, under quotas that each count some of the groups."""

    tonnes: Floats  # (replicate, fleet, quota); negative where that quota does not limit it
    counted: Booleans  # (quota, group)
    fills_all: Booleans  # (fleet): whether it stops at its last quota, and not its first

    @classmethod
    def of_all(cls, catch: Floats, groups: int) -> "Quotas":
        """One for each (replicate, fleet), which counts every fish."""
        return cls(
            dense(catch[..., None]), np.ones((1, groups), bool), np.zeros(catch.shape[1], bool)
        )

    def without_zeros(self) -> "Quotas":
        """A quota of zero stops a fleet at once, or else is filled from the start."""
        if self.tonnes.shape[2] == 1:
            return self
        is_zero = self.tonnes == 0
        is_stopped = is_zero.any(axis=2, keepdims=True) & ~self.fills_all[:, None]
        return self._replace(tonnes=np.where(is_stopped | is_zero, -1.0, self.tonnes))


def fish_at(population: Population, numbers: Floats, fleet_f: Floats) -> YearRecord:
    """A year at the given F, by (replicate, fleet)."""
    size, fleets = fleet_f.shape
    no_teams, nothing = np.empty((size, 0, fleets)), np.empty((size, 0))
    quotas = Quotas.of_all(nothing, numbers.shape[1])
    return _fish(Task(population, numbers, no_teams, *quotas, nothing, 0.0, 0.0), fleet_f)


def fish_for(
    population: Population, numbers: Floats, catch: Floats, max_f: float, guess: Floats
) -> YearRecord:
    """A year in which each fleet seeks its catch, by (replicate, fleet), from a guess at F."""
    quotas = Quotas.of_all(catch, numbers.shape[1])
    return fish_quotas(population, numbers, quotas, max_f, guess, None, max_f)


def fish_quotas(
    population: Population,
    numbers: Floats,
    quotas: Quotas,
    max_f: float,
    guess: Floats,
    limits: Floats | None,
    max_total_f: float,
) -> YearRecord:
    """A year in which each fleet fishes until a quota stops it.

    The fleets compete for the same fish, so their F is solved jointly. A fleet that reaches its
    own F in `limits` stops there, and is not counted as capped.
    """
    size, fleets = guess.shape
    each_alone = np.zeros((size, fleets, fleets))
    each_alone.reshape(size, -1)[:, :: fleets + 1] = 1.0
    limits = dense(max_f if limits is None else limits.clip(max=max_f), guess.shape)
    bounds = limits, float(max_f), float(max_total_f)
    return _fish(Task(population, numbers, each_alone, *quotas.without_zeros(), *bounds), guess)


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
    bounds = dense(max_f, catch.shape), float(max_f), float(max_f)
    quotas = Quotas.of_all(catch, numbers.shape[1])
    task = Task(population, numbers, dense(patterns), *quotas, *bounds)
    return _fish(task, 0.1 * patterns.sum(axis=1))


def _fish(task: Task, fleet_f: Floats) -> YearRecord:
    """`fleet_f` is a guess, unless there are no teams."""
    size, seasons, fleets, groups, areas, ages = task.population.exposure.shape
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
    _harvest(task, record)
    return record


@kernel
def _harvest(task: Task, record: YearRecord) -> None:
    """Make room, and fill the record."""
    count = task.teams.shape[1]
    slopes, inverse = np.zeros((count, count)), np.zeros((count + 1, count))
    rows, binding = np.zeros((6, count)), np.zeros(count, dtype=np.int64)
    work = Work(rows[0], rows[1], binding, rows[2], rows[3], slopes, inverse, rows[4], rows[5])
    ledger, plain = new_ledger(task.population, count), new_ledger(task.population, 0)
    _fish_each(task, record, ledger, plain, work)


@inner
def _fish_each(task: Task, record: YearRecord, ledger: Ledger, plain: Ledger, work: Work) -> None:
    """Solve each replicate's year. The `plain` ledger has no slopes."""
    size, count, _ = task.teams.shape
    for replicate in range(size):
        fleet_f = record.fleet_f[replicate]
        if count == 0:
            copy(fleet_f, ledger.f[0])
            live_from(task, replicate, ledger)
        elif count >= _MANY_TEAMS and by_secants(task, replicate, fleet_f, plain, work):
            record.capped[replicate] = not finish(task, replicate, plain, work)
            _write(task.population, replicate, plain, record)
            continue
        else:
            by_newton(task, replicate, fleet_f, ledger, work)
            record.capped[replicate] = not finish(task, replicate, ledger, work)
        _write(task.population, replicate, ledger, record)


@inner
def _write(population: Population, replicate: int, ledger: Ledger, record: YearRecord) -> None:
    """Copy the ledger to the record. Fish caught = F x exposure x mean numbers."""
    exposure, survivors = population.exposure[replicate], record.survivors[replicate]
    seasons, fleets, groups, areas, count = exposure.shape
    record.f[replicate] = apical_f(exposure, ledger.f[0])
    record.ssb[replicate] = total(ledger.spawners[0])
    for fleet in range(fleets):
        record.fleet_f[replicate, fleet] = ledger.f[0, fleet]
        record.catch[replicate, fleet] = total(ledger.catch[0, fleet])
    for season in range(seasons):
        for group in range(groups):
            for area in range(areas):
                for ages in spans(0, count):
                    cell = season, group, area, ages
                    record.numbers[replicate][cell] = ledger.start[cell]
                    record.mortality[replicate][cell] = ledger.z[cell]
                    survivors[group, area, ages] = ledger.fish[0, group, area, ages]
                    for fleet in range(fleets):
                        f = ledger.f[0, fleet] * exposure[season, fleet, group, area, ages]
                        caught = f * ledger.mean[cell]
                        record.catch_numbers[replicate, fleet, season, group, ages] += caught
