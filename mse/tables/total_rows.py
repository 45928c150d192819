"""Taking the totals out of a table, once they have been checked against their parts."""

from mse.tables.account import figure, listed
from mse.tables.body import Body
from mse.tables.extent import Years
from mse.tables.layouts import Wide
from mse.tables.names import respelt
from mse.tables.row_maker import RowMaker
from mse.tables.rows import Origin, Row, grouped
from mse.tables.series_names import is_grand_total, is_total
from mse.tables.species import is_species_name, species_in
from mse.tables.totals import Parts, mismatch


def without_total_rows(rows: list[Row], body: Body, maker: RowMaker, value: str) -> list[Row]:
    """Check the rows that add up the years. The last row may be one without saying so."""
    by_column: dict[Origin, list[Row]] = {}
    for row in rows:
        by_column.setdefault(row.origin, []).append(row)
    last = [row for row in rows if row.line == rows[-1].line and not row.cells["year"]]
    if last and all(_sums_years(row, by_column[row.origin][:-1], 0, value) for row in last):
        last[0].log.passed_over.append(f"the row of totals on line {last[0].line}")
        return [row for row in rows if row.line != last[0].line or row.cells["year"]]
    since = 0
    for line in body.totals[:100] if rows and not rows[0].log.table.where else ():
        for total in maker.rows([line]):
            if not _sums_years(total, parts := by_column.get(total.origin, []), since, value):
                added = figure(sum(row.known(value) or 0 for row in parts))
                total.log.warn(
                    f"the total under '{total.heading(value)}' on line {total.line} is"
                    f" {total.cells[value]}, but the rows add up to {added}. The rows are used"
                )
                return rows
        since = line[0]
    return rows


def _sums_years(total: Row, rows: list[Row], since: int, value: str) -> bool:
    """Whether a row is the sum of the years: all of them, those above, or those since a line."""
    above = [row for row in rows if row.line < total.line]
    spans = [rows, above, [row for row in above if row.line > since]]
    spans += [[row for row in rows if not is_total(row.cells.get("fleet", ""))]]
    spans += [[row for row in rows if row.cells.get("fleet") == total.cells.get("fleet")]]
    return any(mismatch(total, span, value) is None for span in spans)


def without_totals_of(key: str, rows: list[Row], labels: list[str], value: str) -> list[Row]:
    """Totals over ages, lengths or seasons. They may be in another unit, so they only warn."""
    kept = [row for row in rows if not is_total(row.cells[key])]
    if len(kept) in (0, len(rows)):
        return rows
    totals, others = [row for row in rows if is_total(row.cells[key])], [*{*labels} - {key}]
    parts, name = grouped(kept, others), totals[0].cells[key]
    rows[0].log.passed_over.append(f"the totals under '{name}'")
    for group, (total, *_) in grouped(totals, others).items() if "year" in others else ():
        if gap := mismatch(total, parts.get(group, []), value):
            total.log.warn(gap.in_words(name, f"the {key.removesuffix('_cm')}s"))
            break
    return kept


def without_total_fleets(
    rows: list[Row], labels: list[str], wide: Wide, span: Years | None
) -> list[Row]:
    """Fleets must add up to their total, and none may be the sum of others."""
    log, found = rows[0].log, rows[0].origin.found
    by_column = found.spread and wide.key == "fleet"
    picked = found.places.get("fleet") in found.columns.chosen
    picked = picked or (by_column and wide.value in found.columns.given)

    def fix(by_hand: str, kept: list[str]) -> str:
        if by_column:
            return log.table.fix(by_hand, columns={"catch": kept})
        return log.table.fix(by_hand, where={rows[0].heading("fleet"): kept})

    names = [*dict.fromkeys(row.cells["fleet"] for row in rows)]
    if len(names) == 1:
        return rows
    totals = [name for name in names if is_total(name) and name not in wide.known]
    if len(totals) == len(names):
        totals = [name for name in names if is_grand_total(name)]
        totals = totals[len(totals) == len(names) :]
    real = [name for name in names if name not in totals]
    used = [row for row in rows if span and span.first <= (row.known("year") or 0) <= span.last]
    groups = grouped(used or rows, [name for name in labels if name != "fleet"]).values()
    parts = Parts(groups, lambda row: row.cells["fleet"], wide.value, fix)
    confirmed = [parts.check_total(name, real, picked) for name in totals]
    if pair := respelt(name for name in real if name not in wide.known):
        log.warn("'{1}' and '{0}' are two fleets. If they are one, spell it one way".format(*pair))
    species = [*dict.fromkeys(filter(None, map(species_in, real)))]
    if len(species) > 1 and not (picked or wide.known):
        problem = f"several species may be added up: {listed(real)}"
        advice = fix("keep those of one species", [n for n in real if species_in(n) == species[0]])
        if sum(map(is_species_name, real)) > 1:
            raise log.table.error(problem, advice)
        log.warn(f"{problem}. Unless these are only the fleets' targets, {advice}")
    if wide.key == "fleet" and not (picked or wide.known or any(confirmed)):
        parts.check_unlabelled(real, "fleets")
    if totals:
        log.passed_over.append(listed(totals) + ", which the fleets add up to" * all(confirmed))
    # A year that has only its total is kept, since it has no fleets to be counted twice.
    dated = {row.cells["year"] for row in rows if row.cells["fleet"] not in totals}
    alone = {row.cells["year"] for row in rows} - dated if log.table.sum_over else set()
    return [row for row in rows if row.cells["fleet"] not in totals or row.cells["year"] in alone]
