"""The few operations on lanes from which all others are made.

The body of each is what plain Python runs. Compiled code gets the instructions that follow it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError

from mse.numerics.compiler import vector_types as vectors
from mse.numerics.compiler.vector_types import (
    DOUBLES,
    LANES,
    MASK,
    SPAN,
    SPANS,
    TERMS,
    WHOLES,
    WIDTH,
    instruction,
)

Lanes = Any
"""Eight numbers, on which arithmetic and comparisons work at once. In plain Python it is one."""
Span = Any
"""Up to eight neighbouring places in an array. In plain Python it is an index."""

_NOT_TERMS = (
    "the lanes past the end of a span may not be zero here, and would be counted. Start the sum"
    " with zeros(), and put only(span, ...) around a term or around one of its factors"
)


def spans(first: int, end: int) -> Iterable[Span]:
    """The spans that cover a range."""
    return range(first, end)


@instruction(spans, lambda *_: SPANS)
def _spans(builder: Any, first: Any, end: Any) -> Any:
    return cgutils.alloca_once_value(builder, vectors.pair(builder, first, end))


def span_at(first: int, end: int) -> Span:
    """Eight places from the first, less any from `end` on. It may be empty."""
    return np.arange(first, min(first + WIDTH, end))


instruction(span_at, lambda *_: SPAN)(vectors.pair)


def shifted(span: Span, places: int) -> Span:
    """The span, moved along."""
    return span + places


@instruction(shifted, lambda *_: SPAN)
def _shifted(builder: Any, span: Any, places: Any) -> Any:
    ends = cgutils.unpack_tuple(builder, span, 2)
    return vectors.pair(builder, *(builder.add(end, places, flags=["nsw"]) for end in ends))


def spread(value: float) -> Lanes:
    """One number in every lane."""
    return np.float64(value)


instruction(spread, lambda _: LANES)(vectors.as_lanes)


def zeros() -> Lanes:
    """The start of a sum that `across` will finish."""
    return np.float64(0.0)


instruction(zeros, lambda: TERMS)(lambda _: vectors.ZEROS)


def only(span: Span, values: Lanes) -> Lanes:
    """The values within a span, and zeros past its end, so that they may be added to a sum."""
    return values


@instruction(only, lambda *_: TERMS)
def _only(builder: Any, span: Any, values: Any) -> Any:
    return _where(builder, vectors.inside(builder, span), values, vectors.ZEROS)


def where(condition: Any, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """As `numpy.where`. It takes plain numbers too."""
    return np.float64(chosen if condition else otherwise)


def _chosen(condition: Any, *choices: Any) -> Any:
    return vectors.common(*choices) or (LANES if condition == MASK else types.float64)


@instruction(where, _chosen)
def _where(builder: Any, condition: Any, *choices: Any) -> Any:
    if any(isinstance(value.type, ir.VectorType) for value in (condition, *choices)):
        return builder.select(condition, *(vectors.as_lanes(builder, value) for value in choices))
    return builder.select(condition, *(vectors.as_float(builder, value) for value in choices))


def any_in(span: Span, condition: Any) -> bool:
    """Whether a condition holds at any place of the span."""
    return bool(condition)


@instruction(any_in, lambda *_: types.boolean)
def _any_in(builder: Any, span: Any, condition: Any) -> Any:
    mask = builder.and_(vectors.inside(builder, span), condition)
    return vectors.call(builder, "llvm.vector.reduce.or.v8i1", ir.IntType(1), mask)


def across(terms: Lanes) -> float:
    """The sum of all the lanes."""
    return terms


def greatest(terms: Lanes) -> float:
    """The largest of lanes that are not negative."""
    return terms


def _of_terms(kind: Any) -> Any:
    if kind != TERMS:
        raise TypingError(_NOT_TERMS)
    return types.float64


def _folded(builder: Any, lanes: Any, join: Any) -> Any:
    whole = ir.IntType(32)
    for step in (4, 2, 1):
        order = ir.Constant(ir.VectorType(whole, WIDTH), [lane ^ step for lane in range(WIDTH)])
        lanes = join(lanes, builder.shuffle_vector(lanes, lanes, order))
    return builder.extract_element(lanes, whole(0))


@instruction(across, _of_terms)
def _across(builder: Any, terms: Any) -> Any:
    return _folded(builder, terms, builder.fadd)


@instruction(greatest, _of_terms)
def _greatest(builder: Any, terms: Any) -> Any:
    def larger(a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _folded(builder, terms, larger)


def power_of_two(offset: Lanes) -> Lanes:
    """2^n, given n + 1.5 x 2^52, whose last bits hold n. It is 0 at -1023, and infinite at 1024."""
    n = offset - 1.5 * 2.0**52
    return np.exp2(n) * (n > -1023)


@instruction(power_of_two, lambda _: LANES)
def _power_of_two(builder: Any, offset: Any) -> Any:
    biased = builder.add(builder.bitcast(offset, WHOLES), WHOLES(1023))
    return builder.bitcast(builder.shl(biased, WHOLES(52)), DOUBLES)


def offset_exponent(values: Lanes) -> Lanes:
    """2^52 + 1023 + the exponent in base 2, of positive numbers that are not subnormal."""
    return 2.0**52 + 1022 + np.frexp(values)[1]


@instruction(offset_exponent, lambda _: LANES)
def _offset_exponent(builder: Any, values: Any) -> Any:
    biased = builder.lshr(builder.bitcast(values, WHOLES), WHOLES(52))
    return builder.bitcast(builder.or_(biased, WHOLES((1023 + 52) << 52)), DOUBLES)
