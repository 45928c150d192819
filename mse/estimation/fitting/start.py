"""What is known, before any fit, of the fishing that came before the data."""

from collections.abc import Iterable

import numpy as np

from mse.estimation.case import Cases
from mse.numerics.arrays import Floats, dense, ratio
from mse.observation.data import Index

_RUN = 3  # years in a running mean
_EARLY_YEARS = 15  # within which a fall in the indices tells of a new fishery
_FULL_CATCH = 0.8  # of the upper quartile of the catches; first catches are seldom less by chance
_LEAST_DECLINE = 0.002
_CHANCE_FALL = 0.1  # that noise can give an index, on the log scale
_PER_FALL = 5.0  # how fast any further fall shrinks the earlier decline
_CHANCE_RISE = 0.4  # that good recruitment can give an unfished stock, on the log scale
_DOUBTFUL_SHARE = 0.6


def earlier_decline(cases: Cases, indices: Iterable[Index], developed: float) -> Floats:
    """The centre of a prior on minus the log of the first year's depletion, by replicate.

    A procedure takes its base case's. Otherwise it is that of a `developed` fishery's depletion,
    times the cube of the first catches' share of a full catch. It shrinks if the indices soon fall,
    as they do when fishing is new. Either way, a stock was not unfished if every index that starts
    with the catch rises well above its first values.
    """
    rises, falls = [np.full(len(cases), np.nan)], [np.full(len(cases), np.nan)]
    for index in indices:
        with np.errstate(divide="ignore"):
            level = _running_means(np.log(index.values))
        rises.append(np.fmax.reduce(level, axis=1) - level[:, 0])
        falls.append(level[:, 0] - _mean_of_known(level[:, _RUN:_EARLY_YEARS]))
    least = np.fmax(np.fmin.reduce(rises) - _CHANCE_RISE, _LEAST_DECLINE)
    if (told := told_depletion(cases)) is not None:
        return np.maximum(-np.log(told), least)
    fall = np.fmax(_mean_of_known(dense(np.transpose(falls))) - _CHANCE_FALL, 0.0)
    decline = -np.log(developed) * _first_share(cases) ** 3 * np.exp(-_PER_FALL * fall)
    return np.maximum(decline, least)


def told_depletion(cases: Cases) -> float | None:
    """That of a procedure's base case in the first year of the data, if it starts then too."""
    if cases.biology is None or cases.biology.start is None:
        return None
    year, depletion = cases.biology.start
    return depletion if year == cases.data.years[0] else None


def start_source(cases: Cases) -> str:
    """What the prior on the first year rests on, in words."""
    return "the first catches and indices" if told_depletion(cases) is None else "the base case"


def unknown_start(cases: Cases, option: str) -> tuple[str, ...]:
    """For a block of one that is fitted to no ages, a warning if the first catches are large."""
    if not _first_share(cases)[0] > _DOUBTFUL_SHARE:
        return ()
    return (
        "the first catches are large, and an index says little of the fishing before"
        f" {cases.data.years[0]}, so the stock's status rests in part on the prior for that year."
        f" If you know its state then, give {option}",
    )


def _first_share(cases: Cases) -> Floats:
    catch = _running_means(cases.data.catch)
    return np.minimum(ratio(catch[:, 0], _FULL_CATCH * np.quantile(catch, 0.75, axis=1)), 1.0)


def _running_means(values: Floats) -> Floats:
    """By (replicate, the first year of each run)."""
    runs = np.lib.stride_tricks.sliding_window_view(values, min(_RUN, values.shape[1]), axis=1)
    return _mean_of_known(runs)


def _mean_of_known(values: Floats) -> Floats:
    """Along the last axis; NaN if no value is finite."""
    known = np.isfinite(values)
    totals = np.einsum("...i->...", np.where(known, values, 0.0).copy())
    return ratio(totals, np.count_nonzero(known, axis=-1), np.nan)
