"""Turning the lines of a table into long rows."""

import re
from collections.abc import Iterable, Iterator

from mse.tables.account import Log
from mse.tables.cells import Gap, Line, cell_at
from mse.tables.classes import label
from mse.tables.finding import Found
from mse.tables.layouts import Wanted, Wide
from mse.tables.marks import narrow, unmarked, year_of
from mse.tables.numerals import Numerals, is_number
from mse.tables.rows import Origin, Row
from mse.tables.selection import matcher

_SEXES = {"f": "female", "m": "male", "females": "female", "males": "male", "all": "both"}
_GAP_CODE = re.compile(r"-(1|9+)([.,]0*)?(e0)?|-9+[.,]9+")


class RowMaker:
    """Turns lines into rows, with their years and gaps made plain."""

    def __init__(self, found: Found, wanted: Wanted, log: Log, lines: list[Line]) -> None:
        self._found, self._wide, self._log = found, wanted.wide, log
        self.used = {*wanted.every, *(n for n in found.records[0].places if "reading" in n)}
        self._values = [wanted.wide.value, "se"] if wanted.wide else [*self.used - {"year"}]
        self._is_missing = matcher(log.table.missing)
        measured = {*wanted.every} - {"year", "fleet"}
        places = {i for own in found.records for name, i in own.places.items() if name in measured}
        numerals = Numerals(lambda: {cell_at(cells, i) for _, cells in lines for i in places})
        names, gaps = found.header.names, wanted.wide is None and "year" not in wanted.columns
        self._origins = [
            Origin(
                log,
                found.sheet,
                numerals,
                {name: names[i] for name, i in own.places.items()},
                own.places,
                names,
                gaps,
                wanted.labels,
            )
            for own in found.records
        ]
        for own in found.records:
            if "year" in own.labels and (year := year_of(names[own.places[self._values[0]]])):
                log.decisions += filter(None, year[1:])
        self._blocks = len({own.places.get("year") for own in found.records}) > 1
        log.decisions += ["each series goes by the years on its left"] * self._blocks

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        """A row for each record of each line."""
        wide = self._wide
        for line, written in lines:
            for origin, (places, labels) in zip(self._origins, self._found.records, strict=True):
                row = Row(
                    origin, line, {name: written[i] for name, i in places.items()} | labels, written
                )
                self._tidy(row.cells)
                if wide is None or self._is_kept(row, wide, labels):
                    yield row

    def _is_kept(self, row: Row, wide: Wide, from_header: dict[str, str]) -> bool:
        """Write a row's labels in one way, and say whether it is more than a blank."""
        cells, key = row.cells, wide.key
        if key in cells and (key == "age" or "year" in from_header):
            cells[key] = label(key, cells[key]) or cells[key]
        if wide.is_setting and "sex" in cells:
            cells["sex"] = _SEXES.get(cells["sex"].lower(), cells["sex"].lower())
        is_spare = (wide.is_setting and from_header) or (self._blocks and not cells["year"])
        if not ((wide.sparse or is_spare) and row.is_gap(wide.value)):
            return True
        if wide.sparse and cells[wide.value]:
            self._decide(f"'{cells[wide.value]}' counts as no fish")
        return False

    def _decide(self, decision: str) -> None:
        if decision and decision not in self._log.decisions:
            self._log.decisions.append(decision)

    def _tidy(self, cells: dict[str, str]) -> None:
        log = self._log
        if year := year_of(cells.get("year", "")):
            cells["year"] = year[0]
            self._decide(year[1])
        for name in self._values:
            if not (text := cells.get(name)) or type(text) is not str:
                continue
            coded = self._values[0] == "value" and self._wide and _GAP_CODE.fullmatch(narrow(text))
            if coded or (log.table.missing and self._is_missing(text)):
                cells[name], decision = Gap(text), f"{text.removesuffix('e0')} is taken as a gap"
            elif not text[-1].isdecimal() and unmarked(text) != narrow(text) and is_number(text):
                decision = f"marks on numbers are ignored, as in '{text}'"
                if any(own.startswith(decision[:20]) for own in log.decisions):
                    continue
            else:
                continue
            self._decide(decision)
