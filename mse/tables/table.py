"""A table as its user names it: where it is, and how it is to be read."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Union

from mse.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

KEYS = ("sheet", "encoding", "columns", "where", "sum_over", "unit", "missing")
_SAFE = re.compile(
    r"(?!(true|false|null)$)(?:[^\W\d]|\.*/|\d+ [a-z])[\w ./()-]*(?<! )|-?(0|[1-9]\d*)(\.\d+)?",
    re.I,
)


@dataclass(frozen=True, eq=False)
class Table:
    """A file or a data frame, and the keys that say how to read it."""

    source: "Path | pd.DataFrame"
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sum_over: Sequence[str] = ()
    unit: str | None = None
    missing: Sequence[str] = ()
    keys_from: Literal["mapping", "options"] | None = None  # how its user can give more keys
    written: str = ""  # the path, as its user wrote it

    @property
    def file(self) -> Path:
        """What messages call it."""
        return self.source if isinstance(self.source, Path) else Path(self.written or "table")

    @property
    def keys(self) -> dict[str, Any]:
        """Those that are given."""
        return {key: value for key in KEYS if (value := getattr(self, key))}

    def contents(self) -> bytes:
        """Those of its file, or the data frame as CSV."""
        source = self.source
        return source.read_bytes() if isinstance(source, Path) else frame_text(source).encode()

    def error(self, problem: str, fix: str, line: int | None = None) -> InputError:
        """An error in the table."""
        return InputError(problem, fix, self.file, line)

    def fix(self, by_hand: str, **keys: Any) -> str:
        """A fix by editing the file, after the one by these keys if its user can give keys."""
        if self.keys_from is None:
            return by_hand
        return f"read it with {self.with_keys(**keys)}; or {by_hand}"

    def with_keys(self, **keys: Any) -> str:
        """What its user would write to add these keys."""
        given = self.keys
        for key, value in keys.items():
            if isinstance(value, dict):
                value = {**given.get(key, {}), **{k: [*dict.fromkeys(v)] for k, v in value.items()}}
            elif isinstance(value, list):
                value = [*dict.fromkeys([*given.get(key, ()), *value])]
            given |= {key: value} if value else {}
        mapping = _flow({"file": self.written or self.file.name, **given})
        if self.keys_from == "options":
            return f"{shlex.join(_options(given))} (as keys, {mapping})"
        return mapping


Source = Union[Path, "pd.DataFrame", Table]


def as_table(source: Source) -> Table:
    """A path or a data frame is a table with no keys."""
    return source if isinstance(source, Table) else Table(source)


def frame_text(frame: "pd.DataFrame") -> str:
    """As CSV. Its index is a column if it has a name, or holds the only years that there are."""
    index, has_years = frame.index, any("year" in str(name).lower() for name in frame.columns)
    is_plain = index.dtype.kind == "i" and not (any(index.names) or has_years)
    if is_plain and 1800 <= index.min() <= index.max() <= 2200:
        frame = frame.rename_axis("year")
    return str(frame.to_csv(index=any(frame.index.names), lineterminator="\n"))


def _flow(value: Any, nested: bool = False) -> str:
    """YAML on one line."""
    if isinstance(value, Mapping):
        is_inner = "file" not in value
        pairs = (f"{_flow(key)}: {_flow(part, is_inner)}" for key, part in value.items())
        return f"{{{', '.join(pairs)}}}"
    if not isinstance(value, str):
        items = ", ".join(map(_flow, value))
        return items if nested and len(value) == 1 else f"[{items}]"
    return value if _SAFE.fullmatch(value) else json.dumps(value, ensure_ascii=False)


def _options(keys: Mapping[str, Any]) -> list[str]:
    words = []
    for key, value in keys.items():
        flag = "--column" if key == "columns" else f"--{key.replace('_', '-')}"
        if isinstance(value, Mapping):
            value = [f"{name}={text}" for name, texts in value.items() for text in texts]
        for text in [value] if isinstance(value, str) else value:
            words += [flag, text]
    return words
