"""Finding estimators and rules by name.

There is one door: a module is searched for plugin classes. The modules come from the package
itself, from the entry-point group `mse.plugins`, and from the files that the user names.
"""

import hashlib
import importlib
import importlib.metadata
import os
import pkgutil
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import ClassVar, NamedTuple, TypeVar, cast

from pydantic import ValidationError

from mse.errors import InputError
from mse.settings.document import Document
from mse.settings.keys import Section, by_model, explain
from mse.user_text import read_text

PluginFiles = Iterable[str | os.PathLike[str]]
_LOADING = threading.Lock()


class Named:
    """A class that is found by its `name`."""

    name: ClassVar[str]
    gives_way: ClassVar[bool] = False  # to a user's plugin of its name, which may be the older


class Plugin(Section, Named):
    """A class that YAML names with `model`. Its typed fields are its options.

    An instance cannot be changed, so nothing that it learns can pass from one replicate to another.
    """


_Kind = TypeVar("_Kind", bound=Named)


_Plugin = TypeVar("_Plugin", bound=Plugin)


def named_section(settings: Document, models: Mapping[str, type[Section]]) -> Section:
    """The one of `models` that `settings` names, with its options checked."""
    with settings.locating():
        try:
            return by_model(settings.data, models)
        except ValidationError as error:
            raise explain(error) from None


class Source(NamedTuple):
    """A plugin file, as it is sent to workers."""

    file: str
    place: str
    text: str


class Plugins:
    """Every plugin within reach."""

    def __init__(self, files: PluginFiles = ()) -> None:
        self.files = list(dict.fromkeys(Path(file) for file in files))
        self.sources = [
            Source(str(file), str(file.resolve()), read_text(file)) for file in self.files
        ]
        self.installed = [*map(_load_entry, importlib.metadata.entry_points(group="mse.plugins"))]
        self._modules = [*map(load_source, self.sources), *self.installed]

    def build(self, kind: type[_Plugin], settings: Document) -> _Plugin:
        """The plugin that `settings` names, with its options checked."""
        return cast(_Plugin, named_section(settings, self.of_kind(kind)))

    def of_kind(self, kind: type[_Kind]) -> dict[str, type[_Kind]]:
        """The plugins of one kind, by name. The built-in ones sit beside their base class."""
        found: dict[str, type[_Kind]] = {}
        for module in _modules_beside(kind.__module__) + self._modules:
            for plugin in _classes(module, kind):
                if vars(found.setdefault(plugin.name, plugin)).get("gives_way"):
                    found[plugin.name] = plugin
                elif found[plugin.name] is not plugin:
                    problem = f"another {kind.__name__.lower()} is named '{plugin.name}'"
                    raise InputError(problem, "rename this one", Path(str(module.__file__)))
        return found


def built_in(kind: type[_Kind]) -> dict[str, type[_Kind]]:
    """The package's own classes of one kind, by name."""
    return {
        own.name: own
        for module in _modules_beside(kind.__module__)
        for own in _classes(module, kind)
    }


@cache
def _modules_beside(module: str) -> list[ModuleType]:
    package = importlib.import_module(module.rpartition(".")[0])
    names = [found.name for found in pkgutil.iter_modules(package.__path__)]
    return [importlib.import_module(f"{package.__name__}.{name}") for name in names]


def _classes(module: ModuleType, kind: type[_Kind]) -> Iterator[type[_Kind]]:
    for value in vars(module).values():
        if isinstance(value, type) and issubclass(value, kind) and "name" in vars(value):
            yield value


def _load_entry(entry: importlib.metadata.EntryPoint) -> ModuleType:
    try:
        return importlib.import_module(entry.module)
    except Exception as error:
        problem = f"the installed plugin '{entry.name}' fails to load: {error!r}"
        raise InputError(problem, "repair or uninstall its package") from None


def load_source(source: Source) -> ModuleType:
    """The module of a plugin file, under a name that is the same in every process."""
    name = (
        "mse_plugin_" + hashlib.sha256(f"{source.place}\n{source.text}".encode()).hexdigest()[:16]
    )
    with _LOADING:
        return sys.modules.get(name) or _execute(name, Path(source.file), source.text)


def _execute(name: str, file: Path, text: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file.absolute())
    try:
        exec(compile(text, file, "exec"), vars(module))  # not imported, so no stale bytecode
    except Exception as error:
        del sys.modules[name]
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        problem = f"the plugin fails to load: {type(error).__name__}: {error}"
        raise InputError(problem, "correct the Python on this line", file, line) from None
    if not any(plugin.__module__ == name for plugin in _classes(module, Named)):
        del sys.modules[name]
        fix = "subclass mse.Estimator, mse.Rule or the like, and give it a line name = '...'"
        raise InputError("there is no plugin in this file", fix, file)
    return module


def describe_error(error: Exception) -> str:
    """The error, and the line of the plugin that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    package = Path(__file__).parents[1]
    frame = next((f for f in frames if not Path(f.filename).is_relative_to(package)), frames[-1])
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
