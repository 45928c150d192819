"""Notes that code far down a call leaves for whoever asked for them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

_Key = TypeVar("_Key")
_Note = TypeVar("_Note")


class Notes(Generic[_Key, _Note]):
    """A mapping that is filled only while someone is `taking` notes."""

    def __init__(self) -> None:
        self._taken: ContextVar[dict[_Key, _Note] | None] = ContextVar("notes", default=None)

    @contextmanager
    def taking(self) -> Iterator[dict[_Key, _Note]]:
        """The mapping gets all that is noted in this block."""
        notes: dict[_Key, _Note] = {}
        token = self._taken.set(notes)
        try:
            yield notes
        finally:
            self._taken.reset(token)

    @property
    def current(self) -> dict[_Key, _Note] | None:
        """Those being taken, if any are."""
        return self._taken.get()
