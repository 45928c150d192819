"""Linear models of log(CPUE + c) on factors, fitted to the means of the cells that have trips.

The year has a column for each level, and every other factor sums to zero over its levels. So a
year's coefficient is its least-squares mean.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import WLS

from mse.errors import InputError
from mse.numerics.arrays import Floats

Term = tuple[str, ...]
_MOST_ENTRIES = 100_000_000


class Confounded(Exception):
    """The data cannot tell a term from the others. The message says why."""


class CpueFit(NamedTuple):
    """A fitted model. `fitted` is by trip."""

    deviance: float
    residual_df: int
    means: Floats
    errors: Floats
    fitted: Floats


class CpueModel:
    """The trips, with their factors."""

    def __init__(self, factors: pd.DataFrame, y: Floats) -> None:
        groups = factors.assign(**{" y": y}).groupby(list(factors))[" y"]
        self.cells, self._cell = (
            groups.mean().index.to_frame(index=False),
            groups.ngroup().to_numpy(),
        )
        self._means, self._counts, self._y = groups.mean().to_numpy(), groups.size().to_numpy(), y

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        """The year and these terms, or `Confounded` if the last cannot be added."""
        for term in terms[-1:]:
            self._check_cells(term)
        years = pd.get_dummies(self.cells["year"]).to_numpy(dtype=float)
        width = sum(math.prod(self.cells[name].nunique() - 1 for name in term) for term in terms)
        if len(years) * (width + years.shape[1]) > _MOST_ENTRIES or width > 3000:
            raise InputError("the model is too large", "group the levels of its factors")
        design = np.column_stack([years, *map(self._columns, terms)])
        if self._y.size <= design.shape[1]:
            raise Confounded(f"{self._y.size} trips are too few for {design.shape[1]} parameters")
        if np.linalg.matrix_rank(design) < design.shape[1]:
            raise Confounded("some of its levels occur only with certain years or other levels")
        with np.errstate(all="ignore"):
            found = WLS(self._means, design, self._counts).fit()
        fitted = found.fittedvalues[self._cell]
        deviance, df = float(np.sum((self._y - fitted) ** 2)), self._y.size - design.shape[1]
        errors = np.sqrt(deviance / df * np.diag(found.normalized_cov_params))
        return CpueFit(
            deviance, df, found.params[: years.shape[1]], errors[: years.shape[1]], fitted
        )

    def _columns(self, term: Term) -> Floats:
        columns = np.ones((len(self.cells), 1))
        for name in term:
            levels = pd.get_dummies(self.cells[name]).to_numpy(dtype=float)
            coded = levels[:, :-1] - levels[:, -1:]
            columns = (columns[:, :, None] * coded[:, None]).reshape(len(coded), -1)
        return columns

    def _check_cells(self, term: Term) -> None:
        present = set(self.cells[list(term)].itertuples(index=False, name=None))
        for cell in itertools.product(*(self.cells[name].unique() for name in term)):
            if cell not in present:
                where = ", ".join(f"{name} {level}" for name, level in zip(term, cell, strict=True))
                raise Confounded(f"it has empty cells, such as {where}")
