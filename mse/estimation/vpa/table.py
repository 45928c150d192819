"""The arrays of a VPA: what is known of one replicate, its parameters, and the solved table.

Ages are positions from the first. The old ages are those from `link` on. They share one level of F
in each year, and the younger ages are solved backwards from the survivors at `link`.

The years are on the last axis. An age's years do not depend on each other, so eight are solved at
once.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, kernel
from mse.numerics.vectors import aligned

# What a parameter is, and what restrains it. The first three belong to the last year fished.
FREE = 0  # log F, shrunk toward the recent selectivity
TIED = 1  # log F, held to the recent selectivity
THIN = 2  # log survivors, shrunk toward other cohorts: the catch says too little
RECRUITS = 3  # log recruits in a year after the last catch, shrunk toward other cohorts
LEVEL = 4  # log F of the old ages, in the year before a gap in their catch
ENTRANTS = 5  # log numbers at the age `link` in a year of such a gap
LOG_FS = FREE, TIED, LEVEL  # the rest are log numbers


class Fishing(NamedTuple):
    """One replicate's catch, and the assumptions about it."""

    catch: Floats  # (age, year)
    natural_mortality: Floats  # (age, year)
    shape: Floats  # (age, year): relative F, which is 1 at `link`
    timing: Floats  # (season, age, year): the share of F
    weight: Floats  # (age, year): what an old age counts for when the level is solved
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


class Levels(NamedTuple):
    """F at the age `link`, by year. It is 0 in a gap."""

    f: Floats
    log_f: Floats  # NaN until it is first solved
    slopes: Floats  # (plane, year): of the log
    step: Floats  # of Newton's method
    ratio: Floats  # the slope of the log in next year's
    left: Floats  # the weighted survivors of the catch
    elasticity: Floats  # the slope of their log
    raised: Floats  # (age, year): an old age's catch, raised to numbers by its F
    raised_slope: Floats  # (age, year): in the log of the level


class Table(NamedTuple):
    """Numbers and F by (age, year), with years to spare, and their slopes by plane.

    Each of the first `lone` parameters bears on one cohort alone, so together they need only plane
    0. Every later parameter has a plane to itself.
    """

    n: Floats
    f: Floats
    n_slopes: Floats  # (plane, age, year)
    f_slopes: Floats
    caught: Floats  # (age, year): for each survivor, when it was last solved
    caught_slope: Floats  # in F; 0 if it has not been solved
    survival: Floats  # (year): of one age
    levels: Levels
    mismatch: Floats  # (year): after a gap, the log of the old fish expected over those raised
    mismatch_slopes: Floats  # (year, parameter)
    lone: int
    final_year: int


@kernel
def new_table(years: int, ages: int, plan: Plan) -> Table:
    """Room for a table. After the last catch, any cohort may grow old and so mix with others."""
    size, lone = plan.roles.size, plan.last if plan.final_year == years - 1 else 0
    planes, rows = 1 + size - lone, aligned(1, 7, years + 1)[0]
    cells, slopes = aligned(6, ages, years + 1), aligned(2 * planes, ages, years + 1)
    rows[1].fill(np.nan)
    by_plane = aligned(1, planes, years + 1)[0]
    return Table(
        cells[0],
        cells[1],
        slopes[:planes],
        slopes[planes:],
        cells[2],
        cells[3],
        rows[6],
        Levels(rows[0], rows[1], by_plane, rows[2], rows[3], rows[4], rows[5], cells[4], cells[5]),
        np.zeros(years),
        np.zeros((years, size)),
        lone,
        plan.final_year,
    )


@inlined
def plane_of(table: Table, parameter: int) -> int:
    """The plane that holds a parameter's slopes."""
    return max(1 + parameter - table.lone, 0)


@inlined
def add_slopes(table: Table, age: int, year: int, in_n: float, in_f: float, slopes: Floats) -> None:
    """Add to a vector by parameter the slopes of in_n x N + in_f x F in one cell."""
    cohort = age + table.final_year - year
    for plane in range(0 if cohort < table.lone else 1, table.n_slopes.shape[0]):
        slope = in_n * table.n_slopes[plane, age, year] + in_f * table.f_slopes[plane, age, year]
        slopes[table.lone + plane - 1 if plane else cohort] += slope
