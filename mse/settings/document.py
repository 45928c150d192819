"""Settings that remember where they were written, through includes and overrides."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from mse.errors import InputError, KeyPath, SettingError
from mse.settings.from_python import FrameName, Settings, plain
from mse.settings.joint_draws import names_a_column, read_column
from mse.settings.keys import FORMAT, dotted, explain
from mse.settings.tables import TableKeys, names_a_table
from mse.settings.varying import TABLE_KEYS, tables_wanted
from mse.settings.yaml_files import read_yaml
from mse.tables.by_age import read_values
from mse.tables.readings import once
from mse.tables.table import Table
from mse.text.noting import Notes

if TYPE_CHECKING:
    import pandas as pd

_Model = TypeVar("_Model", bound=BaseModel)
_BY_NAME = ("moves_to",), ("numbers",)  # the keys that hold a table for each area or stock

DOCUMENTS = Notes[Path, "Document"]()
"""Each YAML file that is read."""
TABLE_USES = Notes[Path, set[KeyPath]]()
"""The settings that name each table of values."""


class Origin(NamedTuple):
    """Where a value was written."""

    file: Path | None
    line: int
    key: KeyPath


@dataclass(frozen=True)
class Document:
    """A tree of plain values, and the origin of each. Changing one makes a new document."""

    data: Any
    origins: Mapping[KeyPath, Origin]

    @classmethod
    def read(cls, file: Settings) -> "Document":
        """The contents of a YAML file, or of a mapping, whose paths start at the working folder."""
        if isinstance(file, Mapping):
            return cls.of({"format": FORMAT} | plain(file))
        if not isinstance(file, str | os.PathLike):
            fix = "give a YAML file's path, or a mapping"
            raise InputError(f"a {type(file).__name__} holds no settings", fix)
        data, lines = read_yaml(Path(file))
        document = cls(data, {key: Origin(Path(file), line, key) for key, line in lines.items()})
        if (noted := DOCUMENTS.current) is not None:
            noted[Path(file)] = document
        return document

    @classmethod
    def of(cls, data: Any, file: Path | None = None, key: KeyPath = ()) -> "Document":
        """Values that stand on no line."""
        return cls(data, {(): Origin(file, 0, key)})

    def get(self, *path: str | int) -> Any:
        """The value at `path`, or None."""
        value = self.data
        for key in path:
            if isinstance(value, dict):
                value = value.get(key)
            elif isinstance(value, list) and isinstance(key, int) and key < len(value):
                value = value[key]
            else:
                return None
        return value

    def path(
        self, parts: Iterable[str], start: KeyPath = (), key: KeyPath = (), into_lists: bool = False
    ) -> KeyPath:
        """The keys that the parts of a dotted name mean. An error is placed at `key`."""
        path = start
        for part in parts:
            inside = self.get(*path)
            if isinstance(inside, list) and into_lists:
                if part not in map(str, range(len(inside))):
                    raise SettingError(f"the list has no entry '{part}'", "count them from 0", key)
            elif isinstance(inside, list):
                raise SettingError("this is inside a list", "vary the whole list", key)
            named = not part.isdecimal() or (isinstance(inside, dict) and part in inside)
            path += (part if named else int(part),)
        return path

    def origin(self, *path: str | int) -> Origin:
        """Where `path` was written, or else where it belongs."""
        depth = max(n for n in range(len(path) + 1) if path[:n] in self.origins)
        file, line, key = self.origins[path[:depth]]
        return Origin(file, line, key + path[depth:])

    def section(self, *path: str | int) -> "Document":
        """The part of the document under `path`."""
        depth = len(path)
        origins = {key[depth:]: at for key, at in self.origins.items() if key[:depth] == path}
        return Document(self.get(*path), origins | {(): self.origin(*path)})

    def replaced(self, path: KeyPath, part: "Document") -> "Document":
        """This document with `part` at `path`."""
        origins = {key: at for key, at in self.origins.items() if key[: len(path)] != path}
        origins |= {path + key: at for key, at in part.origins.items()}
        for depth in range(len(path)):
            origins.setdefault(path[:depth], part.origins[()])
        return Document(_put(self.data, path, part.data), origins)

    def without(self, *keys: str) -> "Document":
        """This mapping without some of its keys."""
        return Document({k: v for k, v in self.data.items() if k not in keys}, self.origins)

    def file(self, *path: str | int) -> Path:
        """The file named at `path`, relative to the file that names it."""
        file = (self.origin(*path).file or Path()).parent / self.get(*path)
        if not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on an overlong name
            fix = "give the path from the folder of this file"
            raise self.error(SettingError(f"there is no file {file}", fix, path))
        short = Path(os.path.normpath(file))
        return short if short.is_file() and short.samefile(file) else file

    def table(self, *path: str | int) -> Table:
        """The table named at `path`, by its file alone or with the keys that say how to read it."""
        if isinstance(given := self.get(*path), str):
            return TableKeys(file=given).table(self._source(*path))
        try:
            keys = TableKeys.model_validate(given)
        except ValidationError as error:
            raise self.section(*path).error(explain(error)) from None
        return keys.table(self._source(*path, "file"))

    def _source(self, *path: str | int) -> "Path | pd.DataFrame":
        return name.frame if isinstance(name := self.get(*path), FrameName) else self.file(*path)

    def including(self, *path: str | int) -> "Document":
        """This document with a file name at `path` replaced by that file's contents."""
        if not isinstance(self.get(*path), str):
            return self
        return self.replaced(path, Document.read(self.file(*path)))

    def error(self, problem: SettingError) -> InputError:
        """`problem`, with its file and line."""
        file, line, key = self.origin(*problem.key)
        return InputError(problem.problem, problem.fix, file, line, dotted(*key))

    @contextmanager
    def locating(self, *path: str | int) -> Iterator[None]:
        """Give a file and line to errors in the settings under `path`."""
        try:
            yield
        except SettingError as problem:
            raise self.section(*path).error(problem) from None

    def drawn_columns(self) -> Iterator[KeyPath]:
        """The places at which a value is a column of a table of draws."""
        return _places(self.data, lambda value, _: names_a_column(value))

    def validate(self, model: type[_Model]) -> _Model:
        """The document as an instance of `model`."""
        data = self.data
        for path in self.drawn_columns():
            with self.locating(*path):
                data = _put(data, path, read_column(self.get(*path), self.table(*path, "draws")))
        while True:
            try:
                return model.model_validate(data)
            except ValidationError as error:
                if not (wanted := dict(tables_wanted(error))):
                    raise self.error(explain(error)) from None
            for path, kind in wanted.items():
                table = self.table(*path)
                if (uses := TABLE_USES.current) is not None:
                    uses.setdefault(table.file, set()).add(path)
                read = partial(read_values, table, kind.name, kind.unit)
                data = _put(data, path, once(table, (kind.name, kind.unit), read))

    def value_tables(self) -> Iterator[KeyPath]:
        """The places at which a setting of the stock, a fleet or a history names a table."""
        for path in _places(self.data, _is_value_table):
            with suppress(InputError):  # a plugin's option may have such a name
                self.table(*path)
                yield path


def _is_value_table(value: Any, path: KeyPath) -> bool:
    may_be_one = bool(path) and (path[-1] in TABLE_KEYS or path[-2:-1] in _BY_NAME)
    return may_be_one and names_a_table(value)


def _places(
    tree: Any, is_wanted: Callable[[Any, KeyPath], bool], path: KeyPath = ()
) -> Iterator[KeyPath]:
    if is_wanted(tree, path):
        yield path
    elif isinstance(tree, dict):
        for key, branch in tree.items():
            yield from _places(branch, is_wanted, (*path, key))


def _put(tree: Any, path: KeyPath, value: Any) -> Any:
    if not path:
        return value
    key = path[0]
    if isinstance(tree, list) and isinstance(key, int):
        return [*tree[:key], _put(tree[key], path[1:], value), *tree[key + 1 :]]
    branches = tree if isinstance(tree, dict) else {}
    return {**branches, key: _put(branches.get(key), path[1:], value)}
