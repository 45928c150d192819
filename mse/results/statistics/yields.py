"""Statistics of the catch, its stability, and the fleets that take it."""

import numpy as np
import xarray as xr
from pydantic import Field

from mse.numerics.arrays import Floats
from mse.results.statistics.statistic import FleetStatistic, Statistic

MEDIAN = (0.5 - 1e-9, 0.5 + 1e-9)  # so that it lies halfway between two middle values


class _MeanTonnes(FleetStatistic):
    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return self.series(results, self.needs[0]).mean("year")


class MeanCatch(_MeanTonnes):
    name, title, unit, better = "mean_catch", "Catch", "t", "higher"
    definition, needs = "mean true catch a year", ("catch",)


class MeanReportedCatch(_MeanTonnes):
    name, title, unit, better = "mean_reported_catch", "Reported", "t", "higher"
    definition, needs = "mean reported catch a year", ("reported_catch",)


class MeanHiddenCatch(FleetStatistic):
    name, title, unit, better = "mean_hidden_catch", "Hidden", "t", "lower"
    definition, needs = "mean true less reported catch a year", ("catch", "reported_catch")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        true, reported = (self.series(results, name) for name in self.needs)
        return (true - reported).mean("year")


def _tac(results: xr.Dataset) -> xr.DataArray:
    """NaN in a year that has none."""
    return results["tac"].astype(float).where(results["tac"] >= 0)


def _tac_before(results: xr.Dataset) -> xr.DataArray:
    """That of the year before, unless some of its fleets have since been put under effort."""
    last = _tac(results).shift(year=1)
    if "history_last_tac" in results:
        last = last.where(results["year"] > results["year"][0], results["history_last_tac"])
    if "fleet_advised_effort" in results:
        has_effort = (results["fleet_advised_effort"] >= 0).any("fleet")
        last = last.where(has_effort == has_effort.shift(year=1, fill_value=False))
    return last


class MeanTac(Statistic):
    name, title, unit, better = "mean_tac", "TAC", "t", "higher"
    definition, needs = "mean TAC in force", ("tac",)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return _tac(results).mean("year", skipna=False)


class MeanLandings(_MeanTonnes):
    name, title, unit, better = "mean_landings", "Landings", "t", "higher"
    definition, needs = "mean landings a year", ("landings",)


class DiscardShare(FleetStatistic):
    name, title, unit, better = "discard_share", "Discarded", "share", "lower"
    definition = "share of the tonnes caught that is put back, alive or dead"
    needs = ("landings", "discards")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        landed, discarded = (self.series(results, name).sum("year") for name in self.needs)
        return discarded / (landed + discarded).where(lambda caught: caught > 0)


class ShortTermCatch(MeanCatch):
    name, title = "short_term_catch", "Early catch"
    definition = "mean true catch in the first {span} years"

    span: int = Field(default=5, ge=1)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return super().measure(results.isel(year=slice(self.span)))

    def last_year_counted(self, results: xr.Dataset) -> int:
        first = max(self.years.first, int(results["year"][0]))
        return min(first + self.span - 1, super().last_year_counted(results))


class LongTermCatch(MeanCatch):
    name, title = "long_term_catch", "Late catch"
    definition = "mean true catch in the last {span} years"

    span: int = Field(default=10, ge=1)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return super().measure(results.isel(year=slice(-self.span, None)))


class CatchRate(FleetStatistic):
    name, title, better = "catch_rate", "Catch rate", "higher"
    definition = "mean catch for the effort spent, over that in the last year of the history"
    needs = ("fleet_catch", "fleet_effort", "history_fleet_effort")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        fleets = results if self.fleet is None else results.sel(fleet=[self.fleet])
        last = fleets.isel(history_year=-1, drop=True)
        effort = last["history_fleet_effort"].astype(float)
        rate = last["history_fleet_catch"] / effort.where(effort > 0)
        expected = (rate * fleets["fleet_effort"]).sum("fleet")
        caught = fleets["fleet_catch"].where(rate.notnull()).sum("fleet")
        return (caught / expected.where(expected > 0)).mean("year")


class CatchVariability(FleetStatistic):
    name, title, unit, better = "catch_variability", "Variability", "share", "lower"
    definition = "mean change in catch from one year to the next, over mean catch"
    needs = ("catch",)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        catch = self.series(results, "catch")
        change = abs(catch.diff("year")).sum("year") / max(catch.sizes["year"] - 1, 1)
        return (change / catch.mean("year").where(lambda mean: mean > 0)).fillna(0.0)


