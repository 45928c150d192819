"""A hash of the code of a plugin class as it is loaded, even if no file holds it."""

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
_MADE_FOR_A_CLASS = ("__", "_abc_", "model_")


def fingerprint(kind: type) -> str:
    """A plugin file's class has the hash of that file's text."""
    digest = hashlib.sha256()
    for part in _parts(kind, set()):
        digest.update(part + b"\0")
    return digest.hexdigest()


@cache
def installed_fingerprint(module: str) -> str:
    """Of an installed module's file when it was first seen, and of its code as it is loaded."""
    own = sys.modules[module]
    digest = hashlib.sha256(Path(str(own.__file__)).read_bytes().replace(b"\r\n", b"\n"))
    classes = [kind for kind in vars(own).values() if isinstance(kind, type)]
    for holder in (own, *(kind for kind in classes if kind.__module__ == module)):
        for function in filter(inspect.isfunction, vars(holder).values()):
            if function.__code__.co_filename == own.__file__:
                digest.update(b"\0".join(_parts(function.__code__, set())))
    return digest.hexdigest()


def is_users(module: str) -> bool:
    """Whether a module is a script, a notebook or a file of the user's, and no library's."""
    file, top = getattr(sys.modules.get(module), "__file__", None), module.partition(".")[0]
    if module == "__main__":
        return True
    return (
        top != "mse"
        and top not in sys.stdlib_module_names
        and not any(own in (file or "") for own in _LIBRARIES)
    )


def _parts(value: Any, seen: set[int]) -> Iterator[bytes]:
    """The code of the user's classes and functions, and every value that they name."""
    if isinstance(value, property | classmethod | staticmethod) or inspect.ismethod(value):
        value = value.fget if isinstance(value, property) else value.__func__
    elif callable(value) and not isinstance(value, type):  # it may be compiled, or cached
        value = inspect.unwrap(value) if not isinstance(value, FunctionType) else value
    if isinstance(value, type | FunctionType | ModuleType):
        yield from _of_code(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code + repr(value.co_names).encode()
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, dict | list | tuple):
        for own in value.items() if isinstance(value, dict) else value:
            yield from _parts(own, seen)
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


def _of_code(value: type | FunctionType | ModuleType, seen: set[int]) -> Iterator[bytes]:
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
        held = [own.cell_contents for own in cells if not repr(own).endswith("empty>")]
        yield from _parts(
            [value.__code__, value.__defaults__, value.__kwdefaults__, named, held], seen
        )
    else:
        members = {
            n: own
            for n, own in vars(value).items()
            if inspect.isfunction(own) or not n.startswith(_MADE_FOR_A_CLASS)
        }
        defaults = {n: repr(own.default) for n, own in getattr(value, "model_fields", {}).items()}
        yield from _parts([members, defaults, getattr(value, "__bases__", ())], seen)


@cache
def _loaded_values(module: str) -> bytes:
    """What a plugin file's text does not show: numbers that it read, and the user's other code."""
    digest, seen = hashlib.sha256(), set[int]()
    for name, own in list(vars(sys.modules[module]).items()):
        is_data = isinstance(own, int | float | list | tuple | dict) or hasattr(own, "__array__")
        is_code = isinstance(own, ModuleType | FunctionType | type)
        if not name.startswith("__") and (is_data or is_code) and not _is_from(own, module):
            digest.update(b"\0".join(_parts(own, seen)))
    return digest.digest()


def _is_from(value: Any, module: str) -> bool:
    """Whether it is, or holds, code of that module."""
    if isinstance(value, dict | list | tuple):
        inside = value.values() if isinstance(value, dict) else value
        return any(_is_from(own, module) for own in inside)
    return getattr(value, "__module__", None) == module


def _names(code: CodeType) -> list[str]:
    inner = (name for own in code.co_consts if isinstance(own, CodeType) for name in _names(own))
    return [*code.co_names, *inner]
