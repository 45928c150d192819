"""Numbers and years as people write them: as 0,5 or 1 234, and as 2019/20."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, cached_property, lru_cache

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Floats
from mse.tables.cells import GAPS, narrow, unmarked

BETWEEN = "\0"  # joins many cells into one text
_LARGEST = 1e100
_ONES = str.maketrans("23456789", "1" * 8)
_COUNTS = re.compile(r"(number|recruits|catch|catch_t|effort|(?<!catch)_weight_kg)$")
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
_Y = r"((?:18|19|20|21)\d\d)"
_PLAIN_YEAR = re.compile(rf"(?:[xy]|fy)?[_ ]?{_Y}(?:[.,]0+)?\s*(?:年度?|년도?|г\.?)?", re.I)
_FISHING_YEAR = re.compile(rf"(?:x|fy)? ?{_Y}\s*[/\u2013\u2014_-]\s*(\d\d|\d{{4}})(?:年度?)?", re.I)
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERA_YEAR = re.compile(rf"({'|'.join(_ERAS)}) ?(\d{{1,3}}|元) ?(?:年度?)?")
_DATE = re.compile(
    rf"{_Y}([/.-])\d\d?\2\d\d?(?:[ T][\d:.]+)?|\d\d?([/.-])\d\d?\3{_Y}"
    rf"|{_Y}[ _/-]?[qt][1-4]|[qt][1-4][ _/-]?{_Y}|{_Y}\.(?:[1368]?[27]5|5)0*(?:e0)?",
    re.I,
)


@lru_cache(maxsize=1 << 15)
def year_of(text: str) -> tuple[str, str] | None:
    """The year that a cell means, and what had to be decided to say so."""
    plain = unmarked(text)
    if found := _PLAIN_YEAR.fullmatch(plain):
        return found[1], "" if plain == narrow(text) else "marks on years are ignored"
    if (found := _FISHING_YEAR.fullmatch(plain)) and str(int(found[1]) + 1).endswith(found[2]):
        return found[1], "a fishing year is counted as the year in which it starts"
    if found := _ERA_YEAR.fullmatch(plain):
        year = str(_ERAS[found[1]] + int(found[2].replace("元", "1")))
        return year, "the year of an era is counted as its calendar year"
    if found := _DATE.fullmatch(plain):
        year = next(part for part in found.groups() if part and len(part) == 4)
        return year, "a date is counted as its calendar year"
    return None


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


def matcher(values: Iterable[str]) -> Callable[[str], bool]:
    """Whether a cell is one of the values: as text in any case, or as a number."""

    def key(text: str) -> str | float:
        plain = unmarked(text.strip())
        try:
            return float(plain.replace(",", ".")) if is_number(plain) else plain.casefold()
        except ValueError:
            return plain

    keys = {*map(key, values)}
    return cache(lambda cell: key(cell) in keys)


def shapes_in(joined: str) -> set[str]:
    """The forms that many cells take, with every digit as 1 but for leading zeros."""
    shapes = joined.translate(_ONES)
    while "10" in shapes:
        shapes = shapes.replace("10", "11")
    return {*shapes.split(BETWEEN)}


class Numerals:
    """Reads the numbers of one table. Its clear cells settle what 1,234 or 1.234 means."""

    def __init__(self, cells: Callable[[], Iterable[str]], delimiter: str) -> None:
        self._cells, self._delimiter = cells, delimiter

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

    def read(self, text: str, column: str) -> float:
        """The number in a cell of a column."""
        if _PLAIN.fullmatch(text) and text[-4:-3] != ".":
            value = float(text)
        else:
            value = float(_normal(text).translate(_DIGITS[self._mark(text, column)]))
        if not abs(value) < _LARGEST:
            raise SettingError(f"{text[:40]} is too large", "check it")
        return value if abs(value) > 1 / _LARGEST else 0.0  # as programs write an underflow

    def read_all(self, joined: str, shapes: set[str], column: str) -> Floats:
        """Cells joined by `BETWEEN`. A gap is NaN, and what is no number is minus infinity."""
        gaps = {shape for shape in shapes if shape.lower() in GAPS}
        with suppress(ValueError):  # then each cell needs to be looked at by itself
            marks = {self._mark(shape, column) for shape in shapes - gaps if not shape.isdecimal()}
            if len(marks) < 2 and joined.isascii():
                plain = joined
                if gaps:
                    plain = BETWEEN.join("nan" if c in gaps else c for c in joined.split(BETWEEN))
                texts = plain.translate(_DIGITS[min(marks, default=".")]).split(BETWEEN)
                values = np.fromiter(map(float, texts), float, len(texts))
                return np.where(np.abs(values) >= _LARGEST, -np.inf, values)
        texts = joined.split(BETWEEN)
        known = dict.fromkeys(texts, -np.inf) | dict.fromkeys(gaps, np.nan)
        for text in known.keys() - gaps:
            with suppress(SettingError):
                known[text] = self.read(text, column)
        return np.array([known[text] for text in texts])

    def _mark(self, text: str, column: str) -> str:
        plain = _normal(text)
        if _DOUBTFUL.fullmatch(plain):
            return self._settle(plain, column)
        if marks := _marks(plain):
            return marks[0]
        raise SettingError(f"'{text[:40]}' is not a number", "write a plain one, such as 1234.5")

    def _settle(self, text: str, column: str) -> str:
        """With nothing to show otherwise, 1.234 is a decimal. A catch or a count may be 1234."""
        used, (shown, ungrouped) = text[-4], self._habits
        is_usual = used == "." and (self._delimiter == "," or not _COUNTS.search(column))
        if shown == {used} or (not shown and is_usual):
            return used
        if shown == {_OTHER[used]} and not ungrouped:
            return _OTHER[used]
        readings = f"{text.replace(used, '')} or {text.replace(used, '.')}"
        fix = "remove the thousands separators, or write a decimal with another number of digits"
        raise SettingError(f"'{text}' is ambiguous: it could be {readings}", fix)
