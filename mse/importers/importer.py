"""What an importer is. Each is a subclass in a module or a folder beside this one."""

import fnmatch
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

from mse.errors import InputError
from mse.importers.imported import Imported
from mse.settings.plugins import Named


class Likeness(IntEnum):
    """How much a file looks like a program's main file. The likeliest of all is imported."""

    ALONE = 1  # it has the name, but the files that must be beside it are not there
    LOOSE = 2
    CLOSE = 3
    SURE = 4


@dataclass(frozen=True)
class Options:
    """What a user may say that the files do not. The rest are None."""

    numbers_in: float | None = None
    natural_mortality: float | None = None
    first_year: int | None = None
    groups: Mapping[str, Sequence[str]] | None = None

    def __post_init__(self) -> None:
        for key, fix in (
            ("numbers_in", "give 1, 1000 or the like"),
            ("natural_mortality", "give a yearly rate, such as 0.4"),
        ):
            if (value := getattr(self, key)) is not None and not 0 < value < math.inf:
                raise InputError(f"{value:g} is not allowed", fix, key=key)
        if self.first_year is not None and not 1800 <= self.first_year <= 2200:
            problem = f"{self.first_year} is not allowed"
            raise InputError(problem, "give a year in full", key="first_year")


class Importer(Named, ABC):
    """One program's files. Its `name` is what `--from` takes."""

    takes: ClassVar[Sequence[str]] = ()
    """The fields of `Options` that it uses."""

    patterns: ClassVar[Mapping[str, Likeness]] = {}
    """The names that its main file may have, in lower case, with * for any letters."""

    def recognise(self, source: Path) -> dict[Path, Likeness]:
        """What may be its main file, given a file or a folder."""
        return {file: found for file in files_of(source) if (found := self.likeness(file))}

    def likeness(self, file: Path) -> Likeness | None:
        """None if this is not its main file."""
        name = file.name.lower()
        matches = (
            likeness
            for pattern, likeness in self.patterns.items()
            if fnmatch.fnmatch(name, pattern)
        )
        return max(matches, default=None)

    @abstractmethod
    def read(self, main: Path, options: Options) -> Imported:
        """Our documents and tables, with the program's own results as their `proof`.

        Raise `InputError` only for a fault that has been found in a file. Any other error reaches
        the user as a bug.
        """


def files_of(source: Path) -> list[Path]:
    """A folder's files, or the one file."""
    return sorted(filter(Path.is_file, source.iterdir())) if source.is_dir() else [source]
