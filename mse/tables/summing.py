"""Rows of the same year and fleet: adding them by `sum_over`, or saying what parts them."""

import math
from collections import Counter
from collections.abc import Iterable

from mse.tables.account import listed
from mse.tables.cells import Figure
from mse.tables.labels import (
    is_aside,
    is_grand_total,
    is_something_else,
    is_species,
    is_total,
    total_of,
)
from mse.tables.layouts import Wide
from mse.tables.names import could_be, heading
from mse.tables.numerals import is_number
from mse.tables.rows import Row, grouped
from mse.tables.totals import Parts, mismatch


def add_up(rows: list[Row], labels: list[str], wide: Wide) -> list[Row]:
    """One row for each set of `labels`. Rows are added only over the columns that were named."""
    found, groups, value = rows[0].found, grouped(rows, labels).values(), wide.value
    summed = [*map(found.place_of, found.table.sum_over)]
    describing = [place for place in summed if place not in found.places_of([value])]
    repeats = _repeats((group for group in groups if len(group) > 1), summed)
    repeats = [group for group in repeats if all(group[0].cells[name] for name in labels)]
    if repeats and describing == summed:
        _refuse_repeats(repeats, labels, wide, len(rows))
    if not summed:
        return rows
    parts = [_without_subtotals(group, describing, value) for group in groups]
    for place in describing:
        _check_levels(parts, place, value)
    found.log.decide(f"rows are added up over {', '.join(found.table.sum_over)}")
    return [added(group, value) for group in parts]


def added(rows: list[Row], value: str) -> Row:
    """The rows as one. One with no number stands for them, to be refused if its year is used."""
    numbers = []
    for row in rows:
        if (number := row.known(value)) is None or number < 0:
            return row
        numbers.append(number)
    rows[0].cells[value] = Figure.of(math.fsum(numbers), sum(row.rounding(value) for row in rows))
    return rows[0]


def _repeats(groups: Iterable[list[Row]], places: list[int]) -> list[list[Row]]:
    """The sets of rows that these columns do not tell apart."""
    alike: dict[object, list[Row]] = {}
    for number, rows in enumerate(groups):
        for row in rows:
            alike.setdefault((number, *(row.written[i] for i in places)), []).append(row)
    return [rows for rows in alike.values() if len(rows) > 1]


def _refuse_repeats(repeats: list[list[Row]], labels: list[str], wide: Wide, count: int) -> None:
    """Species, stocks and versions are chosen among, and so is anything that has no sum."""
    first, row = repeats[0][:2]
    found, table = row.found, row.log.table
    problem = f"{row.place(labels)} is also on line {first.line}"
    fix = "keep one row, or add the two together" if wide.adds_up else "keep one row"
    parting, where, over = _parting(repeats, wide.value, count), {}, []
    for name, cells in parting.items():
        if _is_of_stocks(name, cells) or "version" in heading(name) or not wide.adds_up:
            where[name] = [next((cell for cell in cells if not is_total(cell)), cells[0])]
        else:
            over.append(name)
    if parting:
        differences = (f"{name} ({listed(cells, 3)})" for name, cells in parting.items())
        problem += f"; the rows differ in {listed(differences)}"
        by_hand = "keep only the rows that you want" if where else "add those rows together"
        fix = table.fix(by_hand, where=where, sum_over=over)
    elif table.sum_over:
        problem += ", and no column tells the two apart"
        series = [name for _, named in found.records if (name := named.get("fleet", ""))]
        series = [n for n in series if not (is_aside(n) or is_something_else(n, wide.value))]
        columns = {"catch": series} if series and not found.columns.given else {}
        every = table.with_keys(sum_over=[row.heading(wide.value)], columns=columns)
        fix = f"keep one row; or, if both are meant, read it with {every}"
    raise row.error(labels[0], problem, fix)


def _is_of_stocks(name: str, cells: list[str]) -> bool:
    return is_species(name, cells) or "stock" in heading(name)


def _is_of_times(name: str) -> bool:
    return any(could_be(name, kind) for kind in ("season", "month", "year"))


def _parting(repeats: list[list[Row]], value: str, count: int) -> dict[str, list[str]]:
    """A few columns that tell the repeated rows apart, with species and stocks first."""
    rows, found = [row for group in repeats for row in group], repeats[0][0].found
    of_values, is_first, held, chosen = found.places_of([value]), {}, {}, {}
    for place, name in enumerate(found.header.names):
        held[place] = cells = [*dict.fromkeys(row.written[place] for row in rows)]
        is_varied = 2 * len(cells) > max(len(rows), min(count, 8))
        is_whole = all(cell.isdecimal() for cell in cells if cell)
        is_measure = is_varied or not is_whole or is_something_else(name, "catch_t")
        is_measure &= all(is_number(cell) for cell in cells if cell) and not _is_of_times(name)
        if len(cells) > 1 and not (is_measure or is_aside(name) or place in of_values):
            is_first[place] = _is_of_stocks(name, cells)
    while repeats:
        left = {place: _repeats(repeats, [place]) for place in is_first}
        extra = {place: sum(map(len, groups)) - len(groups) for place, groups in left.items()}
        now = sum(map(len, repeats)) - len(repeats)
        if not (is_first := {i: first for i, first in is_first.items() if extra[i] < now}):
            break
        best = min(is_first, key=lambda place: (not is_first[place], extra[place]))
        chosen[found.header.names[best]], repeats = held[best], left[best]
    return chosen


def _without_subtotals(rows: list[Row], places: list[int], value: str) -> list[Row]:
    """A row marked as a total is checked against its parts. With no parts, it is the data."""
    marks = [sum(is_total(row.written[i]) for i in places) for row in rows]
    kept = [row for row, count in zip(rows, marks, strict=True) if not count]
    for _, row in sorted(zip(marks, rows, strict=True), key=lambda pair: pair[0])[len(kept) :]:
        cells = {i: cell for i in places if (cell := row.written[i]) and not is_grand_total(cell)}
        stems = {i: stem for i, cell in cells.items() if (stem := total_of(cell))}
        parts = [part for part in kept if all(heading(part.written[i]) == stems[i] for i in stems)]
        marked = next(i for i in places if is_total(row.written[i]))
        if not parts and not any(is_total(cells[i]) for i in stems):
            kept.append(row)
        elif (gap := mismatch(row, parts, value)) and gap.is_large:
            where = {row.found.header.names[marked]: [part.written[marked] for part in kept]}
            problem = gap.in_words(row.written[marked], "its parts")
            raise row.error(value, problem, row.log.table.fix("correct them", where=where))
        else:
            row.log.passed_over.append(f"the rows of '{row.written[marked]}'")
    return kept


def _check_levels(groups: list[list[Row]], place: int, value: str) -> None:
    """EU may be the sum of its members, and a year with fewer quarters may not be over."""
    found = groups[0][0].found
    name = found.header.names[place]

    def fix(by_hand: str, kept: list[str]) -> str:
        keys = found.table.fix(by_hand, where={name: kept})
        return f"{keys}. If it is no total, list it in 'where' too"

    if place not in found.columns.chosen:
        parts = Parts(groups, lambda row: row.written[place], value, fix)
        parts.check_unlabelled(parts.names, f"rows under '{name}'")
    if _is_of_times(name):
        levels = {(row.cells["year"], row.written[place]) for rows in groups for row in rows}
        counts = Counter(year for year, _ in sorted(levels))
        usual = Counter(counts.values()).most_common(1)[0][0]
        if short := [year for year, count in counts.items() if count < usual]:
            found.log.warn(f"{listed(short)} lack(s) some of the {usual} parts under '{name}'")
