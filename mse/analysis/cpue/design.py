"""A design of factors, kept as each cell's level of each term and never as a matrix.

The year has a column for each level, and every other factor sums to zero over its levels. So a
year's coefficient is its least-squares mean. With Z the indicators of the levels and C their
contrasts, the design is X = Z C, and X'WX = C'(Z'WZ)C is found by counting.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from mse.errors import InputError
from mse.numerics.arrays import Floats, Integers

Term = tuple[str, ...]
Factors = Mapping[str, pd.Categorical]
_MOST_PARAMETERS, _SINGULAR = 3000, 1e-9


class Confounded(Exception):
    """The data cannot tell a term from the others. The message says why."""


def into_cells(factors: Factors, terms: Sequence[Term]) -> tuple[Integers, Factors]:
    """Each trip's cell, and each cell's levels of the year and of the factors in these terms."""
    names = [*dict.fromkeys(["year", *itertools.chain(*terms)])]
    cell, count = np.zeros(len(factors["year"]), dtype=np.int64), 1
    for name in names:
        if count > 2**40:
            cell, count = pd.factorize(cell)[0], cell.size
        levels = len(factors[name].categories)
        cell, count = cell * levels + factors[name].codes, count * levels
    cell = pd.factorize(cell)[0]
    some = np.empty(cell.max() + 1, dtype=np.int64)
    some[cell] = np.arange(cell.size)
    return cell, {name: factors[name][some] for name in names}


def levels_of(cells: Factors, term: Term) -> tuple[Integers, tuple[int, ...]]:
    """Each cell's level of a term, and the number of levels of each of its factors."""
    shape = tuple(len(cells[name].categories) for name in term)
    return np.asarray(np.ravel_multi_index([cells[name].codes for name in term], shape)), shape


def in_words(cells: Factors, term: Term, level: int) -> str:
    """A level of a term, as 'year 2003, area north'."""
    places = np.unravel_index(level, [len(cells[name].categories) for name in term])
    return ", ".join(f"{n} {cells[n].categories[i]}" for n, i in zip(term, places, strict=True))


def parameters(cells: Factors, terms: Sequence[Term]) -> int:
    """How many a model of the year and these terms has."""
    widths = (math.prod(len(cells[name].categories) - 1 for name in term) for term in terms)
    return len(cells["year"].categories) + sum(widths)


def without_unused(cells: Factors) -> Factors:
    """The same cells, whose factors have only the levels that occur."""
    found = {}
    for name, own in cells.items():
        used = np.bincount(own.codes, minlength=len(own.categories)) > 0
        codes = (np.cumsum(used) - 1)[own.codes]
        found[name] = own if used.all() else pd.Categorical.from_codes(codes, own.categories[used])
    return found


class Design:
    """The year and some terms, over the cells that have trips."""

    def __init__(self, cells: Factors, terms: Sequence[Term]) -> None:
        cells = without_unused(cells)
        self.years, self.width = cells["year"].categories, parameters(cells, terms)
        self._levels, self._sizes = [cells["year"].codes.astype(np.int64)], [len(self.years)]
        for term in terms:
            level, shape = levels_of(cells, term)
            if (present := np.unique(level)).size < math.prod(shape):
                empty = np.argmax(np.r_[present, -1] != np.arange(present.size + 1))
                raise Confounded(f"it has empty cells, such as {in_words(cells, term, int(empty))}")
            self._levels.append(level)
            self._sizes.append(present.size)
        if self.width > _MOST_PARAMETERS:
            problem = f"the model is too large: it has {self.width:,} parameters"
            raise InputError(problem, f"group the levels of its factors, to {_MOST_PARAMETERS:,}")
        blocks = [
            reduce(sparse.kron, (_sum_to_zero(len(cells[name].categories)) for name in term))
            for term in terms
        ]
        self._contrasts = sparse.block_diag([sparse.identity(len(self.years)), *blocks], "csr")
        self._starts = np.cumsum([0, *self._sizes])

    def solver(self, weights: Floats) -> "Solver":
        """The factors of X'WX, or `Confounded` if it has none."""
        counts = np.zeros((self._starts[-1],) * 2)
        terms = [*zip(self._levels, self._sizes, self._starts, strict=False)]
        for (one, rows, top), (other, columns, left) in itertools.combinations(terms, 2):
            block = np.bincount(one * columns + other, weights, rows * columns)
            counts[top : top + rows, left : left + columns] = block.reshape(rows, columns)
        counts += counts.T + np.diag(self._by_level(weights))
        return Solver(self._contrasts.T @ (self._contrasts.T @ counts).T)

    def _by_level(self, values: Floats) -> Floats:
        pairs = zip(self._levels, self._sizes, strict=True)
        return np.concatenate([np.bincount(level, values, size) for level, size in pairs])

    def totals(self, values: Floats) -> Floats:
        """X' times values by cell."""
        return self._contrasts.T @ self._by_level(values)

    def predict(self, coefficients: Floats) -> Floats:
        """X times coefficients, by cell."""
        effects, pairs = (
            self._contrasts @ coefficients,
            zip(self._levels, self._starts, strict=False),
        )
        return np.sum([effects[start + level] for level, start in pairs], axis=0)

    def influence(
        self, solver: "Solver", cell: Integers, residuals: Floats, group: Integers, groups: int
    ) -> Floats:
        """How far each group of trips pulls each year's mean, by (group, year)."""
        effects = self._contrasts @ solver.solve(np.eye(self.width, len(self.years)))
        pulls = np.zeros((groups, len(self.years)))
        for level, size, start in zip(self._levels, self._sizes, self._starts, strict=False):
            sums = sparse.csr_array((residuals, (group, level[cell])), shape=(groups, size))
            pulls += sums @ effects[start : start + size]
        return pulls


def _sum_to_zero(levels: int) -> "sparse.coo_matrix":
    return sparse.coo_matrix(np.eye(levels, levels - 1) - np.eye(levels)[:, -1:])


class Solver:
    """A Cholesky factor, of the matrix scaled to a unit diagonal so that its rank shows."""

    def __init__(self, matrix: Floats) -> None:
        self._scale = 1 / np.sqrt(np.diag(matrix))
        factor, failed = linalg.lapack.dpotrf(matrix * np.outer(self._scale, self._scale))
        if failed or np.diag(factor).min() ** 2 < _SINGULAR:
            raise Confounded("some of its levels occur only with certain years or other levels")
        self._factor = factor

    def solve(self, right: Floats) -> Floats:
        """The matrix's inverse times a vector, or times some columns."""
        scale = self._scale if right.ndim == 1 else self._scale[:, None]
        return scale * linalg.cho_solve((self._factor, False), scale * right)

    def variances(self, count: int) -> Floats:
        """The start of the inverse's diagonal."""
        return np.diag(self.solve(np.eye(self._scale.size, count)))
