"""The Kobe II strategy matrix: the chances of each status, by catch and year."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.numerics.arrays import Floats
from mse.results.criteria import ROUNDING
from mse.results.narrowing import each_stock
from mse.results.statistics.status import in_quadrant
from mse.results.summaries import standard_error

_SLICE_VALUES = 2_000_000  # of a variable, that are in memory at once
_COLUMNS = ("mean_catch", "p_not_overfished", "p_no_overfishing", "p_green")


def kobe_matrix(results: xr.Dataset) -> pd.DataFrame:
    """Over the reference set, for each procedure, year and any of several stocks."""
    if not {"catch", "ssb_ratio", "f_ratio"} <= {*results.variables}:
        return pd.DataFrame(columns=["procedure", "constant_tac", "year", *_COLUMNS])
    results = results.isel(operating_model=np.flatnonzero(results["weight"].values > 0))
    stocks, parts = each_stock(results.reset_coords(drop=True)), []
    for place, procedure in enumerate(results["procedure"].values):
        level = _constant_tac(results.isel(procedure=place))
        for stock, data in stocks.items():
            labels = {"procedure": str(procedure)} | ({"stock": stock} if stock else {})
            by_replicate = _averaged(data.isel(procedure=place, drop=True))
            columns = dict(zip(_COLUMNS, by_replicate.mean(axis=1), strict=True))
            columns["p_green_se"] = [*map(standard_error, by_replicate[-1].T)]
            head = labels | {"constant_tac": level, "year": results["year"].values}
            parts.append(pd.DataFrame(head | columns))
    table = pd.concat(parts).sort_values("constant_tac", kind="stable")
    return table.reset_index(drop=True)


def _slices(results: xr.Dataset, names: list[str]) -> list[xr.Dataset]:
    step = max(_SLICE_VALUES // (results.sizes["replicate"] * results.sizes["year"]), 1)
    starts = range(0, results.sizes["operating_model"], step)
    wanted = results[[name for name in names if name in results]]
    return [wanted.isel(operating_model=slice(at, at + step)) for at in starts]


def _averaged(results: xr.Dataset) -> Floats:
    """Over the models, by (column, replicate, year)."""
    total = np.zeros(())
    for lazy in _slices(results, ["weight", "catch", "ssb_ratio", "f_ratio", "msy_at_max_f"]):
        part = lazy.compute().transpose("operating_model", "replicate", "year")
        green, orange, yellow = (in_quadrant(part, c) for c in ("green", "orange", "yellow"))
        found = [part["catch"], green | orange, green | yellow, green]
        total = total + np.einsum("m,cmry->cry", part["weight"].values, np.array(found))
    return total / float(results["weight"].sum())


def tac_ranges(results: xr.Dataset) -> Floats:
    """One procedure's least and most TAC in each model, from the first advice on; -1 if none."""
    efforts = results.get("fleet_advised_effort")  # with which a TAC leaves out some of the catch
    has_effort = efforts is not None and (efforts.isel(replicate=0, year=-1) >= 0).any()
    if has_effort or "tac" not in results or "advice_due" not in results:
        return np.full((results.sizes["operating_model"], 2), -1.0)
    advised = (
        tacs[due.cumsum(axis=-1) > 0]
        for part in _slices(results, ["tac", "advice_due"])
        for tacs, due in zip(part["tac"].values, part["advice_due"].values, strict=True)
    )
    return np.array(
        [(tacs.min(), tacs.max()) if tacs.size else (-1, -1) for tacs in advised], float
    )


def _constant_tac(results: xr.Dataset) -> float:
    """The TAC, if it is the same everywhere from the first advice on."""
    low, high = np.min(ranges := tac_ranges(results)), np.max(ranges)
    return float(high) if 0 <= low <= high <= low * (1 + ROUNDING) else np.nan
