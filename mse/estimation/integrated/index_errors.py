"""The errors that the indices may have: larger or smaller than a fit took them, and correlated.

A correlated series is fitted as (y(t) - c y(t - 1)) / (1 - c), whose errors are independent and
whose catchability is still one constant.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.estimation.fitting.index_likelihood import GIVEN, Expected
from mse.estimation.integrated.layout import AgeModel
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner
from mse.numerics.series import usual_gap
from mse.numerics.vectors import add, scale

_RHOS = {0.0: 0.5, 0.35: 0.25, 0.7: 0.25}  # and their prior chances
_STEPS = (-1, 0, 1, 2)  # in the log variance. A fit more often puts that too low than too high
_USUAL_SIGMA, _SIGMA_SD = 0.2, 0.75  # of its lognormal prior


class IndexErrors(NamedTuple):
    """One account of them, which holds for all the indices of a block of one."""

    variance: Floats  # (index): that of a value of weight one
    rho: float = 0.0
    prior_cost: float = 0.0

    def applied(self, model: AgeModel) -> tuple[AgeModel, float]:
        """The model with these errors, and the terms of the cost that its objective leaves out."""
        indices, cost = model.indices, self.prior_cost
        logs, weight = indices.log_value.copy(), indices.weight / self.variance[:, None]
        carried = np.zeros(weight.shape)
        for index, series in enumerate(logs[0]):
            if (seen := np.flatnonzero(~np.isnan(series))).size > 1:
                c = carried[index, seen[1:]] = self.rho ** (np.diff(seen) / usual_gap(seen))
                series[seen[1:]] = (series[seen[1:]] - c * series[seen[:-1]]) / (1 - c)
                fresh = weight[index, seen] / (1 - carried[index, seen] ** 2)
                weight[index, seen] = fresh * (1 - carried[index, seen]) ** 2
                cost += 0.5 * (np.log(weight[index, seen].sum()) - np.log(fresh).sum())
        indices = indices._replace(log_value=logs, weight=weight, weighting=GIVEN)
        return model._replace(indices=indices, carried=carried), cost


def likely_errors(model: AgeModel, variance: Floats) -> Iterator[IndexErrors]:
    """Those about a fit's variances, unless the errors are given."""
    seen = ~np.isnan(model.indices.log_value[0])
    if model.indices.weighting == GIVEN or not seen.any():
        yield IndexErrors(np.ones(len(seen)))
        return
    step = float(np.clip(4 / math.sqrt(seen.sum()), 0.3, 1.0))
    for rho, chance in _RHOS.items():
        for steps in _STEPS:
            scaled = variance * math.exp(step * steps) / (1 - rho**2)
            log_sigma = 0.5 * np.log(scaled[:, None] / model.indices.weight)[seen].mean()
            cost = 0.5 * ((log_sigma - math.log(_USUAL_SIGMA)) / _SIGMA_SD) ** 2
            yield IndexErrors(dense(scaled), rho, cost - math.log(chance))


@inner
def decorrelate(model: AgeModel, row: int, expected: Expected) -> None:
    """Do to the expected logs and their slopes what `applied` did to the observed ones."""
    size = expected.slopes.shape[2]
    for index in range(model.carried.shape[0]):
        logs, slopes, later = expected.log_value[index], expected.slopes[index], -1
        for year in range(logs.size - 1, -1, -1):
            if math.isnan(model.indices.log_value[row, index, year]):
                continue
            c = model.carried[index, max(later, 0)]
            if c > 0.0:
                logs[later] = (logs[later] - c * logs[year]) / (1.0 - c)
                add(-c, slopes[year], slopes[later], size)
                scale(1.0 / (1.0 - c), slopes[later], size)
            later = year
