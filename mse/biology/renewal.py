"""The turn of the year: survivors grow a year older, and recruits arrive."""

import numpy as np

from mse.biology.population import Population, State, YearRecord
from mse.biology.recruitment import relative_recruits
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import across, shifted, spans, zeros


def recruitment_lag(first_age: int, spawning_time: float) -> int:
    """Years from a spawning to the start of the year in which its young enter the model.

    Fish of age 0 enter on the year's first day, so a later spawning supplies the next year's.
    """
    return 1 if first_age == 0 and spawning_time > 0 else first_age


def next_year(population: Population, state: State, year: YearRecord, deviation: Floats) -> State:
    """The state that follows `year`. Its recruits are the curve's, times `deviation`."""
    return renew(population, state.past_ssb, year.survivors, year.ssb, deviation)


def renew(
    population: Population, past_ssb: Floats, survivors: Floats, ssb: Floats, deviation: Floats
) -> State:
    """As `next_year`, from the parts of the state and the year that matter."""
    state = State(np.zeros(survivors.shape), dense(past_ssb))
    survivors = survivors if survivors.flags.carray else dense(survivors)
    _renew(population, survivors, dense(ssb), dense(deviation), state)
    return state


@kernel
def _renew(
    population: Population, survivors: Floats, ssb: Floats, deviation: Floats, state: State
) -> None:
    """The same, in a state that is given."""
    _age(population, survivors, ssb, deviation, state)


@inner
def _age(
    population: Population, survivors: Floats, ssb: Floats, deviation: Floats, state: State
) -> None:
    """N(age + 1) = survivors(age), and a plus group keeps its own. N(first) = R x its share."""
    size, groups, areas, ages = survivors.shape
    numbers, past, lag = state.numbers, state.past_ssb, state.past_ssb.shape[1]
    for row in range(size):
        older, per_recruit = zeros(), 0.0
        for group in range(groups):
            for area in range(areas):
                for before in spans(0, ages - 1):
                    after, fish = shifted(before, 1), survivors[row, group, area, before]
                    numbers[row, group, area, after] = fish
                    older += fish * population.fecundity[row, group, after]
                share = population.recruit_share[row, group, area]
                per_recruit += share * population.fecundity[row, group, 0]
        spawners = across(older)
        for group in range(groups if population.plus_group else 0):
            for area in range(areas):
                kept = survivors[row, group, area, ages - 1]
                numbers[row, group, area, ages - 1] = survivors[row, group, area, ages - 2] + kept
                spawners += kept * population.fecundity[row, group, ages - 1]
        if lag > 0:
            for year in range(lag - 1):
                past[row, year] = past[row, year + 1]
            past[row, lag - 1] = ssb[row]
            spawners, per_recruit = past[row, 0], 0.0
        recruits = _recruits(population, row, spawners, per_recruit, deviation[row])
        for group in range(groups):
            for area in range(areas):
                numbers[row, group, area, 0] = recruits * population.recruit_share[row, group, area]


@inner
def _recruits(
    population: Population, row: int, spawners: float, per_recruit: float, deviation: float
) -> float:
    """R = deviation x R0 x relative_recruits(SSB / SSB0).

    With no lag, an ogive's tail makes the recruits part of the SSB that they come from.
    """
    r0, h = population.r0[row], population.steepness[row]
    ssb0, recruits = r0 * population.unfished_per_recruit[row], 0.0
    for _ in range(200):
        before, depletion = recruits, (spawners + per_recruit * recruits) / ssb0
        recruits = deviation * r0 * relative_recruits(depletion, h, population.curve[row])
        if per_recruit == 0.0 or abs(recruits - before) <= 1e-14 * recruits:
            break
    return recruits
