"""Performance statistics. Each is defined once, here, together with the words that describe it."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results.storage import open_results

DEFAULT_LIMIT = 0.4
_ROUNDING = 1e-6  # a stock held exactly at MSY is green, whichever way its last digit fell


class Statistic(NamedTuple):
    """A value by (operating model, procedure, replicate), which is then averaged."""

    title: str
    definition: str
    style: str
    measure: Callable[[xr.Dataset, float], xr.DataArray]


def _green(results: xr.Dataset, limit: float) -> xr.DataArray:
    green = (results["ssb_ratio"] >= 1 - _ROUNDING) & (results["f_ratio"] <= 1 + _ROUNDING)
    return green.mean("year")


def _risk(results: xr.Dataset, limit: float) -> xr.DataArray:
    return (results["ssb_ratio"] < limit).mean("year")


def _mean_catch(results: xr.Dataset, limit: float) -> xr.DataArray:
    return results["catch"].astype(float).mean("year")


def _mean_reported_catch(results: xr.Dataset, limit: float) -> xr.DataArray:
    return results["reported_catch"].astype(float).mean("year")


def _catch_variability(results: xr.Dataset, limit: float) -> xr.DataArray:
    catch = results["catch"].astype(float)
    change = abs(catch.diff("year")).sum("year") / max(catch.sizes["year"] - 1, 1)
    return (change / catch.mean("year").where(lambda mean: mean > 0)).fillna(0.0)


def _failed_fits(results: xr.Dataset, limit: float) -> xr.DataArray:
    return (results["fit_status"] != 0).sum("year") / results["advice_due"].sum("year").clip(min=1)


STATISTICS = {
    "p_green": Statistic("Green", "share of years with SSB >= SSBMSY and F <= FMSY", ".1%", _green),
    "risk": Statistic("Risk", "share of years with SSB below {limit:g} SSBMSY", ".1%", _risk),
    "mean_catch": Statistic("Catch (t)", "mean true catch a year", ",.0f", _mean_catch),
    "mean_reported_catch": Statistic(
        "Reported (t)", "mean reported catch a year", ",.0f", _mean_reported_catch
    ),
    "catch_variability": Statistic(
        "Variability",
        "mean change in catch from one year to the next, over mean catch",
        ".1%",
        _catch_variability,
    ),
    "failed_fits": Statistic("Failed", "share of decisions that failed", ".1%", _failed_fits),
}


def weighted_mean(results: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The mean over replicates and, by their weights, over operating models."""
    return values.mean("replicate").weighted(results["weight"]).mean("operating_model")


def compare(
    results: xr.Dataset | str | os.PathLike[str], *, limit: float = DEFAULT_LIMIT
) -> pd.DataFrame:
    """A row of statistics for each procedure, over all projected years.

    `limit` is the limit reference point, as a multiple of SSBMSY.
    """
    if not 0 < limit < float("inf"):
        raise InputError(
            f"{limit:g} is not a limit", "give a multiple of SSBMSY above 0", key="limit"
        )
    with nullcontext(results) if isinstance(results, xr.Dataset) else open_results(results) as data:
        columns = {
            name: weighted_mean(data, statistic.measure(data, limit)).to_series()
            for name, statistic in STATISTICS.items()
        }
        return pd.DataFrame(columns | {"sees_truth": data["sees_truth"].to_series().astype(bool)})
