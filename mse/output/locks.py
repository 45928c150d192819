"""Keeping two writers apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import InputError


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
