"""The catch in tonnes and at age, as arrays by year."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.errors import choose_from
from mse.numerics.arrays import Floats, Integers
from mse.tables.account import listed
from mse.tables.labels import is_total
from mse.tables.layouts import Wide
from mse.tables.names import could_be
from mse.tables.outliers import outliers, warn_of
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.rows import Ages, Row, Years, by_key, grouped
from mse.tables.summing import added
from mse.tables.table import Source
from mse.tables.totals import mismatch

_MATERIAL = 0.1  # of a year's catch
BY_AGE = Wide("age", "number", ("catch_at_age", "caa", "ages"))
BY_FLEET = Wide("fleet", "catch_t", ("catch", "catches", "landings"))


def years_of(rows: list[Row], span: Years) -> Integers:
    """Those of the span. An end that it leaves open is the table's."""
    first, last = span.ends([row.whole("year") for row in rows])
    return np.arange(first, last + 1)


def _complete(rows: list[Row], years: Integers, key: str, labels: list[str], value: str) -> Floats:
    """Values by (year, label). Only in rows that were added up may some be absent."""
    series = grouped(rows, [key]) if key in rows[0].cells else {(labels[0],): rows}
    cells = {
        (year, label): row
        for (label,), group in series.items()
        for (year,), row in by_key(group, "year").items()
    }
    values, dated = np.zeros((years.size, len(labels))), {year for year, _ in cells}
    log = rows[0].log
    for i, j in np.ndindex(values.shape):
        if row := cells.get((year := int(years[i]), labels[j])):
            values[i, j] = row.number(value)
        elif year in dated and log.table.sum_over:
            log.decide(f"a {key} with no row in a year is taken as 0")
        else:
            near = min(rows, key=lambda row: abs(row.whole("year") - year))
            fix = "add the row (with 0 if nothing was caught), or change the years used"
            if key == "fleet" and "fleet" in near.places and year in dated:
                fix = log.table.fix(fix, sum_over=[near.heading("fleet")])
            which = f", {key} {labels[j]}" if key in near.cells else ""
            raise near.error("year", f"there is no row for {year}{which}", fix)
    return values


@replayable
def read_catch_at_age(
    source: Source, ages: Ages, span: Years, as_written: bool = False
) -> tuple[Integers, tuple[str, ...], Floats]:
    """Years, fleets, and fish by (year, fleet, age), from `year,age,number` and perhaps `fleet`.

    Values that are no numbers of fish, such as weights at age, are taken `as_written`.
    """
    rows = read_table(source, ("year", "age", "number"), ["fleet"], BY_AGE, span, as_written)
    by_fleet: dict[str, list[Row]] = {}
    for row in rows:
        row.cells["age"] = str(row.age(ages))
        by_fleet.setdefault(row.text("fleet") if "fleet" in row.cells else "all", []).append(row)
    years, labels = years_of(rows, span), [*map(str, range(ages.first, ages.last + 1))]
    tables = [_complete(part, years, "age", labels, "number") for part in by_fleet.values()]
    fish = np.stack(tables, axis=1)
    if not as_written:
        totals = fish.sum(axis=(1, 2))
        warn_of([*outliers(totals)], "the number of fish", years, rows, "Check that year")
        if any(np.allclose(totals, whole * len(by_fleet), rtol=0.02) for whole in (1, 100)):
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
    source: Source,
    span: Years,
    fleets: Sequence[str] | None = None,
    gaps_are_none: bool = False,
    keeps_gaps: bool = False,
) -> tuple[Integers, tuple[str, ...], Floats]:
    """Years, fleets, and tonnes by (year, fleet), from `year,catch_t` or `year,fleet,catch_t`.

    With `keeps_gaps`, a cell that is a gap between two of its fleet's values gives NaN.
    """
    wide = BY_FLEET._replace(known=tuple(fleets or ()))
    rows = read_table(source, ("year", "catch_t"), ["fleet"], wide, span)
    if gaps_are_none and (gaps := [row for row in rows if row.is_gap("catch_t")]):
        some = listed(row.whole("year") for row in gaps)
        gaps[0].log.warn(f"a missing catch is taken as 0 in {some}")
        for row in gaps:
            row.cells["catch_t"] = "0"
    if fleets and len(fleets) == 1 and _are_all_meant(rows, fleets[0]):
        rows = [added(group, "catch_t") for group in grouped(rows, ["year"]).values()]
        for row in rows:
            row.cells["fleet"] = fleets[0]
    names, years = fleets_of(rows, fleets), years_of(rows, span)
    _check_other_catches(rows)
    unknown = _inner_gaps(rows, years) if keeps_gaps else []
    catch = _complete(rows, years, "fleet", [*names], "catch_t")
    total = catch.sum(axis=1)
    material = _MATERIAL * np.median(total[total > 0]) if total.any() else 0.0
    for name, tonnes in zip(names, catch.T, strict=True):
        found = [odd for odd in outliers(tonnes) if abs(odd.value - odd.level) > material]
        of_fleet = (row for row in rows if row.cells.get("fleet", name) == name)
        what = f"'{name}'" if len(names) > 1 else "the catch"
        warn_of(found, what, years, of_fleet, "Check it and its unit")
    named = names if "fleet" in rows[0].cells else ()
    rows[0].log.report("catch", total, "t a year", years, fleets=named)
    for row in unknown:
        fleet = names.index(row.cells.get("fleet", names[0]))
        catch[row.whole("year") - years[0], fleet] = np.nan
    return years, names, catch


