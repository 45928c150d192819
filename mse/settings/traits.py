"""The keys of the traits of a fish: its mortality, growth, weight and spawning."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainValidator

from mse.errors import SettingError
from mse.settings.checks import cross_check
from mse.settings.curves import Curve, parse_curve
from mse.settings.keys import Section, TimeOfYear, by_model
from mse.settings.quantities import (
    NON_NEGATIVE,
    SHARE,
    Limits,
    NonNegative,
    Positive,
    Quantity,
    Real,
)
from mse.settings.varying import BySeason, Dated, InTable, by_season, by_year
from mse.tables.by_age import Values

_MORTALITY = Limits(0, 20, open_low=True)
_LENGTHS = InTable("length", NON_NEGATIVE, "cm", ("year", "sex", "age"))
_CVS = InTable("cv", NON_NEGATIVE, "", ("sex", "age"))


class Growth(Section):
    """Length at age, in cm."""

    curve: ClassVar[str] = "von_bertalanffy"

    l_inf: Positive
    k: Positive
    t0: Real
    cv: NonNegative = 0.1


class GompertzGrowth(Growth):
    """Here `t0` is the age of fastest growth."""

    curve = "gompertz"


class RichardsGrowth(Growth):
    """With a shape, `r`."""

    curve = "richards"

    r: Real


class ListedGrowth(Section):
    """Mean length in cm at each age at one time of year, joined by straight lines."""

    lengths: Annotated[list[float] | Values, PlainValidator(_LENGTHS.or_else(NON_NEGATIVE.numbers))]
    time: TimeOfYear = 0.0
    cv: Annotated[
        Quantity | list[float] | Values, PlainValidator(_CVS.or_else(NON_NEGATIVE.by_age))
    ] = 0.1

    @cross_check
    def _never_falls(self) -> None:
        if isinstance(self.lengths, list) and self.lengths != sorted(self.lengths):
            raise SettingError("a length is below the one before", "check them", ("lengths",))


def _parse_growth(given: Any) -> Section:
    curves = {kind.curve: kind for kind in (Growth, GompertzGrowth, RichardsGrowth)}
    return by_model(given, {**curves, "list": ListedGrowth})


class LengthWeight(Section):
    """Weight in kg = a x (length in cm)^b."""

    a: Positive
    b: Positive


class Fecundity(Section):
    """The spawning output of a mature fish = a x (its length in cm, or its weight in kg)^b."""

    by: Literal["length", "weight"]
    a: Positive
    b: Positive


def _parse_fecundity(given: Any) -> Any:
    parse = Fecundity.model_validate if isinstance(given, dict) else NON_NEGATIVE.numbers
    return parse(given)


def _weights(name: str) -> PlainValidator:
    return by_year(NON_NEGATIVE.numbers, InTable(name, NON_NEGATIVE, "kg"))


ByAge = Quantity | list[float] | BySeason
Weights = Dated[list[float]] | Values
_LengthWeight = Annotated[Dated[LengthWeight], by_year(LengthWeight.model_validate)]
_RATES = by_year(by_season(_MORTALITY), InTable("natural_mortality", _MORTALITY))
_OGIVES = by_year(parse_curve, InTable("maturity", SHARE))
_OUTPUTS = by_year(_parse_fecundity, InTable("fecundity", NON_NEGATIVE))


class Traits(Section):
    """What can differ between the sexes. Each may also be given by year."""

    natural_mortality: Annotated[Dated[ByAge] | Values, _RATES] | None = None
    growth: Annotated[Dated[Growth | ListedGrowth], by_year(_parse_growth)] | None = None
    length_weight: _LengthWeight | None = None
    weight: Annotated[Weights, _weights("weight")] | None = None
    catch_weight: Annotated[Weights, _weights("catch_weight")] | None = None
    maturity: Annotated[Dated[Curve] | Values, _OGIVES] | None = None
    fecundity: Annotated[Dated[Fecundity] | Weights, _OUTPUTS] | None = None
