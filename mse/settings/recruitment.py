"""The keys under `stock.recruitment`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from mse.errors import SettingError
from mse.settings.keys import Section, Years
from mse.settings.quantities import Correlation, Limits, Quantity, Recruits, Sigma


class Recruitment(Section):
    """The stock-recruit curve and its deviations. A fitted history supplies what is left out."""

    model: Literal["beverton_holt", "ricker", "flat_top", "hockey_stick"]
    steepness: (
        Annotated[Quantity, PlainValidator(Limits(0.2, 1, open_low=True).quantity)] | None
    ) = None
    breakpoint: Annotated[Quantity, PlainValidator(Limits(0, 1, True, True).quantity)] | None = None
    r0: Recruits | None = None
    sigma: Sigma | None = None
    rho: Correlation | None = None
    multiplier: Annotated[Quantity, PlainValidator(Limits(0.01, 100).quantity)] | None = None
    truncate: float | None = Field(default=None, ge=0.5, le=10)
    rescale: bool = True
    resample: Years | None = None
    deviation_years: Years | None = None
    same_year: bool = False
    season_sigma: Sigma = 0.0
    area_sigma: Sigma = 0.0

    @model_validator(mode="after")
    def _has_its_shape(self) -> Self:
        needed, other = "steepness", "breakpoint"
        if self.model == "hockey_stick":
            needed, other = other, needed
        if getattr(self, other) is not None:
            fix = f"remove it; the {self.model} curve has a {needed}"
            raise SettingError("this curve has no such setting", fix, (other,))
        if not self.rescale and self.truncate is None:
            raise SettingError("this applies only with 'truncate'", "remove it", ("rescale",))
        if getattr(self, needed) is None:
            raise SettingError("this key is missing", f"add '{needed}'", (needed,))
        return self


class RickerRecruitment(Recruitment):
    """The Ricker curve can be steeper than one."""

    steepness: Annotated[Quantity, PlainValidator(Limits(0.2, 20, open_low=True).quantity)]


def parse_recruitment(given: Any) -> Recruitment:
    """The section, under the limits of its curve."""
    ricker = isinstance(given, dict) and given.get("model") == "ricker"
    return (RickerRecruitment if ricker else Recruitment).model_validate(given)
