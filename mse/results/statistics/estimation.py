"""Statistics of how well a procedure sees the stock."""

from typing import Literal, TypeGuard

import numpy as np
import xarray as xr

from mse.results.statistics.statistic import Statistic


def truth_at_the_lag(results: xr.Dataset, quantity: str) -> xr.DataArray:
    """The true value in the last year of data, beside each estimate.

    It is NaN where there is no estimate, or the decision failed.
    """
    estimate = results[f"estimated_{quantity}"]
    past = results["history_f" if quantity == "f" else "history_ssb"]
    past = past / results["ssb0"] if quantity == "depletion" else past
    series = xr.concat([past.rename(history_year="year"), results[quantity]], "year")
    steps = xr.DataArray(np.arange(estimate.sizes["year"]), dims="year")
    seen = past.sizes["history_year"] + steps - results["data_lag"].astype(int)
    is_sound = (estimate >= 0) & (results["fit_status"] == 0)
    return series.drop_vars("year").isel(year=seen).where(is_sound)


class FailedFits(Statistic):
    name, title, unit, better = "failed_fits", "Failed", "share", "lower"
    definition, needs = "share of decisions that failed", ("fit_status", "advice_due")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        due = results["advice_due"].sum("year").clip(min=1)
        return (results["fit_status"] != 0).sum("year") / due


class EstimatorBias(Statistic):
    """The median over the decisions of all replicates, unless a `quantile` of replicates is set."""

    name, title, unit = "estimator_bias", "Bias", "share"
    definition = "median over decisions of estimated / true {quantity} - 1"
    needs = ("estimated_depletion", "fit_status")

    quantity: Literal["depletion", "ssb", "f"] = "depletion"

    def prepare(self, results: xr.Dataset) -> xr.Dataset:
        true = truth_at_the_lag(results, self.quantity).astype(float)
        return results.assign(
            error=results[f"estimated_{self.quantity}"] / true.where(true > 0) - 1
        )

    def by_decision(self, results: xr.Dataset) -> xr.DataArray:
        """From all the projected years, each error in the `years`; NaN where there is none."""
        return self.prepare(results)["error"].sel(year=slice(self.years.first, self.years.last))

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        known = results["error"].notnull().any("year")
        return results["error"].where(known, 0.0).median("year").where(known)


class EstimatorError(EstimatorBias):
    name, title, better = "estimator_error", "Error", "lower"
    definition = "median over decisions of the size of estimated / true {quantity} - 1"

    def prepare(self, results: xr.Dataset) -> xr.Dataset:
        results = super().prepare(results)
        return results.assign(error=abs(results["error"]))


def pools_decisions(statistic: Statistic) -> TypeGuard[EstimatorBias]:
    """Whether it is a median of all decisions, which a few wild replicates cannot move."""
    return isinstance(statistic, EstimatorBias) and statistic.quantile is None
