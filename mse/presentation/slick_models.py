"""Operating models for Slick, which gives equal weight to all that a reader selects."""

import itertools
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
    """Slick's operating models: the reference set, each robustness trial, and any base case.

    A model has rows in proportion to its weight. Where that would take too many, the set
    is pooled: each row has the weighted estimates, and the models' replicates are dealt by weight.
    """

    models: Integers  # by (replicate, row)
    reference: int  # how many rows are of the reference set
    is_pooled: bool
    trials: dict[str, tuple[slice, Floats]]  # the rows of each, and its weights of the models

    @classmethod
    def of(cls, scores: Scores) -> "Rows":
        """The fewest that give the models their weights."""
        sets = {name: trial.weights for name, trial in scores.trials.items()}
        if (is_base := sum(sets.values(), scores.weights) == 0).any():
            sets[str(scores.models.index[is_base][0])] = 1.0 * is_base
        every = [weights / weights.sum() for weights in (scores.weights, *sets.values())]
        exact = [_exact_rows(weights[weights > 0]) for weights in every]
        is_pooled, within = not all(exact), np.full(scores.replicates, 0.5)
        # Exact rows lie within one model. Pooled ones are read in any order, so that the first
        # replicates are as fair a sample as all of them.
        if is_pooled:
            within = (np.random.default_rng(0).permutation(within.size) + 0.5) / within.size
        counts = [int(np.count_nonzero(weights)) for weights in every] if is_pooled else exact
        dealt = [
            np.searchsorted(weights.cumsum(), (np.arange(count) + within[:, None]) / count)
            for weights, count in zip(every, counts, strict=True)
        ]
        spans = itertools.starmap(slice, itertools.pairwise(itertools.accumulate(counts)))
        trials = dict(zip(sets, zip(spans, every[1:], strict=True), strict=True))
        return cls(np.hstack(dealt), counts[0], is_pooled, trials)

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
        if self.is_one_estimate or summary.across:  # whose mean would otherwise be wrong
            values[: self.reference] = summary.estimate
            for span, weights in self.trials.values():
                values[span] = summary.over(weights) if values[span][1:].size else values[span]
        return values

    def replicates(self, values: Floats) -> Floats:
        """From values by (replicate, operating model, ...), those by (replicate, row, ...)."""
        return values[np.arange(len(values))[:, None], self.models[: len(values)]]


def _exact_rows(weights: Floats) -> int:
    """How many give these weights, or 0 if that takes too many."""
    counts = range(weights.size, max(_MOST_ROWS, _MOST_COPIES * weights.size) + 1)
    return next((n for n in counts if np.allclose(n * weights, np.round(n * weights), atol=0)), 0)


def operating_models(scores: Scores, rows: Rows) -> S4:
    """Trials are levels of a factor of their own. Slick starts with the first preset."""
    models = scores.models.iloc[rows.models[0]]
    grid = scores.models[scores.weights > 0]
    design = {
        factor: models[factor].astype(str).where(models[factor].isin(grid[factor]), "base").tolist()
        for factor in ([] if rows.is_pooled else scores.factors)
    }
    reference, *trials = distinct(["reference", *rows.trials])
    spans = {trial: span for trial, (span, _) in zip(trials, rows.trials.values(), strict=True)}
    if trials or not design:
        sets = [trial for trial, span in spans.items() for _ in range(span.start, span.stop)]
        design[distinct([*design, "Set of models"])[-1]] = [reference] * rows.reference + sets
    levels = {factor: list(dict.fromkeys(column)) for factor, column in design.items()}
    factors = {
        "Factor": [factor for factor, names in levels.items() for _ in names],
        "Level": [name for names in levels.values() for name in names],
    }
    factors["Description"] = [""] * len(factors["Level"])
    chosen = {"Reference": slice(rows.reference)} if trials else {}
    for trial, name in list(zip(trials, rows.trials, strict=True))[: _MOST_PRESETS - 1]:
        chosen[f"Trial: {trial}" if name in scores.trials else "Base case"] = spans[trial]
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
