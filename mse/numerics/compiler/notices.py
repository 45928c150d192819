"""Telling those who listen that a kernel is missing from the cache."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[str], None]] = []


@contextmanager
def on_compiling(notify: Callable[[str], None]) -> Iterator[None]:
    """Call `notify` with the module of each kernel that must be compiled, on whichever thread."""
    _listeners.append(notify)
    try:
        yield
    finally:
        _listeners.remove(notify)


def announce(module: str) -> None:
    """A kernel of this module is about to be compiled, or waited for."""
    for notify in tuple(_listeners):
        notify(module)
