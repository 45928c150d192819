"""Keeping what was read from a table, since a grid asks for each many times."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from mse.tables.account import Account, announce, recording
from mse.tables.readings import reading
from mse.tables.table import KEYS, Table

_Found = TypeVar("_Found")
_MOST_KEPT = 64
_READ: dict[object, tuple[Any, list[Account]]] = {}


def once(table: Table, what: object, read: Callable[[], _Found]) -> _Found:
    """`read()`, unless this version of the file has been read with the same keys for `what`."""
    return reading(table, what, lambda: _cached(table, what, read))


def _cached(table: Table, what: object, read: Callable[[], _Found]) -> _Found:
    keys = repr([getattr(table, key) for key in KEYS])
    version: object = table.written, keys, what  # a data frame's name holds its hash
    if isinstance(table.source, Path):
        found = table.source.stat()
        version = table.source.resolve(), found.st_mtime_ns, found.st_size, keys, what
    if version not in _READ:
        if len(_READ) >= _MOST_KEPT:
            del _READ[next(iter(_READ))]
        with recording() as accounts:
            _READ[version] = read(), accounts
    values, accounts = _READ[version]
    for account in accounts:
        announce(account)
    return values
