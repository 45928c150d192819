"""Weighting the operating models of a grid by how well each fits the real data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Floats, dense, shares
from mse.observation.real import RealData
from mse.operating.history.real_indices import Residuals
from mse.operating.screening import base_model
from mse.simulation.grid_model import GridModel

_KEY = ("grid_weights",)
_LEAST_WEIGHT = 1e-12  # since only a robustness trial has none
_LEAST_VARIANCE = 0.02**2  # of an index's residuals


def weighted_by_fit(levels: Sequence[GridModel], base: GridModel) -> list[GridModel]:
    """Each weight is the stated one times the likelihood of the data under that model.

    The models of a trial on the grid are weighed among themselves.
    """
    sets: dict[str, list[GridModel]] = {}
    for level in levels:
        if level.variant.weight or level.variant.trial.name:
            sets.setdefault(level.variant.trial.name, []).append(level)
    if len(sets[""]) < 2:
        raise SettingError("there is no grid to weigh", "remove it", _KEY)
    weighed = {}
    for trial, models in sets.items():
        like = models[0] if trial and not _has_same_data(models[0], base) else base
        weights = _weights(models, like) if len(models) > 1 else [1.0]
        for model, weight in zip(models, weights, strict=True):
            weighed[model.variant.name] = _with_weight(model, weight)
    return [weighed.get(level.variant.name, level) for level in levels]


def _with_weight(model: GridModel, weight: float) -> GridModel:
    if (variant := model.variant).trial.name:
        return replace(model, variant=variant._replace(trial=variant.trial._replace(weight=weight)))
    return replace(model, variant=variant._replace(weight=weight), prior_weight=variant.weight)


def _has_same_data(model: GridModel, base: GridModel) -> bool:
    return all(map(_is_alike, model.stocks, base.stocks))


def _is_alike(stock: GridModel, base: GridModel) -> bool:
    return _is_same(stock.inputs.real, base.inputs.real) and _years(stock) == _years(base)


def _weights(models: Sequence[GridModel], base: GridModel) -> list[float]:
    fitted_stocks = [stock for stock in base.stocks if stock.inputs.real.indices] or [base]
    found = sum(_costs([level.stock(s.name) for level in models], s) for s in fitted_stocks)
    stated = dense([model.variant.weight or model.variant.trial.weight for model in models])
    return [*map(float, shares(stated * np.exp(np.min(found) - found)).clip(min=_LEAST_WEIGHT))]


def _costs(models: Sequence[GridModel], base: GridModel) -> Floats:
    """Minus the log likelihood of one stock's data under each model."""
    for level in models:
        if not _is_alike(level, base):
            problem = f"{level.variant.name} has other real data, so its fit cannot be compared"
            raise SettingError(problem, "give every level the same indices and samples", _KEY)
    costs = [level.inputs.source.cost(base.inputs.source) for level in models]
    return dense([*map(_index_cost, models)] if None in costs else costs)


def _years(level: GridModel) -> list[list[int]]:
    return [index.years.tolist() for index in level.inputs.source.real_indices]


def _is_same(ours: RealData, theirs: RealData) -> bool:
    def parts(real: RealData) -> list[bytes]:
        lengths = real.length_samples and real.length_samples.numbers
        tables = [*(index.values for index in real.indices.values()), real.age_samples, lengths]
        return [b"" if table is None else table.tobytes() for table in tables]

    return parts(ours) == parts(theirs)


def _index_cost(level: GridModel) -> float:
    """n / 2 x the log of the mean squared residual of each real index, in the base case."""
    if not (indices := level.inputs.source.real_indices):
        raise SettingError("the history has no real indices to fit", "remove it", _KEY)
    model = base_model(level.inputs)
    residuals = Residuals(indices, model).of(model.history)
    return sum(0.5 * each.size * np.log(np.mean(each**2) + _LEAST_VARIANCE) for each in residuals)
