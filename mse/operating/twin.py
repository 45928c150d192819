"""The stock as it would have been, with the same luck in recruitment, had it never been fished."""

import numpy as np

from mse.biology.harvest import fish_at
from mse.biology.renewal import next_year
from mse.numerics.arrays import Floats, ratio
from mse.operating.model import OperatingModel


def unfished_ssb(model: OperatingModel) -> Floats:
    """SSB by (replicate, projected year). The twin starts where the history does, unfished."""
    state, idle, ssb = model.virgin_state(), np.zeros((model.r0.size, len(model.fleets))), []
    for year in range(model.years.size):
        population = model.population(year)
        record = fish_at(population, state.numbers, idle)
        ssb.append(record.ssb)
        state = next_year(population, state, record, _deviation(model, year))
    return np.stack(ssb[model.history_length :], axis=1)


def _deviation(model: OperatingModel, year: int) -> Floats:
    """Of the recruits that follow a year. Fitted recruits are set against the curve's."""
    if year + 1 >= model.fitted_years:
        return model.deviations[:, year + 1]
    expected = model.advance(year, model.states[year], model.history[year])
    return ratio(model.states[year + 1].numbers[:, 0, 0, 0], expected.numbers[:, 0, 0, 0], 1.0)
