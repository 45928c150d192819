"""The same TAC every year."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.management.effort import effort_to_take
from mse.management.rule import Curve, Rule, as_first_seen
from mse.numerics.arrays import Floats
from mse.settings.keys import NonNegativeNumber
from mse.settings.quantities import NON_NEGATIVE


def _parse_catch(given: Any) -> str | float:
    if isinstance(given, str) and given != "current":
        raise SettingError(f"'{given}' is not a catch", "give tonnes, or 'current'")
    return given if given == "current" else NON_NEGATIVE.number(given)


class ConstantCatch(Rule):
    """A catch in tonnes, or `current`: the recent mean catch, as seen at the first decision."""

    name = "constant_catch"
    uses_estimate = False
    reads_effort = True

    catch: Annotated[float | Literal["current"], PlainValidator(_parse_catch)]
    years: int = Field(default=3, ge=1)
    multiplier: NonNegativeNumber = 1.0

    @model_validator(mode="after")
    def _uses_its_years(self) -> Self:
        if self.catch != "current" and "years" in self.model_fields_set:
            raise SettingError("this applies only to 'catch: current'", "remove it", ("years",))
        return self

    def as_curve(self) -> Curve:
        height, label = self.multiplier, "Advice / recent catch (ratio)"
        if self.catch != "current":
            height, label = self.multiplier * self.catch, "Advice (t)"
        return Curve([0, 1], [height] * 2, "SSB / SSB0 (ratio)", label)

    def effort_block(self, cases: Cases, stocks: object) -> Floats:
        return effort_to_take(cases, self.advise_block(cases, stocks))

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        if self.catch != "current":
            return np.full(len(cases), self.multiplier * self.catch)
        recent = cases.data.catch[:, -self.years :].mean(axis=1)
        return self.multiplier * as_first_seen(cases, "current_catch", recent)
