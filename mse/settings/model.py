"""The keys of an operating model."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.errors import KeyPath, SettingError, choose_from
from mse.numerics.arrays import Floats, dense
from mse.settings.curves import AnySelectivity, BySex, Selectivity, is_by_length
from mse.settings.farm import Farm
from mse.settings.keys import (
    AgeRange,
    Format,
    Name,
    NonNegativeNumber,
    PositiveNumber,
    Section,
    Year,
    Years,
    adapter,
)
from mse.settings.quantities import Limits, Quantity
from mse.settings.stock import Ages, Stock
from mse.settings.tables import NamedTable, TableKeys, parse_table
from mse.settings.vessels import Vessels

_CURVE, _PERIODS = adapter(AnySelectivity), adapter(dict[Year, AnySelectivity])
_BY_AGE = adapter(list[NonNegativeNumber])
_BY_SEX = adapter(dict[Literal["female", "male"], list[NonNegativeNumber]])
_CATCHES = adapter(dict[Name, Annotated[dict[Year, NonNegativeNumber], Field(min_length=1)]])
_SOURCES = ("fishing_mortality", "catch", "catch_at_length", "assessment")
_F = Annotated[Quantity, PlainValidator(Limits(0, 20).quantity)]


def _parse_selectivity(given: Any) -> Any:
    if isinstance(given, dict) and any(isinstance(key, int) for key in given):
        if "model" in given:
            fix = "give either one curve, or a curve under the first year of each period"
            raise SettingError("years are mixed with the keys of a curve", fix)
        return dict(sorted(_PERIODS.validate_python(given).items()))
    return _CURVE.validate_python(given)


def _parse_numbers(given: Any) -> Any:
    return (_BY_SEX if isinstance(given, dict) else _BY_AGE).validate_python(given)


def _parse_catch(given: Any) -> Any:
    """A table, or tonnes by fleet and year. A fleet may have the name of one of a table's keys."""
    keyed = isinstance(given, dict) and any(
        not isinstance(given[key], dict) for key in given.keys() & TableKeys.model_fields.keys()
    )
    return (
        parse_table(given) if keyed or isinstance(given, str) else _CATCHES.validate_python(given)
    )


def _parse_screen(given: Any) -> bool | float:
    return given if isinstance(given, bool) else Limits(0, 5, open_low=True).number(given)


def check_fleets(names: Iterable[str], fleets: Iterable[str], key: KeyPath) -> None:
    """Refuse a name under `key` that is not a fleet's."""
    known = list(fleets)
    for name in names:
        if name not in known:
            raise SettingError(
                f"there is no fleet '{name}'", choose_from(name, known), (*key, name)
            )


class Fleet(Section):
    """What a fleet catches, when and where."""

    selectivity: (
        Annotated[Selectivity | dict[int, Selectivity], PlainValidator(_parse_selectivity)] | None
    ) = None
    ages: AgeRange | None = None
    seasons: list[NonNegativeNumber] | None = None
    areas: dict[Name, NonNegativeNumber] | None = None
    farm: Farm | None = None
    vessels: Vessels | None = None

    @property
    def periods(self) -> dict[int, tuple[Selectivity, KeyPath]]:
        """Each selectivity curve and its key, by the year in which it starts."""
        if isinstance(self.selectivity, dict):
            return {year: (c, ("selectivity", year)) for year, c in self.selectivity.items()}
        return {} if self.selectivity is None else {0: (self.selectivity, ("selectivity",))}

    def check(self, stock: Stock, key: KeyPath) -> None:
        """Refuse settings that do not fit the stock."""
        for curve, place in self.periods.values():
            stock.ages.check_list(curve, key + place)
            if isinstance(curve, BySex):
                stock.check_by_sex(dict(curve), key + place)
            if is_by_length(curve):
                stock.require_growth(key + place)
        if self.farm is not None:
            stock.require_growth((*key, "farm"))
        if self.ages is not None:
            stock.ages.check_range(self.ages, (*key, "ages"))
        if self.seasons is not None and (
            len(self.seasons) != stock.seasons or not any(self.seasons)
        ):
            fix = f"give {stock.seasons} shares (see stock.seasons), not all zero"
            raise SettingError("these do not fit the seasons", fix, (*key, "seasons"))
        costs = self.vessels.travel_cost if self.vessels else {}
        for place, areas in ((("areas",), self.areas or {}), (("vessels", "travel_cost"), costs)):
            for area in (area for area in areas if area not in stock.areas):
                fix = choose_from(area, stock.areas)
                raise SettingError(f"there is no area '{area}'", fix, (*key, *place, area))
        if self.areas is not None and not any(self.areas.values()):
            raise SettingError("the fleet fishes nowhere", "raise one of them", (*key, "areas"))


