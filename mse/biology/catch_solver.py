"""Solving for the F at which teams of fleets, which compete for the fish, take their catches."""

import math
from typing import NamedTuple

from mse.biology.dynamics import Ledger, apical_f, live_year
from mse.biology.population import Population
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.numerics.compile import inner
from mse.numerics.lanes import across, spans, zeros
from mse.numerics.linear import solve
from mse.numerics.vectors import copy, scale

_TOLERANCE = 1e-10  # as a share of the catch
_SHORT_STEP = 1e-4  # as a share of F. After it, the slopes need not be worked out again
_NEWTON_STEPS = 25  # after which that method has stalled
_SECANT_STEPS = 60  # and Broyden's
_MOST_STEPS = 5000  # scaling F is slow where the catch is nearly all that there is


class Task(NamedTuple):
    """A year of a block. Each team, a set of fleets with fixed relative F, fishes for its quotas.

    A quota counts some of the groups, such as those of one stock. A team stops at the first quota
    that it fills, or else at the last.
    """

    population: Population
    numbers: Floats  # (replicate, group, area, age)
    teams: Floats  # (replicate, team, fleet): F by fleet, for each unit of the team's
    catch: Floats  # (replicate, team, quota); negative where that quota does not limit it
    counted: Booleans  # (quota, group)
    fills_all: Booleans  # (team): whether it stops at its last quota
    limit: Floats  # (replicate, team): the most F that it may have
    max_f: float  # of one team
    max_total_f: float  # of all the fleets together


class Work(NamedTuple):
    """Room to solve for F, by team."""

    level: Floats  # F
    step: Floats
    binding: Integers  # the quota that stops it
    wanted: Floats  # that quota's tonnes
    got: Floats  # its catch of them
    slopes: Floats  # (team, team): of one's catch in another's F
    inverse: Floats  # (team + 1, team): Broyden's estimate of theirs, in logs; and a spare row
    gap: Floats  # log(wanted / caught)
    change: Floats  # in log catch, over the last step


@inner
def live_from(task: Task, replicate: int, ledger: Ledger) -> None:
    """Put a replicate's numbers in the ledger, and live the year."""
    _, groups, areas, _ = task.numbers.shape
    for group in range(groups):
        for area in range(areas):
            copy(task.numbers[replicate, group, area], ledger.fish[0, group, area])
    live_year(task.population, replicate, ledger)


@inner
def _team_catch(fleets: Floats, counted: Booleans, ledger: Ledger, row: int) -> float:
    """A team's tonnes of some groups, or their slope if `row` is above 0."""
    caught = 0.0
    for fleet in range(fleets.size):
        if fleets[fleet] > 0.0:
            sums = zeros()
            for group in range(counted.size):
                for ages in spans(0, ledger.catch.shape[3] * counted[group]):
                    sums += ledger.catch[row, fleet, group, ages]
            caught += across(sums)
    return caught


@inner
def _bind(task: Task, replicate: int, ledger: Ledger, work: Work) -> None:
    """Find each team's fullest quota; or its emptiest, if it is to fill them all."""
    for team in range(work.level.size):
        binding, wanted, got = 0, 0.0, 0.0
        for quota in range(task.catch.shape[2]):
            tonnes = task.catch[replicate, team, quota]
            if tonnes >= 0.0:
                caught = _team_catch(task.teams[replicate, team], task.counted[quota], ledger, 0)
                if wanted == 0.0 or (caught * wanted > got * tonnes) != task.fills_all[team]:
                    binding, wanted, got = quota, tonnes, caught
        work.binding[team], work.wanted[team], work.got[team] = binding, wanted, got


@inner
def by_newton(task: Task, replicate: int, guess: Floats, ledger: Ledger, work: Work) -> None:
    """Solve for F from a guess at each fleet's, and leave that year in the ledger.

    Newton's method comes first. Should it stall, F x wanted / caught is slower but always settles.
    """
    level, step, got, slopes = work.level, work.step, work.got, work.slopes
    teams, catch, limit = task.teams[replicate], work.wanted, task.limit[replicate]
    count = catch.size
    _start(task, replicate, guess, level)
    for team in range(count):
        copy(teams[team], ledger.f[1 + team])
    for attempt in range(_MOST_STEPS):
        _spread(teams, level, ledger.f[0])
        live_from(task, replicate, ledger)

        _bind(task, replicate, ledger, work)
        settled = True
        for team in range(count):
            counted = task.counted[work.binding[team]]
            gap = catch[team] - got[team]
            close = abs(gap) <= _TOLERANCE * catch[team]
            held = catch[team] <= 0.0 or (gap > 0.0 and level[team] >= limit[team])
            settled &= close or held
            step[team] = 0.0 if held else gap
            for other in range(count):
                if held:
                    slopes[team, other] = 1.0 if other == team else 0.0
                else:
                    slopes[team, other] = _team_catch(teams[team], counted, ledger, 1 + other)
        if settled:
            break
        is_near = newton = attempt < _NEWTON_STEPS and solve(slopes, step)
        for team in range(count):
            if catch[team] > 0.0:
                scaled = level[team] * catch[team] / got[team] if got[team] > 0.0 else task.max_f
                proposed = level[team] + step[team]
                is_near &= abs(step[team]) < _SHORT_STEP * level[team]
                bend = step[team] / scaled if count == 1 and level[team] > 0.0 else 1.0
                if bend < 0.8:  # 1 / catch is nearly a straight line in 1 / F
                    proposed = level[team] / (1.0 - bend)
                level[team] = min(proposed if newton and proposed > 0.0 else scaled, limit[team])
        ledger.rows[0] = 1 if is_near else 1 + count
    ledger.rows[0] = 1 + count


