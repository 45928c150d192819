"""A fitted design's mean in each year and area, and how it depends on the data."""

import numpy as np
import pandas as pd
from scipy import sparse

from mse.analysis.cpue.design import BY_YEAR_AND_AREA, Design
from mse.numerics.arrays import Floats, Integers


class Means:
    """Least-squares means on the scale of the link, by (year, area).

    `areas` may name none of the design's, and then they are all alike. An area that the design
    has lost has NaN. With `effort` by cell the link is a log, and a factor that is in no
    interaction is averaged on the natural scale, over the effort of all years. The `weights` are
    the fit's, by cell, and `slopes` are those of an index with respect to the means.
    """

    def __init__(
        self,
        design: Design,
        coefficients: Floats,
        weights: Floats,
        areas: pd.Index,
        effort: Floats | None = None,
    ) -> None:
        self._design, self._weights, effects = design, weights, design.effects(coefficients)
        shape = len(design.years), len(areas)
        year, area = np.indices(shape).reshape(2, -1)
        levels, known = [year], np.ones(year.size, dtype=bool)
        guess_variance = np.zeros(year.size)
        if ("area",) in design.spans and len(areas) > 1:
            area = design.cells["area"].categories.get_indexer(areas)[area]
            known, area = area >= 0, np.maximum(area, 0)
            levels.append(design.spans["area",].start + area)
            if span := design.spans.get(BY_YEAR_AND_AREA):
                count = len(design.cells["area"].categories)
                levels.append(span.start + year * count + area)
                empty = design.empty[span]
                freedom = max((shape[0] - 1) * (count - 1) - empty.sum(), 1)
                # The variance of a cell about the value that a two-way table predicts for it.
                variance = np.sum(effects[span] ** 2) * empty.size / freedom**2
                guess_variance = variance * (design.empty[levels[-1]] & known)
        places = np.tile(np.arange(year.size), len(levels)), np.ravel(levels)
        ones = np.ones(np.size(levels))
        self._levels = sparse.csr_array((ones, places), (year.size, effects.size))
        means, self._mix = self._levels @ effects, np.zeros(effects.size)
        if effort is not None:
            effort_by_level = design.by_level(effort) / effort.sum()
            names = [name for term in design.spans for name in term]
            for term, span in design.spans.items():
                if names.count(term[0]) == 1 == len(term) and term[0] not in ("year", "area"):
                    parts = effort_by_level[span] * np.exp(effects[span])
                    means, self._mix[span] = means + np.log(parts.sum()), parts / parts.sum()
        means[~known] = np.nan
        self.table = pd.DataFrame(means.reshape(shape), design.years, areas)
        self.guess_variance = pd.DataFrame(guess_variance.reshape(shape), design.years, areas)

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
