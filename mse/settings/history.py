"""The keys under `history`."""

from collections.abc import Callable, Collection
from typing import Annotated, Any, Literal, cast

from pydantic import Field, PlainValidator

from mse.errors import SettingError
from mse.settings.checks import cross_check, missing, unwanted
from mse.settings.fleet import Fleet
from mse.settings.keys import Name, NonNegativeNumber, PositiveNumber, Section, Year, Years, adapter
from mse.settings.programmes import PROGRAMME_TABLES, ProgrammeTables
from mse.settings.quantities import (
    NON_NEGATIVE,
    POSITIVE,
    Limits,
    Quantity,
    is_distribution,
    within,
)
from mse.settings.stock import Stock
from mse.settings.tables import NamedTable, TableKeys, parse_table
from mse.settings.varying import (
    Dated,
    InTable,
    Periods,
    by_year,
    by_year_alone,
    is_by_year,
    periods,
)
from mse.tables.by_age import Values

_F_LIMITS = Limits(0, 20)
_F = Annotated[Quantity, PlainValidator(_F_LIMITS.quantity)]
_BY_AGE = adapter(list[NonNegativeNumber])
_BY_SEX = adapter(dict[Literal["female", "male"], list[NonNegativeNumber]])
_CATCHES = adapter(dict[Name, Annotated[dict[Year, NonNegativeNumber], Field(min_length=1)]])
_STATED_F = adapter(dict[Name, Annotated[dict[Year, _F], Field(min_length=1)]])
_RECRUITS = adapter(dict[Year, PositiveNumber])
_SOURCES = ("fishing_mortality", "catch", "catch_at_length", "at_age", "assessment")
_CELLS = ("iteration", "year", "season", "sex", "area", "age")


def _parse_numbers(given: Any) -> Any:
    return (_BY_SEX if isinstance(given, dict) else _BY_AGE).validate_python(given)


def _parse_catch(given: Any) -> Any:
    """A table, or tonnes by fleet and year. A fleet may have the name of one of a table's keys."""
    keys = given.keys() & TableKeys.model_fields.keys() if isinstance(given, dict) else ()
    is_table = isinstance(given, str) or any(not isinstance(given[key], dict) for key in keys)
    return parse_table(given) if is_table else _CATCHES.validate_python(given)


def _parse_screen(given: Any) -> bool | float:
    return given if isinstance(given, bool) else Limits(0, 5, open_low=True).number(given)


def _no_table(given: Any) -> None:
    raise SettingError("this is not a table", "give its path, as numbers.csv, or {file: PATH, ...}")


def _table_or(parse: Callable[[Any], Any], *kind: Any) -> PlainValidator:
    return PlainValidator(InTable(*kind).or_else(parse))


_NumbersAtAge = Annotated[Values, _table_or(_no_table, "number", NON_NEGATIVE, "number", _CELLS)]
_CV = Limits(0, 10)
_Cvs = Annotated[
    dict[int, float] | Values,
    _table_or(
        adapter(
            Annotated[dict[Year, Annotated[float, Field(ge=0, le=10)]], Field(min_length=1)]
        ).validate_python,
        *("cv", _CV, "", ("year",)),
    ),
]
_Multiplier = Annotated[Dated[Quantity], by_year(Limits(0.05, 20).quantity)]


def by_fleet_and_year(
    given: "dict[str, dict[int, Any]] | Values", fleets: Collection[str]
) -> dict[str, dict[int, Any]]:
    """A mapping of fleets, or a table. One with no column of fleets is of the only fleet."""
    if not isinstance(given, Values):
        return given
    if "fleet" in given.labels:
        return {name: by_year_alone(rows) for name, rows in given.by("fleet").items()}
    if len(fleets) > 1:
        raise given.error("the model has several fleets", "add a column 'fleet'")
    return dict.fromkeys(fleets, by_year_alone(given))


def _parse_multiplier(given: Any) -> Any:
    """A quantity, or one for each period; or either of those for each fleet."""
    if isinstance(given, dict) and not (is_by_year(given) or is_distribution(given)):
        return adapter(dict[Name, _Multiplier]).validate_python(given)
    return adapter(_Multiplier).validate_python(given)


class TableErrors(Section):
    """The CVs of an assessment's estimates, and perhaps the correlations between them."""

    ssb: _Cvs
    recruits: _Cvs
    ssb0: Annotated[float, PlainValidator(_CV.number)] | None = None
    correlations: NamedTable | None = None


class FittedWith(Section):
    """The stock and fleets under which some tables were estimated."""

    stock: Stock
    fleets: dict[Name, Fleet] = {}


class AtAge(Section):
    """Tables of an assessment's numbers at age, and of its F at age by fleet."""

    numbers: _NumbersAtAge
    f: Annotated[Values, _table_or(_no_table, "f", _F_LIMITS, "", (*_CELLS, "fleet"))]
    errors: TableErrors | None = None
    fitted_with: FittedWith | None = None

    @property
    def iterations(self) -> int:
        """0 if the tables hold one history."""
        return max(self.numbers.iterations, self.f.iterations)

    @cross_check
    def _has_one_spread(self) -> None:
        if self.iterations and self.errors:
            raise unwanted("the tables' iterations already give the spread", "errors")


_Tonnes = Annotated[
    Values, _table_or(_no_table, "catch", NON_NEGATIVE, "t", ("year", "season", "area", "fleet"))
]


class SharedHistory(Section):
    """The past of several stocks, from catches that do not tell them apart."""

    years: Years
    catch: _Tonnes
    numbers: dict[Name, _NumbersAtAge] = {}
    recent_years: int = Field(default=3, ge=1)


