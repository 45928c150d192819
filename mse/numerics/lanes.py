"""Arithmetic on eight numbers at once, for the hot loops of kernels.

    for ages in spans(0, count):
        survivors[area, ages] = numbers[area, ages] * exp(-z[ages])

A span is a slice of the last axis of a C-ordered array of floats. Reading one gives lanes, with
zeros past the end of the range, and writing one leaves those places alone. No replicate's result
may depend on what another has in its lanes. The functions here are good to a few units in the last
place.

    sums = zeros()
    for ages in spans(0, count):
        sums += numbers[ages] * exp(-z[ages]) + only(ages, exp(-z[ages]))
    total = across(sums)

The compiler follows those zeros through products and sums. It refuses to go `across` lanes that may
have lost them, as exp(-z) and 1 + z have, so the padding cannot enter a sum.
"""

import math

from mse.numerics.compile import inlined
from mse.numerics.compiler.vector_functions import Lanes as Lanes
from mse.numerics.compiler.vector_functions import Span as Span
from mse.numerics.compiler.vector_functions import across as across
from mse.numerics.compiler.vector_functions import any_in as any_in
from mse.numerics.compiler.vector_functions import greatest as greatest
from mse.numerics.compiler.vector_functions import offset_exponent, power_of_two
from mse.numerics.compiler.vector_functions import only as only
from mse.numerics.compiler.vector_functions import shifted as shifted
from mse.numerics.compiler.vector_functions import span_at as span_at
from mse.numerics.compiler.vector_functions import spans as spans
from mse.numerics.compiler.vector_functions import spread as spread
from mse.numerics.compiler.vector_functions import where as where
from mse.numerics.compiler.vector_functions import zeros as zeros

_ROUNDER = 1.5 * 2.0**52  # a sum with this is rounded to a whole number
_LOG_2_HEAD = 6.93147180369123816490e-01  # its last bits are zeros, so n times it is exact
_LOG_2_TAIL = 1.90821492927058770002e-10  # the rest of log 2
_TAYLOR = tuple(1.0 / math.factorial(k) for k in range(14))


@inlined
def at_most(values: Lanes, limit: Lanes) -> Lanes:
    """The smaller. A NaN among the values stays."""
    return where(values > limit, limit, values)


@inlined
def at_least(values: Lanes, limit: Lanes) -> Lanes:
    """The larger. A NaN among the values stays."""
    return where(values < limit, limit, values)


@inlined
def _exponential(x: Lanes) -> tuple[Lanes, Lanes]:
    """2^n and exp(r) - 1, where x = n log 2 + r. Taylor's series is summed by Estrin's scheme."""
    x = at_least(at_most(x, 710.0), -709.0)  # at which 2^n is infinite, and zero
    offset = x * 1.4426950408889634 + _ROUNDER
    n, c = offset - _ROUNDER, _TAYLOR
    r = x - n * _LOG_2_HEAD - n * _LOG_2_TAIL
    square = r * r
    fourth = square * square
    low = c[2] + c[3] * r + square * (c[4] + c[5] * r)
    middle = c[6] + c[7] * r + square * (c[8] + c[9] * r)
    high = c[10] + c[11] * r + square * (c[12] + c[13] * r)
    return power_of_two(offset), r + square * (low + fourth * (middle + fourth * high))


@inlined
def exp(x: Lanes) -> Lanes:
    """It is zero below -708.7, and infinite above 709.4."""
    scale, rest = _exponential(x)
    return scale * (1.0 + rest)


@inlined
def expm1(x: Lanes) -> Lanes:
    """exp(x) - 1, which keeps its digits near zero."""
    scale, rest = _exponential(at_most(x, 709.0))
    return scale * rest + (scale - 1.0)


@inlined
def log(x: Lanes) -> Lanes:
    """n log 2 + 2 atanh((m - 1) / (m + 1)), where x = 2^n m. Numbers below 1e-307 count as zero."""
    n = offset_exponent(x * 1.4142135623730951) - (2.0**52 + 1023.0)
    m = x * power_of_two(_ROUNDER - n)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    square = q * q
    low = 1 / 3 + q * (1 / 5) + square * (1 / 7 + q * (1 / 9))
    high = 1 / 11 + q * (1 / 13) + square * (1 / 15 + q * (1 / 17) + square * (1 / 19))
    found = n * _LOG_2_HEAD + (2.0 * (s + s * q * (low + square * square * high)) + n * _LOG_2_TAIL)
    found = where(x < 1e-307, where(x < 0.0, math.nan, -math.inf), found)
    return where(x > 1e307, math.inf, found)
