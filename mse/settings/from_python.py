"""Settings that are given in Python, as the plain values that a YAML file would hold."""

import hashlib
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError, KeyPath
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
        raise InputError(
            "this is too deeply nested", "check that it does not hold itself", key=str(path[0])
        )
    if (
        given is None
        or isinstance(given, FrameName | PluginName)
        or type(given) in (bool, int, float, str)
    ):
        return given
    if isinstance(given, np.generic | np.ndarray):
        return plain(given.tolist(), path)
    if isinstance(given, os.PathLike):
        return os.fspath(given)
    if isinstance(given, list | tuple | range):
        return [plain(own, (*path, place)) for place, own in enumerate(given)]
    if path == ("results",) and "source" in getattr(given, "encoding", ()):  # a run's dataset
        return given.encoding["source"]
    if isinstance(given, Mapping):
        return {plain(key, path): plain(own, (*path, key)) for key, own in given.items()}
    if hasattr(given, "to_csv"):
        return _of_pandas(given, path)
    if isinstance(given, partial):
        fix = "give the function under 'model', and its options as keys beside it"
        raise InputError("a partial is not allowed here", fix, key=".".join(map(str, path)))
    if (
        callable(given)
        and path
        and (path[-1] in ("model", *_NAMED_BY_MODEL) or isinstance(path[-1], int))
    ):
        name = PluginName(vars(given).get("name") or getattr(given, "__name__", "rule"))
        name.plugin = given
        return {"model": name} if path[-1] in _NAMED_BY_MODEL else name
    fix = (
        "give numbers, text, lists, mappings and data frames; a class or function goes under"
        " 'model'"
    )
    raise InputError(
        f"a {type(given).__name__} is not allowed here", fix, key=".".join(map(str, path))
    )


def _of_pandas(given: Any, path: KeyPath) -> Any:
    if given.ndim == 1 and path[-1:] not in (("catch",), ("indices",), ("file",)):
        is_counted = not given.index.name and list(given.index) == list(range(len(given)))
        if not given.index.is_unique:
            raise InputError(
                "the series repeats a label", "give each once", key=".".join(map(str, path))
            )
        return plain(given.tolist() if is_counted else given.to_dict(), path)
    frame = given.to_frame(given.name or "value") if given.ndim == 1 else given.copy()
    digest = hashlib.sha256(frame_text(frame).encode()).hexdigest()[:10]
    word = re.sub(r"\W", "_", next((str(own) for own in path[::-1] if own != "file"), "table"))
    name = FrameName(f"{word[:40]}-{digest}.csv")
    name.frame = frame
    return name
