"""Statistics of the stock's status, its risk, and its rebuilding."""

from functools import reduce
from typing import Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from mse.errors import SettingError
from mse.numerics.arrays import Floats
from mse.results.narrowing import each_stock, has_several_stocks
from mse.results.statistics.statistic import Statistic, YearlyMean
from mse.settings.keys import PositiveNumber
from mse.settings.performance import DEFAULT_LIMIT, Yardstick, check_scale

_ROUNDING = 1e-6  # a stock held exactly at MSY is green, whichever way its last digit fell
QUADRANTS = {
    "green": (True, True),
    "orange": (True, False),
    "yellow": (False, True),
    "red": (False, False),
}


def in_quadrant(results: xr.Dataset, colour: str) -> xr.DataArray:
    """Whether each year lies in this quadrant of the Kobe plot.

    A stock that has no SSBMSY cannot be shown to be above it.
    """
    large, light = QUADRANTS[colour]
    is_large = results["ssb_ratio"] >= 1 - _ROUNDING
    if "msy_at_max_f" in results:
        is_large = is_large & (results["msy_at_max_f"] == 0)
    return (is_large == large) & ((results["f_ratio"] <= 1 + _ROUNDING) == light)


def relative_ssb(results: xr.Dataset, yardstick: Yardstick) -> xr.DataArray:
    """SSB over SSBMSY, over SSB0, over that of the unfished twin, or in tonnes.

    With several stocks, it is that of the lowest in each year.
    """
    if has_several_stocks(results) and yardstick in ("tonnes", "unfished"):
        each = (relative_ssb(stock, yardstick) for stock in each_stock(results).values())
        return reduce(np.minimum, each)  # type: ignore[arg-type]
    if yardstick == "tonnes":
        return results["ssb"]
    if yardstick == "unfished":
        return results["ssb"] / results["unfished_ssb"].clip(min=1e-30)
    return results["ssb_ratio" if yardstick == "SSBMSY" else "depletion"]


class _Quadrant(Statistic):
    unit = "share"
    needs = ("ssb_ratio", "f_ratio")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return in_quadrant(results, self.title.lower()).mean("year")


class Green(_Quadrant):
    name, title, better = "p_green", "Green", "higher"
    definition = "share of years with SSB >= SSBMSY and F <= FMSY"


class Orange(_Quadrant):
    name, title = "p_orange", "Orange"
    definition = "share of years with SSB >= SSBMSY and F > FMSY"


class Yellow(_Quadrant):
    name, title = "p_yellow", "Yellow"
    definition = "share of years with SSB < SSBMSY and F <= FMSY"


class Red(_Quadrant):
    name, title, better = "p_red", "Red", "lower"
    definition = "share of years with SSB < SSBMSY and F > FMSY"


class _Relative(Statistic):
    relative_to: Yardstick = "SSBMSY"


class Risk(_Relative):
    """The IOTC's."""

    name, title, unit, better = "risk", "Risk", "share", "lower"
    definition = "share of years with SSB below {limit:,.10g} {relative_to}"
    needs = ("ssb_ratio",)

    limit: PositiveNumber = DEFAULT_LIMIT

    @model_validator(mode="after")
    def _has_a_limit_on_its_scale(self) -> Self:
        check_scale(self, "limit")
        return self

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return (relative_ssb(results, self.relative_to) < self.limit).mean("year")


class RiskEver(Risk):
    """ICCAT's."""

    name, title = "risk_ever", "Risk ever"
    definition = "share of replicates in which SSB is ever below {limit:,.10g} {relative_to}"

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return super().measure(results) > 0

    def is_settled(self, early: xr.DataArray, final: xr.DataArray) -> xr.DataArray:
        return early > 0


class RiskWorstYear(Risk):
    """ICES's, which it calls Prob3 or Risk 3."""

    name, title, uses_only_means = "risk_worst_year", "Worst-year risk", True
    definition = "the highest yearly chance that SSB is below {limit:,.10g} {relative_to}"

    @model_validator(mode="after")
    def _has_no_quantile(self) -> Self:
        if self.quantile is not None:
            raise SettingError("one replicate has no such chance", "remove it", ("quantile",))
        return self

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return relative_ssb(results, self.relative_to) < self.limit

    def across(self, values: Floats, weights: Floats) -> float:
        return float((weights @ values).max())


class SsbRatio(YearlyMean):
    name, title, better = "ssb_ratio", "SSB / SSBMSY", "higher"
    definition, needs = "mean SSB over SSBMSY", ("ssb_ratio",)


class Depletion(YearlyMean):
    name, title, better = "depletion", "SSB / SSB0", "higher"
    definition, needs = "mean SSB over SSB0", ("depletion",)


class DynamicDepletion(Statistic):
    name, title, better = "dynamic_depletion", "SSB / unfished", "higher"
    definition = "mean SSB over that of a twin that was never fished"
    needs = ("ssb", "unfished_ssb")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return relative_ssb(results, "unfished").astype(float).mean("year")


class FRatio(YearlyMean):
    name, title, better = "f_ratio", "F / FMSY", "lower"
    definition, needs = "mean F over FMSY", ("f_ratio",)


class LowestSsb(_Relative):
    name, title, better = "lowest_ssb", "Lowest SSB", "higher"
    definition, needs = "the lowest SSB over {relative_to}", ("ssb_ratio",)

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "t" if self.relative_to == "tonnes" else "ratio"

    def describe(self) -> str:
        return super().describe().replace("over tonnes", "in tonnes")

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return relative_ssb(results, self.relative_to).min("year")

    def is_settled(self, early: xr.DataArray, final: xr.DataArray) -> xr.DataArray:
        return early == final


class RebuildingTime(_Relative):
    name, title, unit, better = "rebuilding_time", "Rebuilding", "years", "lower"
    definition = (
        "years before SSB first reaches {level:,.10g} {relative_to}; all of them if it never does"
    )
    needs = ("ssb_ratio",)

    level: PositiveNumber = 1.0

    @model_validator(mode="after")
    def _has_a_level_on_its_scale(self) -> Self:
        if self.relative_to == "tonnes" or "level" in self.model_fields_set:
            check_scale(self, "level")
        return self

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        reached = relative_ssb(results, self.relative_to) >= self.level - _ROUNDING
        return (reached.cumsum("year") == 0).sum("year")

    def is_settled(self, early: xr.DataArray, final: xr.DataArray) -> xr.DataArray:
        return final == 0


class Rebuilt(RebuildingTime):
    name, title, unit = "p_rebuilt", "Rebuilt", "share"
    better = "higher"  # type: ignore[assignment]
    definition = "share of replicates in which SSB ever reaches {level:,.10g} {relative_to}"

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return super().measure(results) < results.sizes["year"]

    def is_settled(self, early: xr.DataArray, final: xr.DataArray) -> xr.DataArray:
        return early > 0
