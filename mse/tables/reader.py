"""The one reader of tables. Any layout becomes long rows, each of which knows its line."""

from collections.abc import Sequence

from mse.tables.body import Body
from mse.tables.conversion import convert
from mse.tables.finding import find_table
from mse.tables.labels import PLUS_GROUP, is_total
from mse.tables.layouts import Wanted, Wide
from mse.tables.rows import Row, RowMaker, Years
from mse.tables.selection import chosen, keep_series, name_unused
from mse.tables.summing import add_up
from mse.tables.table import Source, as_table
from mse.tables.totals import without_total_fleets, without_total_rows, without_totals_of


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
    found = find_table(as_table(source), Wanted(columns, optional, wide))
    body = Body(found)
    every = [*body.lines()]
    if every and wide:
        body.fill_down(every)
    lines, maker = [*chosen(every, found)], RowMaker(found, every)
    rows = [*maker.rows(lines)]
    if rows and wide and wide.adds_up and "year" in found.places:
        rows = without_total_rows(rows, body, maker, wide.value)
    body.finish(len(rows))
    if wide and found.spread and wide.key == "fleet" and "fleet" in rows[0].cells:
        rows = keep_series(rows, wide)
    used = {*found.places_of(maker.used)} | (set() if as_written else convert(rows, body))
    unused = (place for place in range(len(found.header.names)) if place not in used)
    labels = [name for name in found.wanted.labels if name in rows[0].cells]
    if wide and wide.key == "age" and "age" in labels:
        _settle_plus_signs(rows)
    rows = add_up(rows, labels, wide) if wide else rows
    name_unused({i: [*dict.fromkeys(cells[i] for _, cells in lines)] for i in unused}, found, rows)
    if wide is None:
        return rows
    for key in labels:
        if key in (wide.key, "season") and key != "fleet":
            rows = without_totals_of(key, rows, labels, wide.value)
    has_fleets = wide.adds_up and "fleet" in labels
    return without_total_fleets(rows, labels, wide, span) if has_fleets else rows


def _settle_plus_signs(rows: list[Row]) -> None:
    """In Russian use, a fish in its third year is 2+, and so every age has the sign."""
    ages = {age for age in {row.cells["age"] for row in rows} if not is_total(age)}
    if PLUS_GROUP in ages and (whole := [int(age) for age in ages if age.isdecimal()]):
        rows[0].log.decide(f"the plus group is taken to be {max(whole) + 1}+")
        for row in rows:
            if row.cells["age"] == PLUS_GROUP:
                row.cells["age"] = f"{max(whole) + 1}+"
    elif len(ages) > 2 and all(age.endswith("+") for age in ages):
        rows[0].log.decide("every age has a plus, so each is taken as one year class")
        for row in rows:
            row.cells["age"] = row.cells["age"].removesuffix("+")
