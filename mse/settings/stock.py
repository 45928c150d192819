"""The keys under `stock`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from mse.errors import KeyPath, SettingError, choose_from
from mse.settings.curves import Curve, is_by_length
from mse.settings.keys import Name, NonNegativeNumber, Section, TimeOfYear, by_model
from mse.settings.quantities import (
    NON_NEGATIVE,
    SHARE,
    Correlation,
    Limits,
    NonNegative,
    Positive,
    Quantity,
    Real,
    Recruits,
    Sigma,
    extremes,
)

_MORTALITY = Limits(0, 20, open_low=True)


class Ages(Section):
    """The ages modelled."""

    first: int = Field(ge=0)
    last: int = Field(le=200)
    plus_group: bool = True

    @property
    def count(self) -> int:
        """The number of ages."""
        return self.last - self.first + 1

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.count < 2:
            raise SettingError("there are fewer than two ages", "put last above first", ("last",))
        return self

    def check_list(self, values: object, key: KeyPath) -> None:
        """Refuse a list that has not one value for each age."""
        if isinstance(values, list) and len(values) != self.count:
            fix = f"give {self.count} values, one for each age from {self.first} to {self.last}"
            raise SettingError(f"there are {len(values)} values", fix, key)

    def check_range(self, ends: list[int], key: KeyPath) -> None:
        """Refuse a range of ages that the stock does not have."""
        if ends[0] < self.first or ends[1] > self.last:
            fix = f"keep within ages {self.first} to {self.last}"
            raise SettingError(f"{ends} goes beyond the stock's ages", fix, key)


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

    lengths: list[NonNegativeNumber]
    time: TimeOfYear = 0.0
    cv: NonNegative = 0.1

    @model_validator(mode="after")
    def _never_falls(self) -> Self:
        if self.lengths != sorted(self.lengths):
            raise SettingError("a length is below the one before", "check them", ("lengths",))
        return self


def _parse_growth(given: Any) -> Section:
    curves = {kind.curve: kind for kind in (Growth, GompertzGrowth, RichardsGrowth)}
    return by_model(given, {**curves, "list": ListedGrowth})


class LengthWeight(Section):
    """Weight in kg = a x (length in cm)^b."""

    a: Positive
    b: Positive


class Recruitment(Section):
    """The stock-recruit curve and its deviations. A fitted history supplies what is left out."""

    model: Literal["beverton_holt", "ricker"]
    steepness: Annotated[Quantity, PlainValidator(Limits(0.2, 1, open_low=True).quantity)]
    r0: Recruits | None = None
    sigma: Sigma | None = None
    rho: Correlation | None = None


class RickerRecruitment(Recruitment):
    """The Ricker curve can be steeper than one."""

    steepness: Annotated[Quantity, PlainValidator(Limits(0.2, 20, open_low=True).quantity)]


def _parse_recruitment(given: Any) -> Recruitment:
    ricker = isinstance(given, dict) and given.get("model") == "ricker"
    return (RickerRecruitment if ricker else Recruitment).model_validate(given)


class Traits(Section):
    """What can differ between the sexes."""

    natural_mortality: (
        Annotated[Quantity | list[float], PlainValidator(_MORTALITY.by_age)] | None
    ) = None
    growth: Annotated[Growth | ListedGrowth, PlainValidator(_parse_growth)] | None = None
    length_weight: LengthWeight | None = None
    weight: Annotated[list[float], PlainValidator(NON_NEGATIVE.numbers)] | None = None
    catch_weight: Annotated[list[float], PlainValidator(NON_NEGATIVE.numbers)] | None = None
    maturity: Curve | None = None


class Sexes(Section):
    """Two sexes, each with the traits in which it departs from the stock's."""

    female: Traits = Traits()
    male: Traits = Traits()
    female_share: float = Field(default=0.5, gt=0, lt=1)
    spawning_biomass: Literal["female", "both"] = "female"


