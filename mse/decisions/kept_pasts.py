"""Simulated histories, kept for later trials as far as a fixed amount of memory allows."""

import gc
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from mse.simulation.grid_model import SpinUp
from mse.simulation.joining import Arrays

Past = tuple[SpinUp, Arrays]
"""A block of replicates at the end of their history, and the results of that history."""


@dataclass
class _Entry:
    past: Past
    user: Hashable
    size: int = 0  # bytes
    uses: int = 0


class KeptPasts:
    """At most `budget` bytes of them, for all threads.

    A `user` goes through its pasts again and again, in the same order. So it keeps the first that
    fit, and makes room only by dropping those of other users.
    """

    def __init__(self, budget: float) -> None:
        self._budget, self._lock = budget, threading.Lock()
        self._entries: dict[Hashable, _Entry] = {}
        self._has_no_room: Hashable = None  # the user that has filled the budget
        self.size = 0

    @contextmanager
    def using(self, key: Hashable, user: Hashable, simulate: Callable[[], Past]) -> Iterator[Past]:
        """The past under this key, which is simulated unless it was kept."""
        entry = self._entries.get(key) or _Entry(simulate(), user)
        entry.user, entry.uses = user, entry.uses + 1
        yield entry.past
        # Projections add to a past's own caches, so it is weighed again as its uses double.
        if entry.uses.bit_count() == 1 and (entry.size or user != self._has_no_room):
            self._keep(key, entry, bytes_held(entry.past))

    def _keep(self, key: Hashable, entry: _Entry, size: int) -> None:
        with self._lock:
            self._drop(key)
            others = (old for old, kept in [*self._entries.items()] if kept.user != entry.user)
            while self.size + size > self._budget and (old := next(others, None)) is not None:
                self._drop(old)
            fits = self.size + size <= self._budget
            self._has_no_room = None if fits else entry.user
            if fits:
                self._entries[key], entry.size = entry, size
                self.size += size

    def _drop(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self.size -= entry.size

    def clear(self) -> None:
        """Drop them all."""
        with self._lock:
            self._entries, self._has_no_room, self.size = {}, None, 0


def bytes_held(root: object) -> int:
    """In an object and all that it refers to, apart from code."""
    seen, total = set[int](), 0
    waiting: list[Any] = [root]
    while waiting:
        value = waiting.pop()
        if id(value) in seen or isinstance(value, type | ModuleType):
            continue
        seen.add(id(value))
        total += sys.getsizeof(value)
        if isinstance(value, np.ndarray):
            if isinstance(value.base, np.ndarray):
                waiting.append(value.base)
            elif value.base is not None:  # a kernel made it
                total += value.nbytes
        elif isinstance(value, FunctionType):
            waiting += value.__closure__ or ()
        else:
            waiting += gc.get_referents(value)
    return total
