"""Indices of abundance, as arrays by year."""

import re
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.tables.account import figure, listed
from mse.tables.cells import unmarked
from mse.tables.labels import is_unit_heading
from mse.tables.layouts import Wide
from mse.tables.names import heading, respelt, spelling
from mse.tables.outliers import is_gap_code, outliers, warn_of
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.rows import Row, Years, by_key, grouped
from mse.tables.table import Source

_SMALLEST_LOG_ERROR = 0.02  # a usual one under this may be in the index's own unit
_LARGEST_LOG_ERROR = 3.0  # and so may any one over this
_LOGARITHM = re.compile(r"(log(10)?|ln)_?(cpue|index|value)")
BY_INDEX = Wide("fleet", "value", ("indices", "index", "cpue"))


class Series(NamedTuple):
    """An index by year, with NaN in its gaps, and its standard errors if the table has them."""

    values: Floats
    errors: Floats | None


@replayable
def read_indices(
    source: Source, years: Integers | None, span: Years, allows_zero: bool = False
) -> dict[str, Series]:
    """Each index over `years` (or else its table's), from `year,fleet,value` and perhaps `se`.

    Other years are not used, with a warning if they lie within the `span` that the user chose.
    """
    rows = read_table(source, ("year", "fleet", "value"), ["se"], BY_INDEX)
    log, by_name = rows[0].log, {}
    for group in grouped(rows, ["fleet"]).values():
        by_name[group[0].text("fleet")] = {y: row for (y,), row in by_key(group, "year").items()}
    if years is None:
        years = np.arange(min(map(min, by_name.values())), max(map(max, by_name.values())) + 1)
    is_long = "fleet" in rows[0].places
    if pair := respelt(by_name, lambda name: spelling(unmarked(name) if is_long else name)):
        row = next(iter(by_name[pair[1]].values()))
        problem = f"'{pair[1]}' is also written '{pair[0]}'"
        raise row.error("fleet", problem, "spell each index one way")
    series = {name: _series(name, dated, years, allows_zero) for name, dated in by_name.items()}
    given = [row.whole("year") for row in rows if not row.is_gap("value")]
    if unused := [year for year in given if not years[0] <= year <= years[-1]]:
        log.passed_over.append(f"{len(unused)} value(s) of other years")
    if unused := [year for year in unused if span.first <= year <= span.last]:
        some = listed(sorted(unused), 5)
        log.warn(f"{len(unused)} value(s) lie outside the years of the catch, as in {some}")
    values = np.array([index.values for index in series.values()])
    unit = log.table.unit or _unit_of(rows)
    named = [name if series[name].errors is None else f"{name} (with errors)" for name in series]
    log.report("indices", values, unit, years[(values >= 0).any(axis=0)], series=named)
    return series


def _unit_of(rows: list[Row]) -> str:
    """An index is relative, so its unit is only shown."""
    places = [i for i, name in enumerate(rows[0].found.header.names) if is_unit_heading(name)]
    cells = (row.written[place] for place in places for row in rows)
    return " or ".join(filter(None, dict.fromkeys(cells)))


def _series(name: str, rows: dict[int, Row], years: Integers, allows_zero: bool) -> Series:
    log = next(iter(rows.values())).log
    table, with_errors = log.table, not all(row.is_gap("se") for row in rows.values())
    given = {year: row.number("value") for year, row in rows.items() if not row.is_gap("value")}
    every = np.array([*given.values()])
    for code in sorted(value for value in {*given.values()} if is_gap_code(value, every)):
        coded = [year for year, value in given.items() if value == code]
        given = {year: value for year, value in given.items() if value != code}
        log.decide(f"{code:g} is taken as a gap")
        fix = table.fix("leave the cell empty", missing=[f"{code:g}"])
        log.warn(
            f"'{name}' is {code:g} in {listed(coded)} (line {rows[coded[0]].line}), which is"
            f" {figure(code / np.median([*given.values()]))} times its other values, and is"
            f" taken as a gap. To confirm it, {fix}"
        )
    values, errors = np.full((2, years.size), np.nan)
    for year, value in given.items():
        row = rows[year]
        if value == 0 and not allows_zero:
            fix = table.fix("leave the cell empty for a gap", missing=["0"])
            raise row.error("value", "an index cannot be zero, as its logarithm is fitted", fix)
        has_error = with_errors and not row.is_gap("se") and row.number("se") != 0
        if with_errors and value and not has_error:
            fix = f"give every value of '{name}' an error above 0, or none of them"
            raise row.error("se", "this value has no standard error", fix)
        if years[0] <= year <= years[-1]:
            values[year - years[0]] = value
            errors[year - years[0]] = row.number("se") if has_error else np.nan
    usual = np.median(errors[errors > 0]) if np.any(errors > 0) else np.inf
    is_tiny = usual < _SMALLEST_LOG_ERROR and usual > 0.05 * np.nanmedian(values)
    if (is_huge := np.any(errors > _LARGEST_LOG_ERROR)) or is_tiny:
        size = "huge" if is_huge else "tiny"
        log.warn(f"the errors of '{name}' are {size}. Check that they are on the log scale")
    if _LOGARITHM.match(heading(name)):
        log.warn(f"'{name}' may be a logarithm, but is fitted as an index. If so, undo the log")
    if found := [*outliers(values)]:
        fix = table.fix("leave the cell empty", missing=[f"{found[0].value:.12g}"])
        warn_of(found, f"'{name}'", years, rows.values(), f"If it stands for a gap, {fix}")
    return Series(values, None if np.isnan(errors).all() else errors)
