"""Where a command writes, and what it may replace there."""

import itertools
import json
import logging
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError, warn
from mse.output.faults import ANOTHER_FILE, ANOTHER_FOLDER, check_writable, writing
from mse.output.locks import holding
from mse.output.marks import heads_our_work, mark_of
from mse.output.swapping import Contents, checksum, is_inside, swap, tidy

LIST = ".tuna-mse.json"
_LOCK = ".tuna-mse.lock"
_PATIENCE = 60  # seconds
_EDITABLE = ("report", "export")  # marks that outlast an edit
_NOT_OURS = "tuna-mse did not write this file, so it is never replaced"


class _Entry(NamedTuple):
    """One file in a folder's list."""

    work: str
    checksum: str
    made_from: str | None


class _Owner(Enum):
    OURS = auto()
    EDITED = auto()  # ours once; it has changed since, or there is no list to show that it has not
    USER = auto()


@dataclass(frozen=True)
class OutputFolder:
    """The files of one piece of work, which take the place of the last such work's as a set.

    Files that are given as bytes go in the folder's list. The others must carry our mark.
    """

    folder: Path
    work: str  # its kind, such as "import"
    overwrite: bool
    inputs: Collection[Path] = ()  # files that are never touched; or the folder, for all of them
    usual: Collection[str] = ()  # names that such work may have left with no list
    made_from: str | None = None  # a file in the folder; when that is replaced, these go
    elsewhere: str = ANOTHER_FOLDER

    def check(self, names: Iterable[str]) -> None:
        """Refuse now what `write` would refuse once the work is done."""
        self._check(dict.fromkeys(names))

    def write(self, files: Mapping[str, Contents]) -> list[Path]:
        """Write them all or none, and remove what they make stale."""
        self._check(files)
        with writing(self.folder, self.elsewhere), self._alone():
            entries, in_the_way, stale = self._plan(files)
            removed = [name for name, owner in stale.items() if owner is _Owner.OURS]
            edited = [name for name, owner in in_the_way.items() if owner is _Owner.EDITED]
            aside = self._unused_name()
            old: dict[str, str | None] = dict.fromkeys([*in_the_way, *removed])
            old |= {name: f"{aside}/{name}" for name in edited}
            new = {
                name: contents
                for name, contents in files.items()
                if name in old or not (self.folder / name).exists()
            }
            entries = {name: entry for name, entry in entries.items() if name not in removed}
            entries |= {
                name: _Entry(self.work, checksum(contents), self.made_from)
                for name, contents in files.items()
                if isinstance(contents, bytes) and not self._is_input(name)
            }
            old |= {LIST: None} if (self.folder / LIST).exists() else {}
            new |= {LIST: _as_text(entries)} if entries else {}
            swap(self.folder, new, old)
        self._tell(removed, [name for name in stale if name not in removed], edited, aside)
        return [self.folder / name for name in files]

    def _check(self, files: Mapping[str, Contents | None]) -> None:
        """A refusal leaves no lock in a folder that has never been written to."""
        with writing(self.folder, self.elsewhere):
            check_writable(self.folder)
            if not (self.folder / _LOCK).exists():
                try:
                    self._plan(files)
                    return
                except (InputError, FileNotFoundError):
                    if not (self.folder / _LOCK).exists():  # or another writer has just begun
                        raise
            with self._alone():
                self._plan(files)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        with holding(self.folder / _LOCK, _PATIENCE, "command", self.elsewhere), tidy(self.folder):
            yield

    def _plan(
        self, files: Mapping[str, Contents | None]
    ) -> tuple[dict[str, _Entry], dict[str, _Owner], dict[str, _Owner]]:
        """The list, the files that are in the way, and those that would be stale."""
        entries = _read_list(self.folder)
        unlisted = [name for name in (*files, *self.usual) if name not in entries]
        same = {name for name, contents in files.items() if _holds(self.folder / name, contents)}
        was_here = any(
            (name in same and not self._is_input(name)) or heads_our_work(self.folder / name)
            for name in unlisted
        )

        def owner_of(name: str) -> _Owner:
            file = self.folder / name
            if name in entries and file.is_file():
                is_same = checksum(file.read_bytes()) == entries[name].checksum
                return _Owner.OURS if is_same and not self._is_input(name) else _Owner.EDITED
            if mark := mark_of(file):
                return _Owner.EDITED if mark in _EDITABLE else _Owner.OURS
            return _Owner.EDITED if was_here and file.is_file() else _Owner.USER

        taken = [name for name in files if name not in same and os.path.lexists(self.folder / name)]
        in_the_way = {name: owner_of(name) for name in taken}
        earlier = [
            name
            for name, entry in entries.items()
            if entry.work == self.work or entry.made_from in files
        ]
        left = {name: owner_of(name) for name in (*earlier, *unlisted) if name not in files}
        stale: dict[str, _Owner] = {
            name: owner for name, owner in left.items() if owner is not _Owner.USER
        }
        self._refuse(in_the_way, stale)
        return entries, in_the_way, stale

    def _refuse(self, in_the_way: Mapping[str, _Owner], stale: Mapping[str, _Owner]) -> None:
        """What `overwrite` cannot mend comes first, so that it is only offered where it works."""
        move = f"{self.elsewhere}, or move this one away"
        for name, owner in in_the_way.items():
            file = self.folder / name
            if self.folder in self.inputs:
                raise InputError("files in the source's own folder are never replaced", move, file)
            if self._is_input(name):
                raise InputError("this is one of the inputs", self.elsewhere, file)
            if owner is _Owner.USER:
                raise InputError("this is a folder" if file.is_dir() else _NOT_OURS, move, file)
        changing = [*in_the_way, *(name for name in stale if stale[name] is _Owner.OURS)]
        if changing and not self.overwrite:
            fix = f"{self.elsewhere}, or replace that work with --overwrite"
            raise InputError("this file holds earlier work", fix, self.folder / changing[0])

    def _is_input(self, name: str) -> bool:
        file = self.folder / name
        return file.exists() and any(
            given == self.folder or (given.exists() and file.samefile(given))
            for given in self.inputs
        )

    def _unused_name(self) -> str:
        names = (f"replaced-{number}" for number in itertools.count(1))
        return next(name for name in names if not os.path.lexists(self.folder / name))

    def _tell(self, removed: list[str], left: list[str], edited: list[str], aside: str) -> None:
        if removed:
            told = f"Removed {', '.join(removed)}, of earlier work, from {self.folder}"
            logging.getLogger("mse").info(told)
        if left:
            warn(
                f"{self.folder} still holds {', '.join(left)}, of earlier work, which you may have"
                " edited. That does not go with the new files: remove it or bring it up to date."
            )
        if edited:
            kept = f"{self.folder / aside} keeps the earlier {', '.join(edited)}"
            warn(f"{kept}, which you may have edited.")


