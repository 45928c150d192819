"""A history whose first numbers and recruits are stated, as by another program's assessment."""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.population import Population, State
from mse.numerics.arrays import Floats, dense, ratio
from mse.settings.model import History


def initial_state(life: LifeHistory, history: History, virgin: State) -> State:
    """Stated numbers are shared among areas, and if need be sexes, as unfished ones are."""
    given, state, population = history.initial_numbers, virgin, life.population()
    if given is not None:
        mix = life.unfished_mix
        if isinstance(given, dict):
            by_sex = dense([given[sex] for sex in life.stock.sex_names])[:, None]
            numbers = by_sex * ratio(mix, mix.sum(axis=2, keepdims=True))
        else:
            numbers = dense(given) * mix
        alive = np.exp(-population.natural_mortality * population.spawning_time)
        ssb = (numbers.sum(axis=2) * alive * population.fecundity).sum(axis=2).sum(axis=1)
        state = State(numbers, dense(ssb[:, None], virgin.past_ssb.shape))
    if history.years is not None and (recruits := history.recruits.get(history.years.first)):
        set_recruits(state, population, recruits)
    return state


def set_recruits(state: State, population: Population, recruits: float) -> Floats:
    """Put them in place of the state's own, and return their ratio to those."""
    before = state.numbers[..., 0].sum(axis=(1, 2))
    state.numbers[..., 0] = recruits * population.recruit_share
    return ratio(recruits, before, 1.0)
