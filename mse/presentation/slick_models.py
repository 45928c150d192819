"""Operating models for Slick, which gives equal weight to all that a reader selects."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.presentation.rds import S4, data_frame
from mse.results.scores import Scores
from mse.results.summaries import Summary

_MOST_ROWS = 100  # that weights may call for
_MOST_COPIES = 8  # of a model on average, if that allows more
_MOST_PRESETS = 8  # Slick heeds no more buttons


class Rows(NamedTuple):
    """Slick's operating models: the reference set, and then each robustness trial.

    A reference model has rows in proportion to its weight. Where that would take too many, the set
    is pooled: each row has the weighted estimates, and the models' replicates are dealt by weight.
    """

    models: Integers  # by (replicate, row)
    reference: int  # how many rows are of the reference set
    is_pooled: bool

    @classmethod
    def of(cls, scores: Scores) -> "Rows":
        """The fewest that give the models their weights."""
        weights, trials = scores.weights / scores.weights.sum(), np.flatnonzero(scores.weights == 0)
        used = weights[weights > 0]
        counts = range(used.size, max(_MOST_ROWS, _MOST_COPIES * used.size) + 1)
        exact = next((n for n in counts if np.allclose(n * used, np.round(n * used), atol=0)), None)
        count, within = exact or used.size, (np.arange(scores.replicates) + 0.5) / scores.replicates
        # Exact rows lie within one model. Pooled ones are read in any order, so that the first
        # replicates are as fair a sample as all of them.
        within = (
            np.full_like(within, 0.5) if exact else np.random.default_rng(0).permutation(within)
        )
        dealt = np.searchsorted(weights.cumsum(), (np.arange(count) + within[:, None]) / count)
        return cls(np.hstack([dealt, np.tile(trials, (within.size, 1))]), count, exact is None)

    @property
    def total(self) -> int:
        """The number of rows."""
        return int(self.models.shape[1])

    @property
    def is_one_estimate(self) -> bool:
        """Whether the reference rows have the same value of any statistic."""
        return self.is_pooled or self.reference == 1

    def estimates(self, summary: Summary) -> Floats:
        """A statistic by row."""
        values = summary.by_model[self.models[0]].astype(float)
        if self.is_one_estimate:
            values[: self.reference] = summary.estimate
        return values

    def replicates(self, values: Floats) -> Floats:
        """From values by (replicate, operating model, ...), those by (replicate, row, ...)."""
        return values[np.arange(len(values))[:, None], self.models[: len(values)]]


def operating_models(scores: Scores, rows: Rows) -> S4:
    """Trials are levels of a factor of their own. Slick starts with the first preset."""
    models = scores.models.iloc[rows.models[0]]
    is_trial = np.arange(rows.total) >= rows.reference
    design = {
        factor: np.where(is_trial, "base", models[factor].astype(str)).tolist()
        for factor in ([] if rows.is_pooled else scores.factors)
    }
    reference, *trials = distinct(["reference", *map(str, models.index[is_trial])])
    if trials or not design:
        design[distinct([*design, "Set of models"])[-1]] = [reference] * rows.reference + trials
    levels = {factor: list(dict.fromkeys(column)) for factor, column in design.items()}
    factors = {
        "Factor": [factor for factor, names in levels.items() for _ in names],
        "Level": [name for names in levels.values() for name in names],
    }
    factors["Description"] = [""] * len(factors["Level"])
    chosen = {"Reference": slice(rows.reference)} if trials else {}
    for row, trial in enumerate(trials[: _MOST_PRESETS - 1], rows.reference):
        chosen[f"Trial: {trial}"] = slice(row, row + 1)
    presets = {
        name: tuple(1 + np.flatnonzero(np.isin(levels[f], design[f][part])) for f in design)
        for name, part in chosen.items()
    }
    slots = {"Factors": data_frame(factors), "Design": data_frame(design), "Preset": presets}
    return S4("OMs", "Slick", slots)


def distinct(names: Iterable[str]) -> list[str]:
    """A name that has come before gets a prime."""
    found: list[str] = []
    for name in names:
        while name in found:
            name += "'"
        found.append(name)
    return found
