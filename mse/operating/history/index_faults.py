"""The test of a history by a real index: do its residuals trend, stray at the end, or spread?"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers, dense, weighted_sum
from mse.numerics.series import describe, usual_gap

LAST_VALUES = 3  # that are set against the rest
_MOST_DRIFT = math.log(1.4)  # of the residuals, over the index's years or in its last ones
_LEAST_T = 2.5  # standard errors, below which a drift may be chance
_LARGE = 0.5  # an sd of residuals, where no error is stated
_TIMES_STATED = 2.0  # where one is, the sd must be this many times that
_LEAST_LARGE = 0.2  # and also this much


class Faults(NamedTuple):
    """By (replicate, kind): the trend over all the years, the last values' gap, and the sd."""

    size: Floats  # on the log scale
    is_found: Booleans

    @classmethod
    def of(cls, years: Integers, residuals: Floats, stated: float) -> "Faults":
        """From log residuals by (replicate, value), and any stated error."""
        centred, span = years - years.mean(), years[-1] - years[0]
        slope = weighted_sum(residuals, centred) / (centred**2).sum()
        least_trend = _LEAST_T * span * _slope_error(years, residuals - slope[:, None] * centred)
        gap, least_gap = np.zeros((2, len(residuals)))
        if years.size > 2 * LAST_VALUES:
            last, before = dense(residuals[:, -LAST_VALUES:]), dense(residuals[:, :-LAST_VALUES])
            gap = last.mean(axis=1) - before.mean(axis=1)
            least_gap = _LEAST_T * before.std(axis=1, ddof=1)
        most_sd = max(_TIMES_STATED * stated, _LEAST_LARGE) if stated else _LARGE
        size = np.c_[slope * span, gap, residuals.std(axis=1, ddof=1)]
        most = np.c_[
            np.c_[least_trend, least_gap].clip(min=_MOST_DRIFT), np.full(gap.size, most_sd)
        ]
        return cls(size, np.abs(size) > most)


def _slope_error(years: Integers, detrended: Floats) -> Floats:
    """Its standard error, widened for the correlation of what the trend leaves."""
    left = np.full((len(detrended), years[-1] - years[0] + 1), np.nan)
    left[:, years - years[0]], beat = detrended, usual_gap(years)
    _, sd, rho = describe(left, beat)
    carried = np.minimum(rho.clip(min=0.0) ** beat, 0.7)
    variance = sd**2 * (years.size - 1) / (years.size - 2) * (1 + carried) / (1 - carried)
    return np.sqrt(variance / ((years - years.mean()) ** 2).sum())
