"""Reading a user's text file, in whatever encoding it was saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from mse.errors import InputError, warn

LARGEST_FILE = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_JAPANESE = {"euc_jp": "EUC-JP", "cp932": "Shift JIS"}
# An accented letter that is misread as Japanese becomes one odd character within a Latin word.
_MISREAD = re.compile(
    r"[\ue000-\uf8ff\x80]|[A-Za-z][^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f][A-Za-z]"
)
_FULL_WIDTH = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]")
_FIX = "save it as UTF-8 text (in a spreadsheet, as 'CSV UTF-8')"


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


def decode(raw: bytes, file: Path) -> str:
    """Unicode in any form; or else a Japanese or Western code page, of which a warning tells."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text, line = "\0" if encoding else _from_code_page(raw, file), error.start
        if "\0" in text:
            raise InputError(
                "this is not text", _FIX, file, raw.count(b"\n", 0, line) + 1
            ) from None
    if "\0" in text:
        raise InputError("this is not text", _FIX, file)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _from_code_page(raw: bytes, file: Path) -> str:
    """Statistical detectors need more letters than a table of numbers has."""
    for encoding, name in (*_JAPANESE.items(), ("cp1252", "Windows-1252")):
        with suppress(UnicodeDecodeError):
            text = raw.decode(encoding)
            odd, japanese = len(_MISREAD.findall(text)), len(_FULL_WIDTH.findall(text))
            if "\0" not in text and (encoding not in _JAPANESE or 2 * odd < japanese):
                word = re.findall(r"\w*[^\0-\x7f]\w*", text)[0][:20]
                warn(f"{file} is read as {name}. If '{word}' is garbled, {_FIX}.")
                return text
    return "\0"
