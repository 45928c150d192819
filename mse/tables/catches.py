"""The catch in tonnes and at age, as arrays by year."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mse.errors import choose_from
from mse.numerics.arrays import Floats, Integers
from mse.tables.account import listed
from mse.tables.extent import Ages, Years
from mse.tables.layouts import Wide
from mse.tables.names import could_be
from mse.tables.outliers import outliers, warn_of
from mse.tables.reader import read_table, unused_columns
from mse.tables.readings import replayable
from mse.tables.rows import Row
from mse.tables.series_names import is_total
from mse.tables.summing import added, grouped
from mse.tables.table import Source
from mse.tables.totals import mismatch

_Label = TypeVar("_Label", str, int)
_MATERIAL = 0.1  # of a year's catch
BY_AGE = Wide("age", "number", ("catch_at_age", "caa", "ages"))
BY_FLEET = Wide("fleet", "catch_t", ("catch", "catches", "landings"))


def unique(rows: list[Row], labels: Sequence[_Label], column: str) -> dict[tuple[int, _Label], Row]:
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
    """Years and values by (year, label). Only in rows that were added up may some be absent."""
    some = next(iter(cells.values()))
    years = np.arange(ends[0], ends[1] + 1)
    values = np.zeros((years.size, len(labels)))
    dated = {year for year, _ in cells} if some.log.table.sum_over else set()
    for i, year in enumerate(years.tolist()):
        for j, label in enumerate(labels):
            if (year, label) not in cells and year in dated:
                some.log.decisions.append(f"a {columns[0]} with no row in a year is taken as 0")
                continue
            if (year, label) not in cells:
                what = f"{year}, {columns[0]} {label}" if columns[0] in some.cells else str(year)
                near = min(cells.items(), key=lambda item: abs(item[0][0] - year))[1]
                fix = "add the row (with 0 if nothing was caught), or change the years used"
                if (
                    columns[0] == "fleet"
                    and "fleet" in near.origin.places
                    and any(own == year for own, _ in cells)
                ):
                    fix = near.log.table.fix(fix, sum_over=[near.origin.headings["fleet"]])
                raise near.error("year", f"there is no row for {what}", fix)
            values[i, j] = cells[year, label].number(columns[1])
    return years, values


@replayable
def read_catch_at_age(
    source: Source, ages: Ages, span: Years, as_written: bool = False
) -> tuple[Integers, tuple[str, ...], Floats]:
    """Years, fleets, and fish by (year, fleet, age), from `year,age,number` and perhaps `fleet`.

    Values that are no numbers of fish, such as weights at age, are taken `as_written`.
    """
    rows = read_table(source, ("year", "age", "number"), ["fleet"], BY_AGE, span, as_written)
    labels = range(ages.first, ages.last + 1)
    by_fleet: dict[str, list[Row]] = {}
    for row in rows:
        row.cells["age"] = str(row.age(ages.last, ages.plus_group))
        if row.whole("age") not in labels:
            problem = f"age {row.cells['age']} is not one of the stock's, {ages.first}-{ages.last}"
            raise row.error("age", problem, "change stock.ages, or pool the catch to match")
        by_fleet.setdefault(row.text("fleet") if "fleet" in row.cells else "all", []).append(row)
    ends = span.ends([row.whole("year") for row in rows])
    tables = [
        _complete(
            unique(own, [row.whole("age") for row in own], "age"),
            ends,
            labels,
            ("age", "number"),
        )
        for own in by_fleet.values()
    ]
    years, fish = tables[0][0], np.stack([table for _, table in tables], axis=1)
    if not as_written:
        dated, totals = {row.whole("year"): row for row in reversed(rows)}, fish.sum(axis=(1, 2))
        placed = [dated.get(year) for year in years.tolist()]
        warn_of([*outliers(totals)], "the number of fish", totals, placed, "Check that year")
        if any(np.allclose(totals, whole * len(tables), rtol=0.02) for whole in (1, 100)):
            rows[0].log.warn(
                "these look like shares of each year's catch, and are taken as numbers of fish."
                " That is right only beside a table of tonnes, to which they are scaled"
            )
    named = [*by_fleet] if "fleet" in rows[0].cells else []
    shown = [f"{ages.first}-{ages.last}"]
    rows[0].log.report("catch at age", fish, "fish", years, fleets=named, ages=shown)
    return years, tuple(by_fleet), fish


@replayable
def read_catch(
    source: Source, span: Years, fleets: Sequence[str] | None = None
) -> tuple[Integers, tuple[str, ...], Floats]:
    """Years, fleets, and tonnes by (year, fleet), from `year,catch_t` or `year,fleet,catch_t`."""
    wide = BY_FLEET._replace(known=tuple(fleets or ()))
    rows = read_table(source, ("year", "catch_t"), ["fleet"], wide, span)
    if fleets and len(fleets) == 1 and _are_all_meant(rows, fleets[0]):
        cells = unique(rows, [row.cells["fleet"] for row in rows], "fleet")
        rows = [added(own, "catch_t") for own in grouped(cells.values(), ["year"]).values()]
        for row in rows:
            row.cells["fleet"] = fleets[0]
    log, labels = rows[0].log, _fleets_of(rows, fleets)
    _check_other_catches(rows)
    names, cells = tuple(fleets or dict.fromkeys(labels)), unique(rows, labels, "fleet")
    ends = span.ends([year for year, _ in cells])
    years, catch = _complete(cells, ends, names, ("fleet", "catch_t"))
    for name, own in zip(names, catch.T, strict=True):
        placed = [cells.get((year, name)) for year in years.tolist()]
        _check_series(
            own, catch.sum(axis=1), placed, f"'{name}'" if len(names) > 1 else "the catch"
        )
    log.report(
        "catch", catch.sum(axis=1), "t a year", years, fleets=names * ("fleet" in rows[0].cells)
    )
    return years, names, catch


def _are_all_meant(rows: list[Row], fleet: str) -> bool:
    """Whether a wide table's series are the catch of a model's one fleet, under other names."""
    table, names = rows[0].log.table, {row.cells.get("fleet", fleet) for row in rows}
    if fleet in names:
        return False
    listed_as_catch = any(
        could_be(key, "catch_t") and len(own) > 1 for key, own in table.columns.items()
    )
    return listed_as_catch or (len(names) == 1 and could_be(min(names), "catch_t"))


def _fleets_of(rows: list[Row], fleets: Sequence[str] | None) -> list[str]:
    """Each row's fleet, which must be one of the model's."""
    table, places = rows[0].log.table, rows[0].origin.places
    if "fleet" not in rows[0].cells:
        if fleets is None or len(fleets) == 1:
            return [fleets[0] if fleets else "all"] * len(rows)
        fix = "add a column 'fleet', and a row for each fleet and year"
        for place, name in enumerate(rows[0].origin.header):
            if rows[0].written[place] in fleets:
                fix = table.fix(fix, columns={"fleet": [name]})
        raise table.error(f"the model has {len(fleets)} fleets and the table has none", fix, 1)
    labels = [row.text("fleet") for row in rows]
    for row, label in zip(rows, labels, strict=True):
        if fleets and label not in fleets:
            fix = choose_from(label, fleets)
            if len(fleets) == 1 and "fleet" in places:
                fix = table.fix(fix, sum_over=[row.origin.headings["fleet"]])
            elif len(fleets) == 1:
                kept = [
                    own for own in dict.fromkeys(labels) if fleets[0] not in labels or own in fleets
                ]
                fix = table.fix(fix, columns={"catch": kept})
            raise row.error("fleet", f"there is no fleet '{label}'", fix)
    return labels


def _check_other_catches(rows: list[Row]) -> None:
    """Name the columns beside a long table's catch that look like more of it."""
    first, others = rows[0], []
    for name in unused_columns(first, ("year", "fleet", "catch_t")):
        own = next(key for key, written in first.origin.headings.items() if written == name)
        if all(row.known(own) is None for row in rows[:100]) or name in first.log.table.sum_over:
            continue
        if is_total(name) and "fleet" not in first.cells and not first.log.table.sum_over:
            totals = ((replace(row, cells={"catch_t": row.cells[own]}), row) for row in rows)
            others += [name] * any(mismatch(total, [row], "catch_t") for total, row in totals)
        elif re.search("catch|land|disc|desc|rejet|captur", name, re.IGNORECASE):
            others.append(name)
    if others:
        first.log.warn(f"these are not counted in the catch: {listed(others)}")


def _check_series(own: Floats, total: Floats, rows: list[Row | None], name: str) -> None:
    """Small fleets come and go, so only what bears on the year's total is named."""
    found = [
        odd
        for odd in outliers(own)
        if abs(own[odd.position] - odd.level) > _MATERIAL * np.median(total[total > 0])
    ]
    warn_of(found, name, own, rows, "Check it and its unit")
