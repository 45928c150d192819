"""How a simulated history starts, and the recruits that it states."""

import numpy as np

from mse.biology.population import State
from mse.errors import SettingError
from mse.numerics.arrays import Floats, dense, ratio
from mse.operating.dynamics import Dynamics
from mse.operating.history.source import ImpossibleDraws, state_of
from mse.settings.history import History


def initial_state(dynamics: Dynamics, history: History) -> State:
    """An equilibrium, or stated numbers. Those are shared within each sex as unfished ones are."""
    given, life = history.initial_numbers, dynamics.regimes[0].life
    if given is None:
        state = dynamics.steady_state(initial_f(dynamics, history))
    elif isinstance(given, dict):
        mix, sexes = life.unfished_mix, life.stock.sex_names
        by_sex = mix.reshape(len(mix), len(sexes), -1, mix.shape[3])
        within = ratio(by_sex, by_sex.sum(axis=2, keepdims=True))
        numbers = dense([given[sex] for sex in sexes])[:, None] * within
        state = state_of(dynamics, numbers.reshape(mix.shape))
    else:
        state = state_of(dynamics, dense(given) * life.unfished_mix)
    state_recruits(dynamics, history, 0, state)
    return state


def state_recruits(dynamics: Dynamics, history: History, year: int, state: State) -> None:
    """Put any recruits that the history states for the year at this position into its state."""
    if recruits := history.stated_recruits.get(int(dynamics.years[0]) + year):
        shares = dynamics.recruit_shares(year)
        total = shares.sum(axis=(1, 2), keepdims=True) if shares[0].size > 1 else 1.0
        dynamics.set_recruits(year, state, recruits * shares / total)


def initial_f(dynamics: Dynamics, history: History) -> Floats | None:
    """By (replicate, fleet), if the history states it."""
    draws, given = dynamics.life.draws, history.initial_f
    f = [draws.value(given.get(name, 0.0), f"history.initial_f.{name}") for name in dynamics.fleets]
    return np.stack(f, axis=1) if given else None


def check_start(dynamics: Dynamics, history: History) -> None:
    """Refuse the draws whose stock would not have lasted until the first year."""
    can_crash = history.initial_f or dynamics.life.varies_by_year
    if history.initial_numbers is not None or not can_crash:
        return
    numbers = dynamics.steady_state(initial_f(dynamics, history)).numbers
    if (crashed := np.asarray(~numbers.any(axis=(1, 2, 3)))).any():
        problem, fix = "the stock cannot replace itself at this F", "lower it"
        key = "history", "initial_f"
        if not history.initial_f:
            problem = "under its first year's traits, the stock cannot replace itself"
            fix, key = "check them against these years'", ("stock", "reference_years")
        raise ImpossibleDraws(crashed, SettingError(problem, fix, key))
