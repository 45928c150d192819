"""What the paper's model returns, and how a finished search is judged."""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import Expected, add_square, has_values
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner
from mse.numerics.linear import cholesky, inverse_form
from mse.numerics.minimise import GRADIENT_TOLERANCE, Point, Search, is_at_bound, largest_gradient
from mse.numerics.vectors import assign

PARTS = ("cpue", "ages", "recruitment", "catch_not_taken", "lengths")
CPUE, AGES, RECRUITMENT, NOT_TAKEN, LENGTHS = range(5)
SHORT, LOST = range(2)
"""Rows of `untaken`: what each bin could not supply, and what no other fish could."""
_MOST_UNTAKEN = 0.1  # of all the fish ever caught


class Fits(NamedTuple):
    """The results, by replicate."""

    status: Integers
    x: Floats
    recruitment_sd: Floats  # (replicate, cohort), of the log
    ssb_sd: Floats  # (replicate, year), of the log
    numbers: Floats
    f: Floats
    untaken: Floats
    present: Floats
    abundance: Floats
    parts: Floats


class History(NamedTuple):
    """One replicate's projection."""

    numbers: Floats  # (year, age), before the year's first catch
    f: Floats  # (year, age)
    untaken: Floats  # (year, season, 2, bin)
    present: Floats  # (year, season, bin): the fish that were there to catch
    abundance: Floats  # (index, year)
    parts: Floats  # of the objective
    ssb_slopes: Floats  # (year, parameter): of the log of SSB


def new_fits(catch: tuple[int, ...], ages: int, indices: int) -> Fits:
    """Room for the results, given the shape of a catch by (replicate, year, season, bin)."""
    size, years, seasons, bins = catch
    return Fits(
        status=np.full(size, Status.TOO_FEW_DATA.value, dtype=np.int64),
        x=np.zeros((size, years + ages - 1)),
        recruitment_sd=np.full((size, years + ages - 1), np.nan),
        ssb_sd=np.full((size, years), np.nan),
        numbers=np.full((size, years, ages), np.nan),
        f=np.zeros((size, years, ages)),
        untaken=np.zeros((size, years, seasons, 2, bins)),
        present=np.zeros(catch),
        abundance=np.zeros((size, indices, years)),
        parts=np.full((size, len(PARTS)), np.nan),
    )


@inner
def add_walk(weights: Floats, room: Floats, point: Point) -> float:
    """The random walk: the sum of weight x (the step in log recruitment)^2 / 2."""
    x, value = point.x, 0.0
    for cohort in range(x.size - 1):
        step = room[: cohort + 2]
        step.fill(0.0)
        step[cohort], step[cohort + 1] = -1.0, 1.0
        value += add_square(point, weights[cohort], x[cohort + 1] - x[cohort], step)
    return value


@inner
def judge(
    search: Search,
    expected: Expected,
    history: History,
    caught: float,
    max_cv: float,
    row: int,
    fits: Fits,
) -> int:
    """Keep the best point and its errors, from the inverse of the Hessian. Returns its status."""
    best, column, (years, cohorts) = search.best, search.step, history.ssb_slopes.shape
    for i in range(cohorts):
        fits.x[row, i] = best.x[i]
        best.hessian[i, i] += 1e12 * (search.lower[i] == search.upper[i])
    determined = cholesky(best.hessian)
    for i in range(cohorts + years if determined else 0):
        if i < cohorts:
            column.fill(0.0)
            column[i] = 1.0
            fits.recruitment_sd[row, i] = math.sqrt(inverse_form(best.hessian, column))
        else:
            assign(1.0, history.ssb_slopes[i - cohorts], column, cohorts)
            fits.ssb_sd[row, i - cohorts] = math.sqrt(inverse_form(best.hessian, column))

    if not has_values(expected):
        return Status.TOO_FEW_DATA.value
    if not largest_gradient(search) < GRADIENT_TOLERANCE:
        return Status.NOT_CONVERGED.value
    if not (determined and fits.ssb_sd[row, -1] <= max_cv):
        return Status.UNDETERMINED.value
    if is_at_bound(search):
        return Status.AT_BOUND.value
    if history.untaken[:, :, LOST].sum() > _MOST_UNTAKEN * caught:
        return Status.CATCH_NOT_TAKEN.value
    return Status.OK.value
