"""Putting finished files in the place of old ones, in one step or none."""

import json
import os
import shutil
import uuid
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath

Contents = bytes | Callable[[Path], None]
"""A file's bytes, or a function that writes it at the path that it is given."""

WORK_FOLDER = ".tuna-mse.writing"


def checksum(contents: bytes) -> str:
    """Enough to tell whether a file has been edited."""
    return f"{len(contents)}-{zlib.crc32(contents):08x}"


def is_inside(name: str) -> bool:
    """Whether a name that was read from a folder stays within it, on any system."""
    return not PureWindowsPath(name).anchor and ".." not in PureWindowsPath(name).parts


def replace_file(file: Path, contents: bytes) -> None:
    """Whole or not at all, with no lock and no wait for the disk. The last writer wins."""
    partial = file.with_name(f".{uuid.uuid4().hex[:16]}.tuna-mse.partial")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(contents)
        partial.replace(file)
    finally:
        with suppress(OSError):
            partial.unlink()


def _write(file: Path, contents: Contents) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(contents, bytes):
        file.write_bytes(contents)
    else:
        contents(file)
    with file.open("r+b") as stream:  # a network's disk may say only now that it is full
        os.fsync(stream.fileno())


def swap(folder: Path, new: Mapping[str, Contents], old: Mapping[str, str | None]) -> None:
    """Add the `new` files. Each `old` one goes, or is kept under the name that it maps to.

    The new files are written first. Then all the old are moved out before any new is moved in, so
    even a process that is killed never leaves some of each. Call `undo` before and after.
    """
    work = folder / WORK_FOLDER
    for name, contents in new.items():
        _write(work / "new" / name, contents)
    going = [(name, kept or f"{WORK_FOLDER}/old/{name}") for name, kept in old.items()]
    coming = [(f"{WORK_FOLDER}/new/{name}", name) for name in new]
    moves = [(*move, _stamp(folder / move[0])) for move in going + coming]
    _write(work / "moves.json", json.dumps(moves).encode())
    for source, target, _ in moves:
        _move(folder / source, folder / target)
    (work / "moves.json").unlink()
    for parent in {parent for name in old for parent in Path(name).parents[:-1]}:
        with suppress(OSError):  # only an empty folder goes
            (folder / parent).rmdir()


def undo(folder: Path) -> None:
    """Reverse any swap that was cut short, but for files that have been changed since."""
    work = folder / WORK_FOLDER
    if not work.exists():
        return
    moves = []
    with suppress(FileNotFoundError, ValueError):  # then nothing was being moved
        moves = json.loads((work / "moves.json").read_bytes())
    for source, target, stamp in reversed(moves):
        is_moved = is_inside(source) and is_inside(target) and _stamp(folder / target) == stamp
        if is_moved and not os.path.lexists(folder / source):
            _move(folder / target, folder / source)
    (work / "moves.json").unlink(missing_ok=True)
    shutil.rmtree(work, ignore_errors=True)


def _stamp(file: Path) -> str | None:
    """What stays the same when a file is moved."""
    with suppress(FileNotFoundError, NotADirectoryError):
        return f"{file.lstat().st_size} {file.lstat().st_mtime_ns}"
    return None


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
