"""The part of a study's results that is known before any simulation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.biology.renewal import recruitment_lag
from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.settings.quantities import Distribution, JointDraws, Quantity
from mse.settings.stocks import key_in_study
from mse.simulation.grid_model import GridModel
from mse.simulation.joining import labels_of
from mse.simulation.sample_fits import as_variables
from mse.simulation.vetting import Findings

_OF_SOME_STOCKS = ("fleet", "age", "index_name", "drawn_parameter", "real_sample")
_CHANCES = (np.arange(45) + 0.5) / 45  # which include 0.1, 0.5 and 0.9


def outline(
    axes: Mapping[str, Any],
    grid_models: Sequence[GridModel],
    findings: Sequence[Findings],
    procedures: Mapping[str, Procedure],
) -> xr.Dataset:
    """The axes, and a few small variables."""
    results, variants = xr.Dataset(coords=axes), [level.variant for level in grid_models]

    def add(name: str, along: Any, values: Any, kind: type, meaning: str) -> None:
        results[name] = along, np.array(values, kind), {"units": "1", "long_name": meaning}

    model, first = "operating_model", grid_models[0]
    lags = [variant.settings.projection.data_lag for variant in variants]
    stocks = [[each.inputs.settings.stock for each in level.stocks] for level in grid_models]
    waits = [[recruitment_lag(s.ages.first, s.spawning_time) for s in level] for level in stocks]
    sees = [procedure.sees_truth for procedure in procedures.values()]
    weights = np.array([variant.weight for variant in variants])
    add("weight", model, weights, float, "plausibility")
    if any(priors := [level.prior_weight for level in grid_models]):
        add("prior_weight", model, priors, float, "plausibility, before the fit to the data")
    add("is_trial", model, weights == 0, np.int8, "1 in a robustness trial, or its base case")
    if not weights.all():
        names, changed, shares = zip(*(variant.trial for variant in variants), strict=True)
        add("trial_name", model, names, object, "the robustness trial")
        add("trial_of", model, changed, object, "the operating model that the trial changes")
        add("trial_weight", model, shares, float, "plausibility, among the trial's models")
    add("data_lag", model, lags, np.int16, "years from the last data to the TAC")
    waiting = np.int16, "years from a spawning to its recruits"
    if not first.others:
        add("years_to_recruit", model, np.ravel(waits), *waiting)
    add("sees_truth", "procedure", sees, np.int8, "1 if the estimator is told the truth")
    if "index_name" in axes:
        real = [
            name in each.inputs.real.indices
            for each in first.stocks
            for name in each.design.indices
        ]
        add("index_is_real", "index_name", real, np.int8, "1 if its past values are real")
    if keys := axes.get("drawn_parameter"):
        results.coords["stated_chance"] = _CHANCES
        stated = [[_quantiles(found.drawn.get(key, 0.0)) for key in keys] for found in findings]
        along = model, "drawn_parameter", "stated_chance"
        add("stated_quantile", along, stated, np.float32, "of the distribution as it was stated")
    if "tac_name" in axes:
        pairs = {(t.name, f) for each in procedures.values() for t in each.tacs for f in t.fleets}
        has = [[(tac, fleet) in pairs for fleet in axes["fleet"]] for tac in axes["tac_name"]]
        add("tac_has_fleet", ("tac_name", "fleet"), has, np.int8, "1 under some procedure")
    results = results.merge(as_variables([found.samples for found in findings]))
    if "stock" in axes:
        add("stock_years_to_recruit", (model, "stock"), waits, *waiting)
        for axis in (axis for axis in _OF_SOME_STOCKS if axis in results.dims):
            has = [
                _has(first, stock, axis, results[axis].values.tolist()) for stock in first.stocks
            ]
            add(f"stock_has_{axis}", ("stock", axis), has, np.int8, "1 if it is of that stock")
    return results


def _has(whole: GridModel, stock: GridModel, axis: str, labels: list[Any]) -> list[bool]:
    """Which of the labels along an axis belong to a stock."""
    if axis == "index_name":
        indices = [(each, index) for each in whole.stocks for index in each.design.indices.values()]
        return [stock.name in (index.stocks or [each.name]) for each, index in indices]
    if axis == "drawn_parameter":
        return [label.startswith(key_in_study(stock.name, "")) for label in labels]
    if axis == "real_sample":
        return [label.endswith(f" ({stock.name})") or not whole.others for label in labels]
    return [label in labels_of(stock.inputs.settings)[axis] for label in labels]


def _quantiles(quantity: Quantity) -> Floats:
    if isinstance(quantity, JointDraws):
        return np.quantile(quantity.values, _CHANCES)
    if isinstance(quantity, Distribution):
        return quantity.quantile(_CHANCES)
    return np.full(_CHANCES.size, quantity)