def _inner_gaps(rows: list[Row], years: Integers) -> list[Row]:
    """The gaps that lie between two of a fleet's values. Their cells are set to 0."""
    found, used = [], [row for row in rows if years[0] <= row.whole("year") <= years[-1]]
    for series in grouped(used, ["fleet"] * ("fleet" in rows[0].cells)).values():
        known = [row.whole("year") for row in series if not row.is_gap("catch_t")] or [0]
        found += [
            row
            for row in series
            if row.is_gap("catch_t") and min(known) < row.whole("year") < max(known)
        ]
    for row in found:
        row.cells["catch_t"] = "0"
    if found:
        some = listed(sorted({row.whole("year") for row in found}))
        found[0].log.warn(
            f"a catch is unknown in {some}, and is estimated. Write 0 if there was none"
        )
    return found


def _are_all_meant(rows: list[Row], fleet: str) -> bool:
    """Whether a wide table's series are the catch of a model's one fleet, under other names."""
    names = {row.cells.get("fleet", fleet) for row in rows}
    are_listed = len(rows[0].found.columns.given.get("catch_t", ())) > 1
    return fleet not in names and (are_listed or (len(names) == 1 and could_be(*names, "catch_t")))


def fleets_of(rows: list[Row], fleets: Sequence[str] | None) -> tuple[str, ...]:
    """The table's fleets; or the model's, which each row must name unless there is only one."""
    table, found = rows[0].log.table, rows[0].found
    if "fleet" not in rows[0].cells:
        if fleets is None or len(fleets) == 1:
            return tuple(fleets or ["all"])
        fix = "add a column 'fleet', and a row for each fleet and year"
        for name, cell in zip(found.header.names, rows[0].written, strict=False):
            fix = table.fix(fix, columns={"fleet": [name]}) if cell in fleets else fix
        raise found.error(f"the model has {len(fleets)} fleets and the table has none", fix)
    names = {row.text("fleet"): None for row in rows}
    if fleets and (row := next((r for r in rows if r.cells["fleet"] not in fleets), None)):
        fix = choose_from(row.cells["fleet"], fleets)
        if len(fleets) == 1 and "fleet" in found.places:
            fix = table.fix(fix, sum_over=[row.heading("fleet")])
        elif len(fleets) == 1:
            fix = table.fix(fix, columns={"catch": [*(fleets if fleets[0] in names else names)]})
        raise row.error("fleet", f"there is no fleet '{row.cells['fleet']}'", fix)
    return tuple(fleets or names)


def _check_other_catches(rows: list[Row]) -> None:
    """Name the columns beside a long table's catch that look like more of it."""
    first, others, summed = rows[0], [], rows[0].log.table.sum_over
    for key, name in first.other_columns(("year", "fleet", "catch_t")).items():
        if all(row.known(key) is None for row in rows[:100]) or name in summed:
            continue
        if is_total(name) and "fleet" not in first.cells and not summed:
            pairs = ((replace(row, cells={"catch_t": row.cells[key]}), row) for row in rows)
            if any(mismatch(total, [row], "catch_t") for total, row in pairs):
                others.append(name)
        elif re.search("catch|land|disc|desc|rejet|captur", name, re.IGNORECASE):
            others.append(name)
    if others:
        first.log.warn(f"these are not counted in the catch: {listed(others)}")
