"""What may fail under any command: its reader may go away, and its disk or memory may fill."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_READER_HAS_GONE = (errno.EPIPE, errno.EINVAL)  # Windows gives the second
_OUT_OF_MEMORY = (
    "Error: the command ran out of memory\n"
    "Fix: allow it more, or use fewer workers, replicates or operating models"
)


class _Guarded:
    """After an error it prints to nowhere, so that the command still writes its files."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.error = error
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[None]:
    """A closed pipe is no error. Results that are lost in any other way exit with 2.

    So does a command that runs out of memory.
    """
    results: Any = _Guarded(sys.stdout or io.StringIO())
    messages: Any = _Guarded(sys.stderr or io.StringIO())
    with redirect_stdout(results), redirect_stderr(messages):
        try:
            yield
        except MemoryError:
            print(_OUT_OF_MEMORY, file=messages)
            sys.exit(2)
        finally:
            results.flush()
            if results.error and results.error.errno not in _READER_HAS_GONE:
                problem = f"the printed results cannot be written ({results.error.strerror})"
                print(f"Error: {problem}\nFix: send them to a disk with room", file=messages)
                sys.exit(2)
