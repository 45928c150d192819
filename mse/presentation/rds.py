"""Writing R objects, in version 2 of the format that R's `readRDS` reads."""

import gzip
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

_SYMBOL, _PAIRS, _STRING, _INTEGERS, _REALS, _STRINGS, _LIST, _S4, _END = (
    1,
    2,
    9,
    13,
    14,
    16,
    19,
    25,
    254,
)
_HAS_CLASS, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8, _IS_S4 = 256, 512, 1024, 32768, 65536
_VERSIONS = 2, 0x040300, 0x020300  # of the format, of its writer, and of the oldest R that reads it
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


def data_frame(columns: Mapping[str, Sequence[str]]) -> Attributed:
    """Of text."""
    rows = np.arange(1, len(next(iter(columns.values()))) + 1)
    attributes = {"names": list(columns), "class": "data.frame", "row.names": rows}
    return Attributed(tuple(list(own) for own in columns.values()), attributes)


def write_rds(value: Any, stream: IO[bytes]) -> None:
    """Text and lists of text are character vectors, and arrays are numeric ones, with NaN as NA.

    A tuple is a list, and a dict a named one. None is an empty slot.
    """
    with gzip.GzipFile("", "wb", 3, stream, mtime=0) as packed:
        packed.writelines((b"X\n", _whole(*_VERSIONS)))
        packed.writelines(_node(value, {}))


def _whole(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _whole(_STRING | _UTF8, len(encoded)) + encoded


def _node(value: Any, attributes: Mapping[str, Any]) -> Iterator[bytes]:
    if isinstance(value, Attributed):
        yield from _node(*value)
        return
    if isinstance(value, dict):
        value, attributes = tuple(value.values()), {"names": list(value)} if value else {}
    elif isinstance(value, S4):
        attributes = {**value.slots, "class": Attributed(value.name, {"package": value.package})}
    elif isinstance(value, np.ndarray) and value.ndim > 1:
        attributes = {"dim": np.array(value.shape)}
    flags = _HAS_ATTRIBUTES * bool(attributes) | _HAS_CLASS * ("class" in attributes)
    if value is None:
        yield _whole(_SYMBOL) + _string("\x01NULL\x01")
    elif isinstance(value, S4):
        yield _whole(_S4 | _IS_S4 | flags)
    elif isinstance(value, tuple):
        yield _whole(_LIST | flags, len(value))
        for own in value:
            yield from _node(own, {})
    elif isinstance(value, str | list):
        texts = [value] if isinstance(value, str) else value
        yield _whole(_STRINGS | flags, len(texts)) + b"".join(map(_string, texts))
    elif value.dtype.kind == "i":
        yield _whole(_INTEGERS | flags, value.size) + value.astype(">i4").tobytes("F")
    else:
        reals = value.astype(">f8").ravel("F")
        reals.view(">u8")[np.isnan(reals)] = _NA
        yield _whole(_REALS | flags, value.size) + reals.tobytes()
    for name, own in attributes.items():
        yield _whole(_PAIRS | _HAS_TAG, _SYMBOL) + _string(name)
        yield from _node(own, {})
    if attributes:
        yield _whole(_END)
