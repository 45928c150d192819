"""One row of a table, which knows its line and can read its cells as numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError, SettingError
from mse.tables.numerals import Numerals
from mse.tables.sheets import Sheet

_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014"}
_COUNTS = re.compile(r"(number|catch|catch_t|effort|_weight_kg)$")


@dataclass(frozen=True)
class Origin:
    """What the rows of one record share."""

    file: Path
    sheet: Sheet
    numerals: Numerals
    headings: Mapping[str, str]  # as they are written


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a long table."""

    origin: Origin
    line: int
    cells: dict[str, str]

    @property
    def file(self) -> Path:
        """Where it was read."""
        return self.origin.file

    def error(self, column: str, problem: str, fix: str) -> InputError:
        """An error in one of the row's cells."""
        sheet = f"sheet '{self.origin.sheet.name}', " if self.origin.sheet.name else ""
        key = f"{sheet}column '{self.origin.headings.get(column) or column}'"
        return InputError(problem, fix, self.file, self.line, key)

    def is_gap(self, column: str) -> bool:
        """Whether the cell is blank, NA or absent."""
        return self.cells.get(column, "").lower() in _GAPS

    def text(self, column: str) -> str:
        """A cell that must hold something."""
        if not self.cells[column]:
            raise self.error(column, "the cell is empty", "fill it in, with 0 if there was none")
        return self.cells[column]

    def signed(self, column: str) -> float:
        """A cell that must hold a number."""
        text, delimiter = self.text(column), self.origin.sheet.delimiter
        if len(text) < 20 and text.isascii() and text.isdecimal():
            return float(text)
        usual_point = delimiter == "," or not _COUNTS.search(column)
        try:
            return self.origin.numerals.read(text, usual_point)
        except SettingError as error:
            raise self.error(column, error.problem, error.fix) from None

    def number(self, column: str) -> float:
        """A cell that must hold a number, zero or more."""
        if (value := self.signed(column)) < 0:
            raise self.error(column, f"{value:g} is negative", "give a value of zero or more")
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