@dataclass(frozen=True)
class OutputFile:
    """A file that stands alone, and carries our mark."""

    file: Path
    mark: str
    overwrite: bool = True  # one that may have been edited is moved aside
    made_from: str | None = None

    def check(self) -> None:
        """Refuse now what `write` would refuse once the work is done."""
        self._place().check([self.file.name])

    def write(self, contents: bytes) -> Path:
        """Write it whole or not at all."""
        return self._place().write({self.file.name: contents})[0]

    def _place(self) -> OutputFolder:
        """Each such file is a piece of work of its own, and replaces only one of its kind."""
        with writing(self.file, ANOTHER_FILE), suppress(FileNotFoundError):  # another is writing
            if os.path.lexists(self.file) and mark_of(self.file) != self.mark:
                problem = f"this is no {self.mark} of tuna-mse's, so it is never replaced"
                raise InputError(problem, f"{ANOTHER_FILE}, or move this one away", self.file)
        return OutputFolder(
            self.file.parent,
            f"{self.mark} {self.file.name}",
            self.overwrite,
            made_from=self.made_from,
            elsewhere=ANOTHER_FILE,
        )


def _holds(file: Path, contents: Contents | None) -> bool:
    is_alike = (
        isinstance(contents, bytes) and file.is_file() and file.stat().st_size == len(contents)
    )
    return is_alike and file.read_bytes() == contents


def _read_list(folder: Path) -> dict[str, _Entry]:
    """Without it no file is lost: more of them count as the user's."""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        listed = json.loads((folder / LIST).read_bytes())["files"]
        return {
            name: _Entry(**entry)
            for name, entry in listed.items()
            if is_inside(name) and (folder / name).is_file()
        }
    return {}


def _as_text(entries: Mapping[str, _Entry]) -> bytes:
    files = {name: entry._asdict() for name, entry in entries.items()}
    return json.dumps({"format": 1, "files": files}, indent=1).encode()
