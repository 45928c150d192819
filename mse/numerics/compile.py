"""Decorators for compiled code, with a cache that cannot go stale.

numba checks only the file that defines a kernel, so it misses an edit to a kernel or constant that
comes from another file. Each module's machine code is therefore kept in a folder named for the hash
of that module and of everything it imports from its package.
"""

import ast
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, or that allocates arrays."""
    return _compile(function)


def inner(function: _Function) -> _Function:
    """Compile a function that neither allocates nor returns an array.

    It does no reference counting, which otherwise costs more than the arithmetic of a small
    function that is handed a tuple of arrays. If its name is private, only compiled code may call
    it: it gets no entry from Python, which would take as long to compile as the function.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=function.__name__.startswith("_"))


def inlined(function: _Function) -> _Function:
    """As `inner`, for a function so small and so often called that the call itself is too dear."""
    private = function.__name__.startswith("_")
    return _compile(function, _nrt=False, no_cpython_wrapper=private, forceinline=True)


def _compile(function: _Function, **options: bool) -> _Function:
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__, usual))
    try:
        decorate = numba.njit(
            cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )
        return cast(_Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _cache_folder(module: str, chosen: str) -> Path:
    package = Path(sys.modules[module.partition(".")[0]].__path__[0])
    digest = hashlib.sha256()
    for file in sorted(_dependencies(package, Path(str(sys.modules[module].__file__)))):
        digest.update(file.read_bytes())
    name = f"{module}-{digest.hexdigest()[:16]}"

    beside = package / "__pycache__" / "kernels"
    if not chosen and _is_writable(beside):
        for old in beside.glob(f"{module}-*"):
            if old.name != name:
                shutil.rmtree(old, ignore_errors=True)
        return beside / name
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    shared = Path(chosen or home) / "tuna-mse"
    return (shared if _is_writable(shared) else Path(tempfile.mkdtemp())) / name


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _dependencies(package: Path, file: Path) -> set[Path]:
    found, waiting = {file}, [file]
    while waiting:
        new = _imports(package, waiting.pop()) - found
        found |= new
        waiting += new
    return found


@cache
def _imports(package: Path, file: Path) -> frozenset[Path]:
    names: list[str] = []
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    stems = [package.parent.joinpath(*name.split(".")) for name in names]
    inside = [stem for stem in stems if stem.is_relative_to(package)]
    files = [file for stem in inside for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return frozenset(file for file in files if file.is_file())


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, when a kernel is first found to be missing from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
