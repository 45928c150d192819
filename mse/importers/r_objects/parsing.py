"""Mending the gaps in the parsers of `rdata`, and bounding their work. Nothing is evaluated."""

import gc
import struct
import sys
import warnings
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

MOST_ITEMS = 3_000_000  # vectors, strings and the like, each of which takes a call to parse
_SEQUENCE_ITEM = 10  # numbers of a sequence such as 1:100 that count as one item
_DEEPEST = 30_000  # calls; R nests each object of a workspace within the one before
_INTEGER = struct.Struct(">i")
_IN_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
_REALS, _ATTRLIST, _ATTRLANG = 14, 239, 240  # R's numbers for these types
_STORED_ALIKE = {24: 9, 248: 249, 250: 253, 252: 253}
"""Types that `rdata` lacks, and one laid out as each: raw bytes, a package, and two markers."""


class TooManyItems(Exception):
    """The file holds more than `MOST_ITEMS`."""


class _Mended(Parser):
    """What the three parsers share."""

    _items = 0
    _held: int | None = None  # a header that has been read, and is to be read again

    def count(self, items: float) -> None:
        self._items += int(items)
        if self._items > MOST_ITEMS:
            raise TooManyItems

    def parse_int(self) -> int:
        held, self._held = self._held, None
        return super().parse_int() if held is None else held

    def _parse_array(self, dtype: Any) -> Any:
        length = self.parse_int()
        if (values := self._parse_array_values(dtype, length)).size != length:
            raise EOFError
        return values

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        """An ordinary item must not see the repeats of a compiled function around it."""
        self.count(1)
        info_int = _ATTRLANG if info_int == _ATTRLIST else info_int
        if info_int not in _IN_BYTECODE:
            header, bytecode_rep_list = self.parse_int(), None
            self._held = header & ~0xFF | _STORED_ALIKE.get(header & 0xFF, header & 0xFF)
            info_int = None
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> Any:
        """A sequence is stored as its length, its start and its step, however long it is."""
        if isinstance(state.value, np.ndarray) and state.value.size == 3:
            length, start, step = state.value
            self.count(length / _SEQUENCE_ITEM)
            return parse_r_object_info(_REALS), start + step * np.arange(int(length))
        if isinstance(first := state.value[0].value, np.ndarray):
            self.count(first.size / _SEQUENCE_ITEM)
        return super().expand_altrep_to_object(info, state)


class _QuickXdr(ParserXDR):
    """The library makes an array of each header, which is slow."""

    def parse_int(self) -> int:
        return _INTEGER.unpack(self.file.read(4))[0]


class _Xdr(_Mended, _QuickXdr):
    pass


class _Ascii(_Mended, ParserASCII):
    pass


class _Binary(_Mended, ParserBinary):
    pass


def parse(form: bytes, body: memoryview) -> RObject:
    """`form` is the letter that heads the `body`. Damage may raise any exception."""
    kind: Any = {b"X": _Xdr, b"A": _Ascii, b"B": _Binary}[form]
    known = {**DEFAULT_ALTREP_MAP, b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"]}
    parser, usual = (
        kind(body, expand_altrep=True, altrep_constructor_dict=known),
        sys.getrecursionlimit(),
    )
    sys.setrecursionlimit(max(usual, _DEEPEST))
    gc.disable()  # nothing that is parsed is garbage, so searching it wastes time
    try:
        with warnings.catch_warnings(action="ignore"):
            found = parser.parse_all().object
    finally:
        gc.enable()
        sys.setrecursionlimit(usual)
    parser.check_complete()
    return found
