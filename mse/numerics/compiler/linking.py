"""Optimising a kernel once, together with all that it calls.

Left to itself, numba optimises each function with a copy of everything below it, and makes machine
code of each such copy. The deepest functions are then compiled many times over.
"""

from functools import partial
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class Part(JITCodeLibrary):  # type: ignore[misc]
    """A function that only compiled code calls. It stays unoptimised, with no machine code."""

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            for argument in function.args:  # a borrowed tuple is never written to
                if isinstance(getattr(argument.type, "pointee", None), ir.Aggregate):
                    argument.add_attribute("noalias")
        super().add_ir_module(module)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        return self._final_module


class _OfNumba(JITCodeLibrary):  # type: ignore[misc]
    """The same for one of numba's own, such as `np.zeros`. Code that is not ours can link it."""

    _optimize_functions = Part._optimize_functions

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """A function that Python calls."""

    _optimize_functions = Part._optimize_functions

    def add_ir_module(self, module: ir.Module) -> None:
        for function in (function for function in module.functions if function.blocks):
            if function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
            elif function.linkage in ("", "external") and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        module = self._final_module
        entries = {function.name for function in module.functions if not function.is_declaration}
        for library in _called(self, {}):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in entries:
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False  # hot loops use lanes
        options.loop_unrolling = False
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        manager = passes.getModulePassManager()
        manager.add_refprune_pass()
        manager.run(module, passes)
        module.verify()
        self._finalize_final_module()


def _called(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Each caller comes before what it calls, or the linker would drop numba's own functions."""
    for callee in library._linking_libraries:
        if callee not in found:
            found[callee] = None
            if isinstance(callee, Part):
                _called(callee, found)
    return dict.fromkeys(sorted(found, key=lambda callee: not isinstance(callee, Part)))


class WholeCompiler(Compiler):  # type: ignore[misc]
    """numba's own passes, writing to a library that is optimised once."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _Whole(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        codegen._library_class, codegen.set_env = _OfNumba, partial(_set_environment, codegen)
        try:
            return super().compile_extra(function)
        finally:
            del codegen._library_class, codegen.set_env


def _set_environment(codegen: Any, name: str, environment: Any) -> None:
    """A function with no machine code has no place for one."""
    if codegen._engine.get_global_value_address(name):
        type(codegen).set_env(codegen, name, environment)
