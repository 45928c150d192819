"""The cache of machine code: a file for each kernel, set of types and kind of processor.

A file's name is a hash of all that its code depends on, so that an edit, an upgrade or another
machine never loads it, nor does a run with NUMBA_BOUNDSCHECK set otherwise. It starts with a
checksum, so that a damaged one is compiled again.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import add_symbol, parse_assembly
from numba.core.compiler import CompileResult
from numba.core.runtime import _nrt_python
from numba.core.serialize import dumps

from mse.errors import warn
from mse.loaded_code import PACKAGE, SOURCES, on_disk
from mse.numerics.compiler.notices import announce

NOT_KEPT = "compiled code cannot be kept in any folder"
NAME_A_FOLDER = "set XDG_CACHE_HOME to a folder that you can write to"
_IMPORT = re.compile(rb"^(?:from (\S+) import (\([^)]*|.*)|import (\S+))", re.M)
_BESIDE = PACKAGE / "__pycache__" / "kernels"
_CHECKSUM = 32  # bytes


class KernelCache:
    """That of one function. numba's dispatcher calls `load_overload` and `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = _short(function.__module__, function.__qualname__)

    @contextmanager
    def alone(self, signature: Any, context: Any) -> Iterator[None]:
        """If the code is missing, keep other processes from compiling it at the same time."""
        name = self._file_name(signature, context)
        with ExitStack() as stack:
            if _contents(name) is None:
                import filelock

                announce(self._module)
                if folder := cache_folder():
                    lock = filelock.FileLock((folder / name).with_suffix(".lock"), timeout=180)
                    with suppress(OSError, NotImplementedError):  # it may be stale, or impossible
                        stack.enter_context(lock)
                else:
                    warn(f"{NOT_KEPT}, so each run compiles it again; {NAME_A_FOLDER}.")
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        if (contents := _contents(self._file_name(signature, context))) is None:
            return None
        _link_runtime()
        return CompileResult._rebuild(context, *pickle.loads(contents))

    def save_overload(self, signature: Any, result: Any) -> None:
        """A full disk only means that it will be compiled again."""
        if (folder := cache_folder()) is None:
            return
        contents, partial = _pickled(result), folder / uuid.uuid4().hex[:16]
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(contents).digest() + contents)
                partial.replace(folder / self._file_name(signature, result.target_context))
            finally:
                partial.unlink(missing_ok=True)
            for old in _BESIDE.glob(f"{self._name}-*") if folder == _BESIDE else ():
                if _source_hash(self._module) not in old.name:
                    old.unlink()

    def _file_name(self, signature: Any, context: Any) -> str:
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        is_checked = bool(numba.config.BOUNDSCHECK)
        made_for = _short(signature, context.codegen().magic_tuple(), versions, is_checked)
        return f"{self._name}-{_source_hash(self._module)}-{made_for}.bin"


def _pickled(result: Any) -> bytes:
    """What `CompileResult._rebuild` takes, less two things that are slow to load and never used.

    One is the bitcode, of which only the names are needed. The other is the empty environment
    of each function that it calls, for which half of numba would be imported.
    """
    library, names = (
        result.library,
        (result.fndesc.llvm_func_name, result.fndesc.llvm_cpython_wrapper_name),
    )
    stubs = parse_assembly("".join(f'define void @"{name}"() {{ ret void }}' for name in names))
    code = library.name, "object", (library._get_compiled_object(), stubs.as_bitcode())
    result.fndesc.typemap = result.fndesc.calltypes = None
    called = [found for found in result._find_referenced_environments() if found.consts]
    rest = result.signature, result.objectmode, result.lifted, "", result.reload_init
    return bytes(dumps((code, result.fndesc, result.environment, *rest, called)))


@cache
def _link_runtime() -> None:
    """Each kernel holds its own copy of the rest of numba's runtime, so that is not compiled."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def cache_folder() -> Path | None:
    """Where new code is kept, if anywhere can be written to."""
    return _folders()[1]


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """Those that are read, and the one that is written to.

    The first is under NUMBA_CACHE_DIR, or else in the package. If it is read-only, the user's
    own cache takes the code that it lacks.
    """
    chosen = numba.config.CACHE_DIR
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folders = [Path(chosen) / "tuna-mse" if chosen else _BESIDE, home / "tuna-mse"]
    for count, folder in enumerate(folders, 1):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folders[:count], folder
    return folders, None


def _contents(name: str) -> bytes | None:
    for folder in _folders()[0]:
        with suppress(OSError):
            held = (folder / name).read_bytes()
            if hashlib.sha256(held[_CHECKSUM:]).digest() == held[:_CHECKSUM]:
                return held[_CHECKSUM:]
    return None


def _short(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _source_hash(module: str) -> str:
    """Of a module, and of all that it imports from its own package or from this one."""
    found, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return _short(*map(_source, sorted(found)))


@cache
def _source(module: str) -> bytes | None:
    return SOURCES.get(module) if module.partition(".")[0] == "mse" else on_disk(module)


@cache
def _imports(module: str) -> frozenset[str]:
    names = []
    for found in _IMPORT.findall(_source(module) or b""):
        package, members, plain = map(bytes.decode, found)
        names += [package or plain, *(f"{package}.{name}" for name in re.findall(r"\w+", members))]
    tops = "mse", module.partition(".")[0]
    return frozenset(n for n in names if n.partition(".")[0] in tops and _source(n) is not None)