class History(Section):
    """The past of the fishery, from one source."""

    years: Years | None = None
    fishing_mortality: dict[Name, Annotated[dict[Year, _F], Field(min_length=1)]] | None = None
    catch: (
        Annotated[str | TableKeys | dict[str, dict[int, float]], PlainValidator(_parse_catch)]
        | None
    ) = None
    catch_at_length: NamedTable | None = None
    assessment: dict[str, Any] | None = None
    indices: NamedTable | None = None
    depletion: Annotated[Quantity, PlainValidator(Limits(0.001, 1).quantity)] | None = None
    screen: Annotated[bool | float, PlainValidator(_parse_screen)] = False
    initial_numbers: (
        Annotated[list[float] | dict[str, list[float]], PlainValidator(_parse_numbers)] | None
    ) = None
    recruits: dict[Year, PositiveNumber] = {}
    uncertainty: bool = False
    recent_years: int = Field(default=3, ge=1)

    @property
    def source(self) -> str:
        """The key that the history comes from."""
        return next(key for key in _SOURCES if getattr(self, key) is not None)

    @property
    def has_catches(self) -> bool:
        """Whether it is simulated under recorded catches, so that its size may be solved for."""
        return self.catch is not None or self.catch_at_length is not None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(getattr(self, source) is not None for source in _SOURCES) != 1:
            raise SettingError("the history needs one source", f"give one of {', '.join(_SOURCES)}")
        if self.assessment is None and self.years is None:
            fix = "add 'years', as {first: 1971, last: 2020}"
            raise SettingError("this key is missing", fix, ("years",))
        for name in ("years", "indices"):
            if self.assessment is not None and getattr(self, name) is not None:
                fix = "remove it here, and set it under 'data' in the assessment"
                raise SettingError("the assessment decides this", fix, (name,))
        if self.screen and (self.indices is None or self.assessment or not self.has_catches):
            fix = "give the history its 'catch' and 'indices', or remove this"
            raise SettingError("there is nothing to screen the draws by", fix, ("screen",))
        if self.depletion is not None and not self.has_catches:
            raise SettingError(
                "this applies only to a history of catches", "remove it", ("depletion",)
            )
        for name in ("initial_numbers", "recruits"):
            if getattr(self, name) and (self.assessment or self.depletion is not None):
                raise SettingError("the stock's size is fitted", "remove this", (name,))
        for year in self.recruits if self.years else ():
            if self.years and not self.years.first <= year <= self.years.last:
                raise SettingError("this is not in the history", "remove it", ("recruits", year))
        if self.uncertainty and self.assessment is None:
            raise SettingError("this applies only to an assessment", "remove it", ("uncertainty",))
        if self.years is not None and self.years.last - self.years.first >= 1000:
            raise SettingError("the history is too long", "keep it to 1000 years", ("years",))
        return self


