"""Writing R objects, in version 2 of the format that R's `readRDS` reads."""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.numerics.arrays import Floats

# A node starts with R's code for its type, and some flags.
_SYMBOL = 1
_PAIRS = 2
_STRING = 9
_INTEGERS = 13
_REALS = 14
_STRINGS = 16
_LIST = 19
_S4 = 25
_END = 254
_HAS_CLASS = 1 << 8
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_UTF8 = 1 << 15
_IS_S4 = 1 << 16
_VERSIONS = 2, 0x040300, 0x020300  # of the format, of its writer, and of the oldest R that reads it
_GZIP = zlib.MAX_WBITS + 16
_NA = 0x7FF00000000007A2  # the NaN that R takes for a missing number


class S4(NamedTuple):
    """An object of a class that an R package defines."""

    name: str
    package: str
    slots: Mapping[str, Any]


class Attributed(NamedTuple):
    """A vector or a list, with attributes."""

    value: Any
    attributes: Mapping[str, Any]


class Stacked(NamedTuple):
    """The array of reals that `np.stack` would give, which is written without being made."""

    arrays: Sequence[Floats]
    axis: int

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the whole."""
        shape = self.arrays[0].shape
        return *shape[: self.axis], len(self.arrays), *shape[self.axis :]

    def slices(self) -> Iterator[Floats]:
        """In R's order, in which the first axis runs fastest."""
        for place in np.ndindex(self.shape[: self.axis : -1]):
            yield from (array[..., *place[::-1]] for array in self.arrays)


def data_frame(columns: Mapping[str, Sequence[str]]) -> Attributed:
    """Of text."""
    rows = np.arange(1, len(next(iter(columns.values()))) + 1)
    attributes = {"names": list(columns), "class": "data.frame", "row.names": rows}
    return Attributed(tuple(map(list, columns.values())), attributes)


def to_rds(value: Any) -> bytes:
    """Text and lists of text are character vectors, and arrays are numeric ones, with NaN as NA.

    A tuple is a list, and a dict a named one. None is an empty slot.
    """
    packer, stream = zlib.compressobj(3, wbits=_GZIP), io.BytesIO()
    pieces = itertools.chain([b"X\n", _whole(*_VERSIONS)], _node(value, {}))
    stream.writelines(map(packer.compress, pieces))
    stream.write(packer.flush())
    return stream.getvalue()


def _whole(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _whole(_STRING | _UTF8, len(encoded)) + encoded


def _reals(values: Floats) -> bytes:
    reals = values.astype(">f8", order="F").ravel("F")
    reals.view(">u8")[np.isnan(reals)] = _NA
    return reals.tobytes()


def _node(value: Any, attributes: Mapping[str, Any]) -> Iterator[bytes]:
    if isinstance(value, Attributed):
        yield from _node(*value)
        return
    if isinstance(value, dict):
        value, attributes = tuple(value.values()), {"names": list(value)} if value else {}
    elif isinstance(value, S4):
        attributes = {**value.slots, "class": Attributed(value.name, {"package": value.package})}
    elif isinstance(value, np.ndarray | Stacked) and len(value.shape) > 1:
        attributes = {"dim": np.array(value.shape)}
    flags = _HAS_ATTRIBUTES * bool(attributes) | _HAS_CLASS * ("class" in attributes)
    if value is None:
        yield _whole(_SYMBOL) + _string("\x01NULL\x01")
    elif isinstance(value, S4):
        yield _whole(_S4 | _IS_S4 | flags)
    elif isinstance(value, Stacked):
        yield _whole(_REALS | flags, math.prod(value.shape))
        yield from map(_reals, value.slices())
    elif isinstance(value, tuple):
        yield _whole(_LIST | flags, len(value))
        for member in value:
            yield from _node(member, {})
    elif isinstance(value, str | list):
        texts = [value] if isinstance(value, str) else value
        yield _whole(_STRINGS | flags, len(texts)) + b"".join(map(_string, texts))
    elif value.dtype.kind == "i":
        yield _whole(_INTEGERS | flags, value.size) + value.astype(">i4").tobytes("F")
    else:
        yield _whole(_REALS | flags, value.size) + _reals(value)
    for name, member in attributes.items():
        yield _whole(_PAIRS | _HAS_TAG, _SYMBOL) + _string(name)
        yield from _node(member, {})
    if attributes:
        yield _whole(_END)
