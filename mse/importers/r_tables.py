"""What the sets of CSV files for R packages have in common."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.tables.table import Table


def sibling(main: Path, word: str, wanted: str) -> Path | None:
    """The file whose name has `wanted` in place of `word`, in any case."""
    names = _names(main, word, wanted)
    return min((file for file in main.parent.iterdir() if file.name.lower() in names), default=None)


def needed_sibling(main: Path, word: str, wanted: str, otherwise: str = "") -> Path:
    """As `sibling`. `otherwise` ends the fix for a file that is not there."""
    if found := sibling(main, word, wanted):
        return found
    if names := _names(main, word, wanted):
        fix = f"put it beside this one{otherwise}"
        raise InputError(f"there is no file {names[-1]}", fix, main)
    fix = f"put '{word}' in its name, and '{wanted}' in that of the other"
    raise InputError(f"its {wanted} file cannot be found by name", fix, main)


def with_gaps(file: Path) -> Table:
    """The usual negative codes are gaps, as NA is."""
    return Table(file, missing=("-1", "-1.0", "-9", "-99", "-999", "-9999"))


def _names(main: Path, word: str, wanted: str) -> list[str]:
    name, new = main.name.lower(), wanted.lower()
    return [name[: at.start()] + new + name[at.end() :] for at in re.finditer(word, name)]
