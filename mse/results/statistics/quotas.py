"""Statistics of how the fleets fill their quotas."""

import xarray as xr

from mse.results.statistics.statistic import FleetStatistic, YearlyMean


class OverQuota(YearlyMean):
    name, title, unit, better = "over_quota", "Over quota", "t", "lower"
    definition, needs = "mean true catch a year over the fleets' quotas", ("over_quota",)


class _OfFleets(FleetStatistic):
    unit = "share"

    def of_fleets(self, results: xr.Dataset, name: str) -> xr.DataArray:
        """A variable by fleet, cut to the one that is named."""
        return results[name] if self.fleet is None else results[name].sel(fleet=[self.fleet])


class Uptake(_OfFleets):
    name, title = "uptake", "Uptake"
    definition = "true catch over the quota, in the years that have one"
    needs = ("fleet_uptake", "fleet_catch", "fleet_quota")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        catch, quota = (
            self.of_fleets(results, name).astype(float).sum("fleet") for name in self.needs[1:]
        )
        allowed = quota.sum("year")
        return catch.where(quota > 0).sum("year") / allowed.where(allowed > 0)


class Choke(_OfFleets):
    name, title = "choke", "Choke"
    definition = "share of years in which the quota is the one that stops a fleet"
    needs = ("fleet_choke",)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return self.of_fleets(results, "fleet_choke").max("fleet").mean("year")
