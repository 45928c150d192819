"""Reading a user's text file, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from mse.code_pages import NAMES, likeliest
from mse.errors import InputError, warn

LARGEST_FILE = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY, _UNICODE = re.compile("[\udc80-\udcff]"), re.compile("[^\0-\x7f\udc80-\udcff]")
AS_UTF8 = "save it as UTF-8 text (in a spreadsheet, as 'CSV UTF-8')"


def read_bytes(file: Path, most: int = LARGEST_FILE) -> bytes:
    """The contents of a file that is not too large."""
    try:
        with file.open("rb") as stream:
            raw = stream.read(min(file.stat().st_size or most, most) + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "check the path", file) from None
    if len(raw) > most:
        raise InputError("this is too large", f"keep it to {most / 1e6:g} MB", file)
    return raw


def read_text(file: Path, most: int = LARGEST_FILE) -> str:
    """The file's text, with plain newlines."""
    return decode(read_bytes(file, most), file)


def decode(raw: bytes, file: Path, stated: str | None = None, fix: str = AS_UTF8) -> str:
    """Unicode in any form; or else the `stated` code page, or a likely one with a warning."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 in raw and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or stated or "utf-8")
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if stated and not encoding:
            fix = f"leave the encoding out, or try one of {', '.join(NAMES)}"
            raise InputError(f"this is not {stated} text", fix, file, line) from None
        guess = None if encoding or 0 in raw else _guessed(raw)
        if guess is None:
            raise InputError("this is not text", AS_UTF8 if 0 in raw else fix, file, line) from None
        text, name = guess
        word = next(re.finditer(r"\w{0,19}[^\0-\x7f]\w*", text.split("\n", line - 1)[-1]))[0][:20]
        warn(f"{file} is read as {name}. If '{word}' is garbled, {fix}.")
    if "\0" in text:
        raise InputError("this is not text", AS_UTF8, file)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def _guessed(raw: bytes) -> tuple[str, str] | None:
    """The text, and the name of its encoding. A few stray bytes do not make UTF-8 another."""
    text = raw.decode("utf-8", "surrogateescape")
    if len(_UNICODE.findall(text)) >= 3 * len(_STRAY.findall(text)):
        mended = _STRAY.sub(
            lambda own: bytes([ord(own[0]) & 255]).decode("cp1252", "replace"), text
        )
        return mended, "UTF-8 with some Windows-1252"
    page = likeliest(raw)
    return None if page is None else (raw.decode(page), NAMES[page])