def _relative_changes(series: xr.DataArray) -> xr.DataArray:
    """The size of each year's change over the year before. One from 0 has none."""
    before = series.shift(year=1)
    return abs(series - before) / before.where(before > 0)


class CatchChange(FleetStatistic):
    """FLR's AAVC."""

    name, title, unit, better = "catch_change", "Catch change", "share", "lower"
    definition = "mean of each year's change in catch over the catch of the year before"
    needs = ("catch",)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return _relative_changes(self.series(results, "catch")).mean("year")


class _CycleChange(Statistic):
    unit, better, needs = "share", "lower", ("tac", "advice_due")

    def prepare(self, results: xr.Dataset) -> xr.Dataset:
        due = results["advice_due"] > 0
        return results.assign(follows_a_cycle=due & (due.cumsum("year") > 1))

    def changes(self, results: xr.Dataset) -> xr.DataArray:
        """From each TAC that the procedure set to the next; NaN in other years."""
        return _relative_changes(_tac(results)).where(results["follows_a_cycle"])


class MedianTacChange(_CycleChange):
    """ICCAT's VarC."""

    name, title = "median_tac_change", "Median change"
    definition = "median relative change in the TAC between cycles, in the median replicate"

    def describe(self) -> str:
        return super().describe().replace(", in the median replicate" * bool(self.quantile), "")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        changes = self.changes(results)
        known = changes.notnull().any("year")
        return changes.where(known, 0.0).median("year").where(known)

    def across(self, values: Floats, weights: Floats) -> float:
        order = np.argsort(values, kind="stable")
        return float(values[order[np.searchsorted(weights[order].cumsum(), MEDIAN)]].mean())


class LargestTacChange(_CycleChange):
    """ICCAT's MaxVarC."""

    name, title = "largest_tac_change", "Largest change"
    definition = "largest relative change in the TAC between cycles, in any replicate"

    def describe(self) -> str:
        return super().describe().replace(", in any replicate" * bool(self.quantile), "")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return self.changes(results).fillna(-1.0).max("year").where(lambda change: change >= 0)

    def across(self, values: Floats, weights: Floats) -> float:
        return float(values.max())


class TacChange(Statistic):
    name, title, unit, better = "tac_change", "TAC change", "share", "lower"
    definition = "summed change in the TAC at decisions, over the sum of the TACs replaced"
    needs = ("tac", "advice_due")

    def prepare(self, results: xr.Dataset) -> xr.Dataset:
        is_later = results["year"] > results["year"][0]
        return results.assign(last_tac=_tac_before(results).where(is_later))

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        last = results["last_tac"].where(results["advice_due"] > 0)
        return abs(results["tac"] - last).sum("year") / last.sum("year").where(lambda t: t > 0)


class FirstTacChange(Statistic):
    name, title, unit = "first_tac_change", "First change", "share"
    definition = "the first TAC that the procedure sets, over the one before it, less 1"
    needs = ("tac", "advice_due", "history_last_tac")

    def of(self, results: xr.Dataset) -> xr.DataArray:
        """There is one first advice, whatever the window of years."""
        tac, due = _tac(results), results["advice_due"] > 0
        if results["year"].values[0] != results["history_year"].values[-1] + 1:
            return xr.full_like(tac.isel(year=0, drop=True), np.nan)  # the start has been cut off
        last = _tac_before(results)
        change = (tac / last.where(last > 0) - 1).where(due & (due.cumsum("year") == 1))
        return change.sum("year", min_count=1)


class Closures(Statistic):
    name, title, unit, better = "closures", "Closed", "share", "lower"
    definition, needs = "share of years with a TAC of {tonnes:g} t or less", ("tac",)

    tonnes: float = Field(default=0.0, ge=0)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        tac = _tac(results)
        return (tac <= self.tonnes).where(tac >= 0).mean("year", skipna=False)


class _OfVessels(FleetStatistic):
    axis, better = "vessel_fleet", "higher"

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        values = results[self.needs[0]].astype(float)
        chosen = values if self.fleet is None else values.sel(vessel_fleet=[self.fleet])
        return chosen.sum("vessel_fleet").mean("year")


class Profit(_OfVessels):
    name, title, unit = "mean_profit", "Profit", "money"
    definition, needs = "mean profit a year of the fleets that have vessels", ("profit",)


class ActiveVessels(_OfVessels):
    name, title, unit = "mean_vessels", "Active", "vessels"
    definition, needs = "mean number of vessels in the fishery", ("active_vessels",)
