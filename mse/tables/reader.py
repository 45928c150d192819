"""The one reader of tables. Any layout becomes long rows, each of which knows its line."""

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mse.errors import InputError, SettingError
from mse.tables.headers import Record, Wide, heading, label, long_layout, missing_from, wide_layout
from mse.tables.numerals import Numerals
from mse.tables.rows import Origin, Row
from mse.tables.series_names import TOTAL, is_aside
from mse.tables.sheets import Sheet, Source, read_sheets
from mse.tables.wide_series import keep_series

_DATA_LINE = re.compile(r"\n\d.*[,;\t|]")
_NOT_MEASURED = ("year", "fleet")
_MOST_TITLE_ROWS, _MOST_ROWS = 100, 5_000_000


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
