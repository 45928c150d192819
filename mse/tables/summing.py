"""Rows of the same year and fleet: adding them by `sum_over`, or saying what parts them."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from mse.errors import InputError
from mse.tables.account import Log, figure, listed
from mse.tables.cells import Figure
from mse.tables.classes import plain
from mse.tables.finding import Found
from mse.tables.layouts import Wide
from mse.tables.names import could_be, heading
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.selection import is_species, place_of
from mse.tables.series_names import (
    is_aside,
    is_grand_total,
    is_something_else,
    is_total,
    total_of,
)
from mse.tables.totals import Fleets, Mismatch, mismatch

Groups = dict[tuple[str, ...], list[Row]]
_MOST_GROUPS = 200  # that are searched for subtotals


def grouped(rows: Iterable[Row], labels: list[str]) -> Groups:
    """Rows by the cells that say what they are of."""
    every, groups = [*rows], Groups()
    columns = [
        map(str if name in ("fleet", "area", "to") else plain, [row.cells[name] for row in every])
        for name in labels
    ]
    for key, row in zip(zip(*columns, strict=True), every, strict=True):
        groups.setdefault(key, []).append(row)
    return groups


def add_up(rows: list[Row], labels: list[str], wide: Wide, found: Found, log: Log) -> list[Row]:
    """One row for each set of `labels`. Rows are added only over the columns that were named."""
    table, groups, value = log.table, grouped(rows, labels), wide.value
    summed = [place_of(name, found, log) for name in table.sum_over]
    _refuse_repeats(groups, summed, labels, wide, found)
    if not summed:
        return rows
    parts = [_without_subtotals(own, summed, value) for own in groups.values()]
    describing = [i for i in summed if all(i != own.places[value] for own in found.records)]
    _refuse_hidden_totals(parts, describing, value, found)
    for place in set(describing) - found.columns.chosen:
        _refuse_hidden_subtotals(parts, place, value)
    _check_seasons(rows, summed, found)
    log.decisions.append(f"rows are added up over {', '.join(table.sum_over)}")
    return [added(own, value) for own in parts]


def added(rows: list[Row], value: str) -> Row:
    """The rows as one. One with no number stands for them, to be refused if its year is used."""
    numbers = []
    for row in rows:
        if (number := row.known(value)) is None or number < 0:
            return row
        numbers.append(number)
    rounding = sum(row.rounding(value) for row in rows)
    rows[0].cells[value] = Figure.of(math.fsum(numbers), rounding)
    return rows[0]


def _repeats(groups: Iterable[list[Row]], places: list[int]) -> list[list[Row]]:
    """The sets of rows that these columns do not tell apart."""
    found = []
    for rows in groups:
        alike: Groups = {}
        for row in rows:
            alike.setdefault(tuple(row.written[place] for place in places), []).append(row)
        found += [own for own in alike.values() if len(own) > 1]
    return found


def _refuse_repeats(
    groups: Groups, summed: list[int], labels: list[str], wide: Wide, found: Found
) -> None:
    value = wide.value
    left = _repeats((own for own in groups.values() if len(own) > 1), summed)
    if any(record.places[value] in summed for record in found.records):
        return
    left = [own for own in left if all(own[0].cells[name] for name in labels)]
    if not left:
        return
    (first, row, *_), names = left[0], found.header.names
    what = ", ".join(f"{name} {row.cells[name]}".removeprefix("year ") for name in labels)
    problem, table = f"{what} is also on line {first.line}", row.log.table
    places = _parting(left, value, found, sum(map(len, groups.values())))
    if not places:
        fix = "keep one row" + ", or add the two together" * wide.adds_up
        if summed:
            problem += ", and no column tells the two apart"
            series = [own.labels["fleet"] for own in found.records if "fleet" in own.labels]
            series = [own for own in series if not (is_aside(own) or is_something_else(own, value))]
            keys = {"columns": {"catch": series}} if series and not found.columns.given else {}
            every = table.with_keys(sum_over=[names[row.origin.places[value]]], **keys)
            fix = f"keep one row; or, if both are meant, read it with {every}"
        raise row.error(labels[0], problem, fix)
    cells = {i: [*dict.fromkeys(r.written[i] for own in left for r in own)] for i in places}
    problem += (
        f"; the rows differ in {listed(f'{names[i]} ({listed(cells[i], 3)})' for i in places)}"
    )
    raise row.error(labels[0], problem, _keys_for(cells, row, wide.adds_up, names))


def _keys_for(cells: dict[int, list[str]], row: Row, adds_up: bool, names: list[str]) -> str:
    """Species, stocks and versions are chosen among, and so is anything that has no sum."""
    table, where, over = row.log.table, {}, []
    for place, own in cells.items():
        name = heading(names[place])
        one = not adds_up or is_species(name, own) or "stock" in name or "version" in name
        if one:
            where[names[place]] = [next((cell for cell in own if not is_total(cell)), own[0])]
        else:
            over.append(names[place])
    keys = {key: own for key, own in (("where", where), ("sum_over", over)) if own}
    by_hand = "add those rows together" if not where else "keep only the rows that you want"
    return table.fix(by_hand, **keys)


def _parting(repeats: list[list[Row]], value: str, found: Found, count: int) -> list[int]:
    """A few columns that tell the repeated rows apart, with species and stocks first."""
    rows, names = [row for own in repeats for row in own], found.header.names
    values = {record.places[value] for record in found.records}
    candidates, chosen = {}, list[int]()
    for place, name in enumerate(names):
        if (
            place in values
            or is_aside(name)
            or not any(len({row.written[place] for row in own}) > 1 for own in repeats)
        ):
            continue
        cells = [*{row.written[place] for row in rows}]
        numeric = all(is_number(cell) for cell in cells if cell)
        seasonal = could_be(name, "season") or could_be(name, "month") or could_be(name, "year")
        measure = is_something_else(name, "catch_t") or not all(c.isdecimal() for c in cells if c)
        if numeric and not seasonal and (measure or 2 * len(cells) > max(len(rows), min(count, 8))):
            continue
        candidates[place] = is_species(name, cells) or "stock" in heading(name)
    while repeats and candidates:
        left = {place: _repeats(repeats, [place]) for place in candidates}
        size = {place: sum(len(own) - 1 for own in left[place]) for place in left}
        now = sum(len(own) - 1 for own in repeats)
        candidates = {place: first for place, first in candidates.items() if size[place] < now}
        if candidates:
            chosen.append(min(candidates, key=lambda place: (not candidates[place], size[place])))
            repeats = left[chosen[-1]]
    return chosen


def _without_subtotals(rows: list[Row], summed: list[int], value: str) -> list[Row]:
    """A row marked as a total is checked against its parts. With no parts, it is the data."""
    places = [i for i in summed if i != rows[0].origin.places[value]]
    marks = [sum(is_total(row.written[i]) for i in places) for row in rows]
    kept = [row for row, count in zip(rows, marks, strict=True) if not count]
    for _, row in sorted(zip(marks, rows, strict=True), key=lambda own: own[0])[len(kept) :]:
        cells = {i: own for i in places if (own := row.written[i]) and not is_grand_total(own)}
        stems = {i: total_of(own) if is_total(own) else heading(own) for i, own in cells.items()}
        stems = {i: stem for i, stem in stems.items() if stem}
        parts = [own for own in kept if all(heading(own.written[i]) == stems[i] for i in stems)]
        marked = next(i for i in places if is_total(row.written[i]))
        if not parts and not any(is_total(cells[i]) for i in stems):
            kept.append(row)
        elif (gap := mismatch(row, parts, value)) is not None and gap.is_large:
            raise _unlike_parts(row, marked, gap, [own.written[marked] for own in kept], value)
        else:
            row.log.passed_over.append(f"the rows of '{row.written[marked]}'")
    return kept


def _unlike_parts(row: Row, place: int, gap: Mismatch, others: list[str], value: str) -> InputError:
    name = row.origin.header[place]
    problem = (
        f"'{row.written[place]}' is {figure(gap.total)} in {row.cells['year']},"
        f" but its parts add up to {figure(gap.parts)}"
    )
    fix = row.log.table.fix("correct them", where={name: [*dict.fromkeys(others)]})
    return row.error(value, problem, fix)


def _refuse_hidden_totals(
    groups: list[list[Row]], summed: list[int], value: str, found: Found
) -> None:
    """A level, such as EU or World, that is always half of its group is the sum of the rest."""
    for place in summed:
        halves, seen, sizes = Counter[str](), Counter[str](), set()
        for rows in groups:
            sums: dict[str, float] = {}
            for row in rows:
                sums[row.written[place]] = sums.get(row.written[place], 0) + (row.known(value) or 0)
            if sum(own > 0 for own in sums.values()) > 2:
                total = sum(sums.values())
                seen.update(sums.keys())
                halves.update(
                    k for k, own in sums.items() if math.isclose(2 * own, total, rel_tol=1e-3)
                )
                sizes.add(total)
        words = [own for own in seen if not is_number(own)]  # as 'Annual' is, among quarters
        for level in (own for own in halves if halves[own] == seen[own]):
            if words != [level] and min(seen[level], len(sizes)) < 3:
                continue
            row, name = groups[0][0], found.header.names[place]
            if place in found.columns.chosen and len(row.log.table.where.get(name, ())) == len(
                seen
            ):
                continue  # the user has listed them all
            others = [*dict.fromkeys(r.written[place] for own in groups for r in own)]
            others.remove(level)
            fix = row.log.table.fix("remove its rows", where={name: others})
            problem = f"'{level}' is the sum of the other rows under '{name}'"
            raise row.log.table.error(problem, f"{fix}. If it is no total, list it in 'where' too")


def _refuse_hidden_subtotals(groups: list[list[Row]], place: int, value: str) -> None:
    """A level may be the sum of only some others, as EU is of its members."""
    some, rows = groups[0][0], []
    name, levels = some.origin.header[place], {r.written[place]: 0 for own in groups for r in own}
    if all(map(is_number, levels)):
        return
    for number, group in enumerate(groups[-_MOST_GROUPS:]):
        copies = (
            replace(row, cells={**row.cells, "year": str(number), "fleet": row.written[place]})
            for row in group
        )
        rows += [added(own, value) for own in grouped(copies, ["fleet"]).values()]

    def fix(by_hand: str, kept: list[str]) -> str:
        keys = some.log.table.fix(by_hand, where={name: kept})
        return f"{keys}. If it is no total, list it in 'where' too"

    Fleets(rows, ["year"], value, fix).check_subtotals([*levels])


def _check_seasons(rows: list[Row], summed: list[int], found: Found) -> None:
    """A year with fewer quarters than every other may not be over."""
    for place in summed:
        name = found.header.names[place]
        if any(could_be(name, kind) for kind in ("season", "month", "year")):
            years = {
                key[0]: len({r.written[place] for r in own})
                for key, own in grouped(rows, ["year"]).items()
            }
            usual = Counter(years.values()).most_common(1)[0][0]
            if short := sorted(year for year, count in years.items() if count < usual):
                rows[0].log.warn(
                    f"{listed(short)} lack(s) some of the {usual} parts under '{name}'"
                )
