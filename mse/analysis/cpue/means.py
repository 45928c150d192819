"""A fitted design's mean in each year and area, and how it depends on the data."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import logsumexp, softmax

from mse.analysis.cpue.design import BY_YEAR_AND_AREA, Design
from mse.numerics.arrays import Floats, Integers


class Means:
    """Least-squares means on the scale of the link, by (year, area).

    `areas` has a row for each, with its level of every factor that it lies within. An area that
    the design has lost has NaN. With `effort` by cell the link is a log, and the other factors are
    averaged on the natural scale, over the effort of all years. The `weights` are the fit's, by
    cell, and `slopes` are those of an index with respect to the means.
    """

    def __init__(
        self,
        design: Design,
        coefficients: Floats,
        weights: Floats,
        areas: pd.DataFrame,
        effort: Floats | None = None,
    ) -> None:
        self._design, self._weights, effects = design, weights, design.effects(coefficients)
        cells = design.cells
        places = {n: cells[n].categories.get_indexer(areas[n]) for n in areas if n in cells}
        mixes, shares = _mixes(design, places, effort)
        shape = len(design.years), len(areas), shares.size
        year, area, mix = np.indices(shape)
        codes = {"year": year} | {name: at[area] for name, at in places.items()}
        codes |= {name: at[mix] for name, at in mixes.items()}
        levels = {
            term: span.start
            + np.ravel_multi_index([codes[name] for name in term], cells.shape(term), mode="clip")
            for term, span in design.spans.items()
            if codes.keys() >= {*term}
        }
        links = np.log(shares) + sum(effects[at] for at in levels.values())
        means, parts = logsumexp(links, axis=2), softmax(links, axis=2)
        rows = np.tile((year * len(areas) + area).ravel(), len(levels))
        entries = np.tile(parts.ravel(), len(levels)), (rows, np.ravel([*levels.values()]))
        self._levels = sparse.csr_array(entries, (means.size, effects.size))
        self._mix = np.zeros(effects.size)
        if effort is not None:
            effort_by_level = design.by_level(effort) / effort.sum()
            for span in (span for term, span in design.spans.items() if term not in levels):
                parts = effort_by_level[span] * np.exp(effects[span])
                means, self._mix[span] = means + np.log(parts.sum()), parts / parts.sum()
        for at in places.values():
            means[:, at < 0] = np.nan
        guess_variance = np.zeros(means.shape)
        if BY_YEAR_AND_AREA in levels:
            span, (years, count) = design.spans[BY_YEAR_AND_AREA], cells.shape(BY_YEAR_AND_AREA)
            freedom = max((years - 1) * (count - 1) - design.empty[span].sum(), 1)
            # The variance of a cell about the value that a two-way table predicts for it.
            variance = np.sum(effects[span] ** 2) * years * count / freedom**2
            guess_variance[design.empty[levels[BY_YEAR_AND_AREA][..., 0]] & ~np.isnan(means)] = (
                variance
            )
        self.table = pd.DataFrame(means, design.years, areas.index)
        self.guess_variance = pd.DataFrame(guess_variance, design.years, areas.index)

    def _sensitivity(self, slopes: pd.DataFrame) -> Floats:
        """How each year's index moves with a residual in each level, by (level, year)."""
        by_area = slopes.reindex(self.table.index, fill_value=0.0).to_numpy()
        by_year = sparse.block_diag(list(by_area[:, :, None]), "csr")
        gradient = (self._levels.T @ by_year).toarray() + np.outer(self._mix, by_area.sum(axis=1))
        return self._design.sensitivity(gradient, self._weights)

    def variances(self, slopes: pd.DataFrame, *by_cell: Floats) -> pd.Series:
        """Of each year's index: the largest that these variances of independent cells give."""
        pull = self._sensitivity(slopes)
        found = [np.sum(pull * (self._design.products(cells) @ pull), axis=0) for cells in by_cell]
        return pd.Series(np.maximum(np.max(found, axis=0), 0.0), self._design.years)

    def influence(
        self, slopes: pd.DataFrame, cell: Integers, residuals: Floats, groups: pd.Categorical
    ) -> pd.DataFrame:
        """How far each group of trips pulls each year's index, by (group, year)."""
        design, sensitivity = self._design, self._sensitivity(slopes)
        pulls = np.zeros((len(groups.categories), len(design.years)))
        for term, level in design.levels.items():
            by_level = sensitivity[design.spans[term]]
            shape = len(pulls), len(by_level)
            pulls += sparse.coo_array((residuals, (groups.codes, level[cell])), shape) @ by_level
        return pd.DataFrame(pulls, columns=design.years)


def _mixes(
    design: Design, places: Collection[str], effort: Floats | None
) -> tuple[dict[str, Integers], Floats]:
    """The levels that occur together of the factors that interact, and their shares of the effort.

    A factor that nests with one of those goes with it, as the month does with its quarter.
    """
    cells = design.cells
    others = [name for name in cells if name != "year" and name not in places]
    crossed = [name for term in design.spans if len(term) > 1 for name in term if name in others]
    mixed = tuple(name for name in others if any(cells.nests(name, other) for other in crossed))
    if effort is None or not mixed:
        return {}, np.ones(1)
    _, first, mix = np.unique(cells.levels(mixed), return_index=True, return_inverse=True)
    shares = np.bincount(mix, effort) / effort.sum()
    return {name: cells[name].codes[first] for name in mixed}, shares
