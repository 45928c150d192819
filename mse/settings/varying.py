"""Settings that may vary by year or by season, and that may stand in a table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import Field, PlainValidator, ValidationError

from mse.errors import KeyPath, SettingError
from mse.settings.keys import PositiveNumber, Section, Year, adapter
from mse.settings.quantities import POSITIVE, Limits, Quantity, each_of, under
from mse.settings.tables import names_a_table
from mse.tables.by_age import Unit, Values

_Parse = Callable[[Any], Any]
_SUFFIX = re.compile(r"\.[A-Za-z]\w*$")

TABLE_KEYS = (
    *("natural_mortality", "weight", "catch_weight", "maturity", "fecundity", "lengths", "cv"),
    *("recruitment_share", "selectivity", "retention", "catchability", "excess"),
    *("fishing_mortality", "recruits", "initial_numbers", "numbers", "f", "ssb"),
)
"""The keys whose value may be such a table, beside the areas under `moves_to`."""

_Value = TypeVar("_Value")
Dated: TypeAlias = _Value | dict[int, _Value]
"""One value, or a value under the first year of each period."""

Periods = dict[int, tuple[Any, KeyPath]]
"""A setting's values and their keys, by the year in which each starts, or by 0 if undated."""


class TableWanted(SettingError):
    """Raised where a table is named, so that the document reads it and checks again."""

    def __init__(self, name: str, unit: Unit) -> None:
        super().__init__("this table has not been read", "name it in a file's settings")
        self.name, self.unit = name, unit


def tables_wanted(error: ValidationError) -> Iterator[tuple[KeyPath, TableWanted]]:
    """The places at which a table is to be read."""
    for fault in error.errors():
        if isinstance(cause := fault.get("ctx", {}).get("error"), TableWanted):
            yield fault["loc"], cause


@dataclass(frozen=True)
class InTable:
    """What a table must be like to stand for a setting."""

    name: str
    limits: Limits
    unit: Unit = ""
    labels: tuple[str, ...] = ("iteration", "year", "season", "sex", "age")

    def or_else(self, parse: _Parse) -> _Parse:
        """A parser that also takes a table. Text with no suffix is taken for a slip."""

        def either(given: Any) -> Any:
            if isinstance(given, Values):
                return self._checked(given)
            if names_a_table(given) and (not isinstance(given, str) or _SUFFIX.search(given)):
                raise TableWanted(self.name, self.unit)
            return parse(given)

        return either

    def _checked(self, table: Values) -> Values:
        if others := [name for name in table.labels if name not in self.labels]:
            fix = f"remove that column; it can be by {', '.join(self.labels)}"
            raise SettingError(f"in {table!r}, this cannot vary by {others[0]}", fix)
        for place in (table.values.argmin(), table.values.argmax()):
            try:
                self.limits.number(float(table.values[place]))
            except SettingError as error:
                problem = f"on line {table.lines[place]} of {table.file.name}, {error.problem}"
                raise SettingError(problem, error.fix) from None
        return table


def is_by_year(given: Any) -> bool:
    """Whether a value from YAML is a mapping of years."""
    return isinstance(given, dict) and any(type(key) is int for key in given)


def by_year(parse: _Parse, table: InTable | None = None) -> PlainValidator:
    """One value, or values under the first year of each period, or a table."""
    dated = adapter(dict[Year, Annotated[Any, PlainValidator(parse)]])

    def periodic(given: Any) -> Any:
        if not is_by_year(given):
            return parse(given)
        if any(type(key) is not int for key in given):
            fix = "give either one value, or a value under the first year of each period"
            raise SettingError("years are mixed with other keys", fix)
        return dict(sorted(dated.validate_python(given).items()))

    return PlainValidator(periodic if table is None else table.or_else(periodic))


def periods(value: Any, key: KeyPath, **labels: str) -> Periods:
    """A table is cut to these labels. Those of its years that are alike share one object."""
    if isinstance(value, dict):
        return {year: (given, (*key, year)) for year, given in value.items()}
    if not isinstance(value, Values):
        return {} if value is None else {0: (value, key)}
    for name, wanted in labels.items():
        value = value.of(name, wanted)
    if "year" not in value.labels:
        return {0: (value, key)}
    if "periods" not in value.kept:
        found: dict[int, Values] = {}
        last = None
        for year, rows in value.by("year").items():
            last = found[year] = last if last is not None and rows.is_like(last) else rows
        value.kept["periods"] = found
    return {year: (rows, key) for year, rows in value.kept["periods"].items()}


def check_in_use(known: Periods, first: int) -> None:
    """Refuse periods that miss a history's first year, or all start before it, as ages would."""
    if known:
        start_of(known, first)
    if len(known) > 1 and max(known) < first:
        problem = f"{min(known)}-{max(known)} are not years of the history"
        fix = f"write years in full, from {first} on; values by age go in a list"
        raise SettingError(problem, fix, _setting_key(known))


def start_of(known: Periods, year: int) -> int:
    """The first year of the period that holds `year`."""
    if year < (first := min(known)):
        fix = f"start its first period in {year}, and not in {first}"
        raise SettingError(f"there is no value for {year}", fix, _setting_key(known))
    return max(start for start in known if start <= year)


def _setting_key(known: Periods) -> KeyPath:
    year, (_, key) = next(iter(known.items()))
    return key[:-1] if key[-1:] == (year,) else key


class BySeason(Section):
    """A value for each season: a number, or a list by age."""

    seasons: list[Quantity | list[float]]


def by_season(limits: Limits) -> _Parse:
    """A number, a distribution or a list by age; or one for each season, under `seasons`."""

    def parse(given: Any) -> Any:
        if not (isinstance(given, dict) and "seasons" in given):
            return limits.by_age(given)
        if len(given) > 1 or not isinstance(given["seasons"], list):
            raise SettingError("this is not a value by season", "write {seasons: [0.1, 0, 0.3, 0]}")
        values = under("seasons", partial(each_of, limits.by_age), given["seasons"])
        return BySeason.model_construct(seasons=values)

    return parse


_MULTIPLIERS = adapter(Annotated[dict[Year, PositiveNumber], Field(min_length=1)])
_CATCHABILITY = InTable("catchability", POSITIVE, "", ("year", "fleet"))
Catchability = Annotated[
    dict[int, float] | Values, PlainValidator(_CATCHABILITY.or_else(_MULTIPLIERS.validate_python))
]
"""Multipliers, each from its year on."""


def by_year_alone(given: "dict[int, Any] | Values") -> dict[int, Any]:
    """A mapping of years, or a table that is by year and nothing else."""
    if not isinstance(given, Values):
        return given
    if "year" not in given.labels:
        raise given.error("the table has no years", "add a column 'year'")
    return dict(zip(given.labels["year"].tolist(), given.values.tolist(), strict=True))
