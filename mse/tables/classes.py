"""Ages and length classes, as people write them in headings."""

import re
from functools import lru_cache

from mse.tables.marks import unmarked
from mse.tables.names import heading

_AND_OVER = r"\+|plus|(?:and|&|or)_(?:older|over|above)|y_m[aá]s|et_plus|e_mais|以上|이상|и_старше"
_AGE = re.compile(
    r"(?:age|a|x|edad|âge|idade|возраст)?_?(?P<from>≥|>=)?_?(?P<size>\d+(?:[.,]\d+)?)"
    r"(?:e\+?0+)?_?(?P<plus>\+)?"
    rf"_?(?:[歳才]魚?|[岁歲龄齡세]|ans?|años?|anos?|years?|yrs?|год|года|лет)?_?(?P<over>{_AND_OVER})?"
)
PLUS_GROUP = "+gp"  # the label of one that does not say its age
_UNNUMBERED = re.compile(r"(\+|plus)_?(gp|grp|group)|gp\+")
_NUMBER = r"\d+(?:\.\d+)?"
_LENGTH = re.compile(rf"(?:length|len|l|x)?_?({_NUMBER})(?:_({_NUMBER}))?(?:_?cm)?\+?")
_DECIMAL = re.compile(r"\d+([.,]\d*)?(e0)?", re.ASCII)
_TO = re.compile(r"(?<=\d)_?[~\u301c\u2013\u2014]_?(?=\d)")
_INTERVAL = re.compile(rf"[\[(]({_NUMBER}), ?({_NUMBER})[)\]]")  # as R's cut() writes it


def _length(cell: str) -> re.Match[str] | None:
    ends = _INTERVAL.sub(r"\1-\2", cell)
    return _LENGTH.fullmatch(_TO.sub("_", heading(unmarked(ends))))


@lru_cache(maxsize=1 << 14)
def plain(cell: str) -> str:
    """One way to write a label that is a number, so that 03 and 3,0 are the same as 3."""
    return f"{float(cell.replace(',', '.')):.15g}" if _DECIMAL.fullmatch(cell) else cell


@lru_cache(maxsize=1 << 14)
def label(key: str, cell: str) -> str | None:
    """An age, a length or a name, as a long table would have it."""
    if key == "age" and _UNNUMBERED.fullmatch(heading(cell)):
        return PLUS_GROUP
    if key == "age":
        age = _AGE.fullmatch(heading(unmarked(cell)))
        return age and plain(age["size"]) + "+" * any(age.group("from", "plus", "over"))
    if key == "length_cm":
        length = _length(cell)
        return length and length[1]
    return cell


def width(cell: str) -> float | None:
    """That of a length class which is written with both its ends."""
    found = _length(cell)
    return round(float(found[2]) - float(found[1]), 6) if found and found[2] else None
