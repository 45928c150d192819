"""Long CSV tables, read row by row so that an error can name its line."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Union

from mse.errors import InputError
from mse.inputs.text import read_text

if TYPE_CHECKING:
    import pandas as pd

Source = Union[Path, "pd.DataFrame"]

_GAPS = {"", "na", "n/a", "#n/a", "nan"}
_COUNTS = re.compile(r"(number|catch_t|_weight_kg)$")
_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True)
class Row:
    """One line of a table."""

    file: Path
    line: int
    cells: dict[str, str]

    def error(self, column: str, problem: str, fix: str) -> InputError:
        """An error in one of the row's cells."""
        return InputError(problem, fix, self.file, self.line, f"column '{column}'")

    def is_gap(self, column: str) -> bool:
        """Whether the cell is blank, NA or absent."""
        return self.cells.get(column, "").lower() in _GAPS

    def text(self, column: str) -> str:
        """A cell that must hold something."""
        if not self.cells[column]:
            raise self.error(column, "the cell is empty", "fill it in")
        return self.cells[column]

    def signed(self, column: str) -> float:
        """A cell that must hold a number."""
        text = self.text(column)
        if not _NUMBER.fullmatch(text):
            fix = "write a plain number, with a full stop for decimals and no thousands separator"
            raise self.error(column, f"'{text}' is not a number", fix)
        return float(text)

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


def heading(cell: str) -> str:
    """A column's name, whatever its case and spacing."""
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def read_table(source: Source, columns: Sequence[str]) -> list[Row]:
    """The rows under the header that holds `columns`. Titles and empty rows are passed over."""
    file = source if isinstance(source, Path) else Path("table")
    text = read_text(file) if isinstance(source, Path) else source.to_csv(index=False)
    for delimiter in ",;\t":
        lines = _lines(file, text, delimiter)
        for line, cells in lines:
            header = [heading(cell) for cell in cells]
            if set(columns) <= set(header):
                for name in {name for name in header if name and header.count(name) > 1}:
                    raise InputError(f"two columns are named '{name}'", "keep one", file, line)
                rows = _rows(file, header, lines)
                for column in filter(_COUNTS.search, columns) if delimiter != "," else ():
                    _refuse_grouped_thousands(rows, column)
                return rows
    first = text.lstrip().partition("\n")[0][:80]
    problem = f"no header names the columns {', '.join(columns)}; the file starts with '{first}'"
    raise InputError(problem, f"start the table with the line '{','.join(columns)}'", file, 1)


def by_key(rows: list[Row], *columns: str) -> dict[tuple[int, ...], Row]:
    """Rows by the whole numbers in some columns; a repeat is an error."""
    found: dict[tuple[int, ...], Row] = {}
    for row in rows:
        first = found.setdefault(tuple(map(row.whole, columns)), row)
        if first is not row:
            raise row.error(columns[0], f"this row repeats line {first.line}", "keep one of them")
    return found


def _refuse_grouped_thousands(rows: list[Row], column: str) -> None:
    """Where commas are for decimals, a spreadsheet may write 20789 as 20.789."""
    dotted = [row for row in rows if "." in row.cells[column]]
    if dotted and all(_GROUPED.fullmatch(row.cells[column]) for row in dotted):
        problem = f"in '{dotted[0].cells[column]}' the full stop may mark thousands"
        fix = "remove thousands separators; if these are decimals, separate the columns by commas"
        raise dotted[0].error(column, problem, fix)


def _lines(file: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            trimmed = [unicodedata.normalize("NFC", cell).strip() for cell in cells]
            if any(trimmed):
                yield reader.line_num, trimmed
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", "check quotes", file, reader.line_num) from None


def _rows(file: Path, header: list[str], lines: Iterator[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    width = max(i for i, name in enumerate(header) if name) + 1
    for line, cells in lines:
        if any(cells[width:]):
            fix = "remove thousands separators and decimal commas, or name the extra column"
            raise InputError("the row has more cells than the header", fix, file, line)
        padded = cells + [""] * (len(header) - len(cells))
        rows.append(Row(file, line, dict(zip(header, padded, strict=False))))
    if not rows:
        raise InputError("the table has no rows", "add the data under the header", file, 1)
    return rows
