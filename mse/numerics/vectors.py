"""Operations on the first entries of vectors, in place, for use inside kernels."""

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, inner, kernel
from mse.numerics.lanes import across, at_least, greatest, span_at, spans, spread, zeros


@inlined
def whole_spans(count: int) -> int:
    """The count, rounded up to full spans. Most processors write a part of one slowly."""
    return (count + 7) // 8 * 8


@kernel
def aligned(layers: int, rows: int, columns: int) -> Floats:
    """Zeros whose rows each start a line of the processor's cache, and so may be longer."""
    width = whole_spans(columns)
    room = np.zeros(layers * rows * width + 7)
    first = -np.int64(room.ctypes.data // np.uint64(8)) % 8
    return room[first : first + layers * rows * width].reshape(layers, rows, width)


@inlined
def add(amount: float, source: Floats, target: Floats, count: int) -> None:
    """Add a multiple of `source` to `target`."""
    for i in spans(0, count):
        target[i] += amount * source[i]


@inlined
def scale(amount: float, target: Floats, count: int) -> None:
    """Multiply `target`."""
    for i in spans(0, count):
        target[i] *= amount


@inlined
def assign(amount: float, source: Floats, target: Floats, count: int) -> None:
    """Set `target` to a multiple of `source`."""
    for i in spans(0, count):
        target[i] = amount * source[i]


@inlined
def clear(target: Floats, count: int) -> None:
    """Set `target` to zero."""
    for i in spans(0, count):
        target[i] = 0.0


@inlined
def copy(source: Floats, target: Floats) -> None:
    """Copy the whole of `source`."""
    for i in spans(0, source.size):
        target[i] = source[i]


@inlined
def dot(first: Floats, second: Floats, count: int) -> float:
    """The sum of their products."""
    products = zeros()
    for i in spans(0, count):
        products += first[i] * second[i]
    return across(products)


@inlined
def sum_of(values: Floats, first: int, end: int) -> float:
    """The sum of values[first:end]."""
    sums = zeros()
    for i in spans(first, end):
        sums += values[i]
    return across(sums)


@inlined
def largest(values: Floats) -> float:
    """The largest absolute value."""
    found = zeros()
    for i in spans(0, values.size):
        found = at_least(found, abs(values[i]))
    return greatest(found)


@inner
def add_rows(amounts: Floats, rows: Floats, target: Floats, count: int) -> None:
    """Add the sum of amounts[k] x rows[k]. Every row must be finite, whatever its amount."""
    first = 0
    while count - first > 16:  # four sums at once keep the processor busy
        i, j = span_at(first, first + 8), span_at(first + 8, first + 16)
        k, m = span_at(first + 16, count), span_at(first + 24, count)
        a, b, c, d = target[i], target[j], target[k], target[m]
        for row in range(amounts.size):
            amount = amounts[row]
            a, b = a + amount * rows[row, i], b + amount * rows[row, j]
            c, d = c + amount * rows[row, k], d + amount * rows[row, m]
        target[i], target[j], target[k], target[m] = a, b, c, d
        first += 32
    for i in spans(first, count):
        even, odd, last = target[i], spread(0.0), amounts.size - 1
        for row in range(0, last, 2):
            even, odd = (
                even + amounts[row] * rows[row, i],
                odd + amounts[row + 1] * rows[row + 1, i],
            )
        if amounts.size % 2:
            even += amounts[last] * rows[last, i]
        target[i] = even + odd


@inner
def add_products(weights: Floats, rows: Floats, target: Floats, size: int) -> None:
    """`add_cross_products`, of the rows with themselves. A row of weight zero is passed over."""
    first = 0
    for end in range(weights.size + 1):
        if end == weights.size or weights[end] == 0.0:
            if end > first:
                run = rows[first:end]
                add_cross_products(weights[first:end], run, run, target, size, 0)
            first = end + 1


@inner
def add_cross_products(
    weights: Floats, rows: Floats, others: Floats, target: Floats, size: int, width: int
) -> None:
    """Add the sum of weights[k] x rows[k, i] x others[k, j] to target[i, j], for each i < size.

    It does each j <= i and each j < width, and may change the rest of the matrix too.
    """
    for end in range(size, 0, -6):  # six rows of sums just fit a common processor's registers
        i, j, k = end - 1, max(end - 2, 0), max(end - 3, 0)
        m, n, p = max(end - 4, 0), max(end - 5, 0), max(end - 6, 0)
        for span in spans(0, min(whole_spans(max(end, width)), others.shape[1], target.shape[1])):
            a, b, c = target[i, span], target[j, span], target[k, span]
            d, e, f = target[m, span], target[n, span], target[p, span]
            for row in range(weights.size):
                term, by = weights[row] * others[row, span], rows[row]
                a, b, c = a + by[i] * term, b + by[j] * term, c + by[k] * term
                d, e, f = d + by[m] * term, e + by[n] * term, f + by[p] * term
            target[i, span], target[j, span], target[k, span] = a, b, c
            target[m, span], target[n, span], target[p, span] = d, e, f
