"""Reading a user's text file, whatever mark it starts with."""

import codecs
from pathlib import Path

from mse.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(file: Path) -> str:
    """The file's text, with plain newlines. It is UTF-8 unless a byte-order mark says otherwise."""
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "check the path", file) from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    fix = "save it as UTF-8 text (in a spreadsheet, as 'CSV UTF-8')"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError("this is not UTF-8 text", fix, file, line) from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text", fix, file)
    return text.replace("\r\n", "\n").replace("\r", "\n")
