"""The keys that say how procedures are judged and tuned."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from mse.errors import SettingError
from mse.settings.checks import cross_check, missing, refuse_stated
from mse.settings.keys import Name, OpenYears, PositiveNumber, Section

DEFAULT_LIMIT = 0.4
_MOST_MULTIPLE = 20.0
Yardstick = Literal["SSBMSY", "SSB0", "unfished", "tonnes"]


def check_scale(section: Any, key: str) -> None:
    """A level of SSB, under `key`, must suit what the section says it is `relative_to`."""
    level, yardstick = getattr(section, key), section.relative_to
    if yardstick != "SSBMSY" and key not in section.model_fields_set:
        problem = f"the usual {key} is a multiple of SSBMSY"
        raise SettingError(problem, f"give one for {yardstick}", (key,))
    if yardstick != "tonnes" and level > _MOST_MULTIPLE:
        problem = f"{level:,.10g} is too large for a multiple of {yardstick}"
        raise SettingError(problem, "for tonnes, add relative_to: tonnes", (key,))


class Objective(Section):
    """Bounds on a statistic."""

    at_least: float | None = None
    at_most: float | None = None

    @cross_check
    def _can_hold(self) -> None:
        if self.at_least is None and self.at_most is None:
            raise SettingError("this sets no bound", "give 'at_least' or 'at_most'")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise SettingError("at_least is above at_most", "swap them", ("at_least",))


class Wording(Section):
    """What readers are shown of a statistic."""

    label: Name | None = None
    description: str = ""


class Performance(Section):
    """The statistics and objectives of a study. Each statistic checks its own keys."""

    years: OpenYears = OpenYears()
    limit: PositiveNumber = DEFAULT_LIMIT
    relative_to: Yardstick = "SSBMSY"
    statistics: dict[Name, dict[str, Any]] = {}
    objectives: dict[Name, Objective] = {}

    @cross_check
    def _has_a_limit_on_its_scale(self) -> None:
        check_scale(self, "limit")


def _check_range(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise SettingError("this is no range", "give [lowest, highest]")
    return ends


_Range = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_check_range)]
_OF_ONE = {"parameter", "range", "statistic", "target", "tolerance"}
_OF_SEVERAL = {"maximise", "objectives", "trials"}


class Tuning(Section):
    """One `parameter`, solved for a target; or several `parameters`, chosen to meet objectives."""

    parameter: Name = "rule.multiplier"
    range: _Range | None = None
    statistic: Name = "p_green"
    target: float | None = None
    tolerance: PositiveNumber | None = None
    parameters: dict[Name, _Range] | None = Field(default=None, min_length=1, max_length=12)
    maximise: Name = "mean_catch"
    objectives: dict[Name, Objective] | None = Field(default=None, min_length=1)
    trials: int | None = Field(default=None, ge=20, le=100_000)
    holds_in: Literal["average", "each_model", "each_trial"] = "average"

    @property
    def ranges(self) -> dict[str, list[float]]:
        """Of each parameter that is tuned."""
        return self.parameters or {self.parameter: self.range or []}

    @cross_check
    def _is_of_one_kind(self) -> None:
        if self.parameters:
            refuse_stated(self, _OF_ONE, "this does not go with 'parameters'")
        else:
            refuse_stated(self, _OF_SEVERAL, "this goes only with 'parameters'")
            if self.range is None or self.target is None:
                raise missing("range" if self.range is None else "target")
