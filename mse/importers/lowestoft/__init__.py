"""The Lowestoft VPA suite's files, and the ICES files of SAM, which have the same layout."""

from pathlib import Path

from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options
from mse.importers.lowestoft.assessment import import_set
from mse.importers.lowestoft.file_sets import is_index_file, listed_set, named_set


class Lowestoft(Importer):
    """From the index file, which lists the others."""

    name = "lowestoft"
    takes = ("numbers_in", "natural_mortality")
    patterns = dict.fromkeys(("*.idx", "*.ind", "*index.txt", "*index.dat"), Likeness.CLOSE)

    def likeness(self, file: Path) -> Likeness | None:
        return Likeness.SURE if is_index_file(file) else super().likeness(file)

    def read(self, main: Path, options: Options) -> Imported:
        return import_set(listed_set(main, options.natural_mortality is not None), options)


class Ices(Importer):
    """From `cn.dat` and the files beside it, whose names may share a prefix or a suffix."""

    name = "ices"
    takes = ("numbers_in", "natural_mortality")
    patterns = {"cn.dat": Likeness.SURE} | dict.fromkeys(
        ("*cn.dat", "cn[-_. 0-9]*.dat", "*[-_. ]cn[-_. 0-9]*.dat"), Likeness.LOOSE
    )

    def read(self, main: Path, options: Options) -> Imported:
        return import_set(named_set(main), options)
