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
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 8
_I32, _I64 = ir.IntType(32), ir.IntType(64)
DOUBLES, WHOLES, BITS = (ir.VectorType(k, WIDTH) for k in (ir.DoubleType(), _I64, ir.IntType(1)))
ZEROS = DOUBLES(None)
_PAIR = ir.LiteralStructType([_I64, _I64])


class _Plain(types.Type):  # type: ignore[misc]
    def unify(self, context: Any, other: Any) -> Any:
        return LANES if {self, other} == {LANES, TERMS} else None


class _Spans(types.SimpleIteratorType):  # type: ignore[misc]
    pass


LANES, MASK, SPAN = _Plain("lanes"), _Plain("mask"), _Plain("span")
TERMS = _Plain("terms")  # lanes that hold zeros past the end of their span, and so may be summed
SPANS = _Spans("spans", SPAN)
lower_cast(TERMS, LANES)(lambda context, builder, given, wanted, value: value)


@register_model(_Plain)
@register_model(_Spans)
class _Layout(models.PrimitiveModel):  # type: ignore[misc]
    """A span is its first place, and the end of all the spans."""

    def __init__(self, manager: Any, kind: Any) -> None:
        held = {LANES: DOUBLES, TERMS: DOUBLES, MASK: BITS, SPAN: _PAIR, SPANS: _PAIR.as_pointer()}
        super().__init__(manager, kind, held[kind])


def _define(function: Any, result: Callable[..., Any], generate: Any) -> None:
    """Give a function a meaning in compiled code, for the types for which it has a `result`."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: tuple[Any, ...], _: Any) -> Any:
            return None if (found := result(*given)) is None else found(*given)

        def get_impl_key(self, _: Any) -> Any:
            return generate

    infer_global(function, types.Function(Template))
    lower_builtin(generate, types.VarArg(types.Any))(generate)


def instruction(function: Any, result: Callable[..., Any]) -> Callable[[Any], Any]:
    """The same, from a function of the builder and the arguments. Whole numbers get 64 bits."""

    def register(build: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            widened = [
                context.cast(builder, value, kind, types.intp)
                if isinstance(kind, types.Integer)
                else value
                for value, kind in zip(values, signature.args, strict=True)
            ]
            return build(builder, *widened)

        _define(function, result, generate)
        return build

    return register


def _splat(builder: Any, value: Any) -> Any:
    """One value in every lane."""
    blank = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(blank, value, _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, WIDTH), None))


def as_float(builder: Any, number: Any) -> Any:
    """A number that may be whole."""
    return builder.sitofp(number, DOUBLES.element) if number.type == _I64 else number


def as_lanes(builder: Any, value: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    return value if value.type == DOUBLES else _splat(builder, as_float(builder, value))


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """One of LLVM's own functions."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def pair(builder: Any, first: Any, end: Any) -> Any:
    """A span."""
    return cgutils.make_anonymous_struct(builder, [first, end], _PAIR)


def inside(builder: Any, span: Any) -> Any:
    """The mask of the lanes that lie before the span's end."""
    first, end = cgutils.unpack_tuple(builder, span, 2)
    places = ir.Constant(WHOLES, list(range(WIDTH)))
    return builder.icmp_signed("<", places, _splat(builder, builder.sub(end, first)))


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


def common(*given: Any) -> Any:
    """The type of a sum of lanes and numbers, or of a choice among them. None if none is lanes."""
    if set(given) - types.number_domain - {LANES, TERMS} or not {LANES, TERMS} & set(given):
        return None
    return TERMS if set(given) == {TERMS} else LANES


def _product(*given: Any) -> Any:
    return common(*given) and (TERMS if TERMS in given else LANES)


def _quotient(top: Any, bottom: Any) -> Any:
    return common(top, bottom) and (TERMS if top == TERMS and bottom != TERMS else LANES)


