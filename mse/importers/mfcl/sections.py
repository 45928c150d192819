"""A report or a parameter file, in which each comment heads the numbers below it."""

import re
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import LARGEST, number, read_output
from mse.numerics.arrays import Floats, Integers, dense

_WITHIN = re.compile(r"((region|species) \d+)?")  # comments that do not end a section
AGAIN = "copy the whole file again, as MULTIFAN-CL wrote it"


def read_mfcl(file: Path) -> str:
    """The text of any of a run's files."""
    return read_output(file, "check that it is a file of MULTIFAN-CL")


def to_numbers(words: list[str]) -> Floats | str:
    """Their values, or else the first that has none."""
    try:
        values = dense(words)
    except ValueError:
        return next((word for word in words if number(word) is None), words[0])
    is_bad = ~(np.abs(values) < LARGEST)
    return words[is_bad.argmax()] if is_bad.any() else values


def sibling(file: Path, name: str) -> Path | None:
    """A file of this name in the same folder, in any case, and perhaps gzipped."""
    wanted = re.split(r"[\\/]", name.strip())[-1].lower()
    found = (at for at in file.parent.iterdir() if at.name.lower() in (wanted, f"{wanted}.gz"))
    return min(filter(Path.is_file, found), default=None)


class Sections:
    """A heading is asked for by how it starts, in any case. The first that does so is meant."""

    def __init__(self, file: Path) -> None:
        self.file, self._rows = file, dict[str, list[tuple[int, str]]]()
        self._comments, rows = list[str](), list[tuple[int, str]]()
        for line, text in enumerate(read_mfcl(file).split("\n"), 1):
            if not (text := " ".join(text.split())).startswith("#"):
                rows += [(line, text)] if text else []
            elif not _WITHIN.fullmatch((heading := text.lstrip("# ")).lower()):
                self._comments.append(heading)
                self._rows.setdefault(heading.lower(), rows := [])

    def __contains__(self, start: str) -> bool:
        return any(heading.startswith(start.lower()) for heading in self._rows)

    def stated(self, name: str) -> str:
        """What follows `name =` or `name:` in a comment; empty if none has it."""
        matches = (re.search(rf"\b{name}(?: =|:) ?(\S+)", comment) for comment in self._comments)
        return next((match[1] for match in matches if match), "")

    def damaged(self, problem: str, line: int | None = None) -> InputError:
        """The error for a file that is not as it was written."""
        return InputError(f"this is cut short or damaged: {problem}", AGAIN, self.file, line)

    def rows(self, start: str) -> list[Floats]:
        """The numbers of each line."""
        found = []
        for line, text in self._lines(start):
            if isinstance(values := to_numbers(text.split()), str):
                problem = f"'{values[:30]}' under '{start}' is not a number"
                raise InputError(
                    problem, f"check that the run converged, or {AGAIN}", self.file, line
                )
            found.append(values)
        return found

    def array(self, start: str, *shape: int, signed: bool = False) -> Floats:
        """Its numbers in this shape, whatever their lines. With no shape, as many as there are."""
        values = np.concatenate([np.zeros(0), *self.rows(start)])
        line = next((line for line, _ in self._lines(start)), None)
        if not values.size or (shape and values.size != np.prod(shape)):
            wanted = f", and should have {np.prod(shape):,}" if shape else ""
            raise self.damaged(f"'{start}' has {values.size:,} numbers{wanted}", line)
        if not signed and values.min() < 0:
            raise self.damaged(f"'{start}' has the negative number {values.min():g}", line)
        return values.reshape(shape or -1)

    def counts(self, start: str, size: int, most: int, least: int = 1) -> Integers:
        """So many whole numbers."""
        values = self.array(start, size, signed=True)
        if (wrong := values[(values % 1 != 0) | (values < least) | (values > most)]).size:
            raise self.damaged(f"'{start}' cannot be {wrong[0]:g}", self._lines(start)[0][0])
        return values.astype(np.int64)

    def count(self, start: str, most: int, least: int = 1) -> int:
        """One whole number."""
        return int(self.counts(start, 1, most, least)[0])

    def _lines(self, start: str) -> list[tuple[int, str]]:
        if (key := start.lower()) in self._rows:
            return self._rows[key]
        for heading, rows in self._rows.items():
            if heading.startswith(key):
                return rows
        raise self.damaged(f"it has no heading '{start}'")
