"""The data of an ASPM, the order of its parameters, and room for its projection.

The parameters are log SSB0, steepness, the initial state, those of selectivity, those of the first
year's cohorts, and then log(R / R0) for each year. One that is not estimated is held between equal
bounds.
"""

from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Expected, Indices, new_expected
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import kernel
from mse.numerics.vectors import aligned

SIZE, STEEPNESS, INITIAL, SELECTIVITY = range(4)
STEEPNESS_SCALE = 0.2  # steepness is this times its parameter, so that a step of one is large
GIVEN, LOGISTIC, BY_AGE = range(3)
FIRST_GUESS = 1.3


class Stock(NamedTuple):
    """The assumed biology by age, with weights in tonnes."""

    natural_mortality: Floats  # (year, age)
    catch_weight: Floats  # (year, fleet, season, age)
    fecundity: Floats  # (year, age)
    unfished_per_recruit: float  # in the reference years
    starts_apart: bool  # whether the first year's traits may differ from those
    spawning_time: float
    lag: int
    plus_group: bool
    curve: int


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
    timing: Floats  # (year, fleet, season, age): the share of F
    aged: Floats  # (replicate, year, fleet, age): effective numbers sampled
    indices: Indices
    vulnerability: Floats  # (index, year, age)
    follows: Integers  # (index): the fleet whose estimated selectivity it also takes, or -1
    deviations: int  # the years that have one: all or none
    recruitment_variance: float
    rho: float
    bias: float  # taken from each log deviation
    is_marginal: bool  # whether recruitment is integrated out
    equilibrium_start: bool
    initial_centre: Floats  # (replicate): of the normal penalty on the initial state
    initial_weight: float
    first_cohorts: Integers  # (age): the place of the first year's log deviation, or -1
    cohort_weights: Floats  # (age): 1 / the variance of that parameter, over the ages that share it
    max_f: float
    priors: Floats  # (replicate, 3, 3): of SSB0, steepness and the last depletion


class History(NamedTuple):
    """One replicate's projection."""

    numbers: Floats  # (year, age)
    f: Floats  # (year, fleet, age)
    caught: Floats  # (year, fleet, age): the fish, in the years with a sample
    shortfall: Floats  # (year, fleet): minus the log of the share of the catch that was taken
    abundance: Floats  # (index, year)


class Work(NamedTuple):
    """Room for a projection. Slopes are on a last axis of parameters, and of logs but for Z's."""

    selectivity: Floats  # (curve, age)
    selectivity_slopes: Floats
    n_slopes: Floats  # (age, parameter)
    z: Floats  # (season, age): total mortality over the season
    z_slopes: Floats
    mean: Floats  # (season, age): mean numbers
    elasticity: Floats  # (season, age): the slope of their log in that season's Z
    ssb: Floats  # (1 + year): before the first year, then in each
    ssb_slopes: Floats
    level: Floats  # (fleet): F
    harvest: Floats  # (fleet): its catch over the biomass that it selects
    guess: Floats  # (year, fleet): F over that, when it was last solved
    level_slopes: Floats
    catch_slopes: Floats  # (fleet, parameter): of the catch, were F to stay as it is
    share: Floats  # (fleet, age): of the fleet's catch in weight
    in_z: Floats  # (fleet, season, age): the slope of its log catch in Z
    jacobian: Floats  # (fleet, fleet): of log catch in log F
    factor: Floats  # room to solve with that
    step: Floats  # (fleet)
    by_age: Floats
    spare: Floats  # (2, age)
    rows: Floats  # (age, parameter)
    row: Floats  # (parameter)
    last: Floats  # the slopes of the last recruitment deviation, and then its value
    log_jacobian: Floats  # (year): the log of its determinant
    ramp: Floats  # (year): the share of the bias that is taken
    tilt: Floats  # the log SSB0, slope and curvature of what integrating adds to the objective
    expected: Expected


@kernel
def new_work(model: Model, size: int) -> Work:
    """Room for a model with this many parameters."""
    years, fleets, seasons, ages = model.timing.shape
    curves, base = model.curves.form.size, model.curves.anchor.size
    return Work(
        selectivity=np.zeros((curves, ages)),
        selectivity_slopes=np.zeros((curves, ages, base)),
        n_slopes=aligned(1, ages, size)[0],
        z=np.zeros((seasons, ages)),
        z_slopes=aligned(seasons, ages, size),
        mean=np.zeros((seasons, ages)),
        elasticity=np.zeros((seasons, ages)),
        ssb=np.zeros(1 + years),
        ssb_slopes=np.zeros((1 + years, size)),
        level=np.zeros(fleets),
        harvest=np.zeros(fleets),
        guess=np.full((years, fleets), FIRST_GUESS),
        level_slopes=np.zeros((fleets, size)),
        catch_slopes=np.zeros((fleets, size)),
        share=np.zeros((fleets, ages)),
        in_z=np.zeros((fleets, seasons, ages)),
        jacobian=np.zeros((fleets, fleets)),
        factor=np.zeros((fleets, fleets)),
        step=np.zeros(fleets),
        by_age=np.zeros(ages),
        spare=np.zeros((2, ages)),
        rows=aligned(1, ages, size)[0],
        row=np.zeros(size),
        last=np.zeros(size + 1),
        log_jacobian=np.zeros(years),
        ramp=np.ones(years),
        tilt=np.zeros(3),
        expected=new_expected(model.indices, size),
    )
