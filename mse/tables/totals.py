"""Checking a table against its own totals, labelled or not, and taking them out."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mse.tables.account import figure, listed
from mse.tables.body import Body
from mse.tables.labels import is_grand_total, is_species_name, is_total, species_in
from mse.tables.layouts import Wide, in_words
from mse.tables.names import respelt
from mse.tables.numerals import is_number
from mse.tables.rows import Row, RowMaker, Years, grouped

_SLIGHT = 1e-3  # of a total, beyond what rounding explains: less than this is no mismatch
_LARGE = 0.02  # and more than this is refused
_MOST_FOR_EVERY_SUBSET = 12  # parts; of more, only runs of neighbours are tried
_MOST_PARTS = 60  # among which a subtotal is sought
_MOST_CELLS = 5_000_000  # of parts by groups
Fix = Callable[[str, list[str]], str]
"""Takes a fix by hand and the parts to keep, and gives the whole fix."""


class Mismatch(NamedTuple):
    """A total, and the sum of its parts."""

    total: Row
    stated: float
    added: float
    is_large: bool

    def in_words(self, name: str, parts: str) -> str:
        """With the names of the two."""
        year, stated, added = self.total.cells["year"], figure(self.stated), figure(self.added)
        return f"'{name}' is {stated} in {year}, but {parts} add up to {added}"


def mismatch(total: Row, parts: Sequence[Row], value: str) -> Mismatch | None:
    """How a total differs from its parts, if it does so by more than rounding."""
    known = [number for row in (total, *parts) if (number := row.known(value)) is not None]
    if len(known) <= len(parts):
        return None  # that cell has an error of its own
    stated, added = known[0], sum(known[1:])
    beyond = abs(added - stated) - 0.5 * sum(row.rounding(value) for row in (total, *parts))
    if beyond <= _SLIGHT * abs(stated):
        return None
    return Mismatch(total, stated, added, beyond > _LARGE * abs(stated))


class Parts:
    """Groups of rows, as of one year, that are split by fleet or by a column under `sum_over`."""

    def __init__(
        self, groups: Iterable[list[Row]], part_of: Callable[[Row], str], value: str, fix: Fix
    ) -> None:
        self._groups, self._part_of, self._value, self._fix = [*groups], part_of, value, fix
        self.names = [*dict.fromkeys(part_of(row) for rows in self._groups for row in rows)]
        self._log, places = self._groups[0][0].log, {name: i for i, name in enumerate(self.names)}
        last = self._groups[-_MOST_CELLS // len(places) :]
        sums = np.zeros((2, len(places), len(last)))
        for group, rows in enumerate(last):
            for row in rows:
                if (number := row.known(value)) is not None:
                    sums[0, places[part_of(row)], group] += number
                    sums[1, places[part_of(row)], group] += row.rounding(value)
        self._sums, self._rounding = (dict(zip(places, half, strict=True)) for half in sums)

    def _subset(self, total: str, names: list[str], fewest: int) -> list[str]:
        """The largest set of `names` that adds up to `total` wherever that is given, if any."""
        given, count = np.flatnonzero(self._sums[total] > 0)[-100:], len(names)
        if count <= _MOST_FOR_EVERY_SUBSET:
            masks = np.array([*itertools.product((1.0, 0.0), repeat=count)])
        else:  # neighbours, with or without one of them
            ends = np.array([*itertools.combinations(range(min(count, _MOST_PARTS) + 1), 2)])
            runs = (np.arange(count) >= ends[:, :1]) & (np.arange(count) < ends[:, 1:])
            masks = np.vstack([runs, np.ones(count), 1 - np.eye(count)])
        masks = masks[np.argsort(-masks.sum(axis=1), kind="stable")]
        for group in given:
            stated = self._sums[total][group]
            rounding = masks @ [self._rounding[name][group] for name in names]
            allowed = 0.5 * (self._rounding[total][group] + rounding) + 1e-9 * stated
            added = masks @ [self._sums[name][group] for name in names]
            masks = masks[np.abs(added - stated) <= allowed]
        is_found = given.size and len(masks) and masks[0].sum() >= fewest
        return [*itertools.compress(names, masks[0])] if is_found else []

    def check_total(self, total: str, fleets: list[str], chosen: bool) -> bool:
        """Whether the fleets add up to `total`. Only a subtotal or a near miss may differ."""
        gaps = [
            gap
            for rows in ({self._part_of(row): row for row in rows} for rows in self._groups)
            if total in rows and (parts := [rows[name] for name in fleets if name in rows])
            if (gap := mismatch(rows[total], parts, self._value))
        ]
        if not gaps:
            return True
        subset = self._subset(total, [name for name in fleets if name in self._sums], 1)
        if subset and not is_grand_total(total):
            return False
        gap = max(gaps, key=lambda gap: gap.is_large)
        problem = f"the fleets ({listed(fleets)}) add up to {figure(gap.added)}"
        problem += f" in {gap.total.cells['year']}, but '{total}' is {figure(gap.stated)}"
        if chosen or not (gap.is_large or subset):
            self._log.warn(f"{problem}. The fleets are used")
            return False
        fix = f"rename '{total}' if it is a fleet, or remove it if it would count the catch twice"
        if subset:
            extra = listed(name for name in fleets if name not in subset)
            problem += f", which leaves out {extra}"
            fix = self._fix(f"remove {extra}", subset)
        elif is_grand_total(total):
            fix = self._fix("correct the figures, and add any fleet that is missing", [total])
            if self._log.table.keys_from:
                fix += f". If the fleets are right as they are, list them in place of {total}"
        raise gap.total.error(self._value, problem, fix)

    def check_unlabelled(self, names: list[str], kind: str) -> None:
        """Refuse a part that is the sum of others. Quarters and months are only numbered."""
        names = [name for name in names if name in self._sums]
        sums = np.array([self._sums[name] for name in names])
        words = [name for name in names if not is_number(name)]
        fewest = 2 if kind == "fleets" else 3  # different figures, lest they agree by chance
        whole, is_split = sums.sum(axis=0), (sums > 0).sum(axis=0) > 2
        for name, part in zip(names, sums, strict=True):
            given, others = is_split & (part > 0), [other for other in names if other != name]
            is_shown = np.unique(part[given]).size >= (1 if words == [name] else fewest)  # 'Annual'
            if is_shown and np.allclose(2 * part[given], whole[given], rtol=1e-3, atol=0):
                problem = f"'{name}' is the sum of the other {kind}"
                raise self._log.table.error(problem, self._fix("remove it", others))
        if 2 < len(names) <= _MOST_PARTS and (words or kind == "fleets"):
            for name in names:
                self._check_subtotal(name, [other for other in names if other != name])

    def _check_subtotal(self, name: str, others: list[str]) -> None:
        sums = self._sums[name]
        if np.unique(sums[sums >= 20 * self._rounding[name]]).size < 4:
            return  # so few figures could agree by chance
        active = [other for other in others if self._sums[other][sums > 0].any()]
        if parts := self._subset(name, active, 2):
            problem, fix = f"'{name}' is the sum of {listed(parts)}", self._fix("remove it", others)
            if max(np.ptp(self._sums[part][sums > 0] / sums[sums > 0]) for part in parts) > 0.01:
                raise self._log.table.error(problem, fix)
            self._log.warn(f"{problem}. If it is a subtotal, {fix}")  # or all are fixed shares


def without_total_rows(rows: list[Row], body: Body, maker: RowMaker, value: str) -> list[Row]:
    """Check the rows that add up the years. The last row may be one without saying so."""
    by_column: dict[int, list[Row]] = {}
    for row in rows:
        by_column.setdefault(row.places[value], []).append(row)
    last = [row for row in rows if row.line == rows[-1].line and not row.cells["year"]]
    if last and all(_sums_years(row, by_column[row.places[value]][:-1], 0, value) for row in last):
        last[0].log.passed_over.append(f"the row of totals on line {last[0].line}")
        return [row for row in rows if row not in last]
    if body.found.table.where:  # the totals are also of the rows that it leaves out
        return rows
    since = 0
    for line in body.totals[:100]:
        for total in maker.rows([line]):
            parts = by_column.get(total.places[value], [])
            if not _sums_years(total, parts, since, value):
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
    stated = grouped(totals, others).items()
    gaps = (mismatch(total, parts.get(group, []), value) for group, (total, *_) in stated)
    if "year" in others and (gap := next(filter(None, gaps), None)):
        rows[0].log.warn(gap.in_words(name, f"the {in_words(key)}s"))
    return kept


def without_total_fleets(
    rows: list[Row], labels: list[str], wide: Wide, span: Years | None
) -> list[Row]:
    """Fleets must add up to their total, and none may be the sum of others."""
    log, found = rows[0].log, rows[0].found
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
        totals = totals[1:] if len(totals) == len(names) else totals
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
