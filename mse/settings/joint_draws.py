"""Parameters drawn together from the rows of a table, so that their correlation is kept."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from mse.errors import SettingError, choose_from
from mse.tables.headers import heading
from mse.tables.reader import read_table

KEYS = ("draws", "column", "base")


@dataclass(frozen=True)
class Column:
    """One parameter's values in a table of draws, as `{draws: FILE, column: NAME}` names it."""

    table: str
    name: str
    values: tuple[float, ...]
    base: Any

    def __repr__(self) -> str:
        return f"the column '{self.name}' of {self.table}"


def names_a_column(given: Any) -> bool:
    """Whether a value from YAML asks for a table of draws."""
    return isinstance(given, dict) and isinstance(given.get("draws"), str)


def read_column(given: dict[str, Any], file: Path) -> Column:
    """The column that a mapping names."""
    for key in given.keys() - set(KEYS):
        raise SettingError("unknown key", choose_from(key, KEYS), (key,))
    if not isinstance(name := given.get("column"), str):
        raise SettingError("no column is named", "write {draws: FILE, column: NAME}", ("column",))
    found = file.stat()
    values = _values(file.resolve(), heading(name), found.st_mtime_ns, found.st_size)
    return Column(file.name, name, values, given.get("base"))


@lru_cache(maxsize=64)
def _values(file: Path, column: str, *version: int) -> tuple[float, ...]:
    return tuple(row.signed(column) for row in read_table(file, (column,)))
