"""A year of fishing for a block of replicates, at given F or for given catches."""

from typing import NamedTuple

import numpy as np

from mse.biology.dynamics import Ledger, apical_f, live_year, new_ledger, total
from mse.biology.population import Population, YearRecord
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.linear import solve

_TOLERANCE = 1e-10
_NEWTON_STEPS, _MOST_STEPS = 25, 5000


class _Newton(NamedTuple):
    """Room to solve for F, by team."""

    level: Floats  # F
    step: Floats
    got: Floats  # tonnes
    slopes: Floats  # (team, team): of one's catch in another's F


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
    each_alone = dense(np.eye(fleets), (size, fleets, fleets))
    return _fish(population, numbers, guess, each_alone, dense(catch), max_f, limits)


def fish_together(
    population: Population, numbers: Floats, catch: Floats, max_f: float, pattern: Floats
) -> YearRecord:
    """A year in which fleets whose F keeps to a pattern seek one catch between them."""
    together = dense(pattern[:, None])
    return _fish(population, numbers, 0.1 * pattern, together, dense(catch[:, None]), max_f)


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
    size, count, fleets = teams.shape
    ledger = new_ledger(population, count)
    work = _Newton(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros((count, count)))
    for replicate in range(size):
        for fleet in range(fleets):
            ledger.f[0, fleet] = record.fleet_f[replicate, fleet]
            for team in range(count):
                ledger.f[1 + team, fleet] = teams[replicate, team, fleet]
        own = sought[0][replicate], sought[1][replicate]
        if count == 0:
            _live(population, replicate, numbers, ledger)
        elif not _meet_catch(population, replicate, numbers, own, max_f, ledger, work):
            record.capped[replicate] = 1.0
        _write(population, replicate, ledger, record)


@inner
def _live(population: Population, replicate: int, numbers: Floats, ledger: Ledger) -> None:
    """Put a replicate's numbers in the ledger, and live the year."""
    _, groups, areas, ages = numbers.shape
    for group in range(groups):
        for area in range(areas):
            for age in range(ages):
                ledger.fish[0, group, area, age] = numbers[replicate, group, area, age]
    live_year(population, replicate, ledger)


@inner
def _team_catch(ledger: Ledger, row: int, team: int) -> float:
    """The tonnes of a team's fleets together, or their slope if `row` is above 0."""
    caught = 0.0
    for fleet in range(ledger.f.shape[1]):
        if ledger.f[1 + team, fleet] > 0.0:
            caught += total(ledger.catch[row, fleet])
    return caught


@inner
def _meet_catch(
    population: Population,
    replicate: int,
    numbers: Floats,
    sought: tuple[Floats, Floats],
    max_f: float,
    ledger: Ledger,
    work: _Newton,
) -> bool:
    """Solve for F and leave that year in the ledger. False if a catch was out of reach.

    Newton's method comes first. Should it stall, F x wanted / caught is slower but always settles.
    """
    level, step, got, slopes = work
    catch, limit = sought
    count, fleets = catch.size, ledger.f.shape[1]
    for team in range(count):
        guess = 0.0
        for fleet in range(fleets):
            guess = max(guess, ledger.f[0, fleet] * ledger.f[1 + team, fleet])
        level[team] = min(guess, limit[team]) if catch[team] > 0.0 else 0.0

    met = True
    for attempt in range(_MOST_STEPS):
        for fleet in range(fleets):
            ledger.f[0, fleet] = 0.0
            for team in range(count):
                ledger.f[0, fleet] += level[team] * ledger.f[1 + team, fleet]
        _live(population, replicate, numbers, ledger)

        settled = met = True
        for team in range(count):
            got[team] = _team_catch(ledger, 0, team)
            gap = catch[team] - got[team]
            close = abs(gap) <= _TOLERANCE * catch[team]
            held = catch[team] <= 0.0 or (gap > 0.0 and level[team] >= limit[team])
            met &= close or (held and limit[team] < max_f)
            settled &= close or held
            step[team] = 0.0 if held else gap
            for other in range(count):
                slopes[team, other] = (
                    (1.0 if other == team else 0.0)
                    if held
                    else _team_catch(ledger, 1 + other, team)
                )
        if settled:
            break
        newton = attempt < _NEWTON_STEPS and solve(slopes, step)
        for team in range(count):
            if catch[team] > 0.0:
                scaled = level[team] * catch[team] / got[team] if got[team] > 0.0 else max_f
                proposed = level[team] + step[team]
                level[team] = min(proposed if newton and proposed > 0.0 else scaled, limit[team])

    highest = apical_f(population.exposure[replicate], ledger.f[0])
    if highest <= max_f * (1.0 + 1e-12):
        return met
    for fleet in range(fleets):  # the limit is on all fleets together, and they share the cut
        ledger.f[0, fleet] *= max_f / highest
    _live(population, replicate, numbers, ledger)
    return False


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
                for age in range(ages):
                    cell = season, group, area, age
                    record.numbers[replicate][cell] = ledger.start[cell]
                    record.mortality[replicate][cell] = ledger.z[cell]
                    record.survivors[replicate, group, area, age] = ledger.fish[0, group, area, age]
                for fleet in range(fleets):
                    for age in range(ages):
                        f = ledger.f[0, fleet] * exposure[season, fleet, group, area, age]
                        caught = f * ledger.mean[season, group, area, age]
                        record.catch_numbers[replicate, fleet, season, group, age] += caught
