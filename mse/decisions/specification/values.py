"""Settings as rows of a key and its value, with the defaults filled in."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from mse.decisions.specification.markup import as_text
from mse.settings.keys import OpenYears
from mse.settings.priors import Prior
from mse.settings.quantities import Distribution, JointDraws
from mse.tables.by_age import Values
from mse.tables.table import Table

_MOST_IN_A_TABLE = 6_000  # values; about ten printed pages
_MOST_IN_ALL = 30_000


class Rows:
    """It numbers the tables that the settings name, so that each is printed once."""

    def __init__(self) -> None:
        self._tables: dict[object, tuple[int, Values | JointDraws]] = {}

    def of(self, settings: Any, prefix: str = "", written: Any = None) -> dict[str, str]:
        """Each value under its dotted key. One that is absent or empty is left out.

        Only the settings as they were `written` still name the `model` of a curve.
        """
        written = written if isinstance(written, dict) else {}
        if isinstance(settings, OpenYears):
            settings = settings.model_dump(exclude_unset=True)
        if isinstance(settings, list) and any(isinstance(part, BaseModel) for part in settings):
            settings = {f"({place})": part for place, part in enumerate(settings, 1)}
        if isinstance(settings, BaseModel):
            settings = {"model": written.get("model"), **dict(settings)}
        if not isinstance(settings, Mapping):
            return {} if settings is None else {prefix: self.in_words(settings)}
        if settings and all(type(key) is int and type(at) is float for key, at in settings.items()):
            return {prefix: as_text(settings)}
        if any(type(key) is float for key in settings):  # whose points would read as dots
            return {prefix: as_text(settings)}
        found: dict[str, str] = {}
        for key, part in settings.items():
            if not (isinstance(part, list) and not part and key != "limited_by"):
                dotted = f"{prefix}.{as_text(key)}" if prefix else as_text(key)
                found |= self.of(part, dotted, written.get(key))
        return found

    def in_use(self, plugin: BaseModel, text: str, derived: Collection[str]) -> dict[str, str]:
        """A plugin's options, less the defaults that are `derived` or that its text never names."""
        stated = plugin.model_fields_set
        named = {*re.findall(r"\w+", text), *stated}
        return {
            key: value
            for key, value in self.of(plugin).items()
            if key in stated or (key not in derived and named.intersection(key.split(".")))
        }

    def in_words(self, value: Any) -> str:
        """One setting."""
        if isinstance(value, Distribution):
            pair, limits = as_text([value.first, value.second]), value.limits
            cut = f", cut to lie from {as_text(float(limits.low))} to {as_text(float(limits.high))}"
            is_cut = "normal" in value.kind and np.isfinite([limits.low, limits.high]).any()
            return f"drawn: {value.kind} {pair}{cut * bool(is_cut)}"
        if isinstance(value, Prior):
            return f"{value.kind} {as_text(value.first if value.kind == 'fixed' else value[1:])}"
        if isinstance(value, Values):
            labels = tuple((name, *column.tolist()) for name, column in value.labels.items())
            return self._numbered((labels, value.values.tobytes()), value)
        if isinstance(value, JointDraws):
            how = "in turn" if value.is_by_iteration else "at random"
            rows = f"a row of {self._numbered(value, value)}, taken {how} for all of {value.table}"
            return f"drawn: {rows}; {as_text(value.base)} in the base case"
        return "a table of real data" if isinstance(value, Table) else as_text(value)

    def _numbered(self, key: object, table: Values | JointDraws) -> str:
        return f"table {self._tables.setdefault(key, (len(self._tables) + 1, table))[0]}"

    def tables(self) -> Iterator[dict[str, Any]]:
        """Those named so far. One that is too long to print has no `columns`."""
        room = _MOST_IN_ALL
        for number, table in self._tables.values():
            size, file = len(table.values), table.file.name if isinstance(table, Values) else ""
            found = {"number": number, "size": size, "file": file, "columns": None}
            if size <= min(room, _MOST_IN_A_TABLE):
                room -= size
                found |= _laid_out(table)
            yield found


def _laid_out(table: Values | JointDraws) -> dict[str, Any]:
    """With any ages across the page."""
    if isinstance(table, JointDraws):
        return {
            "columns": {"row": range(1, len(table.values) + 1), "value": table.values},
            "keys": 1,
        }
    frame, keys = pd.DataFrame({**table.labels, "value": table.values}), [*table.labels]
    if "age" in keys and keys != ["age"]:
        keys.remove("age")
        frame = frame.pivot(index=keys, columns="age", values="value")
        frame = frame.rename(columns=lambda age: f"age {age:g}").reset_index()
    return {"columns": frame.to_dict("list"), "keys": len(keys)}
