"""The base class of performance statistics."""

import math
from typing import Any, ClassVar, Literal

import xarray as xr
from pydantic import Field

from mse.errors import SettingError, choose_from
from mse.numerics.arrays import Floats
from mse.results.narrowing import for_stock, for_tac
from mse.settings.keys import Name, OpenYears
from mse.settings.plugins import Plugin, is_built_in

_ENDS = {"first": "from", "last": "to"}


class Statistic(Plugin):
    """A number for each replicate, which is then averaged with the operating models' weights.

    Its `definition` may name its options in braces. With `quantile`, that replaces the average.
    One that is no average defines `across`, and gets a bootstrap error.

    Attributes:
        years: The years that it covers. By default it covers them all.
        quantile: A weighted quantile of the replicates, in place of their mean.
        stock: One of several stocks. `measure` then gets the results of that stock alone.
        tac: One of a procedure's TACs, likewise.

    Examples:
        >>> class LowestCatch(mse.Statistic):
        ...     name, unit, better = "lowest_catch", "t", "higher"
        ...     def measure(self, results):
        ...         return results.catch.min("year")
        >>> mse.compare("outputs/my_stock", plugins=LowestCatch)["lowest_catch"]
    """

    title: ClassVar[str] = ""
    definition: ClassVar[str] = ""
    unit: ClassVar[str] = "ratio"  # a "share" is shown as a percentage
    better: ClassVar[Literal["higher", "lower"] | None] = None
    needs: ClassVar[tuple[str, ...]] = ()  # it is left out of results that lack these variables
    uses_only_means: ClassVar[bool] = False  # `across` may then be given means, which is quicker

    years: OpenYears = OpenYears()
    quantile: float | None = Field(default=None, gt=0, lt=1)
    stock: Name | None = None
    tac: Name | None = None

    @property
    def parts(self) -> list[str]:
        """The stock or the TAC, and the fleet, that it is for."""
        return [name for name in (self.stock, self.tac, getattr(self, "fleet", None)) if name]

    def within(self, results: xr.Dataset) -> xr.Dataset:
        """The results of its stock or its TAC."""
        if self.stock is not None:
            return for_stock(results, self.stock)
        return results if self.tac is None else for_tac(results, self.tac)

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        """From results cut to the `years`, a value with no year. NaN where it does not apply."""
        raise NotImplementedError(f"{type(self).__name__} does not define measure")

    def across(self, values: Floats, weights: Floats) -> float:
        """One number from all the replicates' `values`, which `measure` may then leave by year.

        They are by replicate or (replicate, year), with the operating models pooled. The `weights`
        sum to 1. A replicate that has only NaN is left out.
        """
        raise NotImplementedError

    @property
    def is_across(self) -> bool:
        """Whether `across` takes the place of the average."""
        return type(self).across is not Statistic.across and self.quantile is None

    def prepare(self, results: xr.Dataset) -> xr.Dataset:
        """Add whatever must be worked out from years before the window."""
        return results

    def last_year_counted(self, results: xr.Dataset) -> int:
        """The last year that bears on it."""
        return min(self.years.last, int(results["year"][-1]))

    def is_settled(self, early: xr.DataArray, final: xr.DataArray) -> xr.DataArray | None:
        """Where the `final` value was fixed by the year of the first advice, when it was `early`.

        None for a statistic on which every year bears.
        """
        return None

    def check(self, results: xr.Dataset) -> None:
        """Raise `SettingError` if the options do not fit these results' axes."""
        if self.stock is not None and self.tac is not None:
            raise SettingError("a statistic is of a stock or of a TAC", "remove one", ("tac",))
        for key, axis in (("stock", "stock"), ("tac", "tac_name")):
            known = [*map(str, results[axis].values)] if axis in results.dims else []
            if (name := getattr(self, key)) is not None and name not in known:
                fix = choose_from(name, known) if known else "remove it"
                raise SettingError(f"this study has no {key} '{name}'", fix, (key,))
        first, last = results["year"].values[[0, -1]]
        for end in sorted(self.years.model_fields_set):
            if not first <= (year := getattr(self.years, end)) <= last:
                problem = f"{year} is not a projected year"
                raise SettingError(problem, f"keep within {first}-{last}", ("years", end))

    def of(self, results: xr.Dataset) -> xr.DataArray:
        """The measure, from all the projected years."""
        results = self.prepare(results)
        if self.years.model_fields_set or not is_built_in(self):  # a user's gets its own copy
            results = results.sel(year=slice(self.years.first, self.years.last))
        return self.measure(results)

    def describe(self) -> str:
        """Its definition, with its options filled in."""
        options: dict[str, Any] = dict(self)
        text = (self.definition or self.name).format(**options)
        text += f", for {self.stock}" * bool(self.stock) + f", under the TAC {self.tac}" * bool(
            self.tac
        )
        text += f", for {options['fleet']}" if options.get("fleet") else ""
        given = self.years.model_dump(exclude_unset=True)
        span = [f"{_ENDS[end]} {year}" for end, year in given.items()]
        text += f", {' '.join(span)}" if span else ""
        return text + (f"; the {self.quantile:g} quantile of replicates" if self.quantile else "")

    def show(self, value: float) -> str:
        """A value for people."""
        if math.isnan(value):
            return "none"
        if self.unit == "share":
            return f"{value:z.1%}"
        if self.unit == "ratio" and abs(value) < 100:
            return f"{value:.2f}"
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class YearlyMean(Statistic):
    """The mean of the one variable that it `needs`."""

    def measure(self, results: xr.Dataset) -> xr.DataArray:
        return results[self.needs[0]].astype(float).mean("year")


class FleetStatistic(Statistic):
    """One that is of all fleets together, unless a `fleet` is named."""

    axis: ClassVar[str] = "fleet"

    fleet: Name | None = None

    def check(self, results: xr.Dataset) -> None:
        super().check(results)
        results = results if self.stock is None else self.within(results)
        if self.fleet is not None and self.fleet not in (names := results[self.axis].values):
            problem = f"there is no such fleet as '{self.fleet}'"
            raise SettingError(problem, choose_from(self.fleet, map(str, names)), ("fleet",))

    def series(self, results: xr.Dataset, name: str) -> xr.DataArray:
        """A variable, or the fleet's part of it."""
        if self.fleet is None:
            return results[name].astype(float)
        return results[f"fleet_{name}"].sel(fleet=self.fleet, drop=True).astype(float)
