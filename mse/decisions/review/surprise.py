"""How unlike its simulations each real series is, with one rate of false alarms for them all.

The real data are taken for one more replicate, in row 0. Every row gets the same checks, each a
studentised residual from the other rows, and is scored by its most surprising one. A check's
`chance` is the share of rows that score as badly. So the chance allows for the number of series
and checks, for their correlations, and for tails that are not normal.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.decisions.review.series import INDICES, Series
from mse.numerics.arrays import Floats, Integers, ratio

FALSE_ALARMS = 0.065  # the share of reviews in which a tested replicate is to be exceptional
TOGETHER = "all indices"
CHECKS = ("value", "change", "run", "record")

# The shares of the false alarms that checks may spend, beside that of an index's latest fall.
_OF_A_RISE = 0.1
_OF_AN_EARLIER_VALUE = 0.1
_OF_A_SLOW_CHECK = 0.3
_OF_OTHER_DATA = 0.3

_RUN = 6  # values
_MEMORIES = (0.7, 0.3)  # the weight of a value over that of the next, in two means of the past
_ROWS_PER_TERM = 15  # in a regression
_LEAST_ERROR = 0.005  # on the scale of the checks, for simulations that do not vary


class Check(NamedTuple):
    """One figure of every row, beside what the others lead one to expect."""

    series: str
    name: str
    years: Integers
    share: float
    scores: Floats  # by row: in standard errors, and negative for a sign of fewer fish
    error: float  # that standard error, for the real row
    freedom: float
    value: float = np.nan  # the real row's, in its own units
    expected: float = np.nan


def judge(series: Sequence[Series], weights: Floats, window: int) -> list[tuple[Check, float]]:
    """Each check of the last `window` years, with its chance. `weights` are the simulations'."""
    count = weights.sum() ** 2 / (weights**2).sum()
    weights = np.r_[1.0, weights * count / weights.sum()]
    indices = [[*_checks(each, weights, window)] for each in series if each.kind == INDICES]
    others = [[*_checks(each, weights, window)] for each in series if each.kind != INDICES]
    indices, others = [*filter(None, indices)], [*filter(None, others)]
    checks = [*_shared(indices, 1.0), *_together(indices, weights)]
    checks += _shared(others, _OF_OTHER_DATA)
    if not checks:
        return []
    surprises = np.array([*map(_surprise, checks)])
    if 1 / weights.sum() > FALSE_ALARMS:  # too few rows to rank, so Bonferroni's bound stands in
        chances = surprises[:, 0] * (1 + _OF_A_RISE) * sum(check.share for check in checks)
    else:
        chances = (surprises.min(axis=0) <= surprises[:, :1]) @ weights / weights.sum()
    order = np.argsort(surprises[:, 0], kind="stable")
    return [(checks[place], min(float(chances[place]), 1.0)) for place in order]


def _shared(by_series: list[list[Check]], share: float) -> list[Check]:
    """The series of a kind divide its share."""
    part = share / max(len(by_series), 1)
    return [check._replace(share=check.share * part) for checks in by_series for check in checks]


def _surprise(check: Check) -> Floats:
    """Each row's tail probability, over the share that the tail may spend."""
    from scipy.special import stdtr

    falls = stdtr(check.freedom, check.scores)
    rises = np.inf if check.name == "record" else stdtr(check.freedom, -check.scores) / _OF_A_RISE
    return np.nan_to_num(np.minimum(falls, rises) / check.share, nan=np.inf)


