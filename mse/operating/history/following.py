"""Changing a history's recruits until it takes the recorded catch, and follows some series.

A stock that is made to supply a catch magnifies any error in its size. So each trial year is fished
at a harvest rate that is a parameter, and its gap from the recorded catch is one more misfit. The
trials use the operating model's own equations, so any structure can be followed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.biology.population import YearRecord
from mse.numerics.arrays import Booleans, Floats, dense, ratio, shares
from mse.operating.dynamics import Dynamics
from mse.operating.history.linear import Pooled, Series
from mse.operating.history.source import FishYear, state_of

_LEVEL_SD = 30.0  # of the log change that all the cohorts share
_COHORT_RHO = 0.8  # between the changes in neighbouring cohorts
_COMMON_RATE_SD, _RATE_SD = 0.7, 0.3  # of the log change in every harvest rate, and in each
_CATCH_SD = 1e-4  # so that the catch is all but exact
_SETTLED_GAP, _SETTLED_STEP = 2e-4, 2e-3  # in a log catch, and in a parameter
_LONGEST_STEP = 0.5
_MOST_TRIALS = 40
_HELD_SD = 0.03  # of the log harvest rates, once a trial has failed
_EASING = 0.1  # their fall at each further failure


class Course(NamedTuple):
    """A block's history, as it is first proposed."""

    numbers: Floats  # (replicate, group, area, age), in the first year
    recruits: Floats  # (replicate, year, group, area)
    harvest: Floats  # (replicate, year, age): the share of the year's catch for each fish alive
    kept: Floats | None = None  # (replicate, year, group, area, age): numbers over survivors

    def changed(self, cohorts: Floats) -> "Course":
        """By logs for each cohort, from the oldest in the first year to the last recruits."""
        ages, times = self.numbers.shape[3], np.exp(cohorts)
        return self._replace(
            numbers=self.numbers * times[:, None, None, ages - 1 :: -1],
            recruits=self.recruits * times[:, ages - 1 :, None, None],
        )


def harvest_shares(caught: Floats, numbers: Floats) -> Floats:
    """`Course.harvest`, from the catch and the first numbers by (replicate, year, age)."""
    return ratio(shares(caught), numbers)


def follow(
    dynamics: Dynamics,
    fish: FishYear,
    course: Course,
    targets: Sequence[tuple[Series, Floats]],
    cohort_sd: Floats | float,
) -> tuple[Floats, Booleans]:
    """The numbers by (replicate, year, group, area, age), and the replicates that never settled.

    Each takes Gauss-Newton steps under its first slopes, and stops by itself. A target is by
    (replicate, value), and `cohort_sd` is how freely each cohort may depart from the others.
    """
    (size, years, ages), every = course.harvest.shape, [series for series, _ in targets]
    cohorts, guesses = ages - 1 + years, np.zeros((years, size, len(dynamics.fleets)))
    x, last, centre = np.zeros((3, size, cohorts + years))
    found = np.zeros((size, years, *course.numbers.shape[1:]))
    is_going, is_held = np.ones(size, dtype=bool), np.zeros(size, dtype=bool)
    sds = np.concatenate([[], *(series.sd for series in every)])
    gains: dict[int, Floats] = {}
    for trial in range(_MOST_TRIALS):
        records, gaps = _live(
            dynamics, fish, course.changed(x[:, :cohorts]), x[:, cohorts:], guesses
        )
        found[is_going] = np.stack([record.numbers[is_going, 0] for record in records], axis=1)
        misses = [series.centred(logs - series.of(records)) for series, logs in targets]
        misfits = np.hstack([-gaps, *misses])
        squares = ((misfits[:, years:] / sds) ** 2).sum(axis=1)
        if trial == 0:
            most_squares = 2 * squares + sds.size
        is_lost = np.any([record.capped for record in records], axis=0) | (squares > most_squares)
        is_near = (np.abs(gaps).max(axis=1) < _SETTLED_GAP) & ~is_lost
        if trial == 0:
            is_going = ~(is_near & (np.abs(misfits).max(axis=1) < _SETTLED_GAP))
            if not is_going.any():
                break
            pooled = Pooled.of(dynamics, records, course.harvest, every)
            precision = _precision(dense(cohort_sd, (cohorts,)), years)
        for row in np.flatnonzero(is_going & np.isfinite(misfits).all(axis=1)).tolist():
            if is_lost[row]:  # pooled slopes cannot foresee that one area gives out
                last[row, cohorts:] -= _EASING * (is_held[row] or trial == 0)
                x[row], centre[row, cohorts:], is_held[row] = last[row], last[row, cohorts:], True
                held = np.diag(np.r_[np.zeros(cohorts), np.full(years, _HELD_SD**-2)])
                gains[row] = _gain(pooled, row, precision + held)
                continue
            if row not in gains:
                gains[row] = _gain(pooled, row, precision)
            last[row] = x[row]
            step = gains[row] @ np.r_[misfits[row], centre[row] - x[row]]
            is_going[row] = not (is_near[row] and np.abs(step).max() < _SETTLED_STEP)
            x[row] += step / max(np.abs(step).max() / _LONGEST_STEP, 1.0)
        if not is_going.any():
            break
    return found, is_going


def _precision(cohort_sd: Floats, years: int) -> Floats:
    """That of the changes in the log cohorts, and then in the log harvest rates."""
    count = cohort_sd.size
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    covariance = np.zeros((count + years, count + years))
    covariance[:count, :count] = _LEVEL_SD**2 + np.outer(cohort_sd, cohort_sd) * _COHORT_RHO**apart
    covariance[count:, count:] = _COMMON_RATE_SD**2 + _RATE_SD**2 * np.eye(years)
    return dense(np.linalg.inv(covariance))


def _gain(pooled: Pooled, row: int, precision: Floats) -> Floats:
    """The step, for each misfit and then for each parameter's distance from its centre."""
    of_catch, *of_series = pooled.slopes(row)
    pairs = zip(pooled.series, of_series, strict=True)
    slopes = np.vstack([of_catch, *(series.centred(part.T).T for series, part in pairs)])
    sds = np.concatenate([np.full(len(of_catch), _CATCH_SD), *(s.sd for s in pooled.series)])
    weighted = slopes.T / sds**2
    return dense(np.linalg.solve(precision + weighted @ slopes, np.hstack([weighted, precision])))


def _live(
    dynamics: Dynamics, fish: FishYear, course: Course, rates: Floats, guesses: Floats
) -> tuple[list[YearRecord], Floats]:
    """Each year, and the log of its catch over the recorded one. `guesses` at F are replaced."""
    state, records, gaps = state_of(dynamics, dense(course.numbers)), [], np.zeros(rates.shape)
    for year, guess in enumerate(guesses):
        numbers = state.numbers if course.kept is None else state.numbers * course.kept[:, year]
        numbers[..., 0] = course.recruits[:, year]
        usual = dense(numbers * course.harvest[:, year, None, None]).reshape(len(guess), -1).sum(1)
        gaps[:, year] = np.where(usual > 0, np.log(np.maximum(usual, 1e-100)) + rates[:, year], 0)
        times = np.exp(gaps[:, year])
        record = fish(year, dense(numbers / times[:, None, None, None]), guess)[0].scaled(times)
        guess[:], state = record.fleet_f, dynamics.advance(year, state, record)
        records.append(record)
    return records, gaps
