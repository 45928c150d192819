"""What the sets of CSV files for R packages have in common."""

import re
from pathlib import Path
from typing import ClassVar

from mse.errors import InputError
from mse.importers.importer import Importer, Likeness
from mse.tables.table import Table


class CsvSet(Importer):
    """Its files are named alike, but for a word that says what each holds."""

    word: ClassVar[str]  # in the main file's name
    partner: ClassVar[str]  # that of a file which must be beside it

    def likeness(self, file: Path) -> Likeness | None:
        """Other tables have such names too."""
        found = super().likeness(file)
        return Likeness.ALONE if found and not self.sibling(file, self.partner) else found

    def sibling(self, main: Path, wanted: str) -> Path | None:
        """The file whose name has this word in place of the main file's, in any case."""
        names = self._names(main, wanted)
        return min((at for at in main.parent.iterdir() if at.name.lower() in names), default=None)

    def needed(self, main: Path, wanted: str, otherwise: str = "") -> Path:
        """As `sibling`. `otherwise` ends the fix for a file that is not there."""
        if found := self.sibling(main, wanted):
            return found
        if names := self._names(main, wanted):
            fix = f"put it beside this one{otherwise}"
            raise InputError(f"there is no file {names[-1]}", fix, main)
        fix = f"put '{self.word}' in its name, and '{wanted}' in that of the other"
        raise InputError(f"its {wanted} file cannot be found by name", fix, main)

    def _names(self, main: Path, wanted: str) -> list[str]:
        name, new = main.name.lower(), wanted.lower()
        return [name[: at.start()] + new + name[at.end() :] for at in re.finditer(self.word, name)]


def with_gaps(file: Path) -> Table:
    """The usual negative codes are gaps, as NA is."""
    return Table(file, missing=("-1", "-1.0", "-9", "-99", "-999", "-9999"))
