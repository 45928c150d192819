"""A user's table of trips or sets."""

import re
from collections.abc import Sequence

import pandas as pd

from mse.errors import InputError
from mse.tables.headers import heading
from mse.tables.reader import read_table, unused_columns
from mse.tables.sheets import Source

USUAL_FACTORS = ("month", "season", "area", "vessel_class")


def read_logbooks(source: Source, factors: Sequence[str] | None) -> tuple[pd.DataFrame, list[str]]:
    """`year`, the factors as text, `effort` and `catch`; and notes on the rows left out."""
    names = [heading(name) for name in factors or ()]
    rows = read_table(source, ("year", "effort", "catch", *names), () if factors else USUAL_FACTORS)
    if factors is None:
        names = [name for name in USUAL_FACTORS if name in rows[0].cells]
        names = [name for name in names if name != "season" or "month" not in names]
    names = list(dict.fromkeys(names))
    for name in {"year", "effort", "catch"}.intersection(names):
        raise InputError(f"'{name}' cannot be a factor", "leave it out", key="factors")
    kept, gaps, idle = [], [], []
    for row in rows:
        if any(map(row.is_gap, ("effort", "catch", *names))):
            gaps.append(row.line)
        elif row.number("effort") > 0:
            levels = (re.sub(r"^0*(\d+)(\.0+)?$", r"\1", row.cells[name]) for name in names)
            kept.append((row.whole("year"), *levels, row.number("effort"), row.number("catch")))
        elif row.number("catch") > 0:
            raise row.error("effort", "there is catch but no effort", "correct or remove the row")
        else:
            idle.append(row.line)
    table = pd.DataFrame(kept, columns=["year", *names, "effort", "catch"])
    if not table["catch"].any():
        raise InputError("no complete row has any catch", "check the columns", rows[0].file)
    notes = [
        f"{len(lines)} row(s) with {what} are left out, as on line {lines[0]}"
        for lines, what in ((gaps, "a blank"), (idle, "no effort"))
        if lines
    ]
    if factors is None and (others := unused_columns(rows[0], table.columns)):
        notes.append(f"these columns are not tried unless --factor names them: {', '.join(others)}")
    for name in names:
        spellings = pd.Series(table[name].unique())
        for _, alike in spellings.groupby(spellings.str.casefold()):
            if len(alike) > 1:
                problem = f"the {name} '{alike.iloc[0]}' is also written '{alike.iloc[1]}'"
                raise InputError(problem, "spell it one way", rows[0].file)
    return table, notes