class Area(Section):
    """An area: its share of the recruits, and the shares of its fish that leave each season."""

    recruitment_share: NonNegativeNumber
    moves_to: dict[Name, Annotated[Quantity | list[float], PlainValidator(SHARE.by_age)]] = {}


class Stock(Traits):
    """The biology of the stock."""

    ages: Ages
    spawning_time: float = Field(default=0.0, ge=0, lt=1)
    recruitment: Annotated[Recruitment, PlainValidator(_parse_recruitment)] | None = None
    sexes: Sexes | None = None
    seasons: int = Field(default=1, ge=1, le=52)
    areas: dict[Name, Area] = {}

    @property
    def sex_names(self) -> tuple[str, ...]:
        """The sexes along the sex axis."""
        return ("both",) if self.sexes is None else ("female", "male")

    def trait(self, sex: str, name: str) -> tuple[Any, KeyPath]:
        """One sex's setting for a trait, and the key that holds it."""
        own = getattr(self.sexes, sex, Traits())
        sets_weight = own.weight is not None or own.length_weight is not None
        if getattr(own, name) is not None or (sets_weight and name in ("weight", "length_weight")):
            return getattr(own, name), ("sexes", sex, name)
        return getattr(self, name), (name,)

    def check_by_sex(self, lists: Mapping[str, object], key: KeyPath) -> None:
        """Refuse lists by sex and age that do not fit the stock."""
        if set(lists) != set(self.sex_names):
            fix = "give 'female' and 'male'" if self.sexes else "give one list, or add stock.sexes"
            raise SettingError("these are not the stock's sexes", fix, key)
        for sex, values in lists.items():
            self.ages.check_list(values, (*key, sex))

    def require_growth(self, key: KeyPath) -> None:
        """Refuse the setting at `key` unless every sex has a growth curve."""
        if any(self.trait(sex, "growth")[0] is None for sex in self.sex_names):
            raise SettingError("this needs lengths at age", "add 'growth' to the stock", key)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for sex in self.sex_names:
            for name in ("natural_mortality", "maturity", "weight", "catch_weight"):
                value, key = self.trait(sex, name)
                self.ages.check_list(value, key)
                if value is None and "weight" not in name:
                    raise SettingError("this key is missing", f"add '{name}'", key)
            growth, key = self.trait(sex, "growth")
            self.ages.check_list(getattr(growth, "lengths", None), (*key, "lengths"))
            maturity, key = self.trait(sex, "maturity")
            if is_by_length(maturity):
                self.require_growth(key)
            weight, (relation, key) = self.trait(sex, "weight")[0], self.trait(sex, "length_weight")
            if (weight is None) == (relation is None):
                fix = "give either 'weight' (kg by age), or 'growth' and 'length_weight'"
                problem = "weight is not given" if weight is None else "weight is given twice"
                raise SettingError(problem, fix, key)
            if relation is not None:
                self.require_growth(key)
        for name in Traits.model_fields:
            used = any(self.trait(sex, name)[1] == (name,) for sex in self.sex_names)
            if getattr(self, name) is not None and not used:
                raise SettingError("both sexes replace this", "remove it", (name,))
        return self

    @model_validator(mode="after")
    def _areas_connect(self) -> Self:
        if self.areas and not any(area.recruitment_share for area in self.areas.values()):
            raise SettingError("no area gets recruits", "raise a recruitment_share", ("areas",))
        for name, area in self.areas.items():
            others = [other for other in self.areas if other != name]
            leaving = [0.0] * self.ages.count
            for target, share in area.moves_to.items():
                key = ("areas", name, "moves_to", target)
                if target not in others:
                    raise SettingError("this is not another area", choose_from(target, others), key)
                self.ages.check_list(share, key)
                most = share if isinstance(share, list) else [extremes(share)[1]] * len(leaving)
                leaving = [a + b for a, b in zip(leaving, most, strict=True)]
            if max(leaving) > 1 + 1e-9:
                fix = "make the shares that leave add to 1 or less at every age"
                raise SettingError("more than all the fish leave", fix, ("areas", name, "moves_to"))
        return self
