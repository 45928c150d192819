"""The one reader of tables. Any layout becomes long rows, each of which knows its line."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError, SettingError
from mse.inputs.headers import Record, Wide, heading, label, long_layout, missing_from, wide_layout
from mse.inputs.numerals import Numerals
from mse.inputs.series_names import TOTAL, is_aside
from mse.inputs.sheets import Sheet, Source, read_sheets
from mse.inputs.wide_series import keep_series

_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014"}
_COUNTS = re.compile(r"(number|catch|catch_t|effort|_weight_kg)$")
_DATA_LINE = re.compile(r"\n\d.*[,;\t|]")
_NOT_MEASURED = ("year", "fleet")
_MOST_TITLE_ROWS, _MOST_ROWS = 100, 5_000_000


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


def read_table(
    source: Source, columns: Sequence[str], optional: Sequence[str] = (), wide: Wide | None = None
) -> list[Row]:
    """The rows under the header that holds `columns`, or that spreads them out as `wide` allows."""
    file, sheets = read_sheets(source)
    tops = [list(itertools.islice(sheet.lines(), _MOST_TITLE_ROWS)) for sheet in sheets]
    named = [i for i, sheet in enumerate(sheets) if wide and heading(sheet.name) in wide.sheets]
    found = {}
    for layout in (None, wide) if wide else (None,):
        for i in named or range(len(sheets)):
            if i not in found and (header := _header(file, tops[i], columns, optional, layout)):
                found[i] = sheets[i], *header, layout
        if found and not sheets[0].name:  # the others are the same text, split in other ways
            break
    if len(found) > 1 and sheets[0].name:
        first, second, *_ = (sheets[i].name for i in found)
        fix = f"name the right one '{wide.sheets[0]}'" if wide else "keep one in this file"
        raise InputError(f"the sheets '{first}' and '{second}' could each be it", fix, file)
    if not found:
        headers = [own[:2] for top in tops for own in top] or [(1, [])]
        line, cells = min(headers, key=lambda own: len(missing_from(own[1], columns)))
        lacking = ", ".join(missing_from(cells, columns) or columns)
        problem = f"no header names the columns {', '.join(columns)}; this line lacks {lacking}"
        raise InputError(
            problem, f"start the table with the line '{','.join(columns)}'", file, line
        )
    sheet, start, cells, records, layout = max(found.values(), key=lambda own: len(own[2]))
    rows = _rows(file, sheet, start, cells, records, (*columns, *optional), layout)
    return keep_series(rows, layout.value) if layout and layout.key == "fleet" else rows


def unused_columns(row: Row, used: Iterable[str]) -> list[str]:
    """The headings of a long table's other columns."""
    headings = row.origin.headings
    taken = {headings.get(name) for name in used}
    return [own for own in headings.values() if own not in taken and not is_aside(heading(own))]


def _check_cells(file: Path, line: int, names: list[str], cells: list[str], comma: bool) -> None:
    """Refuse a row in which some numbers would be lost."""
    for place, cell in enumerate(cells):
        name = names[place] if place < len(names) else ""
        if "\n" in cell and _DATA_LINE.search(cell):
            raise InputError(
                "a quote is not closed, and swallows the rows after it", "close it", file, line
            )
        if cell and place and not name:
            fix = "put numbers with commas in quotes, or name the extra column"
            raise InputError("the row has more cells than the header", fix, file, line)
        spilt = (
            comma and len(cell) == 3 and cell.isdecimal() and place and cells[place - 1].isdecimal()
        )
        if spilt and is_aside(name) and not TOTAL.search(name):
            problem = f"'{cells[place - 1]},{cell}' may be one number, split over two columns"
            raise InputError(problem, "remove the thousands separator", file, line)


def _header(
    file: Path,
    top: list[tuple[int, list[str]]],
    columns: Sequence[str],
    optional: Sequence[str],
    wide: Wide | None,
) -> tuple[int, list[str], list[Record]] | None:
    for position, (line, cells) in enumerate(top):
        below = [own for _, own in top[position + 1 :]]
        try:
            if wide is None:
                records = long_layout(cells, below, columns, optional)
            else:
                records = wide_layout(cells, below, wide)
        except SettingError as error:
            raise InputError(error.problem, error.fix, file, line) from None
        if records:
            return line, cells, records
        if sum(cell[:1].isdecimal() for cell in cells) > max(len(cells) / 2, 1):
            break  # the data have begun
    return None


def _rows(
    file: Path,
    sheet: Sheet,
    start: int,
    header: list[str],
    records: list[Record],
    wanted: Sequence[str],
    wide: Wide | None,
) -> list[Row]:
    rows: list[Row] = []
    measured = [name for name in wanted if name not in _NOT_MEASURED]
    numerals = Numerals(lambda: (row.cells.get(name, "") for row in rows for name in measured))
    origins = [
        Origin(file, sheet, numerals, {name: header[i] for name, i in record.places.items()})
        for record in records
    ]
    names = [heading(cell) or cell for cell in header]
    for line, cells in sheet.lines():
        if line <= start or cells[0].startswith("# "):
            continue
        _check_cells(file, line, names, cells, sheet.delimiter == ",")
        if len(rows) >= _MOST_ROWS:
            raise InputError("the table is too long", f"keep it to {_MOST_ROWS:,} rows", file, line)
        cells = cells + [""] * (len(header) - len(cells))
        for origin, (places, labels) in zip(origins, records, strict=True):
            row = Row(origin, line, {name: cells[i] for name, i in places.items()} | labels)
            if wide is not None and "year" in labels and wide.key in places:
                if TOTAL.search(heading(side := row.cells[wide.key])) and wide.key != "fleet":
                    break
                row.cells[wide.key] = label(wide.key, side) or side
            if not (wide is not None and wide.sparse and row.is_gap(wide.value)):
                rows.append(row)
    if not rows:
        raise InputError("the table has no rows", "add the data under the header", file, start)
    return rows


def by_key(rows: list[Row], *columns: str) -> dict[tuple[int, ...], Row]:
    """Rows by the whole numbers in some columns; a repeat is an error."""
    found: dict[tuple[int, ...], Row] = {}
    for row in rows:
        first = found.setdefault(tuple(map(row.whole, columns)), row)
        if first is not row:
            raise row.error(columns[0], f"this row repeats line {first.line}", "keep one of them")
    return found
