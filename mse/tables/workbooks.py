"""The sheets of .xlsx, .xls and .ods workbooks.

The reader of values gives errors and uncalculated formulas as blanks or zeros, and 3700 with a
raised 1 as 37001. So each format has a class that looks for the true text of such cells.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from mse.errors import InputError, SettingError
from mse.tables.cells import Line, Merged, Sheet, Uncalculated, trimmed
from mse.tables.numerals import is_number
from mse.text.user_text import LARGEST_FILE

_ZIP = b"PK\x03\x04"  # the first bytes of an .xlsx or an .ods
_XLS = b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 20_000_000
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUSPECT = re.compile(rb"""[<:]f[ >/]|t=["']e["']|superscript""")
_COLUMN = re.compile(rb""" r=["']([A-Z]+)\d+["'][^>/]*>""")
_SHARED = re.compile(rb""" t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")
_Place = tuple[int, int]  # a row and a column, from 0
_Texts = dict[_Place, str]
_Merges = list[tuple[_Place, _Place]]  # the corners of merged cells


def is_workbook(raw: bytes) -> bool:
    """By its first bytes, whatever its name."""
    return raw.startswith((_ZIP, _XLS))


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise InputError(error.problem, error.fix, file) from None
    except (Warning, KeyboardInterrupt, SystemExit):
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
        parts: _XlsxParts | _OdsParts | _XlsParts
        if raw.startswith(_ZIP):
            packed = ZipFile(io.BytesIO(raw))
            _check_unpacked(sum(part.file_size for part in packed.infolist()))
            parts = (_OdsParts if "content.xml" in packed.namelist() else _XlsxParts)(packed)
        else:
            parts = _XlsParts(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def sheet(name: str, hidden: bool) -> Sheet:
        @cache
        def lines() -> list[Line]:
            with _reading(file):
                texts = parts.true_texts(name)  # first, since it refuses a sheet that is too large
                if isinstance(parts, _OdsParts):
                    values = book.get_sheet_by_name(name, load_merged_cells=False)
                    return _lines(values, texts, parts.merges[name])
                values = book.get_sheet_by_name(name, load_merged_cells=True)
                return _lines(values, texts, values.merged_cell_ranges)

        return Sheet(name, "", lambda: iter(lines()), lambda: len(lines()), hidden)

    return [
        sheet(about.name, about.visible != SheetVisibleEnum.Visible)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet
    ]


def _lines(sheet: Any, true_texts: _Texts, merges: Any) -> list[Line]:
    rows = [[*map(_as_text, row)] for row in sheet.to_python(skip_empty_area=False)]

    def put(row: int, column: int, text: str) -> None:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text

    for (row, column), text in true_texts.items():
        put(row, column, text)
    budget = _MOST_CELLS
    for (top, left), (bottom, right) in merges:
        text = Merged("".join(rows[top][left : left + 1]) if top < len(rows) else "")
        # Text that spans columns is a title or an upper heading, and is written once.
        width = min(right + 1, len(rows[top])) if is_number(text) else left + 1
        for row in range(top, min(bottom + 1, len(rows))) if text and budget > 0 else ():
            for column in range(left + (row == top), width) if any(rows[row]) else ():
                put(row, column, text)
                budget -= 1
    lines = [(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]
    starts = (next(i for i, cell in enumerate(cells) if cell) for _, cells in lines)
    margin = min(starts, default=0)
    return [(line, cells[margin:]) for line, cells in lines] if margin else lines


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, float):  # the exponent shows that the full stop marks no thousands
        text = f"{value:.0f}" if value.is_integer() else repr(value)
        return text + "e0" * (text[-4:-3] == "." and "e" not in text)
    return value.isoformat() if isinstance(value, date) else str(value)


def _check_cells(count: int) -> None:
    if count > _MOST_CELLS:
        fix = f"keep it to {_MOST_CELLS:,}, and clear any stray cell far from the table"
        raise SettingError("this has too many cells", fix)


def _check_unpacked(size: int) -> None:
    """A workbook holds a text once, but every cell that shows it takes its own copy."""
    if size > LARGEST_FILE:
        problem = f"this is too large once unpacked: it is over {LARGEST_FILE / 1e6:g} MB"
        raise SettingError(problem, "remove the sheets and columns that are not needed")


def _if_marked(runs: list[tuple[str, bool]]) -> str | None:
    """Runs of text as one, if some are raised. Those become footnote marks."""
    marked = (re.sub(r"[^\d\s]+", "*", run).translate(_RAISED) if up else run for run, up in runs)
    return trimmed("".join(marked)) if any(up for _, up in runs) else None


def _attribute(element: Element, name: str, otherwise: str = "") -> str:
    """Whatever its namespace."""
    found = (value for key, value in element.attrib.items() if key.rpartition("}")[2] == name)
    return next(found, otherwise)


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


class _XlsxParts:
    def __init__(self, packed: ZipFile) -> None:
        self._packed, self._sheets, self._letters = packed, {}, 0
        if "xl/workbook.bin" in packed.namelist():
            raise SettingError("this is a binary workbook", "save it as .xlsx or CSV")
        book = fromstring(packed.read("xl/workbook.xml"))
        links = fromstring(packed.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): posixpath.join("xl", link.get("Target", "")) for link in links}
        for sheet in book.iterfind(".//{*}sheet"):
            self._sheets[sheet.get("name")] = targets[_attribute(sheet, "id")].lstrip("/")
        # A program that cannot calculate asks the spreadsheet to do so.
        asks = (setting.get("fullCalcOnLoad") for setting in book.iterfind("{*}calcPr"))
        self._stale = any(ask in ("1", "true") for ask in asks)
        name = "xl/sharedStrings.xml"
        xml = packed.read(name) if name in packed.namelist() else b""
        self._sizes = [*map(len, re.split(rb"<(?:\w+:)?si\b", xml)[1:])]
        strings = enumerate(map(_xlsx_marks, fromstring(xml))) if b"superscript" in xml else ()
        self._marked = {str(number): text for number, text in strings if text}

    def true_texts(self, name: str) -> _Texts:
        xml, found = self._packed.read(self._sheets[name]), _Texts()
        width = 1 + max(map(_column, map(bytes.decode, {*_COLUMN.findall(xml)})), default=0)
        last = max(xml.rfind(b"</c>"), xml.rfind(b":c>"), 0)
        rows = re.findall(rb""" r=["'][A-Z]+(\d+)""", xml[max(last - 100_000, 0) : last])
        _check_cells(width * int(rows[-1]) if rows else 0)
        self._letters += sum(self._sizes[int(number)] for number in _SHARED.findall(xml))
        _check_unpacked(self._letters)
        if not (self._marked or _SUSPECT.search(xml)):
            return found
        row = -1
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}row"):
                row, column = int(element.get("r", row + 2)) - 1, -1
                for cell in element:
                    letters = cell.get("r", "").rstrip("0123456789")
                    column = _column(letters) if letters else column + 1
                    if text := self._true_text(cell):
                        found[row, column] = text
                element.clear()
        return found

    def _true_text(self, cell: Element) -> str | None:
        parts = {part.tag.rpartition("}")[2]: part for part in cell}
        kind, value = cell.get("t"), parts["v"].text if "v" in parts else None
        if "f" in parts:
            blank = value is None and (kind != "str" or "v" not in parts or self._stale)
            if blank or (self._stale and value in ("0", "0.0")):
                return Uncalculated(f"={parts['f'].text or ''}")
        if kind == "s":
            return self._marked.get(value or "")
        return value if kind == "e" else _xlsx_marks(parts["is"]) if "is" in parts else None


def _xlsx_marks(string: Element) -> str | None:
    raised = ".//{*}vertAlign[@val='superscript']"
    runs = string.iterfind("{*}r")
    return _if_marked([(run.findtext("{*}t") or "", run.find(raised) is not None) for run in runs])


class _OdsParts:
    """The reader of values does not know an .ods's merged cells either."""

    def __init__(self, packed: ZipFile) -> None:
        self._raised, self._letters = set[str](), 0
        self._texts, self.merges = dict[str, _Texts](), dict[str, _Merges]()
        texts, merges, row = _Texts(), _Merges(), 0
        for _, element in iterparse(packed.open("content.xml")):
            tag = element.tag.rpartition("}")[2]
            if tag == "style":
                positions = (_attribute(style, "text-position") for style in element)
                if any(re.match(r"super|[1-9]", position) for position in positions):
                    self._raised.add(_attribute(element, "name"))
            elif tag == "table-row":
                count = int(_attribute(element, "number-rows-repeated", "1"))
                self._read_row(element, range(row, row + count), texts, merges)
                row += count
                element.clear()
            elif tag == "table":
                name = _attribute(element, "name")
                self._texts[name], self.merges[name] = texts, merges
                texts, merges, row = {}, [], 0

    def true_texts(self, name: str) -> _Texts:
        return self._texts[name]

    def _read_row(self, element: Element, rows: range, texts: _Texts, merges: _Merges) -> None:
        end = 0
        for cell in element:
            start, end = end, end + int(_attribute(cell, "number-columns-repeated", "1"))
            down = int(_attribute(cell, "number-rows-spanned", "1"))
            across = int(_attribute(cell, "number-columns-spanned", "1"))
            if down * across > 1:
                merges.append(((rows[0], start), (rows[0] + down - 1, start + across - 1)))
            text = self._true_text(cell)
            if text or len(cell) or _attribute(cell, "value"):
                _check_cells(rows.stop * end)
            letters = sum(map(len, cell.itertext())) + len(_attribute(cell, "string-value"))
            letters += sum(int(_attribute(blanks, "c", "1")) for blanks in cell.iterfind(".//{*}s"))
            self._letters += letters * len(rows) * (end - start)
            _check_unpacked(self._letters)
            if text:
                texts.update({(i, j): text for i in rows for j in range(start, end)})

    def _true_text(self, cell: Element) -> str | None:
        paragraphs = cell.findall("{*}p")
        shown = "".join(text for paragraph in paragraphs for text in paragraph.itertext())
        if formula := _attribute(cell, "formula"):
            if shown.startswith(("#", "Err:")):
                return shown
            if not (paragraphs or _attribute(cell, "value") or _attribute(cell, "value-type")):
                return Uncalculated(formula.removeprefix("of:"))
        runs = []
        for paragraph in paragraphs:
            runs.append((paragraph.text or "", False))
            for span in paragraph:
                raised = _attribute(span, "style-name") in self._raised
                runs += [("".join(span.itertext()), raised), (span.tail or "", False)]
        return _if_marked(runs)


class _XlsParts:
    def __init__(self, raw: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        rows = (sheet.row_values(row) for sheet in self._book for row in range(sheet.nrows))
        _check_unpacked(sum(len(str(cell)) for row in rows for cell in row))

    def true_texts(self, name: str) -> _Texts:
        import xlrd

        sheet, found, fonts = self._book.sheet_by_name(name), _Texts(), self._book.font_list
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found[row, column] = xlrd.error_text_from_code[cell.value]
        for (row, column), runs in sheet.rich_text_runlist_map.items():
            text, ends = sheet.cell_value(row, column), [start for start, _ in runs[1:]]
            spans = zip(runs, [*ends, None], strict=True)
            parts = [(text[start:end], fonts[font].escapement == 1) for (start, font), end in spans]
            found[row, column] = _if_marked([(text[: runs[0][0]], False), *parts]) or trimmed(text)
        return found
