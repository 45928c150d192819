"""Operations on the first entries of vectors, in place, for use inside kernels."""

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined


@inlined
def add(amount: float, source: Floats, target: Floats, count: int) -> None:
    """Add a multiple of `source` to `target`."""
    for i in range(count):
        target[i] += amount * source[i]


@inlined
def scale(amount: float, target: Floats, count: int) -> None:
    """Multiply `target`."""
    for i in range(count):
        target[i] *= amount


@inlined
def assign(amount: float, source: Floats, target: Floats, count: int) -> None:
    """Set `target` to a multiple of `source`."""
    for i in range(count):
        target[i] = amount * source[i]
