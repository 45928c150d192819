"""What readers made of a table, so that it can be kept, and read again, without the table.

Each reader that a study calls is marked `@replayable`. It returns numbers, text, arrays, and
tuples, mappings and dataclasses of those.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from mse.errors import InputError
from mse.tables.account import Account, announce, recording
from mse.tables.table import Table, as_table
from mse.text.noting import Notes
from mse.text.user_text import read_bytes

SUFFIX = ".read.json"
"""That of a file of readings, which can be named in place of their table."""

READINGS = Notes[Path, dict[str, Any]]()
"""What is read, as values that JSON can hold: by table, and then by what was asked of it."""

_MOST_KEPT = 64
_KEPT: dict[object, tuple[Any, list[Account]]] = {}
_Found = TypeVar("_Found")
_Reader = TypeVar("_Reader", bound=Callable[..., Any])


def replayable(reader: _Reader) -> _Reader:
    """Mark a reader, whose first argument is the table."""

    @wraps(reader)
    def read(source: Any, *given: Any, **named: Any) -> Any:
        what = reader.__name__, given, named
        return _reading(as_table(source), what, lambda: reader(source, *given, **named))

    return cast(_Reader, read)


def once(table: Table, what: object, read: Callable[[], _Found]) -> _Found:
    """`read()`, unless this version of the file has been read with the same keys for `what`."""

    def kept() -> _Found:
        version: object = table.written  # a data frame's name holds its hash
        if isinstance(table.source, Path):
            status = table.source.stat()
            version = table.source.resolve(), status.st_mtime_ns, status.st_size
        if (key := (version, repr(table.keys), what)) not in _KEPT:
            if len(_KEPT) >= _MOST_KEPT:
                del _KEPT[next(iter(_KEPT))]
            with recording() as accounts:
                _KEPT[key] = read(), accounts
        values, accounts = _KEPT[key]
        for account in accounts:
            announce(account)
        return values

    return _reading(table, what, kept)


def _reading(table: Table, what: object, read: Callable[[], _Found]) -> _Found:
    """`read()`; or what that gave before, if the table is a file of readings."""
    asked = json.dumps([what, table.keys], default=_described).replace('"', "'")
    found = _replayed(table.file, asked) if table.file.name.endswith(SUFFIX) else read()
    if (noted := READINGS.current) is not None and asked not in noted.setdefault(table.file, {}):
        noted[table.file][asked] = packed(found)
    return found


def _described(argument: Any) -> Any:
    return argument.tolist() if isinstance(argument, np.ndarray) else repr(argument)


def _replayed(file: Path, asked: str) -> Any:
    try:
        return unpacked(_parsed(read_bytes(file))[asked], file)
    except (ValueError, LookupError, TypeError, AttributeError):
        problem = "this holds only what one run read from a table, and not what is asked of it now"
        fix = "use the scenario that names the table itself; mse explain takes it with --scenario"
        raise InputError(problem, fix, file) from None


_parsed = lru_cache(maxsize=16)(json.loads)


def packed(value: Any) -> Any:
    """A path is left out, and so is a field that a dataclass fills in for itself."""
    if isinstance(value, np.ndarray | np.generic):
        return {"dtype": value.dtype.str, "array": value.tolist()}
    if isinstance(value, Path):
        return {"file": None}
    if isinstance(value, dict):
        return {"pairs": [[packed(key), packed(part)] for key, part in value.items()]}
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = getattr(value, "_fields", None) or [
            field.name for field in fields(value) if field.default_factory is MISSING
        ]
        parts = {name: packed(getattr(value, name)) for name in names}
        return {"class": f"{type(value).__module__}.{type(value).__name__}", "fields": parts}
    if isinstance(value, tuple):
        return {"tuple": [*map(packed, value)]}
    return [*map(packed, value)] if isinstance(value, list) else value


def unpacked(value: Any, file: Path) -> Any:
    """The file may come from anyone, so only the readers' own records are ever made from it."""
    match value:
        case {"dtype": dtype, "array": array}:
            return np.array(array, dtype)[()]
        case {"file": None}:
            return file
        case {"pairs": pairs}:
            return {unpacked(key, file): unpacked(part, file) for key, part in pairs}
        case {"tuple": parts}:
            return tuple(unpacked(parts, file))
        case {"class": path, "fields": parts}:
            module, _, name = path.rpartition(".")
            kind = getattr(sys.modules[module], name)
            is_record = is_dataclass(kind) or issubclass(kind, tuple)
            if not (is_record and kind.__module__.startswith("mse.tables.")):
                raise TypeError(path)
            return kind(**{key: unpacked(part, file) for key, part in parts.items()})
    return [unpacked(part, file) for part in value] if isinstance(value, list) else value
