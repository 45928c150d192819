"""What a workbook's values do not show: errors, uncalculated formulas and raised footnote marks.

The reader of values gives the first two as blanks or zeros, and 3700 with a raised 1 as 37001.
"""

import io
import posixpath
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from mse.errors import InputError
from mse.tables.cells import Uncalculated, trimmed
from mse.text.user_text import LARGEST_FILE

MOST_CELLS = 20_000_000
Place = tuple[int, int]
_RAISED = str.maketrans(
    "0123456789", "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
)
_SUSPECT = re.compile(rb"""[<:]f[ >/]|t=["']e["']|superscript""")
_COLUMN = re.compile(rb""" r=["']([A-Z]+)\d+["'][^>/]*>""")
_SHARED = re.compile(rb""" t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")


class Hidden(NamedTuple):
    """The true text of some cells, and the corners of merged ones. Places count from 0."""

    cells: dict[Place, str]
    merged: list[tuple[Place, Place]]

    @staticmethod
    def raised(text: str, is_raised: bool) -> str:
        """A run of text. If it is raised, it becomes a footnote mark."""
        return re.sub(r"[^\d\s]+", "*", text).translate(_RAISED) if is_raised else text


def _too_many(file: Path) -> InputError:
    fix = f"keep it to {MOST_CELLS:,}, and clear any stray cell far from the table"
    return InputError("this has too many cells", fix, file)


def check_unpacked(size: int, file: Path) -> None:
    """A workbook holds a text once, but every cell that shows it takes its own copy."""
    if size > LARGEST_FILE:
        problem = f"this is too large once unpacked: it is over {LARGEST_FILE / 1e6:g} MB"
        raise InputError(problem, "remove the sheets and columns that are not needed", file)


def _attribute(element: Element, name: str, otherwise: str = "") -> str:
    """Whatever its namespace."""
    found = (own for key, own in element.attrib.items() if key.rpartition("}")[2] == name)
    return next(found, otherwise)


def _column(letters: str) -> int:
    return sum((ord(own) - 64) * 26**place for place, own in enumerate(reversed(letters))) - 1


class XlsxParts:
    """The XML of an .xlsx workbook."""

    def __init__(self, file: Path, packed: ZipFile) -> None:
        self._file, self._packed, self._sheets, self._stale = file, packed, {}, False
        if "xl/workbook.bin" in packed.namelist():
            raise InputError("this is a binary workbook", "save it as .xlsx or CSV", file)
        book = fromstring(packed.read("xl/workbook.xml"))
        links = fromstring(packed.read("xl/_rels/workbook.xml.rels"))
        targets = {own.get("Id"): posixpath.join("xl", own.get("Target", "")) for own in links}
        for sheet in book.iterfind(".//{*}sheet"):
            self._sheets[sheet.get("name")] = targets[_attribute(sheet, "id")].lstrip("/")
        for own in book.iterfind("{*}calcPr"):  # a program that cannot calculate asks for this
            self._stale = own.get("fullCalcOnLoad") in ("1", "true")
        name = "xl/sharedStrings.xml"
        xml = packed.read(name) if name in packed.namelist() else b""
        self._sizes = [*map(len, re.split(rb"<(?:\w+:)?si\b", xml)[1:])]
        strings = enumerate(map(_with_marks, fromstring(xml))) if b"superscript" in xml else ()
        self._marked = {str(number): text for number, text in strings if text}
        self._letters = 0

    def hidden(self, name: str) -> Hidden:
        """For one sheet."""
        xml, found = self._packed.read(self._sheets[name]), Hidden({}, [])
        width = max((_column(own.decode()) for own in {*_COLUMN.findall(xml)}), default=0) + 1
        last = max(xml.rfind(b"</c>"), xml.rfind(b":c>"), 0)
        rows = re.findall(rb""" r=["'][A-Z]+(\d+)""", xml[max(last - 100_000, 0) : last])
        if rows and width * int(rows[-1]) > MOST_CELLS:
            raise _too_many(self._file)
        self._letters += sum(self._sizes[int(number)] for number in _SHARED.findall(xml))
        check_unpacked(self._letters, self._file)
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
                        found.cells[row, column] = text
                element.clear()
        return found

    def _true_text(self, cell: Element) -> str | None:
        parts = {own.tag.rpartition("}")[2]: own for own in cell}
        kind, value = cell.get("t"), parts["v"].text if "v" in parts else None
        if "f" in parts:
            blank = value is None and (kind != "str" or "v" not in parts or self._stale)
            if blank or (self._stale and value in ("0", "0.0")):
                return Uncalculated(f"={parts['f'].text or ''}")
        if kind == "s":
            return self._marked.get(value or "")
        return value if kind == "e" else _with_marks(parts["is"]) if "is" in parts else None


def _with_marks(string: Element) -> str | None:
    runs = [
        (run.findtext("{*}t") or "", run.find(".//{*}vertAlign[@val='superscript']") is not None)
        for run in string.iterfind("{*}r")
    ]
    marked = any(raised for _, raised in runs)
    return trimmed("".join(Hidden.raised(*run) for run in runs)) if marked else None


class OdsParts:
    """The XML of an .ods workbook."""

    def __init__(self, file: Path, packed: ZipFile) -> None:
        self._file, self._sheets, self._raised = file, dict[str, Hidden](), set[str]()
        found, row, self._letters = Hidden({}, []), 0, 0
        for _, element in iterparse(packed.open("content.xml")):
            tag = element.tag.rpartition("}")[2]
            if tag == "style":
                positions = (_attribute(own, "text-position") for own in element)
                if any(re.match(r"super|[1-9]", own) for own in positions):
                    self._raised.add(_attribute(element, "name"))
            elif tag == "table-row":
                count = int(_attribute(element, "number-rows-repeated", "1"))
                self._read_row(element, range(row, row + count), found)
                row += count
                element.clear()
            elif tag == "table":
                self._sheets[_attribute(element, "name")], found, row = found, Hidden({}, []), 0

    def hidden(self, name: str) -> Hidden:
        """For one sheet."""
        return self._sheets[name]

    def _read_row(self, element: Element, rows: range, found: Hidden) -> None:
        end = 0
        for cell in element:
            start, end = end, end + int(_attribute(cell, "number-columns-repeated", "1"))
            down, across = (
                int(_attribute(cell, f"number-{way}-spanned", "1")) for way in ("rows", "columns")
            )
            if down * across > 1:
                found.merged.append(((rows[0], start), (rows[0] + down - 1, start + across - 1)))
            text = self._true_text(cell)
            if (text or len(cell) or _attribute(cell, "value")) and rows.stop * end > MOST_CELLS:
                raise _too_many(self._file)
            letters = sum(map(len, cell.itertext())) + len(_attribute(cell, "string-value"))
            letters += sum(int(_attribute(blanks, "c", "1")) for blanks in cell.iterfind(".//{*}s"))
            self._letters += letters * len(rows) * (end - start)
            check_unpacked(self._letters, self._file)
            if text:
                found.cells.update({(i, j): text for i in rows for j in range(start, end)})

    def _true_text(self, cell: Element) -> str | None:
        paragraphs = cell.findall("{*}p")
        shown = "".join(text for own in paragraphs for text in own.itertext())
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
        marked = any(raised for _, raised in runs)
        return trimmed("".join(Hidden.raised(*run) for run in runs)) if marked else None
