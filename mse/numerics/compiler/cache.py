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
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from mse.loaded_code import PACKAGE, SOURCES, on_disk
from mse.numerics.compiler.notices import announce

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
        file = self._file(signature, context)
        with ExitStack() as stack:
            if _contents(file) is None:
                import filelock

                announce(self._module)
                with suppress(OSError, NotImplementedError):  # a lock may be stale, or impossible
                    stack.enter_context(filelock.FileLock(file.with_suffix(".lock"), timeout=180))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        if (contents := _contents(self._file(signature, context))) is None:
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(contents))

    def save_overload(self, signature: Any, result: Any) -> None:
        """A full disk only means that it will be compiled again."""
        file = self._file(signature, result.target_context)
        contents = dumps(result._replace(type_annotation=None)._reduce())
        partial = file.with_name(uuid.uuid4().hex[:16])
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(contents).digest() + contents)
                partial.replace(file)
            finally:
                partial.unlink(missing_ok=True)
            for old in _BESIDE.glob(f"{self._name}-*") if file.parent == _BESIDE else ():
                if _source_hash(self._module) not in old.name:
                    old.unlink()

    def _file(self, signature: Any, context: Any) -> Path:
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        is_checked = bool(numba.config.BOUNDSCHECK)
        made_for = _short(signature, context.codegen().magic_tuple(), versions, is_checked)
        return cache_folder() / f"{self._name}-{_source_hash(self._module)}-{made_for}.bin"


@cache
def cache_folder() -> Path:
    """Under NUMBA_CACHE_DIR if that is set, or else in the package, or else in the user's cache."""
    chosen = numba.config.CACHE_DIR
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    for folder in (Path(chosen) / "tuna-mse" if chosen else _BESIDE, home / "tuna-mse"):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return Path(tempfile.mkdtemp())


def _contents(file: Path) -> bytes | None:
    with suppress(OSError):
        held = file.read_bytes()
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