def _checks(series: Series, weights: Floats, window: int) -> Iterator[Check]:
    seen = np.flatnonzero(series.is_compared)
    values, years, new = series.steadied[:, seen], series.years[seen], series.is_new[seen].sum()
    if not new or len(values) < 3:
        return
    spread = np.nan_to_num(np.fmax.reduce(values[1:]) - np.fmin.reduce(values[1:]))
    varies = spread > 1e-4  # a real history is the same in every simulation, and tells none apart

    def check(name: str, at: slice, share: float, before: Sequence[Floats] = ()) -> Check:
        level = _mean(values[:, at])
        scores, error, freedom = _studentised(level, before, weights)
        value, expected = series.real_mean(seen[at]), series.in_units(level[0] - scores[0] * error)
        return Check(
            series.name,
            name,
            years[at],
            share,
            series.sign * scores,
            error,
            freedom,
            value,
            float(expected),
        )

    yield check("value", slice(-1, None), 1.0)
    for back in range(2, new + 1):
        if years[-back] > years[-1] - window:
            yield check("value", slice(-back, 1 - back), _OF_AN_EARLIER_VALUE)
    for span in range(1, min(new, window) + 1):
        past = values[:, :-span][:, varies[:-span]]
        before = [_mean(past, memory) for memory in _MEMORIES[: past.shape[1]]]
        yield check("change", slice(-span, None), 1.0 if span < 3 else _OF_A_SLOW_CHECK, before)
    if new > 2:
        yield check("run", slice(-min(new, _RUN), None), _OF_A_SLOW_CHECK)
    if series.kind == INDICES and seen.size > 1:
        lowest = np.fmin.reduce(values[:, :-1], axis=1)
        scores, error, freedom = _studentised(values[:, -1] - lowest, (), weights)
        scores = np.where(values[:, -1] < lowest, scores, np.maximum(scores, 0.0))
        shown = series.real[seen[-1]], series.real[seen[:-1]].min()
        yield Check(
            series.name, "record", years[-1:], _OF_A_SLOW_CHECK, scores, error, freedom, *shown
        )


def _together(by_index: list[list[Check]], weights: Floats) -> Iterator[Check]:
    """Each check on the sum of the indices' scores, in which the more exact count for more."""
    alike: dict[tuple[str, int], list[Check]] = {}
    for checks in by_index:
        latest = (check for check in checks if check.years[-1] == checks[0].years[-1])
        for check in latest:
            alike.setdefault((check.name, check.years.size), []).append(check)
    for (name, _), checks in alike.items():
        if len(checks) > 1 and name != "record":
            total = np.nansum([check.scores / check.error for check in checks], axis=0)
            years = np.unique(np.concatenate([check.years for check in checks]))
            yield Check(TOGETHER, name, years, checks[0].share, *_studentised(total, (), weights))


def _mean(values: Floats, memory: float = 1.0) -> Floats:
    """Of each row's known values, each with `memory` times the weight of the next."""
    weights = ~np.isnan(values) * memory ** np.arange(values.shape[1])[::-1]
    return ratio(np.nansum(values * weights, axis=1), weights.sum(axis=1), np.nan)


def _studentised(
    target: Floats, before: Sequence[Floats], weights: Floats
) -> tuple[Floats, float, float]:
    """Each row's residual from a regression on the other rows, over its standard error.

    It also gives row 0's standard error, and the degrees of freedom. A row with a gap has NaN.
    """
    terms = np.column_stack([np.ones(target.size), *before[: int(weights.sum() / _ROWS_PER_TERM)]])
    is_known = ~np.isnan(target + terms.sum(axis=1))
    terms, target, weights = terms[is_known], target[is_known], weights[is_known]
    solved = terms @ np.linalg.pinv(terms.T @ (terms * weights[:, None]), hermitian=True)
    residuals = target - solved @ (terms.T @ (weights * target))
    reach = (solved * terms).sum(axis=1)
    left = np.maximum(1 - weights * reach, 1e-9)
    freedom = max(weights.sum() - terms.shape[1] - 1, 1.0)
    variance = (weights @ residuals**2 - weights * residuals**2 / left) / freedom
    errors = np.sqrt(np.maximum(variance, _LEAST_ERROR**2) * (1 + reach / left))
    scores = np.full(is_known.size, np.nan)
    scores[is_known] = residuals / left / errors
    return scores, float(errors[0]), freedom
