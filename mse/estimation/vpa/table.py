"""The arrays of a VPA: what is known of one replicate, its parameters, and the solved table.

Ages are positions from the first. The old ages are those from `link` on. They share one level of F
in each year, and the younger ages are solved backwards from the survivors at `link`.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import kernel

# What a parameter is, and what restrains it. The first three belong to the last year fished.
FREE = 0  # log F, shrunk toward the recent selectivity
TIED = 1  # log F, held to the recent selectivity
THIN = 2  # log survivors, shrunk toward other cohorts: the catch says too little
RECRUITS = 3  # log recruits in a year after the last catch, shrunk toward other cohorts
LEVEL = 4  # log F of the old ages, in the year before a gap in their catch
ENTRANTS = 5  # log numbers at the age `link` in a year of such a gap


class Fishing(NamedTuple):
    """One replicate's catch, and the assumptions about it."""

    catch: Floats  # (year, age)
    natural_mortality: Floats  # (year, age)
    shape: Floats  # (year, age): relative F, which is 1 at `link`
    timing: Floats  # (year, age, season): the share of F
    link: int
    is_shaped: bool  # whether the younger ages have a `shape` too
    pope: bool
    plus_group: bool


class Plan(NamedTuple):
    """The parameters. There is one for each age up to `last`, and then those of closed years."""

    final_year: int  # the last year with any catch
    last: int  # older ages follow this one's F
    reference: int  # the age most caught
    roles: Integers
    years: Integers  # with `ages`, the cell that each parameter sets
    ages: Integers
    of_year: Integers  # the parameter of each year before or after the final one, or -1
    is_guessed: Integers  # by cohort, the oldest first: 1 if a parameter sets its size alone


class Table(NamedTuple):
    """Numbers and F by (year, age), and their slopes by (year, age, parameter)."""

    n: Floats
    f: Floats
    n_slopes: Floats
    f_slopes: Floats
    level: Floats  # (year): F at the age `link`; 0 in a gap
    level_slope: Floats  # (year): of its log, in the one parameter that it depends on
    owner: Integers  # (year): that parameter
    raised: Floats  # (year, age): an old age's catch, raised to numbers by its F
    raised_slope: Floats  # (year, age): in the log of the level
    mismatch: Floats  # (year): after a gap, the log of the old fish expected over those raised
    mismatch_slopes: Floats


@kernel
def new_table(years: int, ages: int, size: int) -> Table:
    """Room for a table with this many parameters."""
    shape, slopes = (years, ages), (years, ages, size)
    return Table(
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(slopes),
        np.zeros(slopes),
        np.zeros(years),
        np.zeros(years),
        np.zeros(years, dtype=np.int64),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(years),
        np.zeros((years, size)),
    )
