"""The histories of the weighted operating models, pooled, and summaries of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats
from mse.results.narrowing import each_stock
from mse.results.summaries import pooled, weighted_sample

_MOST_HISTORIES = 5_000
_SPREAD = (0.1, 0.5, 0.9)
_OVER = {"ssb_ratio": ("ssb", "ssb_msy"), "f_ratio": ("f", "f_msy"), "depletion": ("ssb", "ssb0")}


def past_of(results: xr.Dataset, name: str) -> xr.DataArray | None:
    """A projected variable's past. A ratio is over the first projected year's reference point."""
    if name not in _OVER:
        return results.get(f"history_{name}")
    source, reference = _OVER[name]
    point = results[reference].isel(year=0, drop=True, missing_dims="ignore")
    return results[f"history_{source}"] / point.where(point > 0)


def weighted_histories(results: xr.Dataset) -> xr.Dataset:
    """All that has no procedure, without the trials or the later replicates of a large study."""
    histories = results.drop_dims(["procedure", "year"], errors="ignore")
    return weighted_sample(histories, _MOST_HISTORIES)


def real_indices(histories: xr.Dataset) -> Iterator[tuple[str, xr.DataArray, xr.DataArray]]:
    """Each one's name, observed values and expected values. Old results have none."""
    if "index_is_real" in histories:
        for name in histories["index_name"].values[histories["index_is_real"].values > 0]:
            index = histories.sel(index_name=name)
            observed = index["history_observed_index"].astype(float)
            yield str(name), observed.where(observed > 0), index["history_expected_index"]


def drawn_parameters(histories: xr.Dataset) -> Iterator[tuple[str, xr.DataArray, xr.DataArray]]:
    """Each one's key, stated quantiles and kept values; NaN in a model that does not draw it."""
    for key in histories["drawn_parameter"].values if "drawn_value" in histories else ():
        parameter = histories.sel(drawn_parameter=key)
        stated = parameter["stated_quantile"]
        is_drawn = stated.max("stated_chance") > stated.min("stated_chance")
        if is_drawn.any():
            yield str(key), stated.where(is_drawn), parameter["drawn_value"].where(is_drawn)


def history_rows(histories: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Each operating model's size, its last depletion, and the share of its draws rejected."""
    for stock, of_stock in each_stock(histories).items():
        yield from (row | ({"stock": stock} if stock else {}) for row in _model_rows(of_stock))


def _model_rows(histories: xr.Dataset) -> Iterator[dict[str, Any]]:
    for place, name in enumerate(histories["operating_model"].values):
        model = histories.isel(operating_model=place)
        depletion = np.quantile(model["history_ssb"][:, -1] / model["ssb0"], _SPREAD)
        rejected = int(model["rejected_draws"].sum())
        yield {
            "operating_model": str(name),
            "weight": float(model["weight"]),
            **({"prior_weight": float(model["prior_weight"])} if "prior_weight" in model else {}),
            "ssb0": float(model["ssb0"].median()),
            **_spread("depletion", depletion),
            "rejected": rejected / (rejected + model.sizes["replicate"]),
        }


def index_rows(histories: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Each real index's values by year, beside those that the histories expect."""
    for name, observed, expected in real_indices(histories):
        spreads = pooled(expected, histories["weight"], _SPREAD).T
        years = histories["history_year"].values.tolist()
        for year, value, spread in zip(years, observed.values[0, 0], spreads, strict=True):
            if not np.isnan(value):
                yield {"index": name, "year": year, "observed": value} | _spread("expected", spread)


def drawn_rows(histories: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Each drawn parameter's range as stated, and among the histories that were kept."""
    for key, stated, kept in drawn_parameters(histories):
        before, after = (pooled(values, histories["weight"], _SPREAD) for values in (stated, kept))
        yield {"parameter": key, **_spread("stated", before), **_spread("kept", after)}


def _spread(name: str, values: Floats) -> dict[str, float]:
    return dict(zip((f"{name}_q10", f"{name}_median", f"{name}_q90"), values.tolist(), strict=True))
