"""The finished blocks of an unfinished run. Each says what it holds, and names its checksum."""

import io
import json
import threading
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.errors import InputError, warn
from mse.output.faults import ANOTHER_FOLDER, writing
from mse.output.swapping import replace_file
from mse.results.wording import counted
from mse.running.blocks import RESUME, Rows
from mse.running.identity import Identity

_LABEL = "run.json"
_HEADER_TEXT = 10  # bytes into an array's file
_PARSING = threading.Lock()  # NumPy reads a header with `ast`, which Python 3.11's threads upset


class About(NamedTuple):
    """What a block's file holds."""

    code: str
    versions: dict[str, str]
    overwrites: bool  # whether its run replaces the folder's results
    model: str  # its key
    replicates: list[int]  # the first, and one past the last
    keys: list[str]  # of its parts
    variables: list[str]
    axes: dict[str, list[str]]
    errors: dict[str, tuple[int, str]]


class SavedBlocks:
    """The folder `.unfinished`."""

    def __init__(self, run: Path) -> None:
        self.path = run / ".unfinished"

    def identity(self) -> Identity | None:
        """That of the last run. It serves only to name what has changed, so it may be lost."""
        with suppress(OSError, ValueError, TypeError):
            return Identity.from_json((self.path / _LABEL).read_bytes())
        return None

    def label(self, identity: Identity) -> None:
        """Say which run the blocks are of."""
        _write(self.path / _LABEL, identity.to_json().encode())

    def whole(self) -> Iterator[tuple[Path, About]]:
        """Those that are not damaged."""
        damaged = 0
        for file in sorted(self.path.glob("*.npz")):
            try:
                contents = file.read_bytes()
            except OSError as error:
                fix = "make it readable, or remove it to have its work done again"
                raise InputError(f"this cannot be read ({error.strerror})", fix, file) from None
            if file.name.startswith(f"{zlib.crc32(contents):08x}-"):
                with np.load(io.BytesIO(contents)) as archive:
                    yield file, About(**json.loads(archive["about"].item()))
            else:
                damaged += 1
        if damaged:
            warn(f"{self.path}: damage to {counted(damaged, 'block')}; that work is done again.")

    def save(self, about: About, parts: Mapping[str, Rows]) -> Path:
        """Write one."""
        named: dict[str, Any] = {"about": json.dumps(about._asdict()), **parts}
        np.savez(contents := io.BytesIO(), **named)
        file = self.path / f"{zlib.crc32(contents.getvalue()):08x}-{uuid.uuid4().hex[:16]}.npz"
        _write(file, contents.getvalue())
        return file

    def clear(self) -> None:
        """Remove them all."""
        with suppress(OSError):
            for file in self.path.iterdir():
                if file.name == _LABEL or file.suffix in (".npz", ".partial"):
                    file.unlink()
            self.path.rmdir()


def _write(file: Path, contents: bytes) -> None:
    """Damage is found by the checksum, so there is no need to wait for the disk."""
    with writing(file.parent, ANOTHER_FOLDER):
        replace_file(file, contents)


def read_part(file: Path, key: str, rows: slice) -> dict[str, Any]:
    """Some rows of one part of a block, by variable. The archive has a checksum for each part."""
    try:
        with zipfile.ZipFile(file) as archive:
            contents = archive.read(f"{key}.npy")
    except MemoryError:
        raise
    except Exception:  # the readers raise many kinds
        raise InputError("this block has been damaged or removed", RESUME, file) from None
    end = contents.index(b"\n", _HEADER_TEXT) + 1
    part = np.frombuffer(contents, _row_type(contents[:end]), offset=end)[rows]
    return {name: part[name] for name in part.dtype.names or ()}


@cache
def _row_type(header: bytes) -> np.dtype[Any]:
    """It takes longer to parse than the rows do to read."""
    stream = io.BytesIO(header)
    np.lib.format.read_magic(stream)
    with _PARSING:
        return np.lib.format.read_array_header_1_0(stream)[2]
