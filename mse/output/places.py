"""Where a command writes, and what it may replace there."""

import itertools
import json
import logging
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from mse.errors import InputError, warn
from mse.output.faults import ANOTHER_FILE, ANOTHER_FOLDER, check_writable, holding, writing
from mse.output.marks import heads_our_work, mark_of
from mse.output.swapping import Contents, checksum, is_inside, swap, undo

LIST = ".tuna-mse.json"
_LOCK = ".tuna-mse.lock"
_PATIENCE = 60  # seconds
_EDITABLE = ("report", "export")  # marks that outlast an edit
_NOT_OURS = "tuna-mse did not write this file, so it is never replaced"
_Owner = Literal["ours", "edited", "user"]
"""An edited file was ours once, but has changed, or there is no list to show that it has not."""


class _Entry(NamedTuple):
    """One file in a folder's list."""

    work: str
    checksum: str
    made_from: str | None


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

    def check(self, files: Collection[str]) -> None:
        """Refuse now what `write` would refuse of these names, or these contents by name.

        A refusal leaves no lock in a folder that has never been written to.
        """
        files = files if isinstance(files, Mapping) else dict.fromkeys(files)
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

    def write(self, files: Mapping[str, Contents]) -> list[Path]:
        """Write them all or none, and remove what they make stale."""
        self.check(files)
        with writing(self.folder, self.elsewhere), self._alone():
            entries, in_the_way, stale = self._plan(files)
            removed = [name for name in stale if stale[name] == "ours"]
            edited = [name for name in in_the_way if in_the_way[name] == "edited"]
            names = (f"replaced-{number}" for number in itertools.count(1))
            aside = next(name for name in names if not os.path.lexists(self.folder / name))
            old: dict[str, str | None] = dict.fromkeys([*in_the_way, *removed])
            old |= {name: f"{aside}/{name}" for name in edited}
            new = {n: files[n] for n in files if n in old or not (self.folder / n).exists()}
            listed = {name: entries[name]._asdict() for name in entries if name not in removed}
            for name, contents in files.items():
                if isinstance(contents, bytes) and not self._is_input(name):
                    listed[name] = _Entry(self.work, checksum(contents), self.made_from)._asdict()
            if (self.folder / LIST).exists():
                old[LIST] = None
            if listed:
                new[LIST] = json.dumps({"format": 1, "files": listed}, indent=1).encode()
            swap(self.folder, new, old)
        self._tell(removed, [name for name in stale if name not in removed], edited, aside)
        return [self.folder / name for name in files]

    @contextmanager
    def _alone(self) -> Iterator[None]:
        with holding(self.folder / _LOCK, _PATIENCE, "command", self.elsewhere):
            undo(self.folder)
            try:
                yield
            finally:
                undo(self.folder)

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
                return "ours" if is_same and not self._is_input(name) else "edited"
            if mark := mark_of(file):
                return "edited" if mark in _EDITABLE else "ours"
            return "edited" if was_here and file.is_file() else "user"

        taken = [name for name in files if name not in same and os.path.lexists(self.folder / name)]
        in_the_way = {name: owner_of(name) for name in taken}
        earlier = [n for n, of in entries.items() if of.work == self.work or of.made_from in files]
        left = {name: owner_of(name) for name in (*earlier, *unlisted) if name not in files}
        stale: dict[str, _Owner] = {name: left[name] for name in left if left[name] != "user"}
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
            if owner == "user":
                raise InputError("this is a folder" if file.is_dir() else _NOT_OURS, move, file)
        changing = [*in_the_way, *(name for name in stale if stale[name] == "ours")]
        if changing and not self.overwrite:
            fix = f"{self.elsewhere}, or replace that work with --overwrite"
            raise InputError("this file holds earlier work", fix, self.folder / changing[0])

    def _is_input(self, name: str) -> bool:
        file = self.folder / name
        return file.exists() and any(
            given == self.folder or (given.exists() and file.samefile(given))
            for given in self.inputs
        )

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
        work, folder = f"{self.mark} {self.file.name}", self.file.parent
        return OutputFolder(folder, work, self.overwrite, (), (), self.made_from, ANOTHER_FILE)


def _holds(file: Path, contents: Contents | None) -> bool:
    if not (isinstance(contents, bytes) and file.is_file()):
        return False
    return file.stat().st_size == len(contents) and file.read_bytes() == contents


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
