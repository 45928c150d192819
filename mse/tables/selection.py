"""Choosing the rows and the series that are used, and naming what was passed over."""

import re
from collections.abc import Iterable, Sequence

from mse.errors import choose_from
from mse.tables.account import listed
from mse.tables.cells import GAPS, Line, Lines
from mse.tables.finding import Found
from mse.tables.labels import (
    error_of,
    is_aside,
    is_something_else,
    is_species,
    is_species_name,
    is_total,
    is_unit_heading,
    species_in,
)
from mse.tables.layouts import Wide, key_name
from mse.tables.names import could_be, heading, spelling
from mse.tables.numerals import is_number, matcher, year_of
from mse.tables.rows import Row, grouped

_UNNAMED = "the unnamed total"


def chosen(lines: Iterable[Line], found: Found) -> Lines:
    """The lines that `where` keeps. A value that no line has is an error, as it may be a slip."""
    log, where = found.log, found.table.where
    if not where:
        yield from lines
        return
    tests = [(found.place_of(name), matcher(values), set[str]()) for name, values in where.items()]
    kept = count = 0
    for line, cells in lines:
        count, keep = count + 1, True
        for place, test, seen in tests:
            seen.add(cells[place])
            keep = keep and test(cells[place])
        if keep:
            kept += 1
            yield line, cells
    for (name, values), (_, test, seen) in zip(where.items(), tests, strict=True):
        if absent := [value for value in values if count and not any(map(matcher([value]), seen))]:
            fix = f"use some of: {listed(sorted(seen), 20)}"
            raise found.error(f"no row has '{absent[0]}' under '{name}'", fix)
        wanted = {*map(_sense, values)}
        if near := sorted(cell for cell in seen if not test(cell) and _sense(cell) in wanted):
            fix = log.table.fix("spell them one way", where={name: [*values, *near]})
            log.warn(f"the rows of {listed(near)} are left out. If they are meant too, {fix}")
    if count and not kept:
        raise found.error("no row meets all of 'where' at once", "loosen it")
    told = " and ".join(f"{name} is {' or '.join(values)}" for name, values in where.items())
    log.decide(f"{kept:,} of {count:,} rows are kept, where {told}")


def _sense(cell: str) -> str | None:
    """What two ways of writing one label share."""
    if is_number(cell):
        return cell
    return species_in(cell) if is_species_name(cell) else spelling(cell)


def keep_series(rows: list[Row], wide: Wide) -> list[Row]:
    """The real series of a wide table, with their errors attached; and totals of the catch."""
    found, log, value = rows[0].found, rows[0].log, wide.value
    series = {name: group for (name,), group in grouped(rows, ["fleet"]).items()}
    asked = {heading(name): name for name in found.columns.given.get(value, ())}
    if absent := [name for name in asked if name not in map(heading, series)]:
        problem = f"there is no series '{asked[absent[0]]}'"
        raise log.table.error(problem, choose_from(absent[0], series))
    unused, errors = [], {}
    for name, (first, *_) in list(series.items()):
        if heading(name) in asked or name in wide.known:
            continue
        headings = name, *found.header.others[first.places[value]]
        if (error := error_of(heading(name))) is not None:
            errors[name] = error, series.pop(name)
        elif asked or (is_aside(name) and (name or not found.is_across)):
            log.passed_over += [f"the series {name}"] if name else []
            del series[name]
        elif any(is_something_else(text, value) for text in headings):
            unused.append(name)
            del series[name]
    if len(series) > 1 and "" in series and value == "catch_t":
        series[_UNNAMED] = series.pop("")
        for row in series[_UNNAMED]:
            row.cells["fleet"] = _UNNAMED
    if value == "value" and not asked:
        totals = [name for name in series if _is_no_index(name) and name not in wide.known]
        for name in totals[1:] if len(totals) == len(series) else totals:
            log.passed_over.append(f"the series {name}")
            del series[name]
    for name, ((owner, is_standard), error_rows) in errors.items():
        owners = [other for other in series if owner in (None, heading(other))]
        if is_standard and value == "value" and len(owners) == 1:
            by_year = {row.cells["year"]: row.cells[value] for row in error_rows}
            for row in series[owners[0]]:
                row.cells["se"] = by_year.get(row.cells["year"], "")
        else:
            unused.append(name)
    if not series:
        fix = log.table.fix(f"name one '{value}'", columns={key_name(value): unused[:1]})
        problem = f"none of {listed(unused)} looks like the {key_name(value)}"
        raise rows[0].error(value, problem, fix)
    if unused:
        log.passed_over.append(f"the series {listed(unused)}")
        log.warn(f"these are not used: {', '.join(unused)}")
    only = next(iter(series))
    if value == "catch_t" and len(series) == 1 and not (asked or could_be(only, value)):
        log.warn(f"'{only}' is taken to be the catch")
    return [row for group in series.values() for row in group]


def _is_no_index(written: str) -> bool:
    """An index may well be of all ages or all areas."""
    return is_total(written) and not re.match("all_(ages|areas|flags|countries)", heading(written))


def name_unused(columns: dict[int, list[str]], found: Found, rows: Sequence[Row] = ()) -> None:
    """Enter the unused columns, given by their distinct cells. Species must not be added up."""
    log, wide = found.log, found.wanted.wide
    added = bool(wide and wide.adds_up)
    for place, cells in columns.items():
        name = found.header.names[place]
        values = [cell for cell in cells if cell.lower() not in GAPS]
        if not name or not values or place in found.columns.summed | found.columns.chosen:
            continue
        if len(values) == 1 or is_aside(name):
            log.passed_over.append(f"the column {name}" + f" ({values[0]})" * (not is_aside(name)))
            continue
        real = [value for value in values if not is_total(value)]
        varies = f"the column '{name}' varies ({listed(values)})"
        fix = log.table.fix("keep the rows of one of them", where={name: real[:1]})
        of_values = is_unit_heading(name) and not (added and heading(name).startswith("eff"))
        if len(real) > 1 and of_values and not _goes_by_index(place, rows):
            raise found.error(f"{varies}, so the values cannot be compared", fix)
        if len(real) > 1 and is_species(name, real) and added:
            raise found.error(f"{varies}, so several species would be added up", fix)
        if len(real) > 1 and (is_species(name, real) or heading(name) in ("stock", "stock_name")):
            log.warn(f"{varies}, and is not used. If only one is meant, {fix}")
        many = len(values) > 12 or max(map(len, values)) > 10
        is_dull = (many and all(map(is_number, values[:50]))) or all(map(year_of, values[:50]))
        shown = "" if is_dull else f" ({listed(values, 4)})"
        log.passed_over.append(f"the column {name}, which varies{shown}")


def _goes_by_index(place: int, rows: Sequence[Row]) -> bool:
    """Each index may have its own unit, so long as it keeps to it."""
    pairs = {(r.cells.get("fleet"), r.written[place]) for r in rows if not r.is_gap("value")}
    return 0 < len(pairs) == len({name for name, _ in pairs})
