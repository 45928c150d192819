"""The tables of a fishery, as arrays by year."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from mse.errors import InputError, choose_from, warn
from mse.numerics.arrays import Floats, Integers
from mse.tables.extent import Ages, Years
from mse.tables.headers import Wide, heading
from mse.tables.reader import read_table, unused_columns
from mse.tables.rows import Row
from mse.tables.series_names import TOTAL

_Label = TypeVar("_Label", str, int)
_LARGEST_LOG_ERROR = 3.0
BY_AGE = Wide("age", "number", ("catch_at_age", "caa", "ages"))
BY_INDEX = Wide("fleet", "value", ("indices", "index", "cpue"))
_BY_FLEET = Wide("fleet", "catch_t", ("catch", "catches", "landings"))


def _unique(
    rows: list[Row], labels: Sequence[_Label], column: str
) -> dict[tuple[int, _Label], Row]:
    """Rows by (year, label); a repeat is an error."""
    found: dict[tuple[int, _Label], Row] = {}
    for row, label in zip(rows, labels, strict=True):
        key = row.whole("year"), label
        if key in found:
            what = f"{key[0]}, {column} {label}" if column in row.cells else str(key[0])
            problem = f"{what} is also on line {found[key].line}"
            raise row.error("year", problem, "keep one row, or add the two together")
        found[key] = row
    return found


def _complete(
    cells: dict[tuple[int, _Label], Row],
    ends: tuple[int, int],
    labels: Sequence[_Label],
    columns: tuple[str, str],
) -> tuple[Integers, Floats]:
    """Years and values by (year, label), with no cell missing."""
    some = next(iter(cells.values()))
    years = np.arange(ends[0], ends[1] + 1)
    values = np.empty((years.size, len(labels)))
    for i, year in enumerate(years.tolist()):
        for j, label in enumerate(labels):
            if (year, label) not in cells:
                what = f"{year}, {columns[0]} {label}" if columns[0] in some.cells else str(year)
                near = min(cells.items(), key=lambda item: abs(item[0][0] - year))[1]
                fix = "add the row (with 0 if nothing was caught), or change the years used"
                raise near.error("year", f"there is no row for {what}", fix)
            values[i, j] = cells[year, label].number(columns[1])
    return years, values


def read_catch_at_age(
    file: Path, ages: Ages, span: Years
) -> tuple[Integers, tuple[str, ...], Floats]:
    """Years, fleets, and fish by (year, fleet, age), from `year,age,number` and perhaps `fleet`."""
    rows = read_table(file, ("year", "age", "number"), ["fleet"], BY_AGE)
    labels = range(ages.first, ages.last + 1)
    by_fleet: dict[str, list[Row]] = {}
    for row in rows:
        row.cells["age"] = str(row.age(ages.last, ages.plus_group))
        if row.whole("age") not in labels:
            problem = f"age {row.cells['age']} is not one of the stock's, {ages.first}-{ages.last}"
            raise row.error("age", problem, "change stock.ages, or pool the catch to match")
        by_fleet.setdefault(row.text("fleet") if "fleet" in row.cells else "all", []).append(row)
    _refuse_totals(rows)
    ends = span.ends([row.whole("year") for row in rows])
    tables = [
        _complete(
            _unique(own, [row.whole("age") for row in own], "age"),
            ends,
            labels,
            ("age", "number"),
        )
        for own in by_fleet.values()
    ]
    return tables[0][0], tuple(by_fleet), np.stack([table for _, table in tables], axis=1)


def read_catch(
    file: Path, span: Years, fleets: Sequence[str] | None = None
) -> tuple[Integers, tuple[str, ...], Floats]:
    """Years, fleets, and tonnes by (year, fleet), from `year,catch_t` or `year,fleet,catch_t`."""
    rows = read_table(file, ("year", "catch_t"), ["fleet"], _BY_FLEET)
    _refuse_totals(rows)
    others = unused_columns(rows[0], ("year", "fleet", "catch_t"))
    if others := [name for name in others if re.search("catch|land|disc", name, re.IGNORECASE)]:
        warn(f"{file}: these are not counted in the catch: {', '.join(others)}.")
    if "fleet" in rows[0].cells:
        labels = [row.text("fleet") for row in rows]
    elif fleets is None or len(fleets) == 1:
        labels = [fleets[0] if fleets else "all"] * len(rows)
    else:
        fix = "add a column 'fleet', and a row for each fleet and year"
        raise InputError(f"the model has {len(fleets)} fleets and the table has none", fix, file, 1)
    names = tuple(fleets or dict.fromkeys(labels))
    for row, label in zip(rows, labels, strict=True):
        if label not in names:
            raise row.error("fleet", f"there is no fleet '{label}'", choose_from(label, names))
    cells = _unique(rows, labels, "fleet")
    years, catch = _complete(
        cells, span.ends([year for year, _ in cells]), names, ("fleet", "catch_t")
    )
    if fleets is None and len(names) > 2:
        for name, own in zip(names, catch.T, strict=True):
            if np.allclose(2 * own, catch.sum(axis=1), rtol=1e-3) and np.unique(own).size > 1:
                raise InputError(f"'{name}' is the sum of the other fleets", "remove it", file)
    return years, names, catch


def _refuse_totals(rows: list[Row]) -> None:
    fleets = {row.cells.get("fleet", ""): row for row in reversed(rows)}
    for name, row in fleets.items():
        if len(fleets) > 1 and TOTAL.search(heading(name)):
            raise row.error("fleet", f"'{name}' would count the catch twice", "remove its rows")


class Series(NamedTuple):
    """An index by year, with NaN in its gaps, and its standard errors if the table has them."""

    values: Floats
    errors: Floats | None


def read_indices(file: Path, years: Integers, span: Years) -> dict[str, Series]:
    """Each index over `years`, from `year,fleet,value` and perhaps `se`.

    Other years are not used, with a warning if they lie within the `span` that the user chose.
    """
    rows = read_table(file, ("year", "fleet", "value"), ["se"], BY_INDEX)
    series: dict[str, Series] = {}
    spellings: dict[str, str] = {}
    unused: list[int] = []
    with_errors = {row.text("fleet") for row in rows if not row.is_gap("se")}
    for (year, name), row in _unique(rows, [row.text("fleet") for row in rows], "fleet").items():
        letters = re.sub(r"[\s_.-]", "", unicodedata.normalize("NFKC", name).casefold())
        if spellings.setdefault(letters, name) != name:
            problem = f"'{name}' is also written '{spellings[letters]}'"
            raise row.error("fleet", problem, "spell each index one way")
        blank = np.full(years.size, np.nan)
        own = series.setdefault(name, Series(blank, blank.copy() if name in with_errors else None))
        if row.is_gap("value"):
            continue
        if row.number("value") == 0:
            fix = "leave the cell empty for a gap; the logarithm of 0 cannot be fitted"
            raise row.error("value", "an index cannot be zero", fix)
        if own.errors is not None and (row.is_gap("se") or row.number("se") == 0):
            fix = f"give every value of '{name}' an error above 0, or none of them"
            raise row.error("se", "this value has no standard error", fix)
        if not years[0] <= year <= years[-1]:
            unused += [year] * (span.first <= year <= span.last)
        else:
            own.values[year - years[0]] = row.number("value")
            if own.errors is not None:
                own.errors[year - years[0]] = row.number("se")
    for name, own in series.items():
        if own.errors is not None and np.any(own.errors > _LARGEST_LOG_ERROR):
            warn(f"{file}: the errors of '{name}' are huge. Are they on the log scale, as CVs are?")
    if unused:
        listed = ", ".join(map(str, sorted(set(unused))[:5]))
        warn(f"{file}: {len(unused)} value(s) lie outside the years of the catch, as in {listed}.")
    return series
