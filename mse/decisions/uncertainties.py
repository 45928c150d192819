"""What could be known better: the grid's factors, drawn parameters, and the errors of data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mse.decisions.retuning import Level
from mse.numerics.arrays import Floats
from mse.observation.design import Design
from mse.settings.keys import Section
from mse.settings.quantities import extremes, scaled
from mse.simulation.grid import Variant
from mse.simulation.study import Study

THIRDS = ("lowest third", "middle third", "highest third")
_PROGRAMMES = {  # twice the fish on each side give four times the matches
    "close_kin": {"juveniles.sample_size": 2, "adults.sample_size": 2},
    "gene_tagging": {"released": 2, "scanned": 2, "extra.scanned": 2, "extra.below": 4},
}


def factor_levels(whole: Level, variants: Sequence[Variant]) -> dict[str, list[Level]]:
    """Of each factor that varies. A trial on the base case belongs to every level."""
    found = {}
    for factor in variants[0].values:
        labels = [variant.values[factor] for variant in variants]
        levels = [*dict.fromkeys(labels[place] for place in np.flatnonzero(whole.weights))]
        is_apart = np.array([label not in levels for label in labels])
        masks = {str(level): np.array([label == level for label in labels]) for level in levels}
        if len(levels) > 1:
            found[factor] = [
                replace(whole, name=name, weights=whole.weights * mask, models=mask | is_apart)
                for name, mask in masks.items()
            ]
    return found


def drawn_levels(whole: Level, values: Floats) -> list[Level]:
    """From a parameter's values by (model, replicate): each model's replicates, in thirds."""
    thirds = _thirds(values)
    return [replace(whole, name=name, kept=thirds == i) for i, name in enumerate(THIRDS)]


def random_levels(whole: Level) -> list[Level]:
    """The thirds of a parameter that changes nothing. Each sample deals the replicates afresh."""
    thirds = _thirds(np.random.default_rng(0).random(whole.counts.shape))
    return [replace(whole, counts=1 * (thirds == i)) for i in range(len(THIRDS))]


def _thirds(values: Floats) -> Any:
    ranks = values.argsort(axis=1, kind="stable").argsort(axis=1)
    return ranks * len(THIRDS) // values.shape[1]


class BetterData(NamedTuple):
    """One source of data with half its random error."""

    name: str
    change: str  # in words
    improve: Callable[[Design], Design]

    def applied(self, study: Study) -> Study:
        """To every operating model and stock. The histories are conditioned as they were."""
        models = []
        for model in study.grid_models:
            first, *rest = (replace(one, design=self.improve(one.design)) for one in model.stocks)
            models.append(replace(first, others=tuple(rest)))
        return replace(study, grid_models=models)


def better_data(study: Study) -> list[BetterData]:
    """For each source that has an error in some model of the reference set."""
    models = (model for model in study.grid_models if model.variant.weight)
    designs = (stock.design for model in models for stock in model.stocks)
    return [*{source.name: source for design in designs for source in _sources(design)}.values()]


def _sources(design: Design) -> Iterator[BetterData]:
    settings = design.settings
    for name, index in design.indices.items():
        if index.sigma != 0:
            yield BetterData(f"indices.{name}", "half the error", partial(_with_index, name))
    errors = (settings.catch, *settings.catch.fleets.values())
    if any(error.sigma for error in errors):
        yield BetterData("catch", "half the error", _with_catch)
    for kind in ("age_composition", "length_composition"):
        for fleet, sample in getattr(settings, kind).items():
            if np.isfinite(extremes(sample.sample_size)[1]):
                paths = {(kind, fleet, key): 4 for key in ("sample_size", "effective_size")}
                yield BetterData(f"{kind}.{fleet}", "four times the fish", partial(_with, paths))
    for kind, factors in _PROGRAMMES.items():
        if getattr(settings, kind) is not None:
            keys = {(kind, *key.split(".")): factor for key, factor in factors.items()}
            yield BetterData(kind, "twice the fish", partial(_with, keys))


def _with_index(name: str, design: Design) -> Design:
    return replace(design, index_errors={name: 0.5})


def _with_catch(design: Design) -> Design:
    paths = [("catch", "fleets", fleet, "sigma") for fleet in design.settings.catch.fleets]
    return _with(dict.fromkeys([("catch", "sigma"), *paths], 0.5), design)


def _with(factors: Mapping[Any, float], design: Design) -> Design:
    settings = design.settings
    for path, factor in factors.items():
        settings = _multiplied(settings, path, factor)
    return replace(design, settings=settings)


def _multiplied(tree: Any, path: Sequence[str], factor: float) -> Any:
    """With the value at this path multiplied, if there is one."""
    if tree is None or not path:
        return tree and scaled(tree, factor)
    key, *rest = path
    if isinstance(tree, Section):
        return tree.model_copy(update={key: _multiplied(getattr(tree, key), rest, factor)})
    return {**tree, key: _multiplied(tree[key], rest, factor)} if key in tree else tree
