"""Telling from its contents that tuna-mse wrote a file."""

import mmap
import re
import zlib
from contextlib import suppress
from pathlib import Path

_HEAD = 2**16  # bytes
_INPUTS = re.compile(rb'\{"format": \d+, "scenario": "[^"]*".*\}\Z')
_SUMMARY = re.compile(rb'\{\s*"format": \d+,\s*"name": |# Imported from ')


def mark_of(file: Path) -> str | None:
    """Which of our files it is, or None."""
    if not (file.is_file() and file.stat().st_size):
        return None
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as held:
        head, tail = held[:_HEAD], held[-1000:]
        if head.startswith(b"\x89HDF") and held.find(b"tuna-mse") >= 0:
            return "NetCDF"
        if head.startswith(b"PK") and (b"tuna-mse.json" in head[:50] or _INPUTS.search(tail)):
            return "inputs"
    with suppress(zlib.error):
        if b"by tuna-mse" in zlib.decompressobj(zlib.MAX_WBITS + 16).decompress(head, _HEAD):
            return "export"
    return "report" if b'<meta name="generator" content="tuna-mse">' in head[:1000] else None


def heads_our_work(file: Path) -> bool:
    """Whether it starts as the main file of an analysis, an assessment or an import does."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return bool(_SUMMARY.match(stream.read(100)))
