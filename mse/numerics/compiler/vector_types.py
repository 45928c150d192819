"""The types behind `mse.numerics.lanes`, and their arithmetic and indexing as LLVM instructions.

LLVM splits a vector into as many registers as the processor needs, so this runs on any of them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 8
_I32, _I64 = ir.IntType(32), ir.IntType(64)
DOUBLES, WHOLES, BITS = (ir.VectorType(k, WIDTH) for k in (ir.DoubleType(), _I64, ir.IntType(1)))
_PAIR = ir.LiteralStructType([_I64, _I64])


class _Plain(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


class _Spans(types.SimpleIteratorType):  # type: ignore[misc]
    pass


LANES, MASK, SPAN = _Plain("lanes"), _Plain("mask"), _Plain("span")
SPANS = _Spans("spans", SPAN)


@register_model(_Plain)
@register_model(_Spans)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    """A span is its first place, and the end of all the spans."""

    def __init__(self, manager: Any, kind: Any) -> None:
        held = {LANES: DOUBLES, MASK: BITS, SPAN: _PAIR, SPANS: _PAIR.as_pointer()}
        super().__init__(manager, kind, held[kind])


def instruction(function: Any, result: Callable[..., Any]) -> Callable[[Any], Any]:
    """Give a function a meaning in compiled code, for the types for which it has a `result`."""

    def register(generate: Any) -> Any:
        class Template(AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, given: tuple[Any, ...], _: Any) -> Any:
                return None if (found := result(*given)) is None else found(*given)

            def get_impl_key(self, _: Any) -> Any:
                return generate

        infer_global(function, types.Function(Template))
        return lower_builtin(generate, types.VarArg(types.Any))(generate)

    return register


def splat(builder: Any, value: Any) -> Any:
    """One value in every lane."""
    blank = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(blank, value, _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, WIDTH), None))


def as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    if kind == LANES:
        return value
    return splat(builder, context.cast(builder, value, kind, types.float64))


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """One of LLVM's own functions."""
    kind = ir.FunctionType(result, [own.type for own in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def pair(builder: Any, first: Any, end: Any) -> Any:
    """A span."""
    return cgutils.make_anonymous_struct(builder, [first, end], _PAIR)


def inside(builder: Any, span: Any) -> Any:
    """The mask of the lanes that lie before the span's end."""
    first, end = cgutils.unpack_tuple(builder, span, 2)
    places = ir.Constant(WHOLES, list(range(WIDTH)))
    return builder.icmp_signed("<", places, splat(builder, builder.sub(end, first)))


@lower_builtin("getiter", _Spans)  # type: ignore[untyped-decorator]
def _itself(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return values[0]


@lower_builtin("iternext", _Spans)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    span = builder.load(values[0])
    first, end = cgutils.unpack_tuple(builder, span, 2)
    result.set_valid(builder.icmp_signed("<", first, end))
    result.yield_(span)
    builder.store(pair(builder, builder.add(first, _I64(WIDTH), flags=["nsw"]), end), values[0])


def _binary(functions: list[Any], takes: Any, gives: Any, make: Callable[..., Any]) -> None:
    def result(*given: Any) -> Any:
        fit = all(own == takes or (takes == LANES and own in types.number_domain) for own in given)
        return gives if fit and takes in given else None

    for function in functions:

        @instruction(function, result)
        def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if takes == LANES:
                pairs = zip(values, signature.args, strict=True)
                values = [as_lanes(context, builder, *own) for own in pairs]
            return make(builder, *values)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _both = [getattr(operator, _name), getattr(operator, f"i{_name}")]
    _binary(_both, LANES, LANES, _arithmetic(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary([getattr(operator, _name)], LANES, MASK, _comparison(_code))
_binary([operator.neg], LANES, LANES, lambda builder, a: builder.fneg(a))
_binary([abs], LANES, LANES, lambda builder, a: call(builder, "llvm.fabs.v8f64", DOUBLES, a))
_binary([operator.and_], MASK, MASK, lambda builder, a, b: builder.and_(a, b))


def _is_spanned(array: Any, index: Any) -> bool:
    places = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    is_dense = isinstance(array, types.Array) and array.layout == "C"
    is_whole = is_dense and array.dtype == types.float64 and array.ndim == len(places)
    return is_whole and places[-1:] == (SPAN,)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """That of the span's first value, and the span. No index may count from the end."""
    (kind, index), array = signature.args[:2], values[0]
    places, kinds = ([values[1]], [index]) if index == SPAN else (None, list(index))
    *leading, span = places or cgutils.unpack_tuple(builder, values[1])
    whole = [context.cast(builder, *own, types.intp) for own in zip(leading, kinds, strict=False)]
    whole.append(builder.extract_value(span, 0))
    held = context.make_array(kind)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, kind, held, whole)
    return builder.bitcast(first, DOUBLES.as_pointer()), span


def _masks_are_cheap(context: Any) -> bool:
    return "+avx512f" in context.codegen().magic_tuple()[2]


def _is_full(builder: Any, span: Any) -> Any:
    first, end = cgutils.unpack_tuple(builder, span, 2)
    return builder.icmp_signed(">=", builder.sub(end, first), _I64(WIDTH))


@instruction(operator.getitem, lambda array, index: LANES if _is_spanned(array, index) else None)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, span = _address(context, builder, signature, values)
    masked = address, _I32(8), inside(builder, span), ir.Constant(DOUBLES, None)
    if _masks_are_cheap(context):
        return call(builder, "llvm.masked.load.v8f64.p0", DOUBLES, *masked)
    found = cgutils.alloca_once(builder, DOUBLES)
    with builder.if_else(_is_full(builder, span), likely=True) as (full, short):
        with full:
            builder.store(builder.load(address, align=8), found)
        with short:
            builder.store(call(builder, "llvm.masked.load.v8f64.p0", DOUBLES, *masked), found)
    return builder.load(found)


@instruction(operator.setitem, lambda a, index, _: types.none if _is_spanned(a, index) else None)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, span = _address(context, builder, signature, values)
    lanes = as_lanes(context, builder, values[2], signature.args[2])
    masked = lanes, address, _I32(8), inside(builder, span)
    if _masks_are_cheap(context):
        call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), *masked)
        return context.get_dummy_value()
    with builder.if_else(_is_full(builder, span), likely=True) as (full, short):
        with full:
            builder.store(lanes, address, align=8)
        with short:
            call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), *masked)
    return context.get_dummy_value()