class Model(Section):
    """An operating model."""

    format: Format = 1
    name: Name = "operating model"
    stock: Stock
    fleets: dict[Name, Fleet] = Field(min_length=1)
    history: History | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.stock.recruitment is None:
            fix = "add it, as {model: beverton_holt, r0: 1e6, steepness: 0.75, sigma: 0.4}"
            raise SettingError("this key is missing", fix, ("stock", "recruitment"))
        for name, fleet in self.fleets.items():
            fleet.check(self.stock, ("fleets", name))
        if self.history is not None and self.history.assessment is not None:
            self._check_for_assessment()
        else:
            self._check_for_simulation()
        return self

    @property
    def is_fitted_to_indices(self) -> bool:
        """Whether the history has catches and indices, and nothing else says how large it is."""
        history, curve = self.history, self.stock.recruitment
        if history is None or history.indices is None or not history.has_catches:
            return False
        return history.depletion is None and curve is not None and curve.r0 is None

    def _check_size(self) -> None:
        """One thing sets the size of the stock: `r0`, a depletion, or the indices."""
        history, curve, key = self.history, self.stock.recruitment, ("stock", "recruitment", "r0")
        has_r0 = curve is not None and curve.r0 is not None
        if history is not None and self.is_fitted_to_indices:
            for name in (
                n for n in ("initial_numbers", "recruits", "screen") if getattr(history, n)
            ):
                fix = "remove this, or give stock.recruitment.r0"
                raise SettingError("the history is fitted to its indices", fix, ("history", name))
        elif history is not None and history.depletion is not None:
            if has_r0:
                raise SettingError("history.depletion decides this", "remove it", key)
        elif not has_r0:
            fix = "add 'r0', the unfished number of recruits"
            if history is not None and history.has_catches:
                fix += "; or give the history 'indices' to be fitted to, or a 'depletion'"
            raise SettingError("this key is missing", fix, key)

    def _check_for_simulation(self) -> None:
        self._check_size()
        years = self.history.years if self.history else None
        numbers, place = (
            getattr(self.history, "initial_numbers", None),
            ("history", "initial_numbers"),
        )
        self.stock.ages.check_list(numbers, place)
        if isinstance(numbers, dict):
            self.stock.check_by_sex(numbers, place)
        for name, fleet in self.fleets.items():
            key = ("fleets", name, "selectivity")
            if fleet.selectivity is None:
                raise SettingError("this key is missing", "add 'selectivity'", key)
            if years is not None and min(fleet.periods) > years.first:
                fix = f"start the first period in {years.first}"
                raise SettingError(f"there is no selectivity for {years.first}", fix, key)
            if fleet.ages is not None:
                problem = "this shares out an assessment's catch, and there is no assessment"
                raise SettingError(problem, "remove it", ("fleets", name, "ages"))
        for source in ("fishing_mortality", "catch"):
            given = getattr(self.history, source, None)
            if isinstance(given, dict):
                check_fleets(given, self.fleets, ("history", source))
                for name in self.fleets.keys() - given.keys():
                    fix = "add it, with zeros if it did not fish"
                    raise SettingError(f"fleet '{name}' is missing", fix, ("history", source))

    def _check_for_assessment(self) -> None:
        stock = self.stock
        for name, present in (
            ("sexes", stock.sexes is not None),
            ("areas", bool(stock.areas)),
            ("seasons", stock.seasons > 1),
        ):
            if present:
                fix = "remove this, or take the history from catches or F"
                raise SettingError(f"the assessment has no {name}", fix, ("stock", name))


def ages_by_fleet(fleets: Mapping[str, Fleet], ages: Ages) -> Floats:
    """1 where an age is a fleet's, by (fleet, age). Every age must be one fleet's."""
    every = np.arange(ages.first, ages.last + 1)
    ends = np.array([fleet.ages or (ages.first, ages.last) for fleet in fleets.values()])
    owned = dense((every >= ends[:, :1]) & (every <= ends[:, 1:]))
    for age, owners in zip(every, owned.sum(axis=0), strict=True):
        if owners != 1:
            fix = "give each fleet 'ages: [first, last]', so that every age has one fleet"
            raise SettingError(f"age {age} belongs to {owners:.0f} fleets", fix, ("fleets",))
    return owned
