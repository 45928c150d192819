"""Finding damage in a results file before HDF5 reads it, since that can hang or return zeros.

A checksum of the whole file follows the end that HDF5 knows of. Other readers ignore it, and a
program that opens the file for writing drops it. Release 0.1.0 wrote none.
"""

import os
import subprocess
import sys
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import xarray as xr

from mse.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"  # how such a file starts
_HEAD = 48  # bytes, which say where it ends
_MARK = b"tuna-mse crc"
_SEAL = len(_MARK) + 4  # bytes
_STEP = 2**22  # bytes that are read at once
_TRIAL = """
import signal, sys, h5py
if hasattr(signal, "setitimer"):
    signal.setitimer(signal.ITIMER_VIRTUAL, float(sys.argv[2]))  # seconds of processor time
with h5py.File(sys.argv[1], locking=False) as file:
    for node in (file, *file.values()):
        dict(node.attrs)
        if isinstance(node, h5py.Dataset):
            node.id.get_num_chunks() if node.chunks else node.dtype == object and node[()]
"""


class Damaged(InputError):
    """A results file is not as it was written."""


def damaged(file: Path) -> Damaged:
    """The error for such a file."""
    fix = "restore it from a copy, or run the scenario again into this folder"
    return Damaged("these results are damaged", fix, file)


def unreadable(file: Path, error: OSError) -> InputError:
    """The error for a file that may be whole, but is locked or may not be read."""
    if isinstance(error, BlockingIOError) or "lock" in str(error) or not error.errno:
        fix = "close it there, and try again"
        return InputError("another program has these results open for writing", fix, file)
    fix = "check the file's permissions and its disk, and that no other program holds it"
    return InputError(f"these results cannot be read ({error.strerror})", fix, file)


def seal(file: Path) -> None:
    """Add the checksum."""
    found = _checksum(file, file.stat().st_size)
    with file.open("ab") as stream:
        stream.write(found)


def has_seal(file: Path) -> bool:
    """If it has, no other program has rewritten it."""
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - _SEAL, 0))
        return stream.read().startswith(_MARK)


def _checksum(file: Path, size: int) -> bytes:
    total = 0
    with file.open("rb") as stream:
        for start in range(0, size, _STEP):
            total = zlib.crc32(stream.read(min(_STEP, size - start)), total)
    return _MARK + total.to_bytes(4)


def check_whole(file: Path) -> bool:
    """Raise an error if it is damaged or cannot be read. False if it is no HDF5 file at all."""
    try:
        size = file.stat().st_size
        with file.open("rb") as stream:
            head = stream.read(_HEAD)
            stream.seek(max(size - _SEAL, 0))
            tail = stream.read()
        if tail.startswith(_MARK):
            is_whole = tail == _checksum(file, size - _SEAL)
        elif not head.startswith(_HDF5) and any(head):
            return False
        else:
            is_whole = len(head) == _HEAD and any(head) and _has_its_end(head, size)
            is_whole = is_whole and _survives_reading(file.resolve(), size, file.stat().st_mtime_ns)
        if not is_whole:
            _check_unlocked(file)
    except OSError as error:
        raise unreadable(file, error) from None
    if not is_whole:
        raise damaged(file)
    return True


def _check_unlocked(file: Path) -> None:
    """A file that is open for writing only seems damaged. On Windows it could not be read."""
    if sys.platform != "win32":
        import fcntl

        with file.open("rb") as stream:
            try:
                fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:  # this disk has no locks
                return


def _has_its_end(head: bytes, size: int) -> bool:
    """False if the file is cut short, or has a seal that is no longer one."""
    place = {0: 40, 1: 44}.get(head[8], 28)  # by the version of its superblock
    end = int.from_bytes(head[place : place + 8], "little")
    return size == end or size > end + _SEAL


@cache
def _survives_reading(file: Path, size: int, modified: int) -> bool:
    """Some damage crashes HDF5, or keeps it busy for ever, so another process tries it first."""
    seconds = 1 + size / 1e7  # many times what a whole file needs
    command = [sys.executable, "-P", "-c", _TRIAL, str(file), str(seconds)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        trial = subprocess.run(command, env=environment, capture_output=True, timeout=120 + seconds)
    except subprocess.TimeoutExpired:
        return False
    return trial.returncode == 0


@contextmanager
def reading(results: xr.Dataset) -> Iterator[None]:
    """Values are read late, and only then does damage show in a file with no checksum."""
    try:
        yield
    except (OSError, RuntimeError, KeyError) as error:
        raised_in = traceback.extract_tb(error.__traceback__)[-1].filename
        if "h5py" in raised_in and "source" in results.encoding:
            raise damaged(Path(results.encoding["source"])) from None
        raise
