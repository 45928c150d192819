"""One row of a table, which knows its line and can read its cells as numbers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mse.errors import InputError, SettingError
from mse.tables.account import Log
from mse.tables.cells import GAPS, Figure, Gap, Merged, Uncalculated
from mse.tables.classes import plain
from mse.tables.extent import Ages
from mse.tables.finding import Found
from mse.tables.numerals import Numerals, last_digit
from mse.tables.series_names import is_aside

_COUNTS = re.compile(r"(number|recruits|catch|catch_t|effort|(?<!catch)_weight_kg)$")
_MAY_BE_NONE = ("number", "catch", "catch_t", "f")


@dataclass(frozen=True, eq=False)
class Origin:
    """What the rows of one record share."""

    found: Found
    numerals: Numerals
    places: Mapping[str, int]

    def has_usual_point(self, column: str) -> bool:
        """Whether 1.234 is a decimal if nothing else shows it. A catch or a count may be 1234."""
        return self.found.sheet.delimiter == "," or not _COUNTS.search(column)


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a long table."""

    origin: Origin
    line: int
    cells: dict[str, str]
    written: list[str]  # the whole line

    @property
    def log(self) -> Log:
        """What has been decided about its table."""
        return self.origin.found.log

    def heading(self, column: str) -> str:
        """As it is written."""
        places = self.origin.places
        return self.origin.found.header.names[places[column]] if column in places else ""

    def other_columns(self, used: Iterable[str]) -> dict[str, str]:
        """The names and headings of a long table's other columns."""
        taken, every = {*map(self.heading, used)}, {n: self.heading(n) for n in self.origin.places}
        return {name: text for name, text in every.items() if not (text in taken or is_aside(text))}

    def place(self, labels: Iterable[str]) -> str:
        """What the row is of, in words."""
        return ", ".join(f"{name} {self.cells[name]}".removeprefix("year ") for name in labels)

    def error(self, column: str, problem: str, fix: str) -> InputError:
        """An error in one of the row's cells."""
        sheet = f"sheet '{self.log.sheet}', " if self.log.sheet else ""
        key = f"{sheet}column '{self.heading(column) or column}'"
        return InputError(problem, fix, self.log.table.file, self.line, key)

    def is_gap(self, column: str) -> bool:
        """Whether the cell is blank, NA or absent."""
        text = self.cells.get(column, "")
        return text.lower() in GAPS or isinstance(text, Gap)

    def text(self, column: str) -> str:
        """A cell that must hold something."""
        if not self.cells[column]:
            fix = "fill it in" + ", with 0 if there was none" * (column in _MAY_BE_NONE)
            raise self.error(column, "the cell is empty", fix)
        return self.cells[column]

    def signed(self, column: str) -> float:
        """A cell that must hold a number."""
        text = self.text(column)
        if isinstance(text, Figure):
            return text.value
        if type(text) is not str:
            self._check_kind(column)
        if len(text) < 20 and text.isascii() and text.isdecimal():
            return float(text)
        try:
            return self.origin.numerals.read(text, self.origin.has_usual_point(column))
        except SettingError as error:
            problem, fix = error.problem, error.fix
        if column == "year":
            problem = f"'{text[:40]}' is not a number or a fishing year"
            fix = "write a year as 2019 or 2019/20, or start the row with '# ' to pass it over"
        elif self.is_gap(column):
            problem = f"'{text}' marks a gap"
            fix = "give the value" + ", with 0 if there was none" * (column in _MAY_BE_NONE)
        elif column == "value" and not re.search(r"\d", text.replace("/0", "")):
            fix = self.log.table.fix("leave the cell empty, if it is a gap", missing=[text])
        raise self.error(column, problem, fix)

    def _check_kind(self, column: str) -> None:
        text = self.cells[column]
        if isinstance(text, Uncalculated):
            problem = f"'{text[:40]}' is not a number, but a formula that was never calculated"
            fix = "open the workbook in a spreadsheet, recalculate it and save it"
            raise self.error(column, problem, fix)
        if isinstance(text, Gap):
            raise self.error(column, f"'{text}' marks a gap", "give the value; none can be missing")
        if isinstance(text, Merged) and column not in self.origin.found.wanted.labels:
            problem = f"this cell is merged with another, so {text} stands for both"
            raise self.error(column, problem, "unmerge them, and give each its own value")

    def known(self, column: str) -> float | None:
        """A cell's number, or None if it has none. The error is left to whoever needs the cell."""
        try:
            return None if self.is_gap(column) else self.signed(column)
        except InputError:
            return None

    def rounding(self, column: str) -> float:
        """The worth of the last digit of a number."""
        text = self.cells[column]
        return text.rounding if isinstance(text, Figure) else last_digit(text, self.signed(column))

    def number(self, column: str) -> float:
        """A cell that must hold a number, zero or more."""
        if (value := self.signed(column)) < 0:
            fix = "give a value of zero or more"
            wanted = self.origin.found.wanted
            is_sampled = wanted.optional and not wanted.wide and column != "year"  # fish or trips
            if is_sampled or column in ("value", "se", "effort", "catch"):
                by_hand = "leave the cell empty, if it is a gap"
                fix = self.log.table.fix(by_hand, missing=[f"{value:g}"])
            raise self.error(column, f"{value:g} is negative", fix)
        return value

    def positive(self, column: str) -> float:
        """A cell that must hold a number above zero."""
        if self.number(column) == 0:
            raise self.error(column, "this cannot be zero", "correct it, or remove the row")
        return self.number(column)

    def whole(self, column: str) -> int:
        """A cell that must hold a year or an age."""
        value = self.number(column)
        if not value.is_integer() or value > 9999:
            problem = f"'{self.cells[column]}' is not a possible {column}"
            raise self.error(column, problem, "give a whole number")
        return int(value)

    def age(self, ages: Ages) -> int:
        """One of the stock's ages. Its plus group may be written as 10+."""
        if (text := self.text("age")).endswith("+"):
            if ages.plus_group and text == f"{ages.last}+":
                return ages.last
            raise self.error("age", f"{text} is not the stock's plus group", "change stock.ages")
        if not ages.first <= self.whole("age") <= ages.last:
            problem = f"age {text} is not one of the stock's, {ages.first}-{ages.last}"
            raise self.error("age", problem, "change stock.ages, or pool the fish to match")
        return self.whole("age")


def grouped(rows: list[Row], labels: list[str]) -> dict[tuple[str, ...], list[Row]]:
    """Rows by the cells that say what they are of."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    columns = [
        map(str if name in ("fleet", "area", "to") else plain, [row.cells[name] for row in rows])
        for name in labels
    ]
    for key, row in zip(zip(*columns, strict=True), rows, strict=False):
        groups.setdefault(key, []).append(row)
    return groups


def by_key(rows: list[Row], *columns: str) -> dict[tuple[int, ...], Row]:
    """Rows by the whole numbers in some columns; a repeat is an error."""
    found: dict[tuple[int, ...], Row] = {}
    for row in rows:
        first = found.setdefault(tuple(map(row.whole, columns)), row)
        if first is not row:
            raise row.error(columns[0], f"this row repeats line {first.line}", "keep one of them")
    return found
