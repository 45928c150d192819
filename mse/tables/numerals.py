"""Numbers as people write them: with decimal commas, and with thousands marked."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from mse.errors import SettingError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_UNGROUPED = re.compile(r"[+-]?\d{4,}([.,]\d*)?", re.ASCII)
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<gap>[ '\u2019{_OTHER[mark]}])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark in _OTHER
}


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


class Numerals:
    """Reads the numbers of one table. Its clear cells settle what 1,234 or 1.234 means."""

    def __init__(self, cells: Callable[[], Iterable[str]]) -> None:
        self._cells = cells

    @cached_property
    def _habits(self) -> tuple[set[str], bool]:
        """The decimal marks in evidence, and whether any thousands are left unmarked."""
        texts = set(map(_normal, self._cells()))
        shown = {marks[0] for marks in map(_marks, texts) if len(marks) == 1}
        return shown, any(map(_UNGROUPED.fullmatch, texts))

    def read(self, text: str, usual_point: bool) -> float:
        """With `usual_point`, a full stop is a decimal mark unless the table shows otherwise."""
        plain = _normal(text)
        if _DOUBTFUL.fullmatch(plain):
            mark = self._settle(plain, usual_point)
        elif _PLAIN.fullmatch(plain):
            mark = "."
        elif marks := _marks(plain):
            mark = marks[0]
        else:
            raise SettingError(
                f"'{text[:40]}' is not a number", "write a plain one, such as 1234.5"
            )
        value = float(re.sub(rf"[ '\u2019{_OTHER[mark]}]", "", plain).replace(",", "."))
        if not abs(value) < 1e100:
            raise SettingError(f"{text[:40]} is too large", "check it")
        return value

    def _settle(self, text: str, usual_point: bool) -> str:
        used, (shown, ungrouped) = text[-4], self._habits
        if shown == {used} or (not shown and used == "." and usual_point):
            return used
        if shown == {_OTHER[used]} and not ungrouped:
            return _OTHER[used]
        readings = f"{text.replace(used, '')} or {text.replace(used, '.')}"
        fix = "remove the thousands separators, or write a decimal with another number of digits"
        raise SettingError(f"'{text}' is ambiguous: it could be {readings}", fix)
