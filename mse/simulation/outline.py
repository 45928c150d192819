"""The part of a study's results that is known before any simulation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.biology.renewal import recruitment_lag
from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.settings.quantities import Distribution, JointDraws, Quantity
from mse.simulation.grid_model import GridModel
from mse.simulation.sample_fits import as_variables
from mse.simulation.vetting import Findings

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

    model, stocks = "operating_model", [level.inputs.settings.stock for level in grid_models]
    lags = [variant.settings.projection.data_lag for variant in variants]
    waits = [recruitment_lag(stock.ages.first, stock.spawning_time) for stock in stocks]
    sees = [procedure.sees_truth for procedure in procedures.values()]
    weights = np.array([variant.weight for variant in variants])
    add("weight", model, weights, float, "plausibility")
    if any(priors := [level.prior_weight for level in grid_models]):
        add("prior_weight", model, priors, float, "plausibility, before the fit to the data")
    add("is_trial", model, weights == 0, np.int8, "1 in a robustness trial")
    add("data_lag", model, lags, np.int16, "years from the last data to the TAC")
    add("years_to_recruit", model, waits, np.int16, "years from a spawning to its recruits")
    add("sees_truth", "procedure", sees, np.int8, "1 if the estimator is told the truth")
    if "index_name" in axes:
        real = [name in grid_models[0].inputs.real.indices for name in axes["index_name"]]
        add("index_is_real", "index_name", real, np.int8, "1 if its past values are real")
    if keys := axes.get("drawn_parameter"):
        results.coords["stated_chance"] = _CHANCES
        stated = [[_quantiles(found.drawn.get(key, 0.0)) for key in keys] for found in findings]
        along = model, "drawn_parameter", "stated_chance"
        add("stated_quantile", along, stated, np.float32, "of the distribution as it was stated")
    return results.merge(as_variables([found.samples for found in findings]))


def _quantiles(quantity: Quantity) -> Floats:
    if isinstance(quantity, JointDraws):
        return np.quantile(quantity.values, _CHANCES)
    if isinstance(quantity, Distribution):
        return quantity.quantile(_CHANCES)
    return np.full(_CHANCES.size, quantity)
