"""Cells as text, in the one form that every kind of file is brought to, and the marks on them."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError

Line = tuple[int, list[str]]
Lines = Iterator[Line]
MOST_ROWS = 5_000_000
_DASHES_AND_DOTS = ("-", "--", "\u2013", "\u2014", ".", "..", "...", "\u2026")
GAPS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "n.a.", "n.d.", *_DASHES_AND_DOTS))

_RAISED = "\u00b9\u00b2\u00b3\u2070-\u207e\u1d2c-\u1d61\u1d9c\u02b0-\u02b8\u00aa\u00ba"
_SIGNS = f"*\u2020\u2021\u00a7\u203b\u2460-\u2473{_RAISED}"
_WORDS = r"prov(?:\.|is\w+)?|prel(?:\.|im\w*\.?)?|est(?:\.|im\w+)?|rev(?:\.|ised)?|暫定値?|速報値?"
_SIGN = re.compile(rf"^[{_SIGNS}]+\s*|(?:\s*[{_SIGNS}]+\)?)+$")
# Any other letter could be a unit or a multiplier, as in 5 t or 3.7k.
_LETTER = re.compile(
    rf"(?<=\d)\s*(?:[(\[](?:[a-fpr]|[1-9]|\*+|{_WORDS})[)\]]|[pfr]|\s[a-e]|[a-d]\)|{_WORDS})$", re.I
)
_POWER = re.compile(rf"(?<![\d.,])10[{_RAISED}]+$")
_NOTE = re.compile(
    rf"[{_SIGNS}]|#(?!\w+[!?/])|[(\[]\w[)\]]\s|\w[)/]\s|(?:notes?|notas?|n\.?b\.?|sources?|fuentes?|fonte"
    r"|источник|примечани\w)(?:\s*\d?\s*[:.]|\s|$)|注|出典|資料|资料|来源|來源|자료|출처",
    re.I,
)
_ODD_BLANKS = (0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000)
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(_ODD_BLANKS, 32)
_NARROW |= dict.fromkeys((0x2212, 0xFE63), ord("-"))


class Sheet(NamedTuple):
    """One way to see a file as rows: a worksheet, or text split at one delimiter."""

    name: str
    delimiter: str
    lines: Callable[[], Lines]  # each row that is not empty, with its number
    size: Callable[[], int]  # about how many of them there are
    hidden: bool = False

    @property
    def at_blanks(self) -> bool:
        """Whether blanks split the columns, so that an empty cell leaves no trace."""
        return self.delimiter.startswith(" ")


class Merged(str):
    """A cell that a merged one covers. It repeats a label, but is no second value."""


class Uncalculated(str):
    """A formula whose value the workbook does not hold."""


class Gap(str):
    """A code that stands for no value."""


class Figure(str):
    """A cell whose value has been worked out, by a change of unit or by a sum."""

    value: float
    rounding: float  # the worth of its last digit

    @classmethod
    def of(cls, value: float, rounding: float) -> "Figure":
        """The cell for a value."""
        figure = cls(f"{value:.15g}")
        figure.value, figure.rounding = value, rounding
        return figure


class Unclosed(list[str]):
    """A row in which a quote runs on over what look like further rows."""


def trimmed(cell: str) -> str:
    """A cell without the blanks around it, or any that cannot be seen."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\ufeff", "").strip()


def narrow(text: str) -> str:
    """Full-width characters and odd blanks as ASCII. Raised digits stay as they are."""
    return text if text.isascii() else text.translate(_NARROW)


def unmarked(text: str) -> str:
    """A cell without its footnote mark. A raised digit after a bare 10 may be a power."""
    text = narrow(text)
    if len(text) > 200 or _POWER.search(text):
        return text
    return _LETTER.sub("", _SIGN.sub("", text))


def is_footnote(text: str) -> bool:
    """Whether a cell starts as a note does."""
    return bool(_NOTE.match(narrow(text)))


def cell_at(cells: list[str], place: int) -> str:
    """A row may end early."""
    return cells[place] if place < len(cells) else ""


def too_long(file: Path) -> InputError:
    """The error for a table past the limit of rows."""
    return InputError("the table is too long", f"keep it to {MOST_ROWS:,} rows", file)
