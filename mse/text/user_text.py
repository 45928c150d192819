"""Reading a user's text file, in whatever encoding it was saved."""

import codecs
import json
import re
from pathlib import Path

import chardetng_py

from mse.errors import InputError, warn

LARGEST_FILE = 200_000_000
AS_UTF8 = "save it as UTF-8 text (in a spreadsheet, as 'CSV UTF-8')"
# What Windows saves under these names has more characters than the standards do.
_WIDER = {"big5": "cp950", "euc_kr": "cp949", "shift_jis": "cp932"}
_WIDER |= dict.fromkeys(("gb2312", "gbk"), "gb18030")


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
    encoding: str = json.detect_encoding(raw)  # the form of Unicode that its first bytes show
    is_guess = encoding == "utf-8" and not stated and not _is_utf8(raw)
    if encoding == "utf-8":
        encoding = chardetng_py.detect(raw) if is_guess else stated or encoding
    try:
        text = raw.decode(_WIDER.get(codecs.lookup(encoding).name, encoding))
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding == stated:
            fix = "leave the encoding out, or name another"
            raise InputError(f"this is not {stated} text", fix, file, line) from None
        raise InputError("this is not text in one encoding", AS_UTF8, file) from None
    if "\0" in text:
        raise InputError("this is not text", AS_UTF8, file)
    if is_guess and (letter := re.search(r"[^\0-\x7f]", text)):
        before = re.split(r"\W", text[max(letter.start() - 19, 0) : letter.start()])[-1]
        word = before + re.split(r"[\s,;]", text[letter.start() : letter.start() + 20])[0]
        warn(f"{file} is read as {encoding}. If '{word}' is garbled, so is any unit: {fix}.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeError:
        return False
    return True
