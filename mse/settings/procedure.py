"""The keys of a management procedure."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator

from mse.errors import SettingError
from mse.settings.checks import cross_check, missing, refuse_stated, unwanted
from mse.settings.composite import Composite
from mse.settings.farm import FarmCorrection, Inspection, StereoVideo
from mse.settings.fleet import MinimumSize
from mse.settings.keys import Name, Names, NonNegativeNumber, Section, Share
from mse.settings.limits import Level, TacLimits
from mse.settings.quantities import Limits
from mse.settings.vessels import Closure

_EFFORT = Limits(0, 20)


def _check_allocation(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-3:
        raise SettingError(f"the shares add to {sum(shares.values()):g}", "make them add to 1")
    return shares


Allocation = Annotated[dict[Name, Share], AfterValidator(_check_allocation)]


def _parse_size(given: Any) -> MinimumSize:
    return MinimumSize.model_validate(given if isinstance(given, dict) else {"length": given})


class Fallback(Section):
    """The TAC after a failure, as a multiple of the last one."""

    multiplier: NonNegativeNumber = 1.0


class TacGroup(TacLimits):
    """One of a procedure's TACs. By default it counts every stock, in every area.

    With no `fleets`, it is for those that no other TAC of the same stocks and areas names.
    """

    stocks: Names | None = None
    areas: Names | None = None
    fleets: Names | None = None
    initial_tac: NonNegativeNumber | None = None
    share: Share | None = None
    allocation: Allocation | None = None
    rule: dict[str, Any] | None = None
    estimator: dict[str, Any] | None = None
    assumed: dict[str, Any] | None = None
    indices: Names | None = None
    composites: dict[Name, Composite] = {}
    interval: int | None = Field(default=None, ge=1)
    close_below: Level | None = None
    fallback: Fallback = Fallback()

    @cross_check
    def _has_one_source(self) -> None:
        if self.share is not None and (self.rule or self.model_fields_set & OWN_ADVICE):
            raise unwanted("this TAC has advice of its own", "share")


OWN_ADVICE = frozenset(
    {"estimator", "assumed", "indices", "composites", "interval", "close_below", "fallback"}
)
"""The keys with which a TAC is decided apart from the others."""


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
    max_effort: Annotated[float | dict[str, float], PlainValidator(_EFFORT.by_name)] | None = None
    closures: list[Closure] = []
    minimum_size: Annotated[MinimumSize, PlainValidator(_parse_size)] | None = None
    cpue: Literal["standardised", "nominal"] = "standardised"

    def size_limit(self, stock: str) -> MinimumSize | None:
        """Its `minimum_size`, if that applies to a stock."""
        limit = self.minimum_size
        return limit if limit and stock in (limit.stocks or [stock]) else None

    @cross_check
    def _tacs_fit_together(self) -> None:
        unruled = [tac for tac in self.tacs.values() if tac.rule is None]
        if self.rule is None and (unruled or not self.tacs):
            raise missing("rule")
        if self.rule is not None and self.tacs and not unruled:
            raise SettingError("every TAC has a rule of its own", "remove this", ("rule",))
        if self.tacs:
            problem = "each of the tacs has its own bounds"
            refuse_stated(self, {"min_tac", "max_tac"}, problem, "move this there")
        if self.tacs and self.control == "effort":
            raise SettingError("effort control has one TAC", "remove one of them", ("tacs",))

    def check_shares(self) -> None:
        """For TACs that all divide one advice."""
        sharing = [tac for tac in self.tacs.values() if tac.rule is None]
        stated = [tac.share for tac in sharing if tac.share is not None]
        least = 0.999 if len(sharing) == len(self.tacs) else 0.0
        if stated and (len(stated) < len(sharing) or not least <= sum(stated) <= 1.001):
            fix = "give every TAC that has no rule a share, so that they add to 1; or give none"
            fix += ". Each set of stocks has its own advice" * any(tac.stocks for tac in sharing)
            raise SettingError(f"the shares add to {sum(stated):g}", fix, ("tacs",))

    @cross_check
    def _has_a_quota_to_charge(self) -> None:
        if self.control == "effort" and self.banking.is_allowed:
            raise unwanted("effort control has no quota to move", "banking")
        if self.control == "effort" and self.farm_correction and self.farm_correction.payback:
            key = ("farm_correction", "payback")
            raise SettingError("effort control has no quota to charge", "remove one of them", key)


NO_MEASURES = ProcedureSettings.model_construct(rule={})
"""What is in force under every procedure until its first advice."""
