"""A compiled function, as Python calls it and as other compiled code does."""

import functools
import gc
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, compiler
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from mse.numerics.compiler.borrowed import borrowed
from mse.numerics.compiler.cache import KernelCache
from mse.numerics.compiler.linking import Part, WholeCompiler


class _Entry(CPUDispatcher):  # type: ignore[misc]
    """numba's dispatcher, with our cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_rewrites": True}
        super().__init__(function, {}, options | {"no_cfunc_wrapper": True}, WholeCompiler)
        self._cache = KernelCache(function)

    def compile(self, signature: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # it would spend a fifth of the time, and free little
        try:
            with self._cache.alone(signature, self.targetctx):
                return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()


class _Flags(compiler.Flags):  # type: ignore[misc]
    """numba compares these at every call that it types, and its own way is slow."""

    __slots__ = ()

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class Compiled:
    """One function. It is compiled afresh for each set of types that it is given."""

    def __init__(self, function: Callable[..., Any], allocates: bool, inline: bool) -> None:
        functools.update_wrapper(self, function)
        self._function, self._allocates, self._inline = function, allocates, inline
        self._parts: dict[tuple[Any, ...], Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self._entry(*arguments)

    @functools.cached_property
    def _entry(self) -> _Entry:
        return _Entry(self._function)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """numba asks for this when it meets the function in compiled code."""

        class Template(AbstractTemplate):  # type: ignore[misc]
            key = self

            def generic(_, given: tuple[Any, ...], named: Any) -> Any:
                return None if named else self._part(given).signature.return_type(*given)

        lower_builtin(self, types.VarArg(types.Any))(self._call)
        cpu_target.target_context.refresh()
        return types.Function(Template)

    def _part(self, given: tuple[Any, ...]) -> Any:
        kinds = given if self._allocates else tuple(map(borrowed, given))
        if kinds not in self._parts:
            flags, target = _Flags(), cpu_target.target_context
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.nrt, flags.forceinline = self._allocates, self._inline
            flags.error_model, flags.no_rewrites = "numpy", True
            flags.fastmath = FastMathOptions({"contract"})  # a x b + c is rounded once
            library = Part(target.codegen(), self._function.__qualname__)
            self._parts[kinds] = compiler.compile_extra(
                cpu_target.typing_context, target, self._function, kinds, None, flags, {}, library
            )
        return self._parts[kinds]

    def _call(self, context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        part = self._part(signature.args)
        passed = [
            value if given == taken else cgutils.alloca_once_value(builder, value)
            for value, given, taken in zip(values, signature.args, part.signature.args, strict=True)
        ]
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, part.signature, passed)
