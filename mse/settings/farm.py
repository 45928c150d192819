"""The keys of a fleet that fishes for farms, of the remedies, and of `mse farm`."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, field_validator

from mse.errors import SettingError
from mse.settings.checks import cross_check
from mse.settings.keys import (
    Format,
    Name,
    NonNegativeNumber,
    PositiveNumber,
    Section,
    Share,
    Year,
    one_of,
)
from mse.settings.observation import SampleSize
from mse.settings.quantities import Limits, NonNegative, Positive, Quantity, Sigma, within
from mse.settings.tables import NamedTable
from mse.settings.varying import Dated, InTable, by_year, by_year_alone
from mse.tables.by_age import Values

Months = Annotated[float, Field(gt=0, le=60)]
_DAILY_CM = Limits(-2, 2)  # more than any fish grows, which catches a slip of units
_SLOPE = Limits(-0.05, 0.05)  # of that, for each cm of length
_LIMITS = Limits(-0.5, 3)  # of an excess
_Excess = Annotated[
    Dated[Quantity] | Values, by_year(_LIMITS.quantity, InTable("excess", _LIMITS, "", ("year",)))
]


class LinearGrowth(Section):
    """Growth in a cage, in cm a day = intercept + slope x length at capture."""

    intercept: Annotated[Quantity, PlainValidator(_DAILY_CM.quantity)]
    slope: Annotated[Quantity, PlainValidator(_SLOPE.quantity)] = 0.0


class WildGrowth(Section):
    """Caged fish grow in length as wild ones do."""


CageGrowth = Annotated[LinearGrowth | WildGrowth, one_of(linear=LinearGrowth, wild=WildGrowth)]


class HarvestWeight(Section):
    """Whole weight in kg = factor x a x (length in cm)^b + added."""

    a: Positive
    b: Positive
    factor: Positive = 1.0
    added: NonNegative = 0.0


class StereoVideo(Section):
    """From a year on, this share of the caged fish is measured without bias or error."""

    first_year: Year = 0
    coverage: Share = 1.0


class Inspection(Section):
    """The yearly chance of one, and the fine as a multiple of the value that it finds hidden."""

    chance: Share = 0.0
    penalty: NonNegativeNumber = 0.0


class Farm(Section):
    """How a fleet's catch is weighed, and what becomes of it."""

    sample_size: SampleSize
    excess: _Excess = 0.0
    first_year: Year | None = Field(default=None, validate_default=True)
    trend: Annotated[Quantity, within(-0.5, 0.5)] = 0.0
    sigma: Annotated[Quantity, within(0, 1)] = 0.0
    stereo_video: StereoVideo | None = None
    months: Months
    growth: CageGrowth
    harvest_weight: HarvestWeight
    mortality: Annotated[Quantity, within(0, 1, open_high=True)] = 0.0
    harvest_sigma: Sigma = 0.0
    operator: dict[str, Any] | None = None
    inspection: Inspection = Inspection()

    @field_validator("excess")
    @classmethod
    def _without_table(cls, given: Dated[Quantity] | Values) -> Dated[Quantity]:
        return by_year_alone(given) if isinstance(given, Values) else given

    @field_validator("first_year")
    @classmethod
    def _has_an_excess(cls, given: int | None, info: ValidationInfo) -> int | None:
        """A farm whose excess is by year starts with the first of them, or later."""
        if not isinstance(excess := info.data.get("excess"), dict):
            return given
        if given is not None and given < min(excess):
            fix = f"give the excess from {given} on, or start in {min(excess)}"
            raise SettingError(f"there is no excess for {given}", fix)
        return min(excess) if given is None else given

    @cross_check
    def _is_heeded(self) -> None:
        if self.operator is None and "inspection" in self.model_fields_set:
            fix = "add operator: {model: profit}"
            raise SettingError("no one heeds this", fix, ("inspection",))


class FarmCorrection(Section):
    """What a procedure assumes of the cages, where that departs from the base case.

    `payback` is the multiple of each estimated excess that is charged to the farm's next quota.
    """

    months: Months | None = None
    growth: CageGrowth | None = None
    harvest_weight: HarvestWeight | None = None
    payback: Annotated[float, Field(ge=0, le=10)] = 0.0


class StatedGrowth(LinearGrowth):
    """A growth line, and the relative standard error of the growth that it gives."""

    intercept: Annotated[float, PlainValidator(_DAILY_CM.number)]
    slope: Annotated[float, PlainValidator(_SLOPE.number)] = 0.0
    cv: Share = 0.0


class StatedWildGrowth(WildGrowth):
    """Wild growth, and its relative standard error."""

    cv: Share = 0.0


class TagGrowth(Section):
    """A growth line to be fitted to a table of tagged fish."""

    table: NamedTable


class FarmTables(Section):
    """The tables of `mse farm`."""

    totals: NamedTable
    catch_at_age: NamedTable
    length_at_age: NamedTable


class WildWeight(Section):
    """Weight in kg = a x (length in cm)^b."""

    a: PositiveNumber
    b: PositiveNumber


class StatedHarvestWeight(HarvestWeight):
    """As `HarvestWeight`, with nothing drawn."""

    a: PositiveNumber
    b: PositiveNumber
    factor: PositiveNumber = 1.0
    added: NonNegativeNumber = 0.0


class FarmSettings(Section):
    """An estimate of the catch behind real farm records."""

    format: Format
    name: Name = "farm"
    data: FarmTables
    length_weight: WildWeight
    harvest_weight: StatedHarvestWeight
    harvest_month: Months
    growth: Annotated[
        StatedGrowth | TagGrowth | StatedWildGrowth,
        one_of(linear=StatedGrowth, tags=TagGrowth, wild=StatedWildGrowth),
    ]
    wild_growing_months: float = Field(default=12.0, ge=1, le=12)
