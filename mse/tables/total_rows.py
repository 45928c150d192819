"""Taking the totals out of a table, once they have been checked against their parts."""

from mse.tables.account import figure, listed
from mse.tables.body import Body
from mse.tables.extent import Years
from mse.tables.finding import Found
from mse.tables.layouts import Wide
from mse.tables.names import spelling
from mse.tables.row_maker import RowMaker
from mse.tables.rows import Origin, Row
from mse.tables.series_names import is_grand_total, is_total
from mse.tables.totals import Fleets, check_total_row


def without_total_rows(rows: list[Row], body: Body, maker: RowMaker, value: str) -> list[Row]:
    """Check the rows that add up the years. The last row may be one without saying so."""
    by_column: dict[Origin, list[Row]] = {}
    for row in rows:
        by_column.setdefault(row.origin, []).append(row)
    last = [row for row in rows if row.line == rows[-1].line and not row.cells["year"]]
    if last and all(check_total_row(row, by_column[row.origin][:-1], 0, value) for row in last):
        last[0].log.passed_over.append(f"the row of totals on line {last[0].line}")
        return [row for row in rows if row.line != last[0].line or row.cells["year"]]
    since = 0
    for line in body.totals[:100] if rows and not rows[0].log.table.where else ():
        for total in maker.rows([line]):
            parts = by_column.get(total.origin, [])
            if not check_total_row(total, parts, since, value):
                added = figure(sum(row.known(value) or 0 for row in parts))
                total.log.warn(
                    f"the total under '{total.origin.headings[value]}' on line {total.line} is"
                    f" {total.cells[value]}, but the rows add up to {added}. The rows are used"
                )
                return rows
        since = line[0]
    return rows


def without_total_fleets(
    rows: list[Row], labels: list[str], wide: Wide, span: Years | None, found: Found
) -> list[Row]:
    """Fleets must add up to their total, and none may be the sum of others."""
    log, places = rows[0].log, found.records[0].places
    by_column = found.spread and wide.key == "fleet"
    picked = places.get("fleet") in found.columns.chosen
    picked = picked or (by_column and wide.value in found.columns.given)

    def fix(by_hand: str, kept: list[str]) -> str:
        if by_column:
            return log.table.fix(by_hand, columns={"catch": kept})
        return log.table.fix(by_hand, where={found.header.names[places["fleet"]]: kept})

    names = [*dict.fromkeys(row.cells["fleet"] for row in rows)]
    totals = [name for name in names if is_total(name) and name not in wide.known]
    if len(totals) == len(names):
        totals = [name for name in names if is_grand_total(name)]
        totals = totals[len(totals) == len(names) :]
    real = [name for name in names if name not in totals]
    used = [
        row for row in rows if span is None or span.first <= (row.known("year") or 0) <= span.last
    ]
    fleets = Fleets(used or rows, labels, wide.value, fix)
    confirmed = [fleets.check_total(name, real, picked) for name in totals]
    spellings: dict[str, str] = {}
    for name in (name for name in real if name not in wide.known):
        if (other := spellings.setdefault(spelling(name), name)) != name:
            log.warn(f"'{name}' and '{other}' are two fleets. If they are one, spell it one way")
    if not (picked or wide.known):
        fleets.check_species(real)
        if not any(confirmed) and wide.key == "fleet":
            fleets.check_unlabelled(real)
    if totals:
        log.passed_over.append(listed(totals) + ", which the fleets add up to" * all(confirmed))
    # A year that has only its total is kept, since it has no fleets to be counted twice.
    dated = {row.cells["year"] for row in rows if row.cells["fleet"] not in totals}
    alone = {row.cells["year"] for row in rows} - dated if log.table.sum_over else set()
    return [row for row in rows if row.cells["fleet"] not in totals or row.cells["year"] in alone]
