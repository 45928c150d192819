"""Numbers as people write them: with decimal commas, and with thousands marked."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property, lru_cache

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Floats
from mse.tables.cells import GAPS
from mse.tables.marks import unmarked

BETWEEN = "\0"
_LARGEST, _ONES = 1e100, str.maketrans("23456789", "1" * 8)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_UNGROUPED = re.compile(r"[+-]?\d{4,}([.,]\d*)?", re.ASCII)
_OTHER = {".": ",", ",": "."}
_DIGITS = {mark: str.maketrans(mark, ".", f" '\u2019{other}") for mark, other in _OTHER.items()}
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
    return text if _PLAIN.fullmatch(text) else unmarked(text)


@lru_cache(maxsize=1 << 14)
def is_number(text: str) -> bool:
    """Whether a cell is a number under some convention."""
    return bool(_PLAIN.fullmatch(text) or _marks(unmarked(text)))


def last_digit(text: str, value: float) -> float:
    """The worth of the last digit that a cell shows, given the `value` that it was read as."""
    digits = re.sub(r"[eE].*|\D", "", _normal(text)).lstrip("0")
    return abs(value) / int(digits) if 0 < len(digits) < 30 else 0.0


def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


def shapes_in(joined: str) -> set[str]:
    """The forms that many cells take, with every digit as 1 but for leading zeros."""
    shapes = joined.translate(_ONES)
    while "10" in shapes:
        shapes = shapes.replace("10", "11")
    return {*shapes.split(BETWEEN)}


class Numerals:
    """Reads the numbers of one table. Its clear cells settle what 1,234 or 1.234 means."""

    def __init__(self, cells: Callable[[], Iterable[str]]) -> None:
        self._cells = cells

    @cached_property
    def _habits(self) -> tuple[set[str], bool]:
        """The decimal marks in evidence, and whether any thousands are left unmarked."""
        shown, ungrouped = set(), False
        for cell in self._cells():
            text = _normal(cell)
            ungrouped = ungrouped or bool(_UNGROUPED.fullmatch(text))
            if text.isdecimal() or _DOUBTFUL.fullmatch(text):
                continue
            if len(marks := _marks(text)) == 1:
                shown.add(marks[0])
        return shown, ungrouped

    def read(self, text: str, usual_point: bool) -> float:
        """With `usual_point`, a full stop is a decimal mark unless the table shows otherwise."""
        if _PLAIN.fullmatch(text) and text[-4:-3] != ".":
            value = float(text)
        else:
            value = float(_normal(text).translate(_DIGITS[self._mark(text, usual_point)]))
        if not abs(value) < _LARGEST:
            raise SettingError(f"{text[:40]} is too large", "check it")
        return value if abs(value) > 1 / _LARGEST else 0.0  # as programs write an underflow

    def read_all(self, joined: str, shapes: set[str], usual_point: bool) -> Floats:
        """Cells joined by `BETWEEN`. A gap is NaN, and what is no number is minus infinity."""
        gaps = {shape for shape in shapes if shape.lower() in GAPS}
        try:
            marks = {self._mark(own, usual_point) for own in shapes - gaps if not own.isdecimal()}
            if len(marks) < 2 and joined.isascii():
                plain = joined
                if gaps:
                    plain = BETWEEN.join("nan" if c in gaps else c for c in joined.split(BETWEEN))
                texts = plain.translate(_DIGITS[min(marks, default=".")]).split(BETWEEN)
                values = np.fromiter(map(float, texts), float, len(texts))
                return np.where(np.abs(values) >= _LARGEST, -np.inf, values)
        except ValueError:
            pass  # some cell needs to be looked at by itself
        texts = joined.split(BETWEEN)
        known = dict.fromkeys(texts, -np.inf) | dict.fromkeys(gaps, np.nan)
        for text in known.keys() - gaps:
            with suppress(SettingError):
                known[text] = self.read(text, usual_point)
        return np.array([known[text] for text in texts])

    def _mark(self, text: str, usual_point: bool) -> str:
        plain = _normal(text)
        if _DOUBTFUL.fullmatch(plain):
            return self._settle(plain, usual_point)
        if marks := _marks(plain):
            return marks[0]
        raise SettingError(f"'{text[:40]}' is not a number", "write a plain one, such as 1234.5")

    def _settle(self, text: str, usual_point: bool) -> str:
        used, (shown, ungrouped) = text[-4], self._habits
        if shown == {used} or (not shown and used == "." and usual_point):
            return used
        if shown == {_OTHER[used]} and not ungrouped:
            return _OTHER[used]
        readings = f"{text.replace(used, '')} or {text.replace(used, '.')}"
        fix = "remove the thousands separators, or write a decimal with another number of digits"
        raise SettingError(f"'{text}' is ambiguous: it could be {readings}", fix)
