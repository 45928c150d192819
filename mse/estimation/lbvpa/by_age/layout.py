"""The data of the default model, and room for its projection.

Parameter c is the log of cohort c at the first age; cohort 0 is the oldest in the first year.
"""

from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Indices
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import kernel
from mse.numerics.vectors import aligned


class Model(NamedTuple):
    """A block of replicates."""

    keys: Floats  # (kind, season, bin, age): the share of an age's fish that is in the bin
    kind: Integers  # (cohort): its kind of growth
    natural_mortality: Floats  # (year, age)
    fecundity: Floats  # (year, age)
    spawning_time: float
    plus_group: bool
    catch: Floats  # (replicate, year, fleet, season, bin)
    reach: Floats  # (year, fleet, season, age): how readily fish of one length are caught
    selectivity: Floats  # (year, fleet, bin): the same for fish of one age
    measured: Floats  # (replicate, year, fleet): the effective size of a length sample, or 0
    aged: Floats  # (replicate, year, fleet, age): effective numbers sampled
    indices: Indices
    vulnerability: Floats  # (index, year, age)
    walk_weight: Floats  # (cohort): 1 / variance of the step from it to the next


class Stock(NamedTuple):
    """One season of one replicate. Slopes are on a last axis of parameters."""

    n: Floats  # (age), at the start of the season
    n_slopes: Floats  # of the log
    z: Floats
    z_slopes: Floats
    mean: Floats  # (age): mean numbers
    mean_slopes: Floats  # of the log
    caught: Floats  # (fleet, age)
    caught_slopes: Floats
    in_bin: Floats  # (bin): the fish within one fleet's reach
    in_bin_slopes: Floats
    ages: Floats  # (fleet, age): the year's catch
    ages_slopes: Floats
    lengths: Floats  # (fleet, bin): the year's catch, as the assumed selectivity would have it
    lengths_slopes: Floats
    by_age: Floats
    by_bin: Floats
    row: Floats  # (parameter)
    shares: Floats  # (age, bin): the slope of an age's catch in a bin's fish
    found: Floats  # (5, age): what `catch` works out for each age before its slopes
    spare: Floats  # (2, age or bin)
    present: Integers  # (fleet): room to list those that catch one age


@kernel
def new_stock(model: Model) -> Stock:
    """Room for the stock."""
    (_, _, fleets, _, bins), ages, size = (
        model.catch.shape,
        model.fecundity.shape[1],
        model.kind.size,
    )
    return Stock(
        np.zeros(ages),
        aligned(1, ages, size)[0],
        np.zeros(ages),
        aligned(1, ages, size)[0],
        np.zeros(ages),
        aligned(1, ages, size)[0],
        np.zeros((fleets, ages)),
        aligned(fleets, ages, size),
        np.zeros(bins),
        aligned(1, bins, size)[0],
        np.zeros((fleets, ages)),
        aligned(fleets, ages, size),
        np.zeros((fleets, bins)),
        aligned(fleets, bins, size),
        np.zeros(ages),
        np.zeros(bins),
        np.zeros(size),
        np.zeros((ages, bins)),
        np.zeros((5, ages)),
        np.zeros((2, max(ages, bins))),
        np.zeros(fleets, np.int64),
    )
