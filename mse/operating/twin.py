"""The stock as it would have been, with the same luck in recruitment, had it never been fished."""

import numpy as np

from mse.biology.harvest import fish_at
from mse.numerics.arrays import Floats
from mse.operating.model import OperatingModel


def unfished_ssb(model: OperatingModel) -> Floats:
    """SSB by (replicate, projected year). The twin starts where the history does, unfished."""
    state, idle, ssb = model.steady_state(), np.zeros((model.r0.size, 1)), []
    for year in range(model.years.size):
        record = fish_at(model.idle_population(year), state.numbers, idle)
        ssb.append(record.ssb)
        state = model.advance(year, state, record)
    return np.stack(ssb[model.history_length :], axis=1)
