"""What an importer is, and which one reads a user's files. Each is a subclass in this package."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fnmatch import fnmatch
from pathlib import Path
from typing import ClassVar

from mse.errors import InputError, check_choice
from mse.importers.imported import Imported
from mse.settings.plugins import Named, built_in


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
    objects: Sequence[str] | None = None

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

    def note_on_m(self, file: Path | None) -> str:
        """What to say where `natural_mortality` takes the place of any file of M."""
        unused = f", and {file.name} is not used" if file else ""
        return f"M is {self.natural_mortality:g} as asked{unused}"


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
        matches = (pattern for pattern in self.patterns if fnmatch(file.name.lower(), pattern))
        return max((self.patterns[pattern] for pattern in matches), default=None)

    @abstractmethod
    def read(self, main: Path, options: Options) -> Imported:
        """Our documents and tables, with the program's own results as their `proof`.

        Raise `InputError` only for a fault that has been found in a file. Any other error reaches
        the user as a bug.
        """


def files_of(source: Path) -> list[Path]:
    """A folder's files, or the one file."""
    return sorted(filter(Path.is_file, source.iterdir())) if source.is_dir() else [source]


def importers() -> dict[str, Importer]:
    """By name."""
    return {name: kind() for name, kind in built_in(Importer).items()}  # type: ignore[type-abstract]


def identify(source: Path, program: str | None) -> tuple[Importer, Path]:
    """The importer, and the file or the folder that it should read."""
    known = importers()
    if program is not None:
        check_choice("program", program, known)
    if not source.exists():
        raise InputError("there is no such file or folder", "check the path", source)
    found = {
        (importer, file): likeness
        for importer in ([known[program]] if program else known.values())
        for file, likeness in importer.recognise(source).items()
    }
    likeliest = [pair for pair, likeness in found.items() if likeness == max(found.values())]
    if len(likeliest) > 1:
        listed = ", ".join(f"{file.name} ({importer.name})" for importer, file in likeliest)
        raise InputError(f"this could be any of {listed}", "name one file, and --from", source)
    if likeliest:
        return likeliest[0]
    if program is not None and source.is_file():
        return known[program], source
    fix = f"name the main file, and give --from with one of: {', '.join(known)}"
    raise InputError("this is not known as a program's main file", fix, source)
