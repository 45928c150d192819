"""The keys under `stock.recruitment`."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from mse.errors import SettingError
from mse.settings.checks import cross_check, missing, refuse_stated, unwanted
from mse.settings.keys import PositiveNumber, Section, Years, adapter
from mse.settings.quantities import Correlation, Quantity, Sigma, within

Curve = Literal["beverton_holt", "ricker", "flat_top", "hockey_stick"]
Curves = Curve | list[Curve] | dict[Curve, PositiveNumber]


def _parse_curves(given: Any) -> Any:
    if isinstance(given, list | dict) and given:
        kind = list[Curve] if isinstance(given, list) else dict[Curve, PositiveNumber]
        return adapter(kind).validate_python(given)
    return adapter(Curve).validate_python(given)


class Recruitment(Section):
    """The stock-recruit curve and its deviations. A fitted history supplies what is left out."""

    model: Annotated[Curves, PlainValidator(_parse_curves)]
    fit: bool = False
    uncertainty: bool = True
    breakpoint_tonnes: PositiveNumber | None = None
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

    @property
    def models(self) -> list[Curve]:
        """More than one is a mixture."""
        return [self.model] if isinstance(self.model, str) else list(dict.fromkeys(self.model))

    @cross_check
    def _suits_its_kind(self) -> None:
        if not self.rescale and self.truncate is None:
            raise unwanted("this applies only with 'truncate'", "rescale")
        if self.fit:
            self._check_fitted()
        else:
            self._check_stated()

    def _check_fitted(self) -> None:
        for key in ("steepness", "breakpoint", "r0"):
            if getattr(self, key) is not None:
                raise unwanted("with 'fit', the history decides this", key)
        if "flat_top" in self.models:
            fix = "use beverton_holt, which is the same up to SSB0"
            raise SettingError("a flat top is not fitted", fix, ("model",))
        if self.breakpoint_tonnes and "hockey_stick" not in self.models:
            raise unwanted("only a hockey_stick has one", "breakpoint_tonnes")

    def _check_stated(self) -> None:
        refuse_stated(self, {"uncertainty", "breakpoint_tonnes"}, "this goes only with 'fit: true'")
        if not isinstance(self.model, str):
            fix = "name one curve, or add 'fit: true'"
            raise SettingError("only fitted curves can be mixed", fix, ("model",))
        needed, other = "steepness", "breakpoint"
        if self.model == "hockey_stick":
            needed, other = other, needed
        if getattr(self, other) is not None:
            fix = f"remove it; the {self.model} curve has a {needed}"
            raise SettingError("this curve has no such setting", fix, (other,))
        if getattr(self, needed) is None:
            raise missing(needed)


class RickerRecruitment(Recruitment):
    """The Ricker curve can be steeper than one."""

    steepness: Annotated[Quantity, within(0.2, 20, open_low=True)] | None = None


def parse_recruitment(given: Any) -> Recruitment:
    """The section, under the limits of its curve."""
    ricker = isinstance(given, dict) and given.get("model") == "ricker"
    return (RickerRecruitment if ricker else Recruitment).model_validate(given)
