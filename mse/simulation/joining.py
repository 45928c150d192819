"""From each stock's arrays to those of the study: by stock, and for the stocks together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.results.variables import (
    EXTRAS,
    HIGHEST,
    LOWEST,
    NONE,
    OF_NO_STOCK,
    SUMMED,
    VARIABLES,
    by_stock,
)
from mse.settings.model import ModelSettings
from mse.settings.stocks import in_order

Arrays = dict[str, NDArray[Any]]
_EVERY = {name: each for group in (VARIABLES, *EXTRAS.values()) for name, each in group.items()}


def labels_of(model: ModelSettings) -> dict[str, list[Any]]:
    """One stock's, along the axes in which stocks may differ."""
    ages = model.stock.ages
    farms = [name for name, fleet in model.fleets.items() if fleet.farm]
    return {"fleet": [*model.fleets], "age": [*range(ages.first, ages.last + 1)], "farm": farms}


def shared_labels(models: Sequence[ModelSettings]) -> dict[str, list[Any]]:
    """Those of any of the stocks."""
    each = [*map(labels_of, models)]
    found = {axis: in_order(labels[axis] for labels in each) for axis in each[0]}
    return found | {"age": sorted(found["age"])}


def joined(stocks: Sequence[Arrays], models: Mapping[str, ModelSettings]) -> Arrays:
    """What a stock lacks is 0, or `NONE` in a variable that has gaps. A nameless one is alone."""
    if "" in models:
        return stocks[0]
    shared, found = shared_labels([*models.values()]), dict(stocks[0]) if len(stocks) == 1 else {}
    for name in in_order(stocks):
        if name in OF_NO_STOCK:
            continue
        by_name = [
            _widened(name, arrays[name], labels_of(model), shared) if name in arrays else None
            for arrays, model in zip(stocks, models.values(), strict=True)
        ]
        known = [values for values in by_name if values is not None]
        none = np.full_like(known[0], NONE if _EVERY[name].has_gaps else 0)
        every = np.broadcast_arrays(*(none if values is None else values for values in by_name))
        inner = sum(axis in (*shared, "curve_depletion") for axis in _EVERY[name].dimensions)
        found[by_stock(name)] = np.stack(every, axis=-1 - inner)
        for names, together in ((SUMMED, np.sum), (LOWEST, np.min), (HIGHEST, np.max)):
            if name in names:
                found[name] = together(every, axis=0)
    return found


def _widened(
    name: str,
    values: NDArray[Any],
    labels: Mapping[str, list[Any]],
    shared: Mapping[str, list[Any]],
) -> NDArray[Any]:
    dimensions = _EVERY[name].dimensions
    for place, axis in enumerate(dimensions, -len(dimensions)):
        if axis in shared and labels[axis] != shared[axis]:
            order = [labels[axis].index(at) if at in labels[axis] else -1 for at in shared[axis]]
            none = np.full_like(values.take([0], place), NONE if _EVERY[name].has_gaps else 0)
            values = np.concatenate([values, none], place).take(order, place)
    return values
