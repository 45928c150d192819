"""The keys of a management procedure."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from mse.errors import SettingError
from mse.settings.composite import Composite
from mse.settings.farm import FarmCorrection, Inspection, StereoVideo
from mse.settings.fleet import MinimumSize
from mse.settings.keys import Name, NonNegativeNumber, Section, Share
from mse.settings.limits import Level, TacLimits
from mse.settings.quantities import Limits, under
from mse.settings.vessels import Closure

_EFFORT = Limits(0, 20)


def _check_allocation(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-3:
        raise SettingError(f"the shares add to {sum(shares.values()):g}", "make them add to 1")
    return shares


Allocation = Annotated[dict[Name, Share], AfterValidator(_check_allocation)]


def _parse_effort(given: Any) -> float | dict[str, float]:
    if isinstance(given, dict):
        return {fleet: under(fleet, _EFFORT.number, own) for fleet, own in given.items()}
    return _EFFORT.number(given)


def _parse_size(given: Any) -> MinimumSize:
    return MinimumSize.model_validate(given if isinstance(given, dict) else {"length": given})


class Fallback(Section):
    """The TAC after a failure, as a multiple of the last one."""

    multiplier: NonNegativeNumber = 1.0


class TacGroup(TacLimits):
    """One of a procedure's TACs. With no `fleets`, it is for those that no other names."""

    fleets: list[Name] | None = Field(default=None, min_length=1)
    initial_tac: NonNegativeNumber | None = None
    share: Share | None = None
    rule: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.rule is not None and self.share is not None:
            raise SettingError("this TAC has a rule of its own", "remove it", ("share",))
        return self


class ProcedureSettings(TacLimits):
    """A management procedure. Its plugins check their own keys."""

    label: Name | None = None
    description: str = ""
    rule: dict[str, Any] | None = None
    estimator: dict[str, Any] | None = None
    assumed: dict[str, Any] | None = None
    interval: int | None = Field(default=None, ge=1)
    close_below: Level | None = None
    composites: dict[Name, Composite] = {}
    tacs: dict[Name, TacGroup] = {}
    fallback: Fallback = Fallback()
    allocation: Allocation | None = None
    stereo_video: StereoVideo | None = None
    farm_correction: FarmCorrection | None = None
    inspection: Inspection | None = None
    control: Literal["tac", "effort"] = "tac"
    max_effort: Annotated[float | dict[str, float], PlainValidator(_parse_effort)] | None = None
    closures: list[Closure] = []
    minimum_size: Annotated[MinimumSize, PlainValidator(_parse_size)] | None = None
    cpue: Literal["standardised", "nominal"] = "standardised"

    @model_validator(mode="after")
    def _tacs_fit_together(self) -> Self:
        sharing = {name: own for name, own in self.tacs.items() if own.rule is None}
        if self.rule is None and (sharing or not self.tacs):
            raise SettingError("this key is missing", "add 'rule'", ("rule",))
        if self.rule is not None and self.tacs and not sharing:
            raise SettingError("every TAC has a rule of its own", "remove this", ("rule",))
        for key in sorted(self.model_fields_set & {"min_tac", "max_tac"}) if self.tacs else ():
            raise SettingError("each of the tacs has its own bounds", "move this there", (key,))
        if self.tacs and self.control == "effort":
            raise SettingError("effort control has one TAC", "remove one of them", ("tacs",))
        stated = [own.share for own in sharing.values() if own.share is not None]
        if stated and (
            len(stated) < len(sharing)
            or sum(stated) > 1.001
            or (len(sharing) == len(self.tacs) and sum(stated) < 0.999)
        ):
            fix = "give every TAC that has no rule a share, so that they add to 1; or give none"
            raise SettingError(f"the shares add to {sum(stated):g}", fix, ("tacs",))
        return self

    @model_validator(mode="after")
    def _has_a_quota_to_charge(self) -> Self:
        if self.control == "effort" and self.farm_correction and self.farm_correction.payback:
            key = ("farm_correction", "payback")
            raise SettingError("effort control has no quota to charge", "remove one of them", key)
        return self


NO_MEASURES = ProcedureSettings.model_construct(rule={})
"""What is in force under every procedure until its first advice."""
