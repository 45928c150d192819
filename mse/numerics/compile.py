"""Decorators for compiled code. Its arguments go by position, and have no defaults.

With NUMBA_DISABLE_JIT=1 they leave a function as plain Python, which a debugger can step through.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from numba import config

from mse.numerics.compiler.functions import Compiled

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MAY_RAISE = "exp", "expm1", "log", "log1p", "sqrt"
_QUIET_MATH = SimpleNamespace(**vars(math) | {name: getattr(np, name) for name in _MAY_RAISE})


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates arrays, or that works on a whole block for Python."""
    compiled = _compiled(function, allocates=True, inline=False)
    return np.errstate(all="ignore")(compiled) if config.DISABLE_JIT else compiled


def inner(function: _Function) -> _Function:
    """Compile a function that neither allocates nor returns an array.

    It does no reference counting, and it borrows the named tuples that it is given: it may read
    their fields, but not unpack them.
    """
    return _compiled(function, allocates=False, inline=False)


def inlined(function: _Function) -> _Function:
    """As `inner`, for a function so small and so often called that the call itself is too dear."""
    return _compiled(function, allocates=False, inline=True)


def _compiled(function: _Function, allocates: bool, inline: bool) -> _Function:
    if not config.DISABLE_JIT:
        return cast(_Function, Compiled(function, allocates, inline))
    function.__globals__["math"] = _QUIET_MATH  # kernels count on infinity or NaN, and no error
    return function
