"""The data of an ASPM, the order of its parameters, and room for its projection.

The parameters are log SSB0, steepness, the initial state, those of selectivity, and then
log(R / R0) for each year. One that is not estimated is held between equal bounds.
"""

from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Expected, Indices, new_expected
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import kernel

SIZE, STEEPNESS, INITIAL, SELECTIVITY = range(4)
STEEPNESS_SCALE = 0.2  # steepness is this times its parameter, so that a step of one is large
GIVEN, LOGISTIC, BY_AGE = range(3)


class Stock(NamedTuple):
    """The assumed biology by age, with weights in tonnes."""

    natural_mortality: Floats
    catch_weight: Floats
    fecundity: Floats
    unfished_per_recruit: float
    spawning_time: float
    lag: int
    plus_group: bool
    ricker: bool


class Curves(NamedTuple):
    """Selectivity: a curve for each fleet and period."""

    which: Integers  # (year, fleet)
    form: Integers  # (curve)
    first: Integers  # (curve): the place of its first parameter
    given: Floats  # (curve, age); for one that is estimated, 1 at the ages that can be caught
    anchor: Floats  # (parameter, up to the recruitments): the centres of their weak priors


class Model(NamedTuple):
    """A block of replicates."""

    stock: Stock
    curves: Curves
    catch: Floats  # (replicate, year, fleet)
    aged: Floats  # (replicate, year, fleet, age): effective numbers sampled
    indices: Indices
    vulnerability: Floats  # (index, year, age)
    follows: Integers  # (index): the fleet whose estimated selectivity it also takes, or -1
    deviations: int  # the years that have one: all or none
    recruitment_variance: float
    rho: float
    bias: float  # taken from each log deviation
    equilibrium_start: bool
    initial_weight: float
    max_f: float


class History(NamedTuple):
    """One replicate's projection."""

    numbers: Floats  # (year, age)
    f: Floats  # (year, fleet, age)
    shortfall: Floats  # (year, fleet): minus the log of the share of the catch that was taken
    abundance: Floats  # (index, year)


class Work(NamedTuple):
    """Room for a projection. A last axis of parameters holds slopes, of logs except for `z`."""

    selectivity: Floats  # (curve, age)
    selectivity_slopes: Floats
    n_slopes: Floats  # (age, parameter)
    z_slopes: Floats
    ssb: Floats  # (1 + year): before the first year, then in each
    ssb_slopes: Floats
    level: Floats  # (fleet): F
    level_slopes: Floats  # (2, fleet, parameter)
    by_age: Floats  # (4, age)
    share: Floats  # (fleet, age): of the fleet's catch in weight
    matrix: Floats  # (3, fleet, fleet)
    step: Floats  # (2, fleet)
    rows: Floats  # (age + 1, parameter)
    last: Floats  # the slopes of the last recruitment deviation, and then its value
    expected: Expected


@kernel
def new_work(model: Model, size: int) -> Work:
    """Room for a model with this many parameters."""
    _, years, fleets, ages = model.aged.shape
    curves, base = model.curves.form.size, model.curves.anchor.size
    return Work(
        np.zeros((curves, ages)),
        np.zeros((curves, ages, base)),
        np.zeros((ages, size)),
        np.zeros((ages, size)),
        np.zeros(1 + years),
        np.zeros((1 + years, size)),
        np.zeros(fleets),
        np.zeros((2, fleets, size)),
        np.zeros((4, ages)),
        np.zeros((fleets, ages)),
        np.zeros((3, fleets, fleets)),
        np.zeros((2, fleets)),
        np.zeros((ages + 1, size)),
        np.zeros(size + 1),
        new_expected(model.indices, size),
    )
