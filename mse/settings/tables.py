"""The keys that say how a table is to be read."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union

from pydantic import AfterValidator, PlainValidator, ValidationError

from mse.errors import InputError, SettingError
from mse.settings.keys import Section, dotted, explain
from mse.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

TableLike = Union[str, os.PathLike[str], Mapping[str, Any], "pd.DataFrame", Table]
"""A table, as a Python function takes it."""


def _parse_text(given: Any) -> str:
    """A heading or a cell may look like a number, or like true or false."""
    if isinstance(given, str | int | float):
        return str(given)
    raise SettingError("this must be one name or number", "write it with no brackets")


def _parse_texts(given: Any) -> list[str]:
    several = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, str | int | float) for item in several):
        raise SettingError("this must be a name, a number or a list of them", "write [A, B]")
    return [*map(str, several)]


def _parse_by_column(given: Any) -> dict[str, list[str]]:
    if not isinstance(given, Mapping):
        raise SettingError("this must be keys and values", "write {key: value}")
    found = {str(key): _parse_texts("" if item is None else item) for key, item in given.items()}
    if empty := [key for key, texts in found.items() if not texts]:
        raise SettingError("this list is empty", "give one value or more", (empty[0],))
    return found


def _check_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        fix = "give one such as utf-8, big5, gb18030, euc-kr, shift-jis, cp1251 or cp1252"
        raise SettingError(f"'{name}' is not a known encoding", fix) from None
    return name


_Text = Annotated[str, PlainValidator(_parse_text)]
_Texts = Annotated[list[str | float], PlainValidator(_parse_texts)]
_ByColumn = Annotated[dict[str, Any], PlainValidator(_parse_by_column)]


class TableKeys(Section):
    """A table, and how to read it."""

    file: str
    sheet: _Text | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    columns: _ByColumn = {}
    where: _ByColumn = {}
    sum_over: _Texts = []
    unit: _Text | None = None
    missing: _Texts = []

    def table(
        self, source: "Path | pd.DataFrame", keys_from: Literal["mapping", "options"] = "mapping"
    ) -> Table:
        """The table, once its file has been found."""
        keys = {key: value for key, value in self if key != "file"}
        return Table(source, **keys, keys_from=keys_from, written=self.file)


def parse_table(given: Any) -> Any:
    """A path, or the keys of a table."""
    if not isinstance(given, str | dict | TableKeys):
        raise SettingError("this is not a table", "give its path, or {file: PATH, ...}")
    return given if isinstance(given, str) else TableKeys.model_validate(given)


NamedTable = Annotated[str | TableKeys, PlainValidator(parse_table)]


def names_a_table(given: Any) -> bool:
    """Whether a value from YAML is a path or a table's keys. A fleet could be named `file`."""
    return isinstance(given, str) or (
        isinstance(given, dict) and isinstance(given.get("file"), str)
    )


def table_from(given: TableLike, keys_from: Literal["mapping", "options"] = "mapping") -> Table:
    """A path, a data frame, or a mapping of keys with either of them under `file`."""
    if isinstance(given, Table):
        return given
    keys = dict(given) if isinstance(given, Mapping) else {"file": given}
    source = keys.get("file")
    if isinstance(source, str | os.PathLike):
        keys["file"], source = os.fspath(source), Path(source)
    elif hasattr(source, "to_csv"):
        keys["file"] = "table"
    try:
        parsed = TableKeys.model_validate(keys)
    except ValidationError as error:
        cause = explain(error)
        raise InputError(cause.problem, cause.fix, key=dotted(*cause.key)) from None
    return parsed.table(source, keys_from)
