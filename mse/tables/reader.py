"""The one reader of tables. Any layout becomes long rows, each of which knows its line."""

from collections.abc import Iterable, Sequence

from mse.tables.account import Log
from mse.tables.body import Body
from mse.tables.cells import MOST_ROWS, too_long
from mse.tables.conversion import convert
from mse.tables.extent import Years
from mse.tables.finding import find_table
from mse.tables.layouts import Wanted, Wide
from mse.tables.row_maker import RowMaker
from mse.tables.rows import Row
from mse.tables.selection import chosen, name_unused
from mse.tables.series_names import is_aside, is_total, is_unit_heading
from mse.tables.summing import add_up
from mse.tables.table import Source, as_table
from mse.tables.total_rows import without_total_fleets, without_total_rows
from mse.tables.totals import without_totals_of
from mse.tables.wide_series import keep_series


def read_table(
    source: Source,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    wide: Wide | None = None,
    span: Years | None = None,
    as_written: bool = False,
) -> list[Row]:
    """The rows under the header that holds `columns`, or that spreads them out as `wide` allows.

    Totals are checked within the `span`. Units are converted, unless values are taken `as_written`.
    """
    log, wanted = Log(as_table(source)), Wanted(columns, optional, wide)
    found = find_table(log.table, wanted, log)
    if found.sheet.size() * len(found.records) > MOST_ROWS + len(found.records):
        raise too_long(log.table.file)
    body = Body(found, wanted, log)
    every = [*body.lines()]
    if every and wide:
        body.fill_down(every)
    lines, maker = [*chosen(every, found, log)], RowMaker(found, wanted, log, every)
    rows = [*maker.rows(lines)]
    if wide and wide.adds_up and "year" in found.records[0].places:
        rows = without_total_rows(rows, body, maker, wide.value)
    if not rows:
        raise log.table.error(
            "the table has no rows", "add the data under the header", found.header.line
        )
    body.list_notes()
    if wide and found.spread and wide.key == "fleet":
        rows = keep_series(rows, wide, found)
    used = set() if as_written else convert(rows, found, wanted, body, log)
    used |= {
        place for own in found.records for name, place in own.places.items() if name in maker.used
    }
    unused = {
        i: [*dict.fromkeys(own[i] for _, own in lines)]
        for i in range(len(found.header.names))
        if i not in used
    }
    if log.table.sum_over and not (wide and wide.adds_up):
        fix = "remove 'sum_over', and choose rows with 'where'"
        fix += ", or name the series with columns: {fleet: ...}" * ("fleet" in columns)
        what = "an index" if "value" in columns else "the rows of this table"
        raise log.table.error(f"{what} cannot be added up", fix, found.header.line)
    if wide is None:
        name_unused(unused, found, log, added=False)
        return rows
    if wide.key == "age" and "age" in rows[0].cells:
        _without_plus_signs(rows)
    labels = [name for name in wanted.labels if name in rows[0].cells]
    rows = add_up(rows, labels, wide, found, log)
    converted = wide.value == "value" and _units_follow_series(rows, unused)
    name_unused(unused, found, log, wide.adds_up, converted)
    for key in (name for name in labels if name == wide.key != "fleet" or name == "season"):
        rows = without_totals_of(key, rows, labels, wide.value)
    if wide.adds_up and "fleet" in labels:
        return without_total_fleets(rows, labels, wide, span, found)
    return rows


def _without_plus_signs(rows: list[Row]) -> None:
    """In Russian use, a fish in its third year is 2+, and so every age has the sign."""
    ages = {own for own in {row.cells["age"] for row in rows} if not is_total(own)}
    if len(ages) > 2 and all(age.endswith("+") for age in ages):
        rows[0].log.decisions.append("every age has a plus, so each is taken as one year class")
        for row in rows:
            row.cells["age"] = row.cells["age"].removesuffix("+")


def _units_follow_series(rows: list[Row], unused: dict[int, list[str]]) -> bool:
    """Each index may have its own unit, so long as it keeps to it."""
    places = [place for place in unused if is_unit_heading(rows[0].origin.header[place])]
    pairs = {
        (row.cells.get("fleet"), *(row.written[i] for i in places))
        for row in rows
        if not row.is_gap("value")
    }
    return len(pairs) == len({own[0] for own in pairs})


def unused_columns(row: Row, used: Iterable[str]) -> list[str]:
    """The headings of a long table's other columns."""
    headings = row.origin.headings
    taken = {headings.get(name) for name in used}
    return [own for own in headings.values() if own not in taken and not is_aside(own)]


def by_key(rows: list[Row], *columns: str) -> dict[tuple[int, ...], Row]:
    """Rows by the whole numbers in some columns; a repeat is an error."""
    found: dict[tuple[int, ...], Row] = {}
    for row in rows:
        first = found.setdefault(tuple(map(row.whole, columns)), row)
        if first is not row:
            raise row.error(columns[0], f"this row repeats line {first.line}", "keep one of them")
    return found
