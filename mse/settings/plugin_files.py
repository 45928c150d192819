"""Loading a plugin file, and the modules beside it that it imports, from text that is in hand.

The text is what is hashed and what is sent to workers, so all of them run the same code.
"""

import ast
import hashlib
import importlib.abc
import sys
import threading
import traceback
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.text.user_text import read_text

_LOADING = threading.RLock()


class Helper(NamedTuple):
    """A module beside a plugin file."""

    name: str
    file: str
    text: str


class Source(NamedTuple):
    """A plugin file, as it is sent to workers."""

    file: str
    place: str
    text: str
    helpers: tuple[Helper, ...] = ()

    @classmethod
    def read(cls, file: Path) -> "Source":
        """With every module beside it that it imports, directly or through another."""
        text, found = read_text(file), dict[str, Helper]()
        waiting = [text]
        while waiting:
            for name in _imported(waiting.pop()):
                for module, path in _beside(file.resolve().parent, name):
                    if module not in found and path != file.resolve():
                        found[module] = Helper(module, str(path), read_text(path))
                        waiting.append(found[module].text)
        return cls(str(file), str(file.resolve()), text, tuple(found.values()))

    @property
    def digest(self) -> str:
        """Of its code, wherever that is kept."""
        texts = [self.text, *(helper.text for helper in self.helpers)]
        return hashlib.sha256("\0".join(texts).encode()).hexdigest()


def _imported(text: str) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):  # it is reported when the text is run
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    froms = [node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    names += [node.module for node in froms if node.module]
    return [name.partition(".")[0] for name in names]


def _beside(folder: Path, name: str) -> Iterator[tuple[str, Path]]:
    """A module, or all of a package. It never hides one of that name that is installed."""
    usual = PathFinder.find_spec(name)
    is_installed = usual and usual.origin and folder not in Path(usual.origin).resolve().parents[:2]
    if is_installed or name == "mse" or name in sys.stdlib_module_names:
        return
    if (folder / f"{name}.py").is_file():
        yield name, folder / f"{name}.py"
    elif (folder / name / "__init__.py").is_file():
        for file in sorted((folder / name).rglob("*.py")):
            parts = file.relative_to(folder).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__"), file


class _Helpers(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports helpers from their text."""

    def __init__(self) -> None:
        self.known: dict[str, Helper] = {}

    def offer(self, helpers: tuple[Helper, ...]) -> None:
        """If any is new or has changed, all are imported afresh."""
        if any(self.known.get(helper.name) != helper for helper in helpers):
            for helper in helpers:
                self.known[helper.name] = helper
                sys.modules.pop(helper.name, None)
        if helpers and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if (helper := self.known.get(name)) is None:
            return None
        is_package = helper.file.endswith("__init__.py")
        return ModuleSpec(name, self, origin=helper.file, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        helper = self.known[module.__name__]
        module.__file__ = helper.file
        exec(compile(helper.text, helper.file, "exec"), vars(module))


_HELPERS = _Helpers()


def load_source(source: Source) -> ModuleType:
    """The module of a plugin file, under a name that is the same in every process."""
    digest = hashlib.sha256(f"{source.place}\n{source.digest}".encode()).hexdigest()
    name = f"mse_plugin_{digest[:16]}"
    with _LOADING:
        _HELPERS.offer(source.helpers)
        return sys.modules.get(name) or _execute(name, source)


def _execute(name: str, source: Source) -> ModuleType:
    module, file = ModuleType(name), Path(source.file)
    sys.modules[name] = module
    vars(module).update(__file__=str(file.absolute()), __mse_digest__=source.digest)
    try:
        exec(compile(source.text, file, "exec"), vars(module))  # not imported, so no stale bytecode
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        problem = f"the plugin fails to load: {type(error).__name__}: {error}"
        raise InputError(problem, "correct the Python on this line", file, line) from None
    return module