_Catch = Annotated[str | TableKeys | dict[str, dict[int, float]], PlainValidator(_parse_catch)]
_Numbers = Annotated[list[float] | dict[str, list[float]], PlainValidator(_parse_numbers)]
_StatedF = Annotated[
    dict[str, dict[int, Quantity]] | Values,
    _table_or(_STATED_F.validate_python, "f", _F_LIMITS, "", ("year", "fleet")),
]
_Multiples = Annotated[
    list[float] | Values, _table_or(POSITIVE.numbers, "twin_start", POSITIVE, "", ("sex", "age"))
]
_CatchNumbers = Annotated[
    dict[str, dict[int, float]] | Values,
    _table_or(_CATCHES.validate_python, "number", NON_NEGATIVE, "number", ("year", "fleet")),
]


class History(ProgrammeTables):
    """The past of the fishery, from one source."""

    years: Years | None = None
    fishing_mortality: _StatedF | None = None
    catch: _Catch | None = None
    catch_numbers: _CatchNumbers | None = None
    at_age: AtAge | None = None
    catch_at_length: NamedTable | None = None
    assessment: dict[str, Any] | None = None
    indices: NamedTable | None = None
    length_samples: NamedTable | None = None
    age_samples: NamedTable | None = None
    fit: dict[str, Any] | None = None
    catch_multiplier: Annotated[
        Dated[Quantity] | dict[str, Dated[Quantity]], PlainValidator(_parse_multiplier)
    ] = 1.0
    depletion: Annotated[Quantity, within(0.001, 1)] | None = None
    screen: Annotated[bool | float, PlainValidator(_parse_screen)] = False
    initial_numbers: _Numbers | None = None
    initial_f: dict[Name, _F] = {}
    recruits: Annotated[
        dict[int, float] | Values,
        _table_or(_RECRUITS.validate_python, "recruits", POSITIVE, "number", ("year",)),
    ] = {}
    twin_start: _Multiples | None = None
    uncertainty: bool = False
    recent_years: int = Field(default=3, ge=1)
    recent_f: dict[Name, NonNegativeNumber] = {}

    @property
    def source(self) -> str:
        """The key that the history comes from."""
        return self._sources[0]

    @property
    def _sources(self) -> list[str]:
        """Catches in numbers are a part of `catch`, or all of it."""
        given = {key for key in _SOURCES if getattr(self, key) is not None}
        return sorted(given | ({"catch"} if self.catch_numbers is not None else set()))

    @property
    def stated_recruits(self) -> dict[int, float]:
        """`recruits` by year."""
        return by_year_alone(self.recruits)

    @property
    def has_catches(self) -> bool:
        """Whether it is simulated under recorded catches, so that its size may be solved for."""
        return self.source in ("catch", "catch_at_length")

    @property
    def has_samples(self) -> bool:
        """Whether it has real lengths or ages."""
        return self.length_samples is not None or self.age_samples is not None

    @property
    def has_data(self) -> bool:
        """Whether it has anything but catches that it could be fitted to."""
        return self.has_samples or any(getattr(self, key) for key in ("indices", *PROGRAMME_TABLES))

    def multipliers(self, fleet: str) -> Periods:
        """A fleet's `catch_multiplier`."""
        given, key = self.catch_multiplier, ("history", "catch_multiplier")
        if isinstance(given, dict) and not is_by_year(given):
            return periods(cast(dict[str, Any], given).get(fleet), (*key, fleet))
        return periods(given, key)

    @cross_check
    def _has_one_source(self) -> None:
        if len(self._sources) != 1:
            raise SettingError("the history needs one source", f"give one of {', '.join(_SOURCES)}")
        if self.assessment is None and self.years is None:
            raise missing("years", fix="add 'years', as {first: 1971, last: 2020}")
        for name in ("years", "indices", "length_samples", "age_samples", *PROGRAMME_TABLES):
            if self.assessment is not None and getattr(self, name) is not None:
                fix = "remove it here, and set it under 'data' in the assessment"
                raise SettingError("the assessment decides this", fix, (name,))
        if self.screen and (self.indices is None or self.assessment or not self.has_catches):
            fix = "give the history its 'catch' and 'indices', or remove this"
            raise SettingError("there is nothing to screen the draws by", fix, ("screen",))
        if self.depletion is not None and self.source in ("at_age", "assessment"):
            raise unwanted("this applies only to a history of catches or of F", "depletion")
        for name in ("initial_numbers", "recruits"):
            if getattr(self, name) and (self.assessment or self.depletion is not None):
                raise SettingError("the stock's size is fitted", "remove this", (name,))
        for name in ("initial_numbers", "initial_f", "recruits"):
            if getattr(self, name) and self.source in ("at_age", "assessment"):
                raise unwanted(f"history.{self.source} decides this", name)
        if self.initial_f and self.initial_numbers is not None:
            fix = "remove it, or else initial_numbers"
            raise SettingError("the first numbers are given", fix, ("initial_f",))
        if self.uncertainty and self.at_age and not self.at_age.errors:
            fix = "add 'errors' under at_age; an import does so if its source has standard errors"
            raise SettingError("the tables have no errors to draw from", fix, ("uncertainty",))
        if self.uncertainty and not (self.assessment or self.at_age):
            raise unwanted("this applies only to an assessment or its tables", "uncertainty")
        if self.length_samples is not None and self.catch_at_length is not None:
            raise unwanted("the catch at length already gives the lengths", "length_samples")
        if self.years is not None:
            for year in self.stated_recruits:
                if not self.years.first <= year <= self.years.last:
                    raise unwanted("this is not in the history", "recruits", year)
            if self.years.last - self.years.first >= 1000:
                raise SettingError("the history is too long", "keep it to 1000 years", ("years",))
