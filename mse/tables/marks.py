"""Footnote marks and provisional marks, and the years that people write with them."""

import re
from functools import lru_cache

_RAISED = "\u00b9\u00b2\u00b3\u2070-\u207e\u1d2c-\u1d61\u1d9c\u02b0-\u02b8\u00aa\u00ba"
_SIGNS = f"*\u2020\u2021\u00a7\u203b\u2460-\u2473{_RAISED}"
_WORDS = r"prov(?:\.|is\w+)?|prel(?:\.|im\w*\.?)?|est(?:\.|im\w+)?|rev(?:\.|ised)?|暫定値?|速報値?"
_SIGN = re.compile(rf"^[{_SIGNS}]+\s*|(?:\s*[{_SIGNS}]+\)?)+$")
# Any other letter could be a unit or a multiplier, as in 5 t or 3.7k.
_LETTER = re.compile(
    rf"(?<=\d)\s*(?:[(\[](?:[a-fpr]|[1-9]|\*+|{_WORDS})[)\]]|[pfr]|\s[a-e]|[a-d]\)|{_WORDS})$", re.I
)
_POWER = re.compile(rf"(?<![\d.,])10[{_RAISED}]+$")
_NOTE = re.compile(
    rf"[{_SIGNS}]|#(?!\w+[!?/])|[(\[]\w[)\]]\s|\w[)/]\s|(?:notes?|notas?|n\.?b\.?|sources?|fuentes?|fonte"
    r"|источник|примечани\w)(?:\s*\d?\s*[:.]|\s|$)|注|出典|資料|资料|来源|來源|자료|출처",
    re.I,
)
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    (0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000), 32
)
_NARROW |= dict.fromkeys((0x2212, 0xFE63), ord("-"))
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


def narrow(text: str) -> str:
    """Full-width characters and odd blanks as ASCII. Raised digits stay as they are."""
    return text if text.isascii() else text.translate(_NARROW)


def unmarked(text: str) -> str:
    """A cell without its footnote mark. A raised digit after a bare 10 may be a power."""
    text = narrow(text)
    if len(text) > 200 or _POWER.search(text):
        return text
    return _LETTER.sub("", _SIGN.sub("", text))


def is_footnote(text: str) -> bool:
    """Whether a cell starts as a note does."""
    return bool(_NOTE.match(narrow(text)))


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
        year = next(own for own in found.groups() if own and len(own) == 4)
        return year, "a date is counted as its calendar year"
    return None
