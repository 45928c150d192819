"""The sheets of .xlsx, .xls and .ods workbooks."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.tables.cells import Line, Merged, Sheet, trimmed
from mse.tables.numerals import is_number
from mse.tables.workbook_xml import MOST_CELLS, Hidden, OdsParts, XlsxParts, check_unpacked

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    """By its first bytes, whatever its name."""
    return raw.startswith((_ZIP, _OLD))


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook can raise anything, even a Rust panic
        if "password" in f"{type(error).__name__} {error}".lower():
            raise InputError("this workbook is locked", "save it with no password", file) from None
        problem = f"this is not a readable workbook ({type(error).__name__})"
        raise InputError(problem, "save it again as .xlsx or CSV", file) from None


def read_workbook(file: Path, raw: bytes) -> list[Sheet]:
    """Its worksheets. Each is read when it is first looked at."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reading(file):
        parts: XlsxParts | OdsParts | _XlsParts
        if raw.startswith(_ZIP):
            packed = zipfile.ZipFile(io.BytesIO(raw))
            check_unpacked(sum(part.file_size for part in packed.infolist()), file)
            parts = (OdsParts if "content.xml" in packed.namelist() else XlsxParts)(file, packed)
        else:
            parts = _XlsParts(file, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def sheet(name: str, hidden: bool) -> Sheet:
        @cache
        def lines() -> list[Line]:
            with _reading(file):
                extra = parts.hidden(name)
                knows_merged = not isinstance(parts, OdsParts)  # `extra` has those of an .ods
                values = book.get_sheet_by_name(name, load_merged_cells=knows_merged)
                if knows_merged:
                    extra = extra._replace(merged=values.merged_cell_ranges)
                return _lines(values, extra)

        return Sheet(name, "", lambda: iter(lines()), lambda: len(lines()), hidden)

    return [
        sheet(own.name, own.visible != SheetVisibleEnum.Visible)
        for own in book.sheets_metadata
        if own.typ == SheetTypeEnum.WorkSheet
    ]


class _XlsParts:
    """The errors and raised footnote marks of an .xls workbook."""

    def __init__(self, file: Path, raw: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        rows = (sheet.row_values(row) for sheet in self._book for row in range(sheet.nrows))
        check_unpacked(sum(len(str(cell)) for row in rows for cell in row), file)

    def hidden(self, name: str) -> Hidden:
        """For one sheet."""
        import xlrd

        sheet, found, fonts = self._book.sheet_by_name(name), Hidden({}, []), self._book.font_list
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.cells[row, column] = xlrd.error_text_from_code[cell.value]
        for (row, column), runs in sheet.rich_text_runlist_map.items():
            text, ends = sheet.cell_value(row, column), [start for start, _ in runs[1:]]
            found.cells[row, column] = text[: runs[0][0]] + "".join(
                found.raised(text[start:end], fonts[font].escapement == 1)
                for (start, font), end in zip(runs, [*ends, None], strict=True)
            )
        return found


def _lines(sheet: Any, hidden: Hidden) -> list[Line]:
    rows = [[*map(_as_text, row)] for row in sheet.to_python(skip_empty_area=False)]

    def put(row: int, column: int, text: str) -> None:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text

    for (row, column), text in hidden.cells.items():
        put(row, column, text)
    budget = MOST_CELLS
    for (top, left), (bottom, right) in hidden.merged:
        text = Merged("".join(rows[top][left : left + 1]) if top < len(rows) else "")
        # Text that spans columns is a title or an upper heading, and is written once.
        width = min(right + 1, len(rows[top])) if is_number(text) else left + 1
        for row in range(top, min(bottom + 1, len(rows))) if text and budget > 0 else ():
            for column in range(left + (row == top), width) if any(rows[row]) else ():
                put(row, column, text)
                budget -= 1
    lines = [(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]
    margin = min((next(i for i, own in enumerate(c) if own) for _, c in lines), default=0)
    return [(line, cells[margin:]) for line, cells in lines] if margin else lines


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, float):  # the exponent shows that the full stop marks no thousands
        text = f"{value:.0f}" if value.is_integer() else repr(value)
        return text + "e0" * (text[-4:-3] == "." and "e" not in text)
    return value.isoformat() if isinstance(value, date) else str(value)
