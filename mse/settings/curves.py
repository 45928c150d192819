"""The keys of curves over age or length: selectivity and maturity."""

from itertools import pairwise
from typing import Any, ClassVar, Literal

from pydantic import Field

from mse.errors import SettingError
from mse.settings.checks import cross_check
from mse.settings.keys import Section, Share, by_model
from mse.settings.quantities import SHARE, Fraction, Positive, Real, is_always_above

Axis = Literal["age", "exact_age", "length"]


class Logistic(Section):
    """A curve that rises through 50% and 95%."""

    by: Axis
    at50: Real
    at95: Real

    @cross_check
    def _rises(self) -> None:
        if not is_always_above(self.at95, self.at50):
            fix = "put at95 above every value that at50 can take (for a normal, out to 6 sd)"
            raise SettingError("at95 is not above at50", fix, ("at95",))


class Dome(Section):
    """Two halves of normal curves that meet at a peak; the right one falls to `final`."""

    by: Axis
    peak: Real
    sd_left: Positive
    sd_right: Positive
    final: Fraction = 0.0


class BySex(Section):
    """A list by age for each sex."""

    by: ClassVar[str] = "age"

    female: list[Share]
    male: list[Share]


class Points(Section):
    """Values at listed ages or lengths, joined by straight lines."""

    by: Axis
    at: list[float] = Field(min_length=1)
    values: list[Share]

    @cross_check
    def _pairs_up(self) -> None:
        if len(self.values) != len(self.at):
            problem = f"there are {len(self.values)} values for {len(self.at)} points"
            raise SettingError(problem, "give one value for each entry of 'at'", ("values",))
        if any(after <= before for before, after in pairwise(self.at)):
            raise SettingError("the points do not increase", "list them in order", ("at",))


def parse_curve(given: Any) -> Any:
    """A list by age, or a mapping with a model."""
    if isinstance(given, list):
        return SHARE.numbers(given)
    return by_model(given, {"logistic": Logistic, "dome": Dome, "list": Points})


Curve = Logistic | Dome | Points | list[float]


def parse_selectivity(given: Any) -> Any:
    """A curve, or a list for each sex."""
    by_sex = isinstance(given, dict) and given.keys() & BySex.model_fields.keys()
    return BySex.model_validate(given) if by_sex else parse_curve(given)


Selectivity = Logistic | Dome | Points | BySex | list[float]


def is_by_length(curve: object) -> bool:
    """Whether the curve needs a growth model."""
    return getattr(curve, "by", None) == "length"
