"""Telling a fleet or an index from the other things that people keep beside them."""

import re
import unicodedata

TOTAL = re.compile(r"(^|_)(totals?|sum|subtotal)(_|$)|^all(_(fleets|gears))?(_m?t)?$|^[合総小]?計$")
_ASIDE = re.compile(r"|x|unnamed:?(_\d+)?|notes?|comments?|source|remarks")
_ERROR = re.compile(
    r"(?:(?P<before>.+?)_)??(?P<kind>se_log|log_se|std_err(or)?|standard_error|s_?e|cv|sd)"
    r"|(?P<first>se|cv|sd)_(?P<after>.+)"
)
_NEVER = "effort|hooks|tac|quota|seas|season|month|quarter|lower|upper|lci|uci|lo|hi|nominal|trips"
_SOMETHING_ELSE = {
    "catch_t": re.compile(rf"(^|_)({_NEVER}|cpue|index|age)(_|$)"),
    "value": re.compile(
        rf"^({_NEVER}|catch|landings|n|ci)(_(t|mt|ci|hooks|days|\d+%?))*$|_(lower|upper|lci|uci)$"
    ),
}
_NOT_TONNES = re.compile(
    r"\b(kgs?|kt|kilo\w*|lbs?|pounds?|thousands?|numbers?|nos?|fish)\b"
    r"|(?<!\d)(1[, ]?)?000|10\^|[千万尾]"
)


def is_aside(name: str) -> bool:
    """Whether a heading is of row numbers, notes or a total."""
    return bool(_ASIDE.fullmatch(name) or TOTAL.search(name))


def is_something_else(name: str, value: str) -> bool:
    """Whether a heading is of some measure other than `value`."""
    return bool(_SOMETHING_ELSE[value].search(name))


def is_not_tonnes(written: str) -> bool:
    """Whether a heading names another unit."""
    return bool(
        _NOT_TONNES.search(unicodedata.normalize("NFKC", written).lower().replace("_", " "))
    )


def error_of(name: str) -> tuple[str | None, bool] | None:
    """For a heading of errors: the series that it names, and whether they are standard errors."""
    if (found := _ERROR.fullmatch(name)) is None:
        return None
    return found["before"] or found["after"], (found["kind"] or found["first"]) not in ("cv", "sd")
