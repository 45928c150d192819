"""The keys under `observation` and `implementation`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator

from mse.errors import KeyPath, SettingError
from mse.settings.checks import cross_check, refuse_stated
from mse.settings.keys import (
    AgeRange,
    Name,
    Names,
    NonNegativeNumber,
    OpenYears,
    PositiveNumber,
    Section,
    TimeOfYear,
    Year,
)
from mse.settings.programmes import ProgrammeSampling
from mse.settings.quantities import (
    NON_NEGATIVE,
    Change,
    Correlation,
    Fraction,
    Limits,
    Quantity,
    Sigma,
    extremes,
    within,
)
from mse.settings.varying import Catchability, InTable, by_year, periods, start_of
from mse.tables.by_age import Values

_Selectivity = Annotated[
    list[float] | dict[int, list[float]] | Values,
    by_year(NON_NEGATIVE.numbers, InTable("selectivity", NON_NEGATIVE, "", ("year", "age"))),
]


class FleetError(Section):
    """Lognormal error in a catch, whose mean is 1 + bias."""

    sigma: Sigma | None = None
    bias: Change | None = None


class CatchError(FleetError):
    """Error in every fleet's catch, and the fleets that depart from it."""

    fleets: Mapping[Name, FleetError] = {}


class IndexDefinition(Section):
    """The fish that an index follows."""

    ages: AgeRange | None = None
    unit: Literal["biomass", "numbers", "ssb"] = "biomass"
    time: TimeOfYear = 0.5
    lengths: list[NonNegativeNumber] | None = Field(default=None, min_length=1, max_length=2)
    selectivity: _Selectivity | None = None

    @property
    def measure(self) -> str:
        """`biomass` or `numbers`. Spawning biomass is a biomass, of the mature fish."""
        return "numbers" if self.unit == "numbers" else "biomass"

    def timed(self, spawning_time: float) -> Self:
        """An index of SSB is taken at spawning, unless it states its time."""
        if self.unit != "ssb" or "time" in self.model_fields_set:
            return self
        return self.model_copy(update={"time": spawning_time})

    def selectivity_start(self, year: int) -> int:
        """When the year's selectivity began. The first one also serves all earlier years."""
        known = periods(self.selectivity, ())
        return start_of(known, max(year, min(known))) if known else 0

    def check_selectivity(self, ages: int, key: KeyPath) -> None:
        """Refuse a list that does not suit a stock with so many ages."""
        for values, place in periods(self.selectivity, (*key, "selectivity")).values():
            if isinstance(values, list) and len(values) != ages:
                fix = f"give {ages} values, one for each age of the stock"
                raise SettingError(f"there are {len(values)} values", fix, place)
            if not any(values if isinstance(values, list) else values.values):
                raise SettingError("this follows no fish", "give some age a value above 0", place)

    @cross_check
    def _is_one_group(self) -> None:
        if self.lengths is None:
            return
        if self.lengths != sorted(set(self.lengths)):
            raise SettingError("this is no range", "give [from, below], or [from]", ("lengths",))
        if self.unit == "ssb":
            fix = "use biomass or numbers, or remove 'lengths'"
            raise SettingError("a length group counts every fish in it", fix, ("unit",))
        others = {"ages", "fleet", "selectivity"}
        refuse_stated(self, others, "a length group counts every fish in it")


class SimulatedIndex(IndexDefinition):
    """An index of abundance. For a real series, its residuals supply what is left out."""

    fleet: Name | None = None
    stocks: Names | None = None
    areas: Names | None = None
    sigma: Sigma | None = None
    rho: Correlation | None = None
    mean_one: bool = False
    hyperstability: Annotated[Quantity, within(0, 5, open_low=True)] = 1.0
    creep: Annotated[Quantity, within(-0.5, 0.5)] = 0.0
    creep_from: Year | None = None
    catchability: Catchability | None = None
    years: OpenYears = OpenYears()
    every: int = Field(default=1, ge=1, le=1000)
    missing: list[Year] = []
    logbooks: bool = False
    revive: bool | None = None

    @cross_check
    def _fits_together(self) -> None:
        if self.logbooks:
            decided = {"ages", "unit", "time", "areas", "hyperstability", "selectivity"}
            refuse_stated(self, decided, "the logbooks decide this")
        if self.creep_from is not None and "creep" not in self.model_fields_set:
            raise SettingError("there is no creep to start", "add 'creep'", ("creep_from",))


def _parse_sample_size(given: Any) -> Quantity:
    if given == "exact":
        return float("inf")
    if isinstance(given, str):
        raise SettingError(f"'{given}' is not a size", "give a number of fish, or 'exact'")
    return Limits(1, 1e12).quantity(given)


SampleSize = Annotated[Quantity, PlainValidator(_parse_sample_size)]


class CompositionSample(Section):
    """A yearly sample of a fleet's catch."""

    sample_size: SampleSize
    stocks: Names | None = None
    effective_size: Annotated[Quantity, within(1, 1e12, open_low=True)] | None = None
    years: OpenYears = OpenYears()
    every: int = Field(default=1, ge=1, le=1000)

    @cross_check
    def _is_no_better_than_its_fish(self) -> None:
        if self.effective_size is None:
            return
        key, fewest = ("effective_size",), extremes(self.sample_size)[0]
        if fewest == float("inf"):
            raise SettingError("an exact sample has no error", "give sample_size a number", key)
        if extremes(self.effective_size)[1] > fewest:
            raise SettingError("this can exceed sample_size", f"keep it to {fewest:g} or less", key)


class AgeSample(CompositionSample):
    """Its fish may be aged wrongly, with this CV."""

    ageing_error: Fraction = 0.0


class LengthBins(Section):
    """Lower edges in cm. The first and last bins also hold whatever lies beyond them."""

    first: NonNegativeNumber
    last: PositiveNumber
    width: PositiveNumber

    @property
    def count(self) -> int:
        """The number of bins."""
        return round((self.last - self.first) / self.width) + 1

    @cross_check
    def _divides(self) -> None:
        steps = (self.last - self.first) / self.width
        if not 1 <= steps < 1000 or abs(steps - round(steps)) > 1e-6:
            fix = "put last a whole number of widths above first (at most 1000 bins)"
            raise SettingError("these bins do not divide the range", fix, ("width",))


class Observation(ProgrammeSampling):
    """The data that the fishery yields."""

    catch: CatchError = CatchError()
    indices: dict[Name, SimulatedIndex] = {}
    age_composition: dict[Name, AgeSample] = {}
    length_composition: dict[Name, CompositionSample] = {}
    length_bins: LengthBins | None = None
    stocks: dict[Name, dict[str, Any]] = {}

    @cross_check
    def _uses_its_bins(self) -> None:
        if self.length_bins is not None and not self.length_composition:
            fix = "add 'length_composition', or remove the bins"
            raise SettingError("no lengths are sampled", fix, ("length_bins",))
