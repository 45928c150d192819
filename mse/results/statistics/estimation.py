"""Statistics of how well a procedure sees the stock."""

from typing import Literal

import numpy as np
import xarray as xr

from mse.results.statistics.statistic import Statistic


def truth_at_the_lag(results: xr.Dataset, quantity: str) -> xr.DataArray:
    """The true value in the last year of data, beside each estimate; NaN where there is none."""
    estimate = results[f"estimated_{quantity}"]
    past = results["history_f" if quantity == "f" else "history_ssb"]
    past = past / results["ssb0"] if quantity == "depletion" else past
    series = xr.concat([past.rename(history_year="year"), results[quantity]], "year")
    steps = xr.DataArray(np.arange(estimate.sizes["year"]), dims="year")
    seen = past.sizes["history_year"] + steps - results["data_lag"].astype(int)
    return series.drop_vars("year").isel(year=seen).where(estimate >= 0)


class FailedFits(Statistic):
    name, title, unit, better = "failed_fits", "Failed", "share", "lower"
    definition, needs = "share of decisions that failed", ("fit_status", "advice_due")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        due = results["advice_due"].sum("year").clip(min=1)
        return (results["fit_status"] != 0).sum("year") / due


class EstimatorBias(Statistic):
    name, title, unit = "estimator_bias", "Bias", "share"
    definition = "median over decisions of estimated / true {quantity} - 1"
    needs = ("estimated_depletion",)

    quantity: Literal["depletion", "ssb", "f"] = "depletion"

    def prepare(self, results: xr.Dataset) -> xr.Dataset:
        true = truth_at_the_lag(results, self.quantity).astype(float)
        return results.assign(
            error=results[f"estimated_{self.quantity}"] / true.where(true > 0) - 1
        )

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        known = results["error"].notnull().any("year")
        return results["error"].where(known, 0.0).median("year").where(known)


class EstimatorError(EstimatorBias):
    name, title, better = "estimator_error", "Error", "lower"
    definition = "median over decisions of the size of estimated / true {quantity} - 1"

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return super().measure(results.assign(error=abs(results["error"])))
