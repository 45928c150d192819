"""The integrated model's data, the order of its parameters, and room for its projection.

The parameters are log SSB0, steepness, the log of a multiplier on M, the initial state, those of
the first year's cohorts, of unknown catches, of selectivity and of the samples' weights, and then
log(R / R0) for each year. One that is not estimated is held between equal bounds. A year's
recruitment bears only on later years, so each year works on the first `count` parameters alone.
"""

from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Expected, Indices, new_expected
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.numerics.compile import kernel
from mse.numerics.vectors import aligned, whole_spans

SIZE, STEEPNESS, MORTALITY, INITIAL, COHORTS = range(5)
STEEPNESS_SCALE = 0.2  # steepness is this times its parameter, so that a step of one is large
LOGISTIC, HALF_NORMALS, FREE = range(3)
BY_AGE, BY_LENGTH, GIVEN = range(3)
NUMBER, WEIGHT = range(2)
AGES, LENGTHS = range(2)
PARTS = (
    *("ages", "lengths", "indices", "recruitment", "priors", "catch_not_taken"),
    *("parent_offspring", "half_siblings", "gene_tagging"),
)
INDICES, RECRUITMENT, PRIORS, NOT_TAKEN, PARENTS, SIBLINGS, TAGS = range(2, 9)
TRIALS, MATCHES, FACTOR = range(3)  # the last is the part of a match's chance that is known
LEAST_OUTPUT = 1e-30  # of a parent, so that every chance has a logarithm


class Stock(NamedTuple):
    """The assumed biology by age, with weights in tonnes."""

    natural_mortality: Floats  # (year, age)
    fecundity: Floats  # (year, age)
    usual_mortality: Floats  # (age): that of the reference years, which set SSB0
    usual_fecundity: Floats
    starts_apart: bool  # whether the first year's traits may differ from those
    spawning_time: float
    lag: int
    plus_group: bool
    curve: int


class Recruitment(NamedTuple):
    """The penalty on log deviations from the stock-recruit curve, an AR(1) process.

    With a rho of 1 and a steepness of 1, recruitment is a random walk.
    """

    weights: Floats  # (year): 1 / the variance of each innovation; empty if there are none
    rho: float
    variance: float  # of a deviation
    bias: float  # taken from each
    is_marginal: bool  # whether they are integrated out
    first_cohorts: Integers  # (age): the place of the first year's deviation, or -1


class Fleets(NamedTuple):
    """What is known of the fleets before any curve is estimated."""

    catch: Floats  # (replicate, year, fleet)
    initial: Floats  # (replicate, fleet): the shares of any F before the first year
    gap: Integers  # (year, fleet): the place of an unknown catch's log multiplier, or -1
    timing: Floats  # (basis, year, fleet, season, age): F over its level and an estimated curve
    unlimited: Floats  # the same, were there no size limit; an estimated curve knows of none
    cut: Floats  # (year, fleet, bin): what that limit leaves of the F at each length
    weight: Floats  # (year, fleet, season, age): tonnes for each fish killed
    weighs_by_length: Booleans  # (fleet): whether a curve by length also decides that
    at_length: Floats  # (year, fleet, bin): a given selectivity among fish of one age
    positions: Floats  # (basis, age or bin): where a curve is evaluated, between 0 and 1
    max_f: float


class Samples(NamedTuple):
    """Samples of one kind, whose classes are ages as they are read, or length bins."""

    shares: Floats  # (replicate, year, fleet, class)
    size: Floats  # (replicate, year, fleet): the effective one, before it is weighted
    most: Floats  # the same: the largest that weighting may make it
    keys: Floats  # (key, number or weight, season, age, class): its share; empty if read exactly
    keys_by_class: Floats  # the same, with the last two axes swapped
    key: Integers  # (year)
    into: Integers  # as `shares`: where a class's fish are recorded; no classes if none are pooled


class AgeModel(NamedTuple):
    """A block of replicates."""

    stock: Stock
    recruitment: Recruitment
    fleets: Fleets
    ages: Samples
    lengths: Samples
    parents: Floats  # (replicate, year of birth, adult's age then, TRIALS to each sex's FACTOR)
    siblings: Floats  # the same, by the later year of birth and the gap between the two - 1
    tags: Floats  # the same, by the year and the age of release
    output: Floats  # (of one fish, or x its sex's share; year, sex, age); empty with no kin
    indices: Indices
    carried: Floats  # (index or none, year): the correlation of an error with the one before
    vulnerability: Floats  # (2, index, year, age): as told, and without its fleet's selectivity
    follows: Integers  # (index): that fleet, or -1
    measures: Integers  # (index): NUMBER or WEIGHT
    equilibrium_start: bool
    priors: Floats  # (replicate, 5, 3): SSB0, steepness, M's multiplier, depletion, a recruitment
    held_year: int  # the place of that recruitment, which a profile holds


