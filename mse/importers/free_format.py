"""Files that a Fortran program reads: numbers apart by blanks, with the rest of a line ignored."""

import math
import re
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from mse.errors import InputError, InputWarning
from mse.importers.packed import unpacked
from mse.text.user_text import LARGEST_FILE, decode, read_bytes

_TOKEN = re.compile(r"'[^']*'|[^\s,]+")
LARGEST = 1e40  # beyond this, a number has overflowed; and below its inverse, it is 0
_MOST_YEARS = 1000
_GAPS = ("na", "nan", "n/a", "#n/a", ".")


def number(token: str) -> float | None:
    """Its value, if it is a number. Fortran writes 1.0D+00."""
    try:
        value = float(token.lower().replace("d", "e"))
    except ValueError:
        return None
    if not abs(value) < LARGEST:
        return None
    return value if abs(value) > 1 / LARGEST else 0.0


def first_number(words: list[str]) -> float | None:
    """The value of the first word, if there is one and it is a number."""
    return number(words[0]) if words else None


def beside(file: Path, name: str) -> Path | None:
    """A file that another one names, found whatever its case or its folder on another machine."""
    wanted = re.split(r"[\\/]", name.strip("' \t"))[-1].lower()
    return min((at for at in file.parent.iterdir() if at.name.lower() == wanted), default=None)


def as_text(raw: bytes, file: Path) -> str:
    """With no warning of stray bytes, which are common in titles and comments."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return decode(raw, file)


def read_output(file: Path, fix: str) -> str:
    """A program's output, which may be compressed. `fix` is the remedy if it is too large."""
    return as_text(unpacked(file, fix), file)


class FreeFormat:
    """The lines of a file, read in order. Blank lines and comments are passed over."""

    def __init__(self, file: Path, most: int = LARGEST_FILE) -> None:
        lines = enumerate(map(str.strip, as_text(read_bytes(file, most), file).split("\n")), 1)
        self._lines = deque((line, text) for line, text in lines if text[:1] not in ("", "#"))
        self.file, self.line, self.rest = file, 0, list[str]()

    def __bool__(self) -> bool:
        return bool(self._lines)

    def __iter__(self) -> Iterator[list[str]]:
        """Read on, and give the words of each line."""
        while self:
            yield _TOKEN.findall(self.text("a line"))

    def error(self, problem: str, fix: str = "check the file against its format") -> InputError:
        """An error on the line last read."""
        return InputError(problem, fix, self.file, self.line)

    def peek(self) -> list[str]:
        """The words of the next line."""
        return _TOKEN.findall(self._lines[0][1]) if self else []

    def has_numbers(self, count: int) -> bool:
        """Whether the next line starts with so many numbers or gaps."""
        words = self.peek()[:count]
        return sum(word.lower() in _GAPS or number(word) is not None for word in words) == count

    def text(self, what: str) -> str:
        """The next line."""
        if not self:
            raise self.error(f"the file ends before {what}")
        self.line, text = self._lines.popleft()
        return text

    def quoted(self, what: str) -> str:
        """The first word of the next line, which may have blanks if it is in quotes."""
        return "".join(_TOKEN.findall(self.text(what))[:1]).strip("'")

    def numbers(self, count: int, what: str, gaps: bool = False) -> list[float]:
        """So many, from the next line. Its other words are left in `rest`. A gap is NaN."""
        words = _TOKEN.findall(self.text(what))
        read = (math.nan if gaps and w.lower() in _GAPS else number(w) for w in words[:count])
        values = [value for value in read if value is not None]
        if len(values) < count:
            raise self.error(f"{what} should be {count} number(s) on one line")
        self.rest = words[count:]
        return values

    def span(self, what: str) -> range:
        """A first and a last year or age. Other words are left in `rest`."""
        first, last = self.numbers(2, what)
        if not (first.is_integer() and last.is_integer() and 0 <= last - first < _MOST_YEARS):
            raise self.error(f"{first:g} to {last:g} cannot be {what}")
        return range(int(first), int(last) + 1)
