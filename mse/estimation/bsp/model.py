"""The data of a production model.

The states are x = log(biomass / K) at the start of each year, up to the last that an index bears
on. Later ones are carried forward afterwards: they add nothing to the fit, and near a collapse they
would be hard to search or sample.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.vectors import sum_of

K, R, INITIAL, PROCESS, OBSERVATION = range(5)
"""The parameters, in the order of `priors`. From `OBSERVATION` on, each index has a variance."""

_FEWEST_VALUES = 3  # of the indices: one sets q, and two more show a trend


class Block(NamedTuple):
    """The data and settings of a block of replicates."""

    catch: Floats  # (replicate, year)
    log_index: Floats  # (replicate, index, year); NaN in a gap
    stated_variance: Floats  # (index, year)
    time: Floats  # (index)
    priors: Floats  # (replicate, parameter, 3)
    jitters: Floats  # (replicate, 3): added to the starting z of K, r and the initial depletion
    shape: Floats  # (replicate)
    catch_error: float


class BspModel(NamedTuple):
    """One replicate. The observations are listed index by index."""

    catch: Floats  # between the states
    whole_catch: Floats  # of every year
    starts: Integers  # where each index's observations start, and where the last ends
    year: Integers
    time: Floats
    log_value: Floats
    stated_variance: Floats
    priors: Floats
    jitters: Floats
    shape: float
    catch_error: float


@kernel
def model_of(block: Block, row: int) -> BspModel:
    """One replicate's model. An index with a single value says nothing, and is left empty."""
    _, indices, years = block.log_index.shape
    starts, year = np.zeros(indices + 1, np.int64), np.zeros(indices * years, np.int64)
    time, log_value, stated = np.zeros(year.size), np.zeros(year.size), np.zeros(year.size)
    count = 0
    for index in range(indices):
        for t in range(years):
            if math.isfinite(block.log_index[row, index, t]):
                year[count], time[count] = t, block.time[index]
                log_value[count] = block.log_index[row, index, t]
                stated[count] = block.stated_variance[index, t]
                count += 1
        count = starts[index + 1] = count if count - starts[index] > 1 else starts[index]
    steps = 1
    for i in range(count):
        steps = max(steps, year[i] + (time[i] > 0.0))
    for i in range(count):
        if year[i] == steps:  # on the last state, so at the very end of the year before
            year[i], time[i] = steps - 1, 1.0
    return BspModel(
        block.catch[row, :steps],
        block.catch[row],
        starts,
        year[:count],
        time[:count],
        log_value[:count],
        stated[:count],
        block.priors[row],
        block.jitters[row],
        block.shape[row],
        block.catch_error,
    )


@inner
def has_enough(model: BspModel) -> bool:
    """Whether there are indices to show a trend, and a catch to give it a scale."""
    return model.year.size >= _FEWEST_VALUES and sum_of(model.catch, 0, model.catch.size) > 0.0
