"""Why a file cannot be written, another writer included, and what would help."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import InputError, is_command

ANOTHER_FOLDER = "choose another folder with --output"
ANOTHER_FILE = "name another file with --output"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def another_folder() -> str:
    """For a function whose argument is not called `output`, although its command's flag is."""
    return ANOTHER_FOLDER if is_command() else "choose another folder"


@contextmanager
def writing(place: Path, elsewhere: str) -> Iterator[None]:
    """Turn the system's error into ours. `elsewhere` says how the user picks another place."""
    try:
        yield
    except OSError as error:
        fix = elsewhere
        if error.errno in _NO_ROOM:
            fix = f"free some disk space and try again, or {fix}; a run's finished work is kept"
        elif getattr(error, "winerror", None):
            fix = f"close the file in any other program, or {elsewhere}"
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"this cannot be written ({cause})", fix, place) from None


def check_writable(folder: Path) -> None:
    """Make the folder, and try it, so that a bad one is found before the work and not after."""
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def holding(file: Path, seconds: float, holder: str, elsewhere: str) -> Iterator[None]:
    """Take a lock, after waiting at most so long for another `holder`.

    The system frees it when a process ends. On a disk with no locks the file itself is the lock,
    and only the machine that made it can tell that its holder has been killed.
    """
    import filelock

    lock = filelock.FileLock(file, mode=0o666)  # the next writer may be another user
    try:
        lock.acquire(seconds)
    except filelock.Timeout:
        fix = f"wait for it, or {elsewhere}. If it was killed on another machine, remove {file}"
        raise InputError(f"another {holder} is writing here", fix, file.parent) from None
    except PermissionError:
        fix = f"if no {holder} is writing here, remove this file; or {elsewhere}"
        raise InputError("this lock is another user's", fix, file) from None
    try:
        yield
    finally:
        lock.release()
