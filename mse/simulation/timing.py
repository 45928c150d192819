"""The time that a piece of a check takes, without that of compiling."""

import time
from collections.abc import Callable
from typing import TypeVar

from mse.numerics.compiler.notices import on_compiling

Say = Callable[[str], None]
"""Called with a sentence on what is being done."""

_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    """Its result and its seconds. It is done again if it had to compile anything."""
    while True:
        compiled: list[str] = []
        start = time.perf_counter()
        with on_compiling(compiled.append):
            result = work()
        if not compiled:
            return result, time.perf_counter() - start
