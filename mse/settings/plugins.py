"""Finding estimators and rules by name.

There is one door: a module is searched for plugin classes. The modules come from the package
itself, from the entry-point group `mse.plugins`, and from the files that the user names. Classes
and functions may also be given directly.
"""

import importlib
import importlib.metadata
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, TypeVar, cast

from pydantic import ValidationError

from mse.errors import InputError
from mse.settings.document import Document
from mse.settings.from_python import PluginName
from mse.settings.keys import Section, by_model, explain
from mse.settings.plugin_files import Source, load_source

_Given = str | PathLike[str] | Callable[..., Any]
PluginFiles = _Given | Iterable[_Given]
"""Files, classes and functions: one, or several."""


class Named:
    """A class that is found by its `name`."""

    name: ClassVar[str]

    @classmethod
    def of_function(cls, function: Callable[..., Any]) -> Any:
        """The class of this kind that a plain function stands for, if one can."""
        return None


def is_built_in(plugin: object) -> bool:
    """Whether its class is one of this package's, and not a user's."""
    return type(plugin).__module__.startswith("mse.")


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


class Plugins:
    """Every plugin within reach."""

    def __init__(self, given: PluginFiles = ()) -> None:
        several = [given] if callable(given) or isinstance(given, str | PathLike) else list(given)
        paths = [Path(item) for item in several if isinstance(item, str | PathLike)]
        self.files = list(dict.fromkeys(paths))
        self.classes = [_checked(item) for item in several if not isinstance(item, str | PathLike)]
        self.sources = [*map(Source.read, self.files)]
        self.installed = [*map(_load_entry, importlib.metadata.entry_points(group="mse.plugins"))]
        self._modules = [*map(_load_file, self.sources), *self.installed]

    def build(self, kind: type[_Plugin], settings: Document) -> _Plugin:
        """The plugin that `settings` names, with its options checked."""
        return cast(_Plugin, named_section(settings, self.of_kind(kind, settings.get("model"))))

    def of_kind(self, kind: type[_Kind], named: object = None) -> dict[str, type[_Kind]]:
        """The plugins of one kind, by name. A user's takes the place of a built-in one.

        A class or a function that settings have `named` directly comes before any other.
        """
        found = built_in(kind)
        theirs = [plugin for module in self._modules for plugin in _classes(module, kind)]
        theirs += [plugin for given in self.classes if (plugin := _as_kind(given, kind))]
        found |= _by_name(kind, [plugin for plugin in theirs if plugin not in found.values()])
        if isinstance(named, PluginName):
            if (plugin := _as_kind(_checked(named.plugin), kind)) is None:
                fix = f"give a subclass of mse.{kind.__name__}"
                raise InputError(f"{named} is no {kind.__name__.lower()}", fix)
            found[named] = plugin
        return found


def built_in(kind: type[_Kind]) -> dict[str, type[_Kind]]:
    """The package's classes of one kind, by name. They sit beside their base class."""
    modules = _modules_beside(kind.__module__)
    return _by_name(kind, [plugin for module in modules for plugin in _classes(module, kind)])


def _by_name(kind: type[_Kind], plugins: list[type[_Kind]]) -> dict[str, type[_Kind]]:
    found: dict[str, type[_Kind]] = {}
    for plugin in plugins:
        if found.setdefault(plugin.name, plugin) is not plugin:
            problem = f"another {kind.__name__.lower()} is named '{plugin.name}'"
            file = getattr(sys.modules.get(plugin.__module__), "__file__", None)
            raise InputError(problem, "rename this one", file and Path(file))
    return found


def _checked(given: Any) -> Any:
    if inspect.isfunction(given) or _is_named(given, Named):
        return given
    name = getattr(given, "__name__", type(given).__name__)
    fix = "give a file, a function, or a subclass of mse.Rule or the like with a line name = '...'"
    raise InputError(f"{name} is not a plugin", fix, key="plugins")


def _as_kind(given: Any, kind: type[_Kind]) -> type[_Kind] | None:
    """None if the class or the function is of another kind."""
    found = kind.of_function(given) if inspect.isfunction(given) else given
    return found if found is not None and issubclass(found, kind) else None


def _load_file(source: Source) -> ModuleType:
    module = load_source(source)
    names = {module.__name__, *(helper.name for helper in source.helpers)}
    if not any(plugin.__module__ in names for plugin in _classes(module, Named)):
        fix = "subclass mse.Estimator, mse.Rule or the like, and give it a line name = '...'"
        raise InputError("there is no plugin in this file", fix, Path(source.file))
    return module


@cache
def _modules_beside(module: str) -> list[ModuleType]:
    package = importlib.import_module(module.rpartition(".")[0])
    names = [found.name for found in pkgutil.iter_modules(package.__path__)]
    return [importlib.import_module(f"{package.__name__}.{name}") for name in names]


def _classes(module: ModuleType, kind: type[_Kind]) -> list[type[_Kind]]:
    return [value for value in vars(module).values() if _is_named(value, kind)]


def _is_named(value: Any, kind: type[Named]) -> bool:
    """Whether it is a class of this kind, with a name that it does not just inherit."""
    return isinstance(value, type) and issubclass(value, kind) and "name" in vars(value)


def _load_entry(entry: importlib.metadata.EntryPoint) -> ModuleType:
    try:
        return importlib.import_module(entry.module)
    except (Exception, SystemExit) as error:
        problem = f"the installed plugin '{entry.name}' fails to load: {error!r}"
        raise InputError(problem, "repair or uninstall its package") from None


def describe_error(error: BaseException) -> str:
    """The error, and the line of the plugin that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    package = Path(__file__).parents[1]
    frame = next((f for f in frames if not Path(f.filename).is_relative_to(package)), None)
    place = f" ({Path(frame.filename).name}, line {frame.lineno})" if frame else ""
    return f"{type(error).__name__}: {error}{place}"
