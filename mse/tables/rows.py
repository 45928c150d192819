"""The long rows that every layout becomes. Each knows its line, and reads its cells as numbers."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

from mse.errors import InputError, SettingError
from mse.tables.account import Log
from mse.tables.cells import GAPS, Figure, Gap, Line, Merged, Uncalculated, narrow, unmarked
from mse.tables.finding import Found
from mse.tables.labels import is_aside, label, plain
from mse.tables.layouts import Wide
from mse.tables.names import spelling
from mse.tables.numerals import Numerals, is_number, last_digit, matcher, year_of

_MAY_BE_NONE = ("number", "catch", "catch_t", "f")
_SEXES = {"f": "female", "m": "male", "females": "female", "males": "male", "all": "both"}
_WHOLE = re.compile(r"(\d+)(\.0+)?")
_GAP_CODE = re.compile(r"-(1|9+)([.,]0*)?(e0)?|-9+[.,]9+")


class Years(Protocol):
    """A span of years, both ends included."""

    first: int
    last: int

    def ends(self, known: Collection[int]) -> tuple[int, int]:
        """The first and last year, where an end that is left open follows the `known` years."""


class Ages(Protocol):
    """The ages of a stock."""

    first: int
    last: int
    plus_group: bool


@dataclass(slots=True, eq=False)
class Row:
    """One row of a long table."""

    found: Found
    numerals: Numerals
    places: Mapping[str, int]  # of its cells in the line
    line: int
    cells: dict[str, str]
    written: list[str]  # the whole line

    @property
    def log(self) -> Log:
        """What has been decided about its table."""
        return self.found.log

    def heading(self, column: str) -> str:
        """As it is written."""
        return self.found.header.names[self.places[column]] if column in self.places else ""

    def other_columns(self, used: Iterable[str]) -> dict[str, str]:
        """The names and headings of a long table's other columns."""
        taken = {*map(self.heading, used)}
        every = {name: self.heading(name) for name in self.places}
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
            return self.numerals.read(text, column)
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
        if isinstance(text, Merged) and column not in self.found.wanted.labels:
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
            fix, wanted = "give a value of zero or more", self.found.wanted
            is_sampled = wanted.optional and not wanted.wide and column != "year"  # fish or trips
            if is_sampled or column in ("value", "se", "effort", "catch"):
                by_hand = "leave the cell empty, if it is a gap"
                fix = self.log.table.fix(by_hand, missing=[f"{value:g}"])
            raise self.error(column, f"{value:g} is negative", fix)
        return value

    def positive(self, column: str) -> float:
        """A cell that must hold a number above zero."""
        if (value := self.number(column)) == 0:
            raise self.error(column, "this cannot be zero", "correct it, or remove the row")
        return value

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
        if not ages.first <= (age := self.whole("age")) <= ages.last:
            problem = f"age {text} is not one of the stock's, {ages.first}-{ages.last}"
            raise self.error("age", problem, "change stock.ages, or pool the fish to match")
        return age


class RowMaker:
    """Turns lines into rows, with their years and gaps made plain."""

    def __init__(self, found: Found, lines: list[Line]) -> None:
        wanted = found.wanted
        self._found, self._wide, self._log = found, wanted.wide, found.log
        self.used = {*wanted.every, *(name for name in found.places if "reading" in name)}
        self._values = [wanted.wide.value, "se"] if wanted.wide else [*self.used - {"year"}]
        self._is_missing, self._has_marks = matcher(found.table.missing), False
        places = found.places_of({*wanted.every} - {"year", "fleet"})
        self._numerals = Numerals(
            lambda: {cells[i] for _, cells in lines for i in places}, found.sheet.delimiter
        )
        for place in found.places_of(self._values):
            if found.is_across and (year := year_of(found.header.names[place])):
                self._log.decide(year[1])
        self._has_blocks = len(found.places_of(["year"])) > 1  # tables side by side
        if self._has_blocks:
            self._log.decide("each series goes by the years on its left")

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        """A row for each record of each line."""
        for line, written in lines:
            for places, labels in self._found.records:
                cells = {name: written[i] for name, i in places.items()} | labels
                self._tidy(cells)
                row = Row(self._found, self._numerals, places, line, cells, written)
                if self._wide is None or self._is_kept(row, self._wide, labels):
                    yield row

    def _is_kept(self, row: Row, wide: Wide, from_header: dict[str, str]) -> bool:
        """Write a row's labels in one way, and say whether it is more than a blank."""
        cells, key = row.cells, wide.key
        if key in cells and (key in ("age", "length_cm") or "year" in from_header):
            cells[key] = label(key, cells[key]) or cells[key]
        if wide.is_setting and "sex" in cells:
            cells["sex"] = _SEXES.get(sex := spelling(cells["sex"]), sex)
        if number := "fleet" in cells and _WHOLE.fullmatch(narrow(cells["fleet"])):
            cells["fleet"] = number[1]  # as a spreadsheet may write a fleet's number
        is_spare = (wide.is_setting and from_header) or (self._has_blocks and not cells["year"])
        if not ((wide.sparse or is_spare) and row.is_gap(wide.value)):
            return True
        if wide.sparse and cells[wide.value]:
            self._log.decide(f"'{cells[wide.value]}' counts as no fish")
        return False

    def _tidy(self, cells: dict[str, str]) -> None:
        if year := year_of(cells.get("year", "")):
            cells["year"] = year[0]
            self._log.decide(year[1])
        for name in self._values:
            if not (text := cells.get(name)) or type(text) is not str:
                continue
            coded = self._wide and self._wide.value == "value" and _GAP_CODE.fullmatch(narrow(text))
            if coded or (self._log.table.missing and self._is_missing(text)):
                cells[name] = Gap(text)
                self._log.decide(f"{text.removesuffix('e0')} is taken as a gap")
            elif not (self._has_marks or text[-1].isdecimal()) and is_number(text):
                self._has_marks = unmarked(text) != narrow(text)
                self._log.decide(f"marks on numbers are ignored, as in '{text}'" * self._has_marks)


def grouped(rows: list[Row], labels: Iterable[str]) -> dict[tuple[str, ...], list[Row]]:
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
