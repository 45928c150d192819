"""The cells of a text table or a workbook, before anything is known of their meaning."""

import csv
import io
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Union

from mse.errors import InputError
from mse.user_text import LARGEST_FILE, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

Source = Union[Path, "pd.DataFrame"]
Lines = Iterator[tuple[int, list[str]]]
_MOST_CELLS = 20_000_000


class Sheet(NamedTuple):
    """One way to see a file as rows: a worksheet, or text split at one delimiter."""

    name: str
    delimiter: str
    lines: Callable[[], Lines]  # each row that is not empty, with its number


def read_sheets(source: Source) -> tuple[Path, list[Sheet]]:
    """The file's name, and its sheets."""
    if not isinstance(source, Path):
        text = source.to_csv(index=any(source.index.names), lineterminator="\n")
        return Path("table"), [Sheet("", ",", partial(_split, Path("table"), text, ","))]
    raw = read_bytes(source)
    if raw.startswith(b"PK\x03\x04"):
        return source, _worksheets(source, raw)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or locked workbook", "save it as .xlsx or CSV", source)
    text = decode(raw, source)
    return source, [Sheet("", mark, partial(_split, source, text, mark)) for mark in ",;\t|"]


def _trimmed(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\ufeff", "").strip()


def _split(file: Path, text: str, delimiter: str) -> Lines:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(trimmed := [*map(_trimmed, cells)]):
                yield reader.line_num, trimmed
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", "check quotes", file, reader.line_num) from None


def _worksheets(file: Path, raw: bytes) -> list[Sheet]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            > LARGEST_FILE
        ):
            raise InputError("this is too large once unpacked", "save the one sheet as CSV", file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=cached).worksheets
                for cached in (True, False)
            )
            pairs = zip(values, formulas, strict=True)
            sheets = {own.title: _cells(file, own, written) for own, written in pairs}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        problem = f"this is not a readable workbook ({type(error).__name__})"
        raise InputError(problem, "save it again as .xlsx or CSV", file) from None
    return [Sheet(name, "", rows.__iter__) for name, rows in sheets.items()]


def _cells(file: Path, values: Any, formulas: Any) -> list[tuple[int, list[str]]]:
    rows, count = [], 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated ones are often wrong
    pairs = zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    )
    for line, (row, written) in enumerate(pairs, 1):
        if (count := count + len(row) + 1) > _MOST_CELLS:
            raise InputError("this has too many cells", f"keep it to {_MOST_CELLS:,}", file, line)
        if any(cells := [*map(_as_text, row, written)]):
            rows.append((line, cells))
    return rows


def _as_text(value: Any, written: Any) -> str:
    """A formula that was never worked out is left as written, and so is refused as a number."""
    if value is None:
        return "" if written is None or '""' in str(written) else str(written)
    if isinstance(value, float):  # the exponent shows that the full stop marks no thousands
        text = f"{value:.0f}" if value.is_integer() else repr(value)
        return text + "e0" * (text[-4:-3] == "." and "e" not in text)
    return _trimmed(str(value))
