"""The package's source as it was when Python first imported it.

An upgrade can replace the files under an open notebook. Old code would then save its kernels and
blocks under the new code's hash, and later runs would take them up. So hashes are of this copy,
and a module that has changed since is not imported.
"""

import fnmatch
import os
import sys
from pathlib import Path
from typing import Any

from mse.errors import InputError

PACKAGE = Path(__file__).parent


def _read(file: Path) -> bytes:
    """The same on every system, whichever way it ends its lines."""
    return file.read_bytes().replace(b"\r\n", b"\n")


def _sources() -> dict[str, bytes]:
    found = {}
    for folder, inside, names in os.walk(PACKAGE):
        inside[:] = {*inside} - {"examples", "__pycache__"}
        package = ".".join(Path(folder).relative_to(PACKAGE.parent).parts)
        for name in fnmatch.filter(names, "*.py"):
            module = f"{package}.{name[:-3]}".removesuffix(".__init__")
            found[module] = _read(Path(folder, name))
    return found


SOURCES = _sources()
"""By the name of the module."""


def on_disk(module: str) -> bytes | None:
    """The source of a module of any package that has been imported, if it has any."""
    top, *rest = module.split(".")
    stem = Path(sys.modules[top].__path__[0], *rest)
    files = (stem / "__init__.py", stem.with_suffix(".py"))
    return next((_read(file) for file in files if file.is_file()), None)


class _Guard:
    """It finds no module itself."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> None:
        if name in SOURCES and on_disk(name) != SOURCES[name]:
            problem = "tuna-mse has been changed on disk since it was imported"
            raise InputError(problem, "restart Python, or the notebook's kernel")


sys.meta_path.insert(0, _Guard)
