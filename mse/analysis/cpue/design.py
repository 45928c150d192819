"""A design of factors, kept as each cell's level of each term and never as a matrix.

The year has a column for each level, and every other factor sums to zero over its levels. So a
year's coefficient is its least-squares mean. With Z the indicators of the levels and C their
contrasts, the design is X = Z C, and X'WX = C'(Z'WZ)C is found by counting.

Where the data cannot tell some effects apart and an assumption can, a sum of effects is pinned at
zero. The pins P lie where X'WX is singular, so adding P'P to it changes no fitted value.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from mse.numerics.arrays import Booleans, Floats, Integers
from mse.tables.logbooks import vessel_among

Term = tuple[str, ...]
BY_YEAR_AND_AREA = ("year", "area")
_MOST_PARAMETERS = 3000
_SINGULAR = 1e-9  # a squared pivot under this means that the rank is not full


class Confounded(Exception):
    """The data cannot tell a term from the others. The message says why."""


class Cells(dict[str, pd.Categorical]):
    """The level of each factor in each cell. A cell is a trip, or all the trips that are alike."""

    def pooled(self, terms: Sequence[Term]) -> tuple[Integers, "Cells"]:
        """The cells that the year and these terms tell apart, after the place of each trip."""
        names = [*dict.fromkeys(["year", *itertools.chain(*terms)])]
        cell, count = np.zeros(len(self["year"]), dtype=np.int64), 1
        for name in names:
            if count > 2**40:
                cell, count = pd.factorize(cell)[0], cell.size
            levels = len(self[name].categories)
            cell, count = cell * levels + self[name].codes, count * levels
        cell = pd.factorize(cell)[0]
        some = np.empty(cell.max() + 1, dtype=np.int64)
        some[cell] = np.arange(cell.size)
        return cell, Cells({name: self[name][some] for name in names})

    def where(self, kept: Booleans | slice) -> "Cells":
        """Some of them."""
        return Cells({name: factor[kept] for name, factor in self.items()})

    def without_unused(self) -> "Cells":
        """The same cells, whose factors have only the levels that occur."""
        found = Cells()
        for name, factor in self.items():
            used = np.bincount(factor.codes, minlength=len(factor.categories)) > 0
            codes, levels = (np.cumsum(used) - 1)[factor.codes], factor.categories[used]
            found[name] = factor if used.all() else pd.Categorical.from_codes(codes, levels)
        return found

    def shape(self, term: Term) -> list[int]:
        """The number of levels of each factor in a term."""
        return [len(self[name].categories) for name in term]

    def levels(self, term: Term) -> Integers:
        """Each cell's level of a term."""
        return np.asarray(np.ravel_multi_index([self[n].codes for n in term], self.shape(term)))

    def lies_within(self, fine: str, coarse: str) -> bool:
        """Whether each level of one factor occurs with a single level of another."""
        level = np.zeros(len(self[fine].categories), dtype=np.int64)
        level[self[fine].codes] = self[coarse].codes
        return bool((level[self[fine].codes] == self[coarse].codes).all())

    def nests(self, one: str, other: str) -> bool:
        """Whether either factor lies within the other."""
        return self.lies_within(one, other) or self.lies_within(other, one)

    def in_words(self, term: Term, level: int) -> str:
        """A level of a term, as 'year 2003, area north'."""
        places = np.unravel_index(level, self.shape(term))
        return ", ".join(f"{n} {self[n].categories[i]}" for n, i in zip(term, places, strict=True))

    def empty(self, term: Term, most: int | None = None) -> list[str]:
        """The levels of an interaction that have no trip."""
        if len(term) == 1:
            return []
        present = set(pd.unique(self.levels(term)).tolist())
        empty = (level for level in range(math.prod(self.shape(term))) if level not in present)
        return [self.in_words(term, level) for level in itertools.islice(empty, most)]

    def parameters(self, terms: Sequence[Term]) -> int:
        """How many a model of the year and these terms has."""
        widths = (math.prod(count - 1 for count in self.shape(term)) for term in terms)
        return len(self["year"].categories) + sum(widths)


