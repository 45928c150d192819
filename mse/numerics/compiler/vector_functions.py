"""The few operations on lanes from which all others are made.

The body of each says in NumPy what it does. Compiled code gets the instructions that follow it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from mse.numerics.compiler import vector_types as vectors
from mse.numerics.compiler.vector_types import (
    BITS,
    DOUBLES,
    LANES,
    MASK,
    SPAN,
    SPANS,
    WHOLES,
    WIDTH,
    as_lanes,
    instruction,
)

Lanes = Any
"""Eight numbers, on which arithmetic and comparisons work at once."""


def _wholes(value: int) -> Any:
    return ir.Constant(WHOLES, [value] * WIDTH)


def spans(first: int, end: int) -> Iterator[slice]:
    """Slices of up to eight places that cover a range."""
    return (slice(own, min(own + WIDTH, end)) for own in range(first, end, WIDTH))


@instruction(spans, lambda *_: SPANS)
def _spans(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return cgutils.alloca_once_value(builder, _span_at(context, builder, signature, values))


def span_at(first: int, end: int) -> slice:
    """The first of those spans. It may be empty."""
    return slice(first, min(first + WIDTH, end))


@instruction(span_at, lambda *_: SPAN)
def _span_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    ends = (context.cast(builder, *o, types.intp) for o in zip(values, signature.args, strict=True))
    return vectors.pair(builder, *ends)


def shifted(span: slice, places: int) -> slice:
    """The span, moved along."""
    return slice(span.start + places, span.stop + places)


@instruction(shifted, lambda *_: SPAN)
def _shifted(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    places = context.cast(builder, values[1], signature.args[1], types.intp)
    ends = cgutils.unpack_tuple(builder, values[0], 2)
    return vectors.pair(builder, *(builder.add(own, places, flags=["nsw"]) for own in ends))


def spread(value: float) -> Lanes:
    """One number in every lane."""
    return np.float64(value)


@instruction(spread, lambda _: LANES)
def _spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return as_lanes(context, builder, values[0], signature.args[0])


def where(condition: Any, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """As `numpy.where`. It takes plain numbers too."""
    return np.where(condition, chosen, otherwise)


@instruction(where, lambda *given: LANES if {LANES, MASK} & set(given) else types.float64)
def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(values[1:], signature.args[1:], strict=True)
    if signature.return_type == LANES:
        return builder.select(values[0], *(as_lanes(context, builder, *own) for own in pairs))
    return builder.select(values[0], *(context.cast(builder, *o, types.float64) for o in pairs))


def any_in(span: slice, condition: Any) -> bool:
    """Whether a condition holds at any place of the span."""
    return bool(np.any(condition))


@instruction(any_in, lambda *_: types.boolean)
def _any_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    mask = builder.and_(vectors.inside(builder, values[0]), values[1])
    return vectors.call(builder, "llvm.vector.reduce.or.v8i1", BITS.element, mask)


def across(values: Lanes) -> float:
    """The sum of all the lanes. Those past the end of a span were read as zeros."""
    return float(np.sum(values))


def greatest(values: Lanes) -> float:
    """The largest of all the lanes."""
    return float(np.max(values))


def _folded(builder: Any, lanes: Any, join: Any) -> Any:
    whole = ir.IntType(32)
    for step in (4, 2, 1):
        order = ir.Constant(ir.VectorType(whole, WIDTH), [own ^ step for own in range(WIDTH)])
        lanes = join(lanes, builder.shuffle_vector(lanes, lanes, order))
    return builder.extract_element(lanes, whole(0))


@instruction(across, lambda _: types.float64)
def _across(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _folded(builder, values[0], builder.fadd)


@instruction(greatest, lambda _: types.float64)
def _greatest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def larger(a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _folded(builder, values[0], larger)


def power_of_two(offset: Lanes) -> Lanes:
    """2^n, given n + 1.5 x 2^52, whose last bits hold n. It must be from -1022 to 1023."""
    return 2.0 ** (offset - 1.5 * 2.0**52)


@instruction(power_of_two, lambda _: LANES)
def _power_of_two(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    biased = builder.add(builder.bitcast(values[0], WHOLES), _wholes(1023))
    return builder.bitcast(builder.shl(biased, _wholes(52)), DOUBLES)


def offset_exponent(values: Lanes) -> Lanes:
    """2^52 + 1023 + the exponent in base 2, of positive numbers that are not subnormal."""
    return 2.0**52 + 1022 + np.frexp(values)[1]


@instruction(offset_exponent, lambda _: LANES)
def _offset_exponent(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    biased = builder.lshr(builder.bitcast(values[0], WHOLES), _wholes(52))
    return builder.bitcast(builder.or_(biased, _wholes((1023 + 52) << 52)), DOUBLES)
