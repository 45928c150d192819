"""The keys that say how procedures are judged and tuned."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.settings.keys import Name, OpenYears, PositiveNumber, Section

DEFAULT_LIMIT = 0.4


class Objective(Section):
    """Bounds on a statistic."""

    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise SettingError("this sets no bound", "give 'at_least' or 'at_most'")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise SettingError("at_least is above at_most", "swap them", ("at_least",))
        return self


class Performance(Section):
    """The statistics and objectives of a study. Each statistic checks its own keys."""

    years: OpenYears = OpenYears()
    limit: PositiveNumber = DEFAULT_LIMIT
    statistics: dict[Name, dict[str, Any]] = {}
    objectives: dict[Name, Objective] = {}


class Tuning(Section):
    """One parameter of a procedure, to be solved so that a statistic meets a target."""

    parameter: Name = "rule.multiplier"
    range: Annotated[list[float], Field(min_length=2, max_length=2)]
    statistic: Name = "p_green"
    target: float
    tolerance: PositiveNumber | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise SettingError("this is no range", "give [lowest, highest]", ("range",))
        return self