class Design:
    """The year and some terms, over the cells that have trips.

    Effects are by level, with each term's in its `spans`. The `rank` is the `width` less the pins.
    """

    def __init__(self, cells: Cells, terms: Sequence[Term]) -> None:
        self.cells = cells = cells.without_unused()
        self.years, self.width = cells["year"].categories, cells.parameters(terms)
        if self.width > _MOST_PARAMETERS:
            size = f"it has {self.width:,} parameters, and may have {_MOST_PARAMETERS:,}"
            raise Confounded(f"the model is too large: {size}")
        self.spans: dict[Term, slice] = {}
        self.levels, end = {term: cells.levels(term) for term in [("year",), *terms]}, 0
        for term in self.levels:
            self.spans[term] = slice(end, end := end + math.prod(cells.shape(term)))
        blocks = [reduce(sparse.kron, map(_sum_to_zero, cells.shape(term))) for term in terms]
        self._contrasts = sparse.block_diag([sparse.identity(len(self.years)), *blocks], "csr")
        self.empty = self.by_level(np.ones(len(cells["year"]))) == 0
        self.unlinked_years: list[int] = []
        pins = [sparse.identity(end, format="csr")[self.empty], *self._pins_of_nested_factors()]
        self._pins = (sparse.vstack(pins) @ self._contrasts).toarray()
        self.rank = self.width - (int(np.linalg.matrix_rank(self._pins)) if self._pins.size else 0)

    def _pins_of_nested_factors(self) -> "list[sparse.csr_array]":
        """Vessels that never change class sum to zero within it, and so for any such factors.

        Likewise month:area sums to zero within each level of quarter:area.
        """
        pins = []
        for coarse, fine in self._overlapping_terms():
            rows, columns = np.nonzero(self._crossed(coarse, fine, None))
            offset, nodes = self._size(coarse), self._size(coarse) + self._size(fine)
            links = sparse.csr_array((np.ones(rows.size), (rows, offset + columns)), (nodes, nodes))
            count, island = connected_components(links, directed=False)
            if count == 1:
                continue
            places = island[offset:], self.spans[fine].start + np.arange(nodes - offset)
            shape = count, self.empty.size
            pins.append(sparse.csr_array((np.ones(nodes - offset), places), shape))
            if coarse == ("year",):
                period = island[:offset]
                self.unlinked_years = [*self.years[period != np.bincount(period).argmax()]]
        return pins

    def _overlapping_terms(self) -> Iterator[tuple[Term, Term]]:
        """Among periods that share no level, only vessels are taken to be alike on average."""
        within = self.cells.lies_within
        for pair in itertools.combinations(self.spans, 2):
            coarse, fine = pair if ("year",) in pair else sorted(pair, key=self._size)
            if len(coarse) == len(fine) == 1:
                if coarse != ("year",) or vessel_among(fine):
                    yield coarse, fine
            elif len(coarse) == len(fine) and any(
                all(map(within, order, coarse)) for order in itertools.permutations(fine)
            ):
                yield coarse, fine

    def _size(self, term: Term) -> int:
        return self.spans[term].stop - self.spans[term].start

    def _crossed(self, first: Term, other: Term, weights: Floats | None) -> Floats:
        rows, columns = self._size(first), self._size(other)
        both = self.levels[first] * columns + self.levels[other]
        return np.asarray(np.bincount(both, weights, rows * columns), float).reshape(rows, columns)

    def products(self, weights: Floats) -> Floats:
        """Z'WZ."""
        counts = np.zeros((self.empty.size,) * 2)
        for first, other in itertools.combinations(self.spans, 2):
            counts[self.spans[first], self.spans[other]] = self._crossed(first, other, weights)
        return counts + counts.T + np.diag(self.by_level(weights))

    def solver(self, weights: Floats) -> Callable[[Floats], Floats]:
        """(X'WX)⁻¹ times a vector or some columns; or `Confounded` if there is no inverse."""
        matrix = self._contrasts.T @ (self._contrasts.T @ self.products(weights)).T
        if self._pins.size:
            matrix += weights.sum() / self.width * (self._pins.T @ self._pins)
        scale = 1 / np.sqrt(np.diag(matrix))  # to a unit diagonal, so that the rank shows
        factor, failed = linalg.lapack.dpotrf(matrix * np.outer(scale, scale))
        if failed or np.diag(factor).min() ** 2 < _SINGULAR:
            raise Confounded("some of its levels occur only with certain years or other levels")

        def solve(right: Floats) -> Floats:
            by_row = scale if right.ndim == 1 else scale[:, None]
            return by_row * linalg.cho_solve((factor, False), by_row * right)

        return solve

    def by_level(self, values: Floats) -> Floats:
        """Z' times values by cell."""
        sums = [np.bincount(level, values, self._size(term)) for term, level in self.levels.items()]
        return np.concatenate(sums)

    def totals(self, values: Floats) -> Floats:
        """X' times values by cell."""
        return self._contrasts.T @ self.by_level(values)

    def effects(self, coefficients: Floats) -> Floats:
        """C times coefficients, by level."""
        return self._contrasts @ coefficients

    def predict(self, coefficients: Floats) -> Floats:
        """X times coefficients, by cell."""
        effects = self.effects(coefficients)
        return np.sum([effects[self.spans[term]][at] for term, at in self.levels.items()], axis=0)

    def sensitivity(self, gradient: Floats, weights: Floats) -> Floats:
        """C (X'WX)⁻¹ C' times an index's gradient in the effects. Both are by (level, year)."""
        return self.effects(self.solver(weights)(self._contrasts.T @ gradient))


def _sum_to_zero(levels: int) -> "sparse.coo_matrix":
    return sparse.coo_matrix(np.eye(levels, levels - 1) - np.eye(levels)[:, -1:])
