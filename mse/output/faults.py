"""Why a file cannot be written, and what would help."""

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
            fix = (
                f"free some disk space and try again, or {elsewhere}; a run's finished work is kept"
            )
        elif getattr(error, "winerror", None):
            fix = f"close the file in any other program, or {elsewhere}"
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"this cannot be written ({cause})", fix, place) from None


def check_writable(folder: Path) -> None:
    """Make the folder, and try it, so that a bad one is found before the work and not after."""
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
