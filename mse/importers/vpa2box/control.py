"""The control file, which names the others and says how the run is fitted."""

from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, beside, number

TWO_ZONES = "two stocks or zones cannot be imported", "import a one-stock run"
_SEARCH_LINES = 4  # of options for the search, after the tagging switch


class Control(NamedTuple):
    """The options at the end are missing from a file that stops short."""

    title: str
    data: Path
    parameters: Path
    results: Path | None
    estimates: Path | None
    index_cv: float | None  # 0 for the data's own CVs, and 999 to estimate them
    shrinkage: dict[str, Any]  # our VPA's keys for the link between the last years
    notes: list[str]  # on the penalties and tags


def is_control_file(file: Path) -> bool:
    """It starts with a title, where other programs' start with numbers."""
    return not _leading_numbers(FreeFormat(file).peek())


def read_control(file: Path) -> Control:
    """Some versions give the number of zones and the type of model before the tagging switch."""
    lines = FreeFormat(file)
    title, *names = (lines.quoted("the title and files") for _ in range(7))
    data, parameters, results, estimates = (beside(file, name) for name in names[:4])
    if data is None or parameters is None:
        missing = names[0 if data is None else 1]
        raise InputError(f"there is no file {missing}", "put it beside the control file", file)
    rows = list(takewhile(bool, map(_leading_numbers, lines)))
    if len(rows) > 2 and len(rows[0]) == 1 and rows[0][0] > 0 and rows[1][0] > 0:
        if rows[0][0] > 1:
            raise InputError(*TWO_ZONES, file)
        rows = rows[2:]
    if not rows:
        raise lines.error("the tagging switch is missing")
    _, cv, _, link, recruits, _, curve = (rows[1 + _SEARCH_LINES :] + [[]] * 7)[:7]
    notes, shrinkage = ["the tagging data are not carried over"] if rows[0][0] > 0 else [], {}
    if any(row[0] != 0 for row in (recruits, curve) if row):
        notes.append("the penalties on recruitment are not carried over")
    if len(link) > 1 and link[0] >= 2 and link[1] > 0:  # so many years, held together by this sd
        shrinkage = {"shrinkage": round(link[1] ** -2, 4), "recent_years": int(link[0]) - 1}
        notes.append(
            "our shrinkage stands in for the link between the last years' vulnerabilities, so"
            " expect the last recruits to differ"
        )
    else:
        notes.append("the last year's F is estimated with our usual shrinkage")
    index_cv = cv[0] if cv else None
    return Control(title, data, parameters, results, estimates, index_cv, shrinkage, notes)


def _leading_numbers(words: list[str]) -> list[float]:
    values = (number(word.partition("#")[0]) for word in words)
    return [value or 0.0 for value in takewhile(lambda value: value is not None, values)]