@inner
def by_secants(task: Task, replicate: int, guess: Floats, ledger: Ledger, work: Work) -> bool:
    """Solve for F by Broyden's method, with log catch against log F. False if it does not settle.

    The exact slopes cost the square of the teams, so with many of them this is far quicker.
    """
    level, step, got = work.level, work.step, work.got
    inverse, gap, change = work.inverse, work.gap, work.change
    teams, catch, limit = task.teams[replicate], work.wanted, task.limit[replicate]
    count = catch.size
    _start(task, replicate, guess, level)
    gap.fill(0.0)
    for attempt in range(_SECANT_STEPS):
        _spread(teams, level, ledger.f[0])
        live_from(task, replicate, ledger)
        _bind(task, replicate, ledger, work)
        settled, afresh = True, attempt == 0
        for team in range(count):
            held = catch[team] <= 0.0 or (got[team] < catch[team] and level[team] >= limit[team])
            settled &= held or abs(catch[team] - got[team]) <= _TOLERANCE * catch[team]
            now = 0.0 if held else math.log(catch[team] / max(got[team], 1e-300))
            afresh |= (held and gap[team] != 0.0) or abs(now) > 1.0
            change[team], gap[team] = gap[team] - now, now
        if settled:
            return True
        _update_inverse(inverse, step, change, afresh)
        for team in range(count):
            step[team] = 0.0
            for other in range(count if gap[team] != 0.0 else 0):
                step[team] += inverse[team, other] * gap[other]
            if level[team] > 0.0:
                step[team] = min(max(step[team], -20.0), math.log(limit[team] / level[team]))
                is_at_limit = level[team] * math.exp(step[team]) > (1.0 - 1e-12) * limit[team]
                level[team] = limit[team] if is_at_limit else level[team] * math.exp(step[team])
            elif gap[team] != 0.0:
                level[team] = 0.01 * limit[team]
    return False


@inner
def _update_inverse(inverse: Floats, step: Floats, change: Floats, afresh: bool) -> None:
    """H += (s - H y) s'H / s'H y, for the step s and the change y that it made. Or else H = I."""
    count, along = step.size, 0.0
    for i in range(0 if afresh else count):
        for j in range(count):
            along += step[i] * inverse[i, j] * change[j]
    if not along > 0.0:
        inverse.fill(0.0)
        for i in range(count):
            inverse[i, i] = 1.0
        return
    row = inverse[count]
    row.fill(0.0)
    for i in range(count):
        for j in range(count):
            row[j] += step[i] * inverse[i, j] / along
    for i in range(count):
        miss = step[i]
        for j in range(count):
            miss -= inverse[i, j] * change[j]
        for j in range(count):
            inverse[i, j] += miss * row[j]


@inner
def _start(task: Task, replicate: int, guess: Floats, level: Floats) -> None:
    """Each team's F, from a guess at the fleets'."""
    for team in range(level.size):
        f = 0.0
        for fleet in range(guess.size):
            f = max(f, guess[fleet] * task.teams[replicate, team, fleet])
        seeks = False
        for quota in range(task.catch.shape[2]):
            seeks |= task.catch[replicate, team, quota] > 0.0
        level[team] = min(f, task.limit[replicate, team]) if seeks else 0.0


@inner
def _spread(teams: Floats, level: Floats, fleet_f: Floats) -> None:
    """The fleets' F, from the teams'."""
    for fleet in range(fleet_f.size):
        fleet_f[fleet] = 0.0
        for team in range(level.size):
            fleet_f[fleet] += level[team] * teams[team, fleet]


@inner
def finish(task: Task, replicate: int, ledger: Ledger, work: Work) -> bool:
    """Whether each team has its catch, or was stopped by a limit of its own.

    Fleets that together pass `max_total_f` have not: they share the cut, and fish again.
    """
    highest, max_f = apical_f(task.population.exposure[replicate], ledger.f[0]), task.max_f
    if not highest <= task.max_total_f * (1.0 + 1e-12):
        scale(task.max_total_f / highest, ledger.f[0], ledger.f.shape[1])
        live_from(task, replicate, ledger)
        return False
    catch, limit = work.wanted, task.limit[replicate]
    met = True
    for team in range(catch.size):
        gap = catch[team] - work.got[team]
        held = catch[team] <= 0.0 or (gap > 0.0 and work.level[team] >= limit[team])
        met &= abs(gap) <= _TOLERANCE * catch[team] or (held and limit[team] < max_f)
    return met