def _arithmetic(name: str, code: str, result: Callable[..., Any]) -> None:
    def build(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, code)(
            as_lanes(builder, a), as_lanes(builder, b), flags=["contract"]
        )

    for function in (name, f"i{name}"):
        instruction(getattr(operator, function), result)(build)


def _comparison(name: str, sign: str) -> None:
    @instruction(getattr(operator, name), lambda *given: common(*given) and MASK)
    def _(builder: Any, a: Any, b: Any) -> Any:
        return builder.fcmp_ordered(sign, as_lanes(builder, a), as_lanes(builder, b))


_arithmetic("add", "fadd", common)
_arithmetic("sub", "fsub", common)
_arithmetic("mul", "fmul", _product)
_arithmetic("truediv", "fdiv", _quotient)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _comparison(_name, _sign)
instruction(operator.neg, common)(ir.IRBuilder.fneg)
instruction(abs, common)(lambda builder, a: call(builder, "llvm.fabs.v8f64", DOUBLES, a))
instruction(operator.and_, lambda a, b: MASK if a == b == MASK else None)(ir.IRBuilder.and_)


def _is_spanned(array: Any, index: Any) -> bool:
    places = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    is_dense = isinstance(array, types.Array) and array.layout == "C"
    is_whole = is_dense and array.dtype == types.float64 and array.ndim == len(places)
    return is_whole and places[-1:] == (SPAN,)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """That of the span's first value, and the span. No index may count from the end."""
    (kind, index), (array, places) = signature.args[:2], values[:2]
    *leading, span = [places] if index == SPAN else cgutils.unpack_tuple(builder, places)
    leading = [
        context.cast(builder, at, index[axis], types.intp) for axis, at in enumerate(leading)
    ]
    first, end = cgutils.unpack_tuple(builder, span, 2)
    held = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        *sizes, length = cgutils.unpack_tuple(builder, held.shape)
        for place, size in zip(leading, sizes, strict=True):
            cgutils.do_boundscheck(context, builder, place, size)
        stop = builder.select(_is_full(builder, span), builder.add(first, _I64(WIDTH)), end)
        with builder.if_then(builder.icmp_signed("<", first, end)):
            cgutils.do_boundscheck(context, builder, first, length)
            cgutils.do_boundscheck(context, builder, builder.sub(stop, _I64(1)), length)
    start = cgutils.get_item_pointer(context, builder, kind, held, [*leading, first])
    return builder.bitcast(start, DOUBLES.as_pointer()), span


def _is_full(builder: Any, span: Any) -> Any:
    first, end = cgutils.unpack_tuple(builder, span, 2)
    return builder.icmp_signed(">=", builder.sub(end, first), _I64(WIDTH))


def _whole_or_masked(context: Any, builder: Any, span: Any) -> Any:
    """The two branches of a read or a write. A full span skips the mask, unless masks are cheap."""
    is_cheap = "+avx512f" in context.codegen().magic_tuple()[2]
    return builder.if_else(cgutils.false_bit if is_cheap else _is_full(builder, span), likely=True)


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, span = _address(context, builder, signature, values)
    masked = address, _I32(8), inside(builder, span), ZEROS
    found = cgutils.alloca_once(builder, DOUBLES)
    with _whole_or_masked(context, builder, span) as (full, short):
        with full:
            builder.store(builder.load(address, align=8), found)
        with short:
            builder.store(call(builder, "llvm.masked.load.v8f64.p0", DOUBLES, *masked), found)
    return builder.load(found)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, span = _address(context, builder, signature, values)
    lanes = as_lanes(builder, values[2])
    masked = lanes, address, _I32(8), inside(builder, span)
    with _whole_or_masked(context, builder, span) as (full, short):
        with full:
            builder.store(lanes, address, align=8)
        with short:
            call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), *masked)
    return context.get_dummy_value()


_define(operator.getitem, lambda array, index: TERMS if _is_spanned(array, index) else None, _load)
_define(operator.setitem, lambda a, index, _: types.none if _is_spanned(a, index) else None, _store)
