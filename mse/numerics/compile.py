"""Decorators for compiled code. Its arguments go by position, and have no defaults."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from mse.numerics.compiler.functions import Compiled

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates arrays, or that works on a whole block for Python."""
    return cast(_Function, Compiled(function, allocates=True, inline=False))


def inner(function: _Function) -> _Function:
    """Compile a function that neither allocates nor returns an array.

    It does no reference counting, and it borrows the named tuples that it is given: it may read
    their fields, but not unpack them.
    """
    return cast(_Function, Compiled(function, allocates=False, inline=False))


def inlined(function: _Function) -> _Function:
    """As `inner`, for a function so small and so often called that the call itself is too dear."""
    return cast(_Function, Compiled(function, allocates=False, inline=True))