class Setup(NamedTuple):
    """What was chosen for one replicate: its curves of selectivity, and its samples' weights."""

    which: Integers  # (year, fleet): the curve, or -1 if it is given. The last row lasts
    shape: Integers  # (curve)
    basis: Integers  # (curve): BY_AGE or BY_LENGTH
    first: Integers  # (curve + 1): the place of its first parameter
    knots: Floats  # (curve, age or bin, parameter): the log of a free curve is this x those
    weights: Floats  # (kind, fleet): a multiplier on the samples' sizes
    dispersion: Integers  # (kind, fleet): the place of the Dirichlet's parameter, or -1
    centre: Floats  # (parameter, up to the recruitments): of a normal prior
    precision: Floats  # the same


class History(NamedTuple):
    """One replicate's projection."""

    numbers: Floats  # (year, age)
    mean: Floats  # (year, season, age): the mean number alive
    f: Floats  # (year, fleet, age)
    shortfall: Floats  # (year, fleet): minus the log of the share of the catch that was taken
    abundance: Floats  # (index, year)
    ages: Floats  # (year, fleet, age): the expected shares of each sample
    lengths: Floats  # (year, fleet, bin)
    at_length: Floats  # (year, fleet, bin): the selectivity among fish of one age
    selected: Floats  # (fleet, number or weight, season, age): the last year's estimated curves
    ssb: Floats  # (1 + year): before the first year, then in each
    on_curve: Floats  # (year): the recruits that the stock-recruit curve expects
    per_recruit: Floats  # (2): unfished SSB per recruit, and the slope of its log in log M
    parts: Floats  # of the objective
    chances: Floats  # (parents, siblings or tags, year, class): of a match


class Gears(NamedTuple):
    """Each fleet's selectivity in the year in hand, with its slopes in its own parameters."""

    basis: Integers  # (fleet)
    first: Integers  # (fleet): the place of those parameters
    width: Integers  # (fleet): their number
    selected: Floats  # (fleet, number or weight, season, age)
    selected_slopes: Floats
    at_length: Floats  # (fleet, bin)
    at_length_slopes: Floats
    values: Floats  # (age or bin): room for one curve
    slopes: Floats


class Catching(NamedTuple):
    """Room to solve a year's F. Slopes are on a last axis of parameters."""

    exposure: Floats  # (fleet, season, age): F over its level
    tonnes: Floats  # (fleet, season, age): the catch from a mean fish, over that level
    wanted: Floats  # (fleet): the tonnes to take
    level: Floats  # (fleet)
    level_slopes: Floats  # of the log
    harvest: Floats  # (fleet): its catch over the biomass that it selects
    guess: Floats  # (year, fleet): the level over that when it was last solved, or 0
    caught: Floats  # (fleet): tonnes over the level
    in_numbers: Floats  # (fleet, age): the slope of those in log N
    in_z: Floats  # (fleet, season, age): and in Z
    jacobian: Floats  # (fleet, fleet): of log catch in log F, and then its factors
    step: Floats  # (fleet, 1)
    by_fleet: Floats
    pivots: Floats  # (year, fleet): of those factors


class Sampling(NamedTuple):
    """Room for a year's samples, whose derivatives are gathered by age."""

    met: Floats  # (season, age): the fish of a sample, but for an estimated curve
    caught: Floats  # (season, age)
    pull: Floats  # (season, age): the objective's slope in log mean numbers
    by_class: Floats  # (5, class)
    rows: Floats  # (class + 1, age + a curve's parameters)
    curvature: Floats  # in those
    mean_slopes: Floats  # (age, parameter): of the log of the fish met over the year
    products: Floats  # (age, parameter)
    crossed: Floats  # (parameter, parameter): the curvature between a curve and the stock


