"""The cells of a text table or a workbook, before anything is known of their meaning."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

from mse.errors import InputError
from mse.tables.cells import MOST_ROWS, Lines, Sheet, Unclosed, too_long, trimmed
from mse.tables.table import Table, frame_text
from mse.tables.workbooks import is_workbook, read_workbook
from mse.text.user_text import AS_UTF8, decode, read_bytes

_DATA_LINE = re.compile(r"\n\d.*[,;\t|]")
_BETWEEN_BLANKS = {
    " ": re.compile(r'"([^"]*)"|(\S+(?:(?<!\)) \([^()]*\)| [*\u2020](?!\S))?)'),
    "  ": re.compile(r"()(\S+(?: \S+)*)"),
}
_RULE = re.compile(r"[-=_+|: ]{3,}")
_CHUNK = 1 << 18


def read_sheets(table: Table) -> list[Sheet]:
    """A workbook's sheets, or each way to split a text."""
    file = table.file
    if not isinstance(table.source, Path):
        if (size := len(table.source)) > MOST_ROWS:
            raise too_long(file)
        text = frame_text(table.source)
        return [Sheet("", ",", partial(_split, file, text, ","), lambda: size)]
    raw = read_bytes(file)
    if is_workbook(raw):
        return read_workbook(file, raw)
    if table.sheet is not None:
        raise table.error("this is text, and has no sheets", "leave 'sheet' out")
    keyed = f"give its 'encoding', such as cp1252, cp1251, big5 or gb18030; or {AS_UTF8}"
    text = decode(raw, file, table.encoding, keyed if table.keys_from else AS_UTF8)
    count, trim = text.count("\n") - text.count("\n\n"), _trimmer(text)
    marked = [Sheet("", m, partial(_split, file, text, m, trim), lambda: count) for m in ",;\t|"]
    spaced = [Sheet("", m, partial(_at_blanks, text, m), lambda: count) for m in _BETWEEN_BLANKS]
    return marked + spaced


def _text_lines(text: str) -> Iterator[str]:
    """Piece by piece, since a stream of the whole would copy it at four bytes a letter."""
    ends = [0]
    while ends[-1] < len(text):
        ends.append(text.find("\n", ends[-1] + _CHUNK) + 1 or len(text))
    return chain.from_iterable(io.StringIO(text[start:end]) for start, end in pairwise(ends))


def _split(
    file: Path, text: str, delimiter: str, trim: Callable[[str], str] | None = trimmed
) -> Lines:
    reader, last = csv.reader(_text_lines(text), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for written in reader:
            line, cells = reader.line_num, [*map(trim, written)] if trim else written
            if any(cells):
                unclosed = line > last + 1 and any(map(_DATA_LINE.search, cells))
                yield line, Unclosed(cells) if unclosed else cells
            last = line
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", "check quotes", file, reader.line_num) from None


def _trimmer(text: str) -> Callable[[str], str] | None:
    """The least that the cells of a text need."""
    if not text.isascii():
        return trimmed
    return str.strip if any(mark in text for mark in ' "\t\v\f\x1c\x1d\x1e\x1f') else None


def _at_blanks(text: str, gap: str) -> Lines:
    for line, written in enumerate(_text_lines(text), 1):
        if written.startswith("# "):
            yield line, [written.strip()]
        elif not _RULE.fullmatch(written.strip()):
            parts = _BETWEEN_BLANKS[gap].findall(written)
            cells = [trimmed(quoted or bare) for quoted, bare in parts]
            if any(cells):
                yield line, cells
