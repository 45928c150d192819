"""Drawing each replicate's history from those that the indices allow.

The method is randomised maximum likelihood. A replicate adds its own error to the indices, centres
the priors on its own draws, and finds the most probable history. For a linear model that is an
exact draw from the posterior. The base case adds no error.

A falling index has two explanations, poor recruitment and heavy fishing, and a search that starts
in one seldom finds the other. So each replicate searches from both, and takes one by its evidence.
"""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.operating.dynamics import Conditioning
from mse.operating.history.fitted.search import Search
from mse.operating.history.fitted.trials import Fitting

_ROUGH = 0.5  # a gain in log density that is not worth another step of the first searches
_CLOSE = 0.03  # nor of the last
_NEAR = 5.0  # a history that has this much left to gain has not been found
_SAME = 0.4  # pressures that are so near belong to one explanation
_MOST_VALUES = 500_000  # in one array of the trials


def fit_histories(fitting: Fitting, life: LifeHistory) -> tuple[Conditioning, Booleans]:
    """The history of each replicate, and the replicates for which none was found."""
    size, count = life.draws.size, fitting.parameter_count
    each = count * len(fitting.settings.fleets) * life.population().exposure[0].size
    x, failed = np.zeros((size, count)), np.zeros(size, dtype=bool)
    for rows in np.array_split(np.arange(size), min(-(-size * each // _MOST_VALUES), size)):
        x[rows], failed[rows] = _fit(fitting, life, rows)
    r0 = fitting.unit_r0(life) * np.exp(x[:, 0])
    return Conditioning(r0=r0, past_shocks=x[:, 1:]), failed


def _fit(fitting: Fitting, life: LifeHistory, rows: Integers) -> tuple[Floats, Booleans]:
    """The search holds each replicate twice, in neighbouring rows."""
    draws = life.draws.smooth_copies(np.repeat(rows, 2))
    search, light = Search(fitting, LifeHistory(life.stock, draws)), 2 * np.arange(rows.size)
    search.start_light(light)
    search.descend(light, _ROUGH)
    floor = np.repeat(search.pressure[light] + _SAME, 2)
    search.start_heavy(light + 1, search.x[light, 0] + 1.0)
    search.descend(light + 1, _ROUGH, floor)

    is_distinct = search.pressure > np.where(np.arange(floor.size) % 2, floor, -np.inf)
    costs, distinct = np.full(floor.size, np.inf), np.flatnonzero(is_distinct)
    if distinct.size:
        costs[distinct] = search.objective.draw_errors(search.linear(distinct))
    chance = np.full(rows.size, 0.5)
    if draws.streams is not None:
        chance = draws.streams.uniform("history.explanation")[light]
    chosen = light + (costs[light + 1] < costs[light] + np.log(chance / (1 - chance)))
    gains = search.descend(chosen, _CLOSE)
    most = np.inf if draws.streams is None else _NEAR  # the base case cannot be drawn again
    return search.x[chosen], ~(gains < most)
