"""A rule that is written as a plain function."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, get_type_hints

from pydantic import create_model

from mse.errors import InputError
from mse.estimation.case import Case


@cache
def class_of(function: Callable[..., Any], base: Any) -> Any:
    """The subclass of `base` that advises as the function does."""
    name, parameters = function.__name__, [*inspect.signature(function).parameters.values()]
    if not parameters or any(
        own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD) for own in parameters
    ):
        fix = f"write def {name}(case), or def {name}(case, stock), and then any options by name"
        raise InputError(f"the function {name} cannot be a rule", fix)
    takes_stock = len(parameters) > 1 and parameters[1].name == "stock"
    options, hints = parameters[1 + takes_stock :], _hints(function)
    for own in (
        own
        for own in options
        if hasattr(base, own.name) or own.name in ("name", "model") or own.name[0] == "_"
    ):
        raise InputError(f"the function {name} cannot have an option '{own.name}'", "rename it")

    class OfFunction(base):  # type: ignore[misc]
        uses_estimate = takes_stock

        def advise(self, case: Case, stock: Any) -> Any:
            return function(*(case, stock)[: 1 + takes_stock], **dict(self))

    fields: dict[str, Any] = {
        own.name: (
            hints.get(own.name) or _kind_of(own.default),
            ... if own.default is own.empty else own.default,
        )
        for own in options
    }
    found = create_model(
        name,
        __base__=OfFunction,
        __module__=function.__module__,
        __doc__=function.__doc__,
        **fields,
    )
    found.name = name
    return found


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        return get_type_hints(function)
    except NameError:
        return {}


def _kind_of(default: Any) -> Any:
    """An option with no annotation is of its default's type, but any number does for a number."""
    if type(default) is int:
        return int | float
    return type(default) if isinstance(default, float | str | bool) else Any
