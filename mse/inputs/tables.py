"""The one reader of tables. Any layout becomes long rows, each of which knows its line."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError, SettingError
from mse.inputs.headers import Record, Wide, heading, label, long_layout, wide_layout
from mse.inputs.numerals import Numerals
from mse.inputs.sheets import Sheet, Source, read_sheets

_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014"}
_COUNTS = re.compile(r"(number|catch|catch_t|effort|_weight_kg)$")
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
    for layout in (None, wide) if wide else (None,):
        found = [
            (sheets[i], *header)
            for i in named or range(len(sheets))
            if (header := _header(file, tops[i], columns, optional, layout))
        ]
        if len(found) > 1 and found[0][0].name:
            problem = f"the sheets '{found[0][0].name}' and '{found[1][0].name}' could each be it"
            fix = f"name the right one '{wide.sheets[0]}'" if wide else "keep one in this file"
            raise InputError(problem, fix, file)
        if found:
            widest = max(found, key=lambda own: len(own[2]))
            return _rows(file, *widest, (*columns, *optional), layout)
    first = " ".join(tops[0][0][1])[:80] if tops and tops[0] else ""
    problem = f"no header names the columns {', '.join(columns)}; the file starts with '{first}'"
    raise InputError(problem, f"start the table with the line '{','.join(columns)}'", file, 1)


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
    width = max(i for i, name in enumerate(header) if name) + 1
    for line, cells in sheet.lines():
        if line <= start or cells[0].startswith("# "):
            continue
        if any(cells[width:]):
            fix = "put numbers with commas in quotes, or name the extra column"
            raise InputError("the row has more cells than the header", fix, file, line)
        if len(rows) >= _MOST_ROWS:
            raise InputError("the table is too long", f"keep it to {_MOST_ROWS:,} rows", file, line)
        cells = cells + [""] * (len(header) - len(cells))
        for origin, (places, labels) in zip(origins, records, strict=True):
            row = Row(origin, line, {name: cells[i] for name, i in places.items()} | labels)
            if wide is not None and "year" in labels and wide.key in places:
                if heading(side := row.cells[wide.key]) in ("total", "sum"):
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
