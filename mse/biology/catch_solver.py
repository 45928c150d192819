"""Solving for the F at which teams of fleets, which compete for the fish, take their catches."""

import math
from typing import NamedTuple

from mse.biology.dynamics import Ledger, apical_f, live_year, total
from mse.biology.population import Population
from mse.numerics.arrays import Floats
from mse.numerics.compile import inner
from mse.numerics.linear import solve
from mse.numerics.vectors import assign

_TOLERANCE = 1e-10
_SHORT_STEP = 1e-4  # as a share of F. After it, the slopes need not be worked out again
_NEWTON_STEPS, _MOST_STEPS = 25, 5000
MANY_TEAMS, _SECANT_STEPS = 8, 60


class Work(NamedTuple):
    """Room to solve for F, by team."""

    level: Floats  # F
    step: Floats
    got: Floats  # tonnes
    slopes: Floats  # (team, team): of one's catch in another's F
    inverse: Floats  # (team + 1, team): Broyden's estimate of theirs, in logs; and a spare row
    gap: Floats  # log(wanted / caught)
    change: Floats  # in log catch, over the last step


@inner
def live_from(population: Population, replicate: int, numbers: Floats, ledger: Ledger) -> None:
    """Put a replicate's numbers in the ledger, and live the year."""
    _, groups, areas, ages = numbers.shape
    for group in range(groups):
        for area in range(areas):
            assign(1.0, numbers[replicate, group, area], ledger.fish[0, group, area], ages)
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
def meet_catch(
    population: Population,
    replicate: int,
    numbers: Floats,
    sought: tuple[Floats, Floats],
    max_f: float,
    ledger: Ledger,
    work: Work,
) -> bool:
    """Solve for F and leave that year in the ledger. False if a catch was out of reach.

    Newton's method comes first. Should it stall, F x wanted / caught is slower but always settles.
    """
    level, step, got, slopes = work.level, work.step, work.got, work.slopes
    catch, limit = sought
    count = catch.size
    _start(ledger.f, sought, level)
    for attempt in range(_MOST_STEPS):
        _spread(ledger.f, level, ledger.f[0])
        live_from(population, replicate, numbers, ledger)

        settled = True
        for team in range(count):
            got[team] = _team_catch(ledger, 0, team)
            gap = catch[team] - got[team]
            close = abs(gap) <= _TOLERANCE * catch[team]
            held = catch[team] <= 0.0 or (gap > 0.0 and level[team] >= limit[team])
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
        is_near = newton = attempt < _NEWTON_STEPS and solve(slopes, step)
        for team in range(count):
            if catch[team] > 0.0:
                scaled = level[team] * catch[team] / got[team] if got[team] > 0.0 else max_f
                proposed = level[team] + step[team]
                is_near &= abs(step[team]) < _SHORT_STEP * level[team]
                bend = step[team] / scaled if count == 1 and level[team] > 0.0 else 1.0
                if bend < 0.8:  # 1 / catch is nearly a straight line in 1 / F
                    proposed = level[team] / (1.0 - bend)
                level[team] = min(proposed if newton and proposed > 0.0 else scaled, limit[team])
        ledger.rows[0] = 1 if is_near else 1 + count
    ledger.rows[0] = 1 + count
    return is_met(sought, max_f, work) & within(population, replicate, numbers, max_f, ledger)


@inner
def by_secants(
    population: Population,
    replicate: int,
    numbers: Floats,
    sought: tuple[Floats, Floats],
    teams: Floats,
    ledger: Ledger,
    work: Work,
) -> bool:
    """Solve for F by Broyden's method, with log catch against log F. False if it does not settle.

    The exact slopes cost the square of the teams, so with many of them this is far quicker.
    `teams` has the guess, and then each team's fleets.
    """
    level, step, got = work.level, work.step, work.got
    inverse, gap, change = work.inverse, work.gap, work.change
    catch, limit = sought
    count = catch.size
    _start(teams, sought, level)
    gap.fill(0.0)
    for attempt in range(_SECANT_STEPS):
        _spread(teams, level, ledger.f[0])
        live_from(population, replicate, numbers, ledger)
        settled, afresh = True, attempt == 0
        for team in range(count):
            got[team] = 0.0
            for fleet in range(teams.shape[1]):
                if teams[1 + team, fleet] > 0.0:
                    got[team] += total(ledger.catch[0, fleet])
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
    count, scale = step.size, 0.0
    for i in range(0 if afresh else count):
        for j in range(count):
            scale += step[i] * inverse[i, j] * change[j]
    if not scale > 0.0:
        inverse.fill(0.0)
        for i in range(count):
            inverse[i, i] = 1.0
        return
    row = inverse[count]
    row.fill(0.0)
    for i in range(count):
        for j in range(count):
            row[j] += step[i] * inverse[i, j] / scale
    for i in range(count):
        miss = step[i]
        for j in range(count):
            miss -= inverse[i, j] * change[j]
        for j in range(count):
            inverse[i, j] += miss * row[j]


@inner
def _start(teams: Floats, sought: tuple[Floats, Floats], level: Floats) -> None:
    """Each team's F, from the fleets' in the first row."""
    catch, limit = sought
    for team in range(level.size):
        guess = 0.0
        for fleet in range(teams.shape[1]):
            guess = max(guess, teams[0, fleet] * teams[1 + team, fleet])
        level[team] = min(guess, limit[team]) if catch[team] > 0.0 else 0.0


@inner
def _spread(teams: Floats, level: Floats, fleet_f: Floats) -> None:
    """The fleets' F, from the teams'."""
    for fleet in range(fleet_f.size):
        fleet_f[fleet] = 0.0
        for team in range(level.size):
            fleet_f[fleet] += level[team] * teams[1 + team, fleet]


@inner
def is_met(sought: tuple[Floats, Floats], max_f: float, work: Work) -> bool:
    """Whether each team has its catch, or was stopped by a limit of its own."""
    catch, limit = sought
    met = True
    for team in range(catch.size):
        gap = catch[team] - work.got[team]
        held = catch[team] <= 0.0 or (gap > 0.0 and work.level[team] >= limit[team])
        met &= abs(gap) <= _TOLERANCE * catch[team] or (held and limit[team] < max_f)
    return met


@inner
def within(
    population: Population, replicate: int, numbers: Floats, max_f: float, ledger: Ledger
) -> bool:
    """Whether the fleets together keep to `max_f`. If not, they share the cut, and fish again."""
    highest = apical_f(population.exposure[replicate], ledger.f[0])
    if highest <= max_f * (1.0 + 1e-12):
        return True
    for fleet in range(ledger.f.shape[1]):
        ledger.f[0, fleet] *= max_f / highest
    live_from(population, replicate, numbers, ledger)
    return False
