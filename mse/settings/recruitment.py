"""The keys under `stock.recruitment`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from mse.errors import SettingError
from mse.settings.checks import cross_check, missing, unwanted
from mse.settings.keys import Section, Years
from mse.settings.quantities import Correlation, Quantity, Sigma, within


class Recruitment(Section):
    """The stock-recruit curve and its deviations. A fitted history supplies what is left out."""

    model: Literal["beverton_holt", "ricker", "flat_top", "hockey_stick"]
    steepness: Annotated[Quantity, within(0.2, 1, open_low=True)] | None = None
    breakpoint: Annotated[Quantity, within(0, 1, open_low=True, open_high=True)] | None = None
    r0: Annotated[Quantity, within(0, 1e18, open_low=True)] | None = None
    sigma: Sigma | None = None
    rho: Correlation | None = None
    multiplier: Annotated[Quantity, within(0.01, 100)] | None = None
    truncate: float | None = Field(default=None, ge=0.5, le=10)
    rescale: bool = True
    resample: Years | None = None
    deviation_years: Years | None = None
    same_year: bool = False
    season_sigma: Sigma = 0.0
    area_sigma: Sigma = 0.0

    @cross_check
    def _has_its_shape(self) -> None:
        needed, other = "steepness", "breakpoint"
        if self.model == "hockey_stick":
            needed, other = other, needed
        if getattr(self, other) is not None:
            fix = f"remove it; the {self.model} curve has a {needed}"
            raise SettingError("this curve has no such setting", fix, (other,))
        if not self.rescale and self.truncate is None:
            raise unwanted("this applies only with 'truncate'", "rescale")
        if getattr(self, needed) is None:
            raise missing(needed)


class RickerRecruitment(Recruitment):
    """The Ricker curve can be steeper than one."""

    steepness: Annotated[Quantity, within(0.2, 20, open_low=True)]


def parse_recruitment(given: Any) -> Recruitment:
    """The section, under the limits of its curve."""
    ricker = isinstance(given, dict) and given.get("model") == "ricker"
    return (RickerRecruitment if ricker else Recruitment).model_validate(given)
