"""Rows of cells as text, in the one form that every kind of file is brought to."""

import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError

Line = tuple[int, list[str]]
Lines = Iterator[Line]
MOST_ROWS = 5_000_000
GAPS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014")) | frozenset(
    ("--", ".", "..", "...", "\u2026", "n.a.", "n.d.")
)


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


def cell_at(cells: list[str], place: int) -> str:
    """A row may end early."""
    return cells[place] if place < len(cells) else ""


def too_long(file: Path) -> InputError:
    """The error for a table past the limit of rows."""
    return InputError("the table is too long", f"keep it to {MOST_ROWS:,} rows", file)
