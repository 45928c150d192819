"""What the sets of CSV files for R packages have in common."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.tables.table import Table

_MISSING = ("-1", "-1.0", "-9", "-99", "-999", "-9999")


def sibling(main: Path, own: str, wanted: str) -> Path | None:
    """The file whose name has `wanted` in place of `own`, in any case."""
    names = _names(main, own, wanted)
    files = (file for file in sorted(main.parent.iterdir()) if file.name.lower() in names)
    return next(files, None)


def needed_sibling(main: Path, own: str, wanted: str, otherwise: str = "") -> Path:
    """As `sibling`. `otherwise` ends the fix for a file that is not there."""
    if found := sibling(main, own, wanted):
        return found
    if names := _names(main, own, wanted):
        raise InputError(
            f"there is no file {names[-1]}", f"put it beside this one{otherwise}", main
        )
    fix = f"put '{own}' in its name, and '{wanted}' in that of the other"
    raise InputError(f"its {wanted} file cannot be found by name", fix, main)


def with_gaps(file: Path) -> Table:
    """The usual negative codes are gaps, as NA is."""
    return Table(file, missing=_MISSING)


def _names(main: Path, own: str, wanted: str) -> list[str]:
    name = main.name.lower()
    return [name[: at.start()] + wanted.lower() + name[at.end() :] for at in re.finditer(own, name)]
