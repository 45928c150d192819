"""Array types, and helpers for arrays whose first axis is the replicate."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])
_Array = TypeVar("_Array", bound=NDArray[Any])


def dense(values: Any, shape: tuple[int, ...] | None = None) -> Floats:
    """A new C-ordered float array. Kernels would compile again for any other kind."""
    if shape is None:
        return np.array(values, dtype=np.float64, order="C")
    (found := np.empty(shape))[...] = values
    return found


def stacked(arrays: Sequence[Floats]) -> Floats:
    """Along a new last axis, several times faster than `np.stack` for small arrays."""
    if len(arrays) == 1:
        return arrays[0][..., None].astype(np.float64, order="C")
    found = np.empty((*arrays[0].shape, len(arrays)))
    for place, values in enumerate(arrays):
        found[..., place] = values
    return found


def read_only(values: _Array) -> _Array:
    """A view that cannot be written to."""
    view = values.view()
    view.setflags(write=False)
    return view


def take(block: _Tuple, rows: Integers) -> _Tuple:
    """Some replicates of a named tuple, all of whose arrays lead with the replicate."""
    return type(block)(*(part[rows] if isinstance(part, np.ndarray) else part for part in block))


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, with `otherwise` where the bottom is not positive."""
    result, is_positive = np.empty(np.broadcast(top, bottom).shape), np.greater(bottom, 0)
    if np.count_nonzero(is_positive) == is_positive.size:
        return np.divide(top, bottom, out=result)
    result.fill(otherwise)
    return np.divide(top, bottom, out=result, where=is_positive)


def weighted_sum(values: Floats, weights: Floats) -> Floats:
    """Along the last axis. It uses no BLAS, whose rounding can depend on where a row lies."""
    return np.einsum("...i,...i->...", values, weights)


def total_over(values: Floats, axis: int) -> Floats:
    """The sum along an axis. NumPy is slow to sum one of length 1, so that gives a view."""
    return values.squeeze(axis) if values.shape[axis] == 1 else values.sum(axis)


def shares(values: Floats) -> Floats:
    """`values` scaled to sum to one along the last axis; a row of zeros stays zero."""
    return ratio(values, values.sum(axis=-1, keepdims=True))


def recent_mean(values: Floats, count: int) -> Floats:
    """The mean of an array by (replicate, time, kind) over the last times that are not all zero."""
    if values[:, -count:].any(axis=2).all():
        values = values[:, -count:]
    active = np.asarray(values.any(axis=2))
    chosen = active & (active[:, ::-1].cumsum(axis=1)[:, ::-1] <= count)
    total = np.where(chosen[:, :, None], values, 0.0).cumsum(axis=1)[:, -1]
    return ratio(total, chosen.sum(axis=1, keepdims=True))


def keep_freed_memory() -> None:
    """Once glibc has freed an array this large, it keeps the memory of smaller ones for reuse.

    Otherwise it hands each projection's memory back, and the next one pays to have it mapped again.
    """
    np.empty(4_000_000)
