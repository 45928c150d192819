"""A plugin that calls `sys.exit()` must not end a run as if all were well."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import InputError


@contextmanager
def without_exiting() -> Iterator[None]:
    """Turn such a call into an error that says where it is."""
    try:
        yield
    except SystemExit as stop:
        frames = traceback.extract_tb(stop.__traceback__)
        frame = [frame for frame in frames if not frame.filename.startswith("<frozen")][-1]
        problem = f"a plugin called sys.exit({'' if stop.code is None else repr(stop.code)})"
        fix = "remove the call, or raise an exception in its place"
        raise InputError(problem, fix, Path(frame.filename), frame.lineno) from None