class Work(NamedTuple):
    """Room for a projection. Slopes are on a last axis of parameters, and of logs but for Z's."""

    gears: Gears
    catching: Catching
    sampling: Sampling
    expected: Expected
    n_slopes: Floats  # (age, parameter)
    z: Floats  # (season, age): total mortality over the season
    z_slopes: Floats
    mean: Floats  # (season, age): mean numbers
    elasticity: Floats  # (season, age): the slope of their log in that season's Z
    ssb_slopes: Floats  # (1 + year, parameter)
    by_age: Floats  # (3, age)
    row: Floats  # (parameter)
    last: Floats  # the slopes of the last recruitment deviation, and then its value
    innovations: Floats  # (year, parameter): the slopes of what is new in each deviation
    kin: Floats  # (3, year, sex, parameter + 1): the slopes of some outputs, and then their values
    shocks: Floats  # (year): the centre of the penalty on each innovation, which a draw moves
    ramp: Floats  # (year): the share of the bias that is taken
    tilt: Floats  # the log SSB0, slope and curvature of what integrating adds to the objective


@kernel
def new_history(model: AgeModel) -> History:
    """Room for a projection's results."""
    _, years, fleets, seasons, ages = model.fleets.timing.shape
    bins = model.lengths.shares.shape[3]
    classes = max(model.parents.shape[2], model.siblings.shape[2], model.tags.shape[2])
    return History(
        numbers=np.full((years, ages), np.nan),
        mean=np.zeros((years, seasons, ages)),
        f=np.zeros((years, fleets, ages)),
        shortfall=np.zeros((years, fleets)),
        abundance=np.zeros((model.follows.size, years)),
        ages=np.zeros((years, fleets, ages)),
        lengths=np.zeros((years, fleets, bins)),
        at_length=np.zeros((years, fleets, bins)),
        selected=np.ones((fleets, 2, seasons, ages)),
        ssb=np.zeros(1 + years),
        on_curve=np.zeros(years),
        per_recruit=np.ones(2),
        parts=np.zeros(TAGS + 1),
        chances=np.zeros((3, years, classes)),
    )


@kernel
def new_work(model: AgeModel, setup: Setup, size: int) -> Work:
    """Room for a model with this many parameters."""
    _, years, fleets, seasons, ages = model.fleets.timing.shape
    bins, classes = model.lengths.shares.shape[3], setup.knots.shape[1]
    width = whole_spans(setup.knots.shape[2])
    gears = Gears(
        basis=np.zeros(fleets, np.int64),
        first=np.zeros(fleets, np.int64),
        width=np.zeros(fleets, np.int64),
        selected=np.zeros((fleets, 2, seasons, ages)),
        selected_slopes=np.zeros((fleets, 2, seasons, ages, width)),
        at_length=np.zeros((fleets, bins)),
        at_length_slopes=np.zeros((fleets, bins, width)),
        values=np.zeros(classes),
        slopes=np.zeros((classes, width)),
    )
    catching = Catching(
        exposure=np.zeros((fleets, seasons, ages)),
        tonnes=np.zeros((fleets, seasons, ages)),
        wanted=np.zeros(fleets),
        level=np.zeros(fleets),
        level_slopes=aligned(1, fleets, size)[0],
        harvest=np.zeros(fleets),
        guess=np.zeros((years, fleets)),
        caught=np.zeros(fleets),
        in_numbers=np.zeros((fleets, ages)),
        in_z=np.zeros((fleets, seasons, ages)),
        jacobian=np.zeros((fleets, fleets)),
        step=np.zeros((fleets, 1)),
        by_fleet=np.zeros(fleets),
        pivots=np.ones((years, fleets)),
    )
    sampling = Sampling(
        met=np.zeros((seasons, ages)),
        caught=np.zeros((seasons, ages)),
        pull=np.zeros((seasons, ages)),
        by_class=np.ones((5, classes)),
        rows=aligned(1, classes + 1, ages + width)[0],
        curvature=aligned(1, ages + width, ages + width)[0],
        mean_slopes=aligned(1, ages, size)[0],
        products=aligned(1, ages, size)[0],
        crossed=np.zeros((setup.centre.size, size)),
    )
    return Work(
        gears=gears,
        catching=catching,
        sampling=sampling,
        expected=new_expected(model.indices, size),
        n_slopes=aligned(1, ages, size)[0],
        z=np.zeros((seasons, ages)),
        z_slopes=aligned(seasons, ages, size),
        mean=np.zeros((seasons, ages)),
        elasticity=np.zeros((seasons, ages)),
        ssb_slopes=np.zeros((1 + years, size)),
        by_age=np.zeros((3, ages)),
        row=np.zeros(whole_spans(max(size, width))),
        last=np.zeros(whole_spans(size) + 1),
        innovations=aligned(1, years, size)[0],
        kin=np.zeros((3, years, model.output.shape[2], whole_spans(size) + 1)),
        shocks=np.zeros(years),
        ramp=np.ones(years),
        tilt=np.zeros(3),
    )
