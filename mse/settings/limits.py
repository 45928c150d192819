"""The keys that limit a TAC."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from mse.errors import SettingError
from mse.settings.checks import cross_check, refuse_stated
from mse.settings.keys import Names, NonNegativeNumber, PositiveNumber, Section, Share, Years
from mse.settings.quantities import NON_NEGATIVE, SHARE

_KINDS = ("depletion", "ssb_ratio", "ssb", "spr", "index", "tac")
_OF_AN_INDEX = {"base", "base_years", "recent_years", "indices"}


class Level(Section):
    """A level of the estimated stock, of the index over its base, or of the last TAC."""

    depletion: Share | None = None
    ssb_ratio: PositiveNumber | None = None
    ssb: float | None = Field(default=None, gt=1)  # tonnes
    spr: Share | None = None
    tac: PositiveNumber | None = None
    index: PositiveNumber | None = None
    base: Literal["mean", "lowest"] = "mean"
    base_years: Years | None = None
    recent_years: int = Field(default=1, ge=1)
    indices: Names | None = None

    @cross_check
    def _is_of_one_thing(self) -> None:
        if sum(getattr(self, name) is not None for name in _KINDS) != 1:
            raise SettingError("this needs one level", f"give one of {', '.join(_KINDS)}")
        if self.index is None:
            refuse_stated(self, _OF_AN_INDEX, "this applies only to a level of the index")


class ChangeLimits(Section):
    """The largest rise and cut in the TAC at one decision: fractions of the last TAC, or tonnes."""

    up: NonNegativeNumber | None = None
    down: Share | None = None
    up_tonnes: NonNegativeNumber | None = None
    down_tonnes: NonNegativeNumber | None = None
    free_tonnes: NonNegativeNumber = 0.0  # a change that the fractions always allow
    lapse_below: Level | None = None


def _parse_change(given: Any) -> ChangeLimits:
    if isinstance(given, dict):
        return ChangeLimits.model_validate(given)
    if NON_NEGATIVE.number(given) > 1:
        fix = "give a fraction (0.15 for 15%), or set each way apart, as {up: 2, down: 0.5}"
        raise SettingError(f"a TAC cannot be cut by {given:.0%}", fix)
    return ChangeLimits(up=given, down=given)


class LeastChange(Section):
    """The least change that is worth making. It must reach both."""

    fraction: Share = 0.0
    tonnes: NonNegativeNumber = 0.0


def _parse_least(given: Any) -> LeastChange:
    if isinstance(given, dict):
        return LeastChange.model_validate(given)
    if NON_NEGATIVE.number(given) > 1:
        raise SettingError("this is not a fraction", f"give 0.05 for 5%, or {{tonnes: {given}}}")
    return LeastChange(fraction=given)


class Banking(Section):
    """The shares of a TAC that may be saved for the next year, or taken from it."""

    bank: Share = 0.0
    borrow: Share = 0.0
    use: Literal["steady", "alternate", "bank", "borrow"] = "steady"
    lapse_below: Level | None = None

    @property
    def is_allowed(self) -> bool:
        """Whether any tonnes may be moved."""
        return bool(self.bank or self.borrow)


def _parse_banking(given: Any) -> Banking:
    if isinstance(given, dict):
        return Banking.model_validate(given)
    return Banking(bank=SHARE.number(given), borrow=given)


class TacLimits(Section):
    """What turns advice into one TAC."""

    max_change: Annotated[ChangeLimits, PlainValidator(_parse_change)] = ChangeLimits()
    min_change: Annotated[LeastChange, PlainValidator(_parse_least)] = LeastChange()
    min_tac: NonNegativeNumber = 0.0
    max_tac: NonNegativeNumber | None = None
    min_effort: float = Field(default=0.0, ge=0, le=20)
    banking: Annotated[Banking, PlainValidator(_parse_banking)] = Banking()

    @cross_check
    def _bounds_in_order(self) -> None:
        if self.max_tac is not None and self.max_tac < self.min_tac:
            raise SettingError("max_tac is below min_tac", "swap them", ("max_tac",))
        most, least = self.max_change, self.min_change

        def is_frozen(fraction: float | None, tonnes: float | None) -> bool:
            is_slight = fraction is not None and fraction < least.fraction and not most.free_tonnes
            return is_slight or (tonnes is not None and tonnes < least.tonnes)

        if is_frozen(most.up, most.up_tonnes) and is_frozen(most.down, most.down_tonnes):
            problem = "this is more than max_change allows, so the TAC could never change"
            raise SettingError(problem, "make it smaller", ("min_change",))
