"""A hash of the code of a plugin class as it is loaded, even if no file holds it.

A pickle would not serve. That of a module's class holds only its name, so stale blocks would be
reused after an edit; and that of a script's class differs on every run, so none ever would be.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_LIBRARIES = ("site-packages", "dist-packages")
_MADE_FOR_A_CLASS = ("__", "_abc_", "model_")  # how the names of such members start
_CODE = type | FunctionType | ModuleType


def fingerprint(kind: type) -> str:
    """A plugin file's class has the hash of that file's text."""
    return hashlib.sha256(b"".join(part + b"\0" for part in _parts(kind, set()))).hexdigest()


@cache
def installed_fingerprint(module: str) -> str:
    """Of an installed module's file when it was first seen, and of its code as it is loaded."""
    loaded = sys.modules[module]
    digest = hashlib.sha256(Path(str(loaded.__file__)).read_bytes().replace(b"\r\n", b"\n"))
    classes = [kind for kind in vars(loaded).values() if isinstance(kind, type)]
    for holder in (loaded, *(kind for kind in classes if kind.__module__ == module)):
        for function in filter(inspect.isfunction, vars(holder).values()):
            if function.__code__.co_filename == loaded.__file__:
                digest.update(b"\0".join(_parts(function.__code__, set())))
    return digest.hexdigest()


def is_users(module: str) -> bool:
    """Whether a module is a script, a notebook or a file of the user's, and no library's."""
    file, top = getattr(sys.modules.get(module), "__file__", None), module.partition(".")[0]
    is_installed = any(folder in (file or "") for folder in _LIBRARIES)
    return module == "__main__" or not (is_installed or top in {"mse", *sys.stdlib_module_names})


def _parts(value: Any, seen: set[int]) -> Iterator[bytes]:
    """The code of the user's classes and functions, and every value that they name."""
    if isinstance(value, property | classmethod | staticmethod) or inspect.ismethod(value):
        value = value.fget if isinstance(value, property) else value.__func__
    elif callable(value) and not isinstance(value, type | FunctionType):
        value = inspect.unwrap(value)  # it may be compiled, or cached
    if isinstance(value, _CODE):
        yield from _of_code(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code + repr(value.co_names).encode()
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, dict | list | tuple):
        for member in value.items() if isinstance(value, dict) else value:
            yield from _parts(member, seen)
        yield b")"
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value))).encode()
    elif value is None or isinstance(value, str | int | float):
        yield repr(value).encode()
    elif isinstance(value, PurePath):  # a study may be moved
        yield value.name.encode()
    elif hasattr(value, "to_csv"):
        yield value.to_csv().encode()
    else:
        try:
            yield cloudpickle.dumps(value)
        except Exception:  # such as an open file
            yield type(value).__name__.encode()


def _of_code(value: _CODE, seen: set[int]) -> Iterator[bytes]:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__ or "__main__"
    is_made_here = "<locals>" in getattr(value, "__qualname__", "") and module.startswith("mse.")
    yield value.__name__.encode()
    if id(value) in seen or not (is_users(module) or is_made_here):
        return
    seen.add(id(value))
    if digest := getattr(sys.modules.get(module), "__mse_digest__", None):
        yield digest.encode() + _loaded_values(module)
    elif isinstance(value, FunctionType):
        names, cells = _names(value.__code__), value.__closure__ or ()
        named = {name: value.__globals__[name] for name in names if name in value.__globals__}
        held = [cell.cell_contents for cell in cells if not repr(cell).endswith("empty>")]
        parts = value.__code__, value.__defaults__, value.__kwdefaults__, named, held
        yield from _parts(parts, seen)
    else:
        members = {
            name: member
            for name, member in vars(value).items()
            if inspect.isfunction(member) or not name.startswith(_MADE_FOR_A_CLASS)
        }
        fields = getattr(value, "model_fields", {})
        defaults = {name: repr(field.default) for name, field in fields.items()}
        yield from _parts([members, defaults, getattr(value, "__bases__", ())], seen)


@cache
def _loaded_values(module: str) -> bytes:
    """What a plugin file's text does not show: numbers that it read, and the user's other code."""
    digest, seen = hashlib.sha256(), set[int]()
    for name, value in list(vars(sys.modules[module]).items()):
        counts = isinstance(value, int | float | list | tuple | dict | _CODE)
        counts = counts or hasattr(value, "__array__")
        if counts and not name.startswith("__") and not _is_from(value, module):
            digest.update(b"\0".join(_parts(value, seen)))
    return digest.digest()


def _is_from(value: Any, module: str) -> bool:
    """Whether it is, or holds, code of that module."""
    if isinstance(value, dict | list | tuple):
        inside = value.values() if isinstance(value, dict) else value
        return any(_is_from(member, module) for member in inside)
    return getattr(value, "__module__", None) == module


def _names(code: CodeType) -> list[str]:
    inner = filter(inspect.iscode, code.co_consts)
    return [*code.co_names, *(name for function in inner for name in _names(function))]
