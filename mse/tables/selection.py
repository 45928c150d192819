"""Choosing rows by the key `where`, and naming the columns that were passed over."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from mse.tables.account import listed
from mse.tables.cells import GAPS, Line, Lines
from mse.tables.finding import Found
from mse.tables.marks import unmarked, year_of
from mse.tables.names import heading, spelling
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.series_names import is_aside, is_effort_unit, is_total, is_unit_heading
from mse.tables.species import is_species_heading, is_species_name, species_in


def matcher(values: Iterable[str]) -> Callable[[str], bool]:
    """Whether a cell is one of the values: as text in any case, or as a number."""

    def key(text: str) -> str | float:
        plain = unmarked(text.strip())
        try:
            return float(plain.replace(",", ".")) if is_number(plain) else plain.casefold()
        except ValueError:
            return plain

    keys = {*map(key, values)}
    return cache(lambda cell: key(cell) in keys)


def chosen(lines: Iterable[Line], found: Found) -> Lines:
    """The lines that `where` keeps. A value that no line has is an error, as it may be a slip."""
    log, where = found.log, found.table.where
    if not where:
        yield from lines
        return
    tests = [(found.place_of(name), matcher(own), set[str]()) for name, own in where.items()]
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
        if near := sorted(own for own in seen if not test(own) and _sense(own) in wanted):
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


def is_species(name: str, values: list[str]) -> bool:
    """Whether a column tells species apart, by its heading or by what it holds."""
    if all(map(is_species_name, values)) and len({*map(species_in, values)}) == 1:
        return False  # one species, written in several ways
    return is_species_heading(name) or len({*map(species_in, values)} - {None}) > 1


def name_unused(columns: dict[int, list[str]], found: Found, rows: Sequence[Row] = ()) -> None:
    """Enter the unused columns, given by their distinct cells. Species must not be added up."""
    log, wide = found.log, found.wanted.wide
    added = bool(wide and wide.adds_up)
    for place, cells in columns.items():
        name, values = found.header.names[place], [own for own in cells if own.lower() not in GAPS]
        if not name or not values or place in found.columns.summed | found.columns.chosen:
            continue
        if len(values) == 1 or is_aside(name):
            log.passed_over.append(f"the column {name}" + f" ({values[0]})" * (not is_aside(name)))
            continue
        real = [value for value in values if not is_total(value)]
        varies = f"the column '{name}' varies ({listed(values)})"
        fix = log.table.fix("keep the rows of one of them", where={name: real[:1]})
        of_values = is_unit_heading(name) and not (added and is_effort_unit(name))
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
