"""One row of a table, which knows its line and can read its cells as numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError, SettingError
from mse.tables.account import Log
from mse.tables.cells import GAPS, Figure, Gap, Merged, Sheet, Uncalculated
from mse.tables.numerals import Numerals, last_digit

_COUNTS = re.compile(r"(number|recruits|catch|catch_t|effort|(?<!catch)_weight_kg)$")
_MAY_BE_NONE = ("number", "catch", "catch_t", "f")


def has_usual_point(column: str, delimiter: str) -> bool:
    """Whether 1.234 is a decimal when nothing else shows it. A catch or a count may be 1234."""
    return delimiter == "," or not _COUNTS.search(column)


@dataclass(frozen=True, eq=False)
class Origin:
    """What the rows of one record share."""

    log: Log
    sheet: Sheet
    numerals: Numerals
    headings: Mapping[str, str]  # as they are written
    places: Mapping[str, int]
    header: list[str]
    gaps_allowed: bool
    labels: Sequence[str] = ()  # the columns that say what a value is of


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
        return self.origin.log

    @property
    def file(self) -> Path:
        """Where it was read."""
        return self.log.table.file

    def error(self, column: str, problem: str, fix: str) -> InputError:
        """An error in one of the row's cells."""
        sheet = f"sheet '{self.origin.sheet.name}', " if self.origin.sheet.name else ""
        key = f"{sheet}column '{self.origin.headings.get(column) or column}'"
        return InputError(problem, fix, self.file, self.line, key)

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
        text, delimiter = self.text(column), self.origin.sheet.delimiter
        if isinstance(text, Figure):
            return text.value
        if type(text) is not str:
            self._check_kind(column)
        if len(text) < 20 and text.isascii() and text.isdecimal():
            return float(text)
        try:
            return self.origin.numerals.read(text, has_usual_point(column, delimiter))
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
        if isinstance(text, Merged) and column not in self.origin.labels:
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
            if column in ("value", "se") or (self.origin.gaps_allowed and column != "year"):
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

    def age(self, last: int, plus_group: bool) -> int:
        """The age, which may be written as 10+ if it is the stock's plus group."""
        if (text := self.text("age")).endswith("+"):
            if plus_group and text == f"{last}+":
                return last
            raise self.error("age", f"{text} is not the stock's plus group", "change stock.ages")
        return self.whole("age")
