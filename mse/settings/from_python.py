"""Settings that are given in Python, as the plain values that a YAML file would hold."""

import hashlib
import os
import re
from collections.abc import Mapping
from functools import partial
from types import NoneType
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError, KeyPath
from mse.settings.keys import dotted
from mse.tables.table import frame_text

if TYPE_CHECKING:
    import pandas as pd

Settings = str | os.PathLike[str] | Mapping[str, Any]
"""A YAML file, or the mapping that one would hold."""

_DEEPEST = 30
_NAMED_BY_MODEL = ("rule", "estimator")


class FrameName(str):
    """Stands for a data frame where a table's path would. It changes with the frame's contents."""

    frame: "pd.DataFrame"


class PluginName(str):
    """Stands for a class or a function where the name of a plugin would."""

    plugin: Any


def plain(given: Any, path: KeyPath = ()) -> Any:
    """A series is a mapping of its index, unless that only counts its values."""
    if len(path) > _DEEPEST:
        raise _error("this is too deeply nested", "check that it does not hold itself", path[:1])
    if type(given) in (NoneType, bool, int, float, str, FrameName, PluginName):
        return given
    if isinstance(given, np.generic | np.ndarray):
        return plain(given.tolist(), path)
    if isinstance(given, os.PathLike):
        return os.fspath(given)
    if isinstance(given, list | tuple | range):
        return [plain(item, (*path, place)) for place, item in enumerate(given)]
    if path == ("results",) and "source" in getattr(given, "encoding", ()):  # a run's dataset
        return given.encoding["source"]
    if isinstance(given, Mapping):
        return {plain(key, path): plain(value, (*path, key)) for key, value in given.items()}
    if hasattr(given, "to_csv"):
        return _of_pandas(given, path)
    if isinstance(given, partial):
        fix = "give the function under 'model', and its options as keys beside it"
        raise _error("a partial is not allowed here", fix, path)
    key = path[-1] if path else None
    if callable(given) and (key in ("model", *_NAMED_BY_MODEL) or isinstance(key, int)):
        name = PluginName(vars(given).get("name") or getattr(given, "__name__", "rule"))
        name.plugin = given
        return {"model": name} if key in _NAMED_BY_MODEL else name
    fix = "give numbers, text, lists, mappings and data frames"
    fix += "; a class or function goes under 'model'"
    raise _error(f"a {type(given).__name__} is not allowed here", fix, path)


def _of_pandas(given: Any, path: KeyPath) -> Any:
    if given.ndim == 1 and path[-1:] not in (("catch",), ("indices",), ("file",)):
        is_counted = not given.index.name and list(given.index) == list(range(len(given)))
        if not given.index.is_unique:
            raise _error("the series repeats a label", "give each once", path)
        return plain(given.tolist() if is_counted else given.to_dict(), path)
    frame = given.to_frame(given.name or "value") if given.ndim == 1 else given.copy()
    digest = hashlib.sha256(frame_text(frame).encode()).hexdigest()[:10]
    word = re.sub(r"\W", "_", next((str(key) for key in path[::-1] if key != "file"), "table"))
    name = FrameName(f"{word[:40]}-{digest}.csv")
    name.frame = frame
    return name


def _error(problem: str, fix: str, path: KeyPath) -> InputError:
    return InputError(problem, fix, key=dotted(*path))
