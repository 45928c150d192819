"""Files that may be compressed, and the limit on what they unpack to."""

import bz2
import gzip
import io
import lzma
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.text.user_text import read_bytes

MOST_BYTES = 400_000_000
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)


class Damaged(InputError):
    """A compressed file that cannot be unpacked to its end."""


def unpacked(file: Path, fix: str) -> bytes:
    """Its contents. `fix` is the remedy if they are too large."""
    try:
        with _opened(file) as stream:
            stream.seek(MOST_BYTES)  # which keeps none of it
            if stream.read(1):
                limit = f"it is over {MOST_BYTES / 1e6:g} MB"
                raise InputError(f"this is too large once unpacked: {limit}", fix, file)
            stream.seek(0)
            return stream.read()
    except _DAMAGE:
        raise Damaged(
            "the compressed file is cut short or damaged", "copy it again", file
        ) from None


def readable_start(file: Path, most: int) -> bytes:
    """Up to so many bytes, or to any damage."""
    found = bytearray()
    with suppress(*_DAMAGE), _opened(file) as stream:
        while len(found) < most and (part := stream.read1(4096)):
            found += part
    return bytes(found)


def _opened(file: Path) -> Any:
    raw = read_bytes(file, MOST_BYTES)
    openers = [opener for magic, opener in _OPENERS.items() if raw.startswith(magic)]
    return openers[0](io.BytesIO(raw)) if openers else io.BytesIO(raw)
