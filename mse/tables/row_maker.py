"""Turning the lines of a table into long rows."""

import re
from collections.abc import Iterable, Iterator

from mse.tables.cells import Gap, Line, cell_at
from mse.tables.classes import label
from mse.tables.finding import Found
from mse.tables.layouts import Wide
from mse.tables.marks import narrow, unmarked, year_of
from mse.tables.names import spelling
from mse.tables.numerals import Numerals, is_number
from mse.tables.rows import Origin, Row
from mse.tables.selection import matcher

_SEXES = {"f": "female", "m": "male", "females": "female", "males": "male", "all": "both"}
_WHOLE = re.compile(r"(\d+)(\.0+)?")
_GAP_CODE = re.compile(r"-(1|9+)([.,]0*)?(e0)?|-9+[.,]9+")


class RowMaker:
    """Turns lines into rows, with their years and gaps made plain."""

    def __init__(self, found: Found, lines: list[Line]) -> None:
        wanted, records = found.wanted, found.records
        self._found, self._wide, self._log = found, wanted.wide, found.log
        self.used = {*wanted.every, *(name for name in found.places if "reading" in name)}
        self._values = [wanted.wide.value, "se"] if wanted.wide else [*self.used - {"year"}]
        self._is_missing, self._has_marks = matcher(found.table.missing), False
        places = found.places_of({*wanted.every} - {"year", "fleet"})
        numerals = Numerals(lambda: {cell_at(cells, i) for _, cells in lines for i in places})
        self._origins = [Origin(found, numerals, record.places) for record in records]
        for place in found.places_of(self._values) if found.is_across else ():
            self._log.decide((year_of(found.header.names[place]) or ("", ""))[1])
        self._blocks = len(found.places_of(["year"])) > 1
        self._log.decide("each series goes by the years on its left" * self._blocks)

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        """A row for each record of each line."""
        for line, written in lines:
            for origin, (places, labels) in zip(self._origins, self._found.records, strict=True):
                cells = {name: written[i] for name, i in places.items()} | labels
                self._tidy(cells)
                row = Row(origin, line, cells, written)
                if self._wide is None or self._is_kept(row, self._wide, labels):
                    yield row

    def _is_kept(self, row: Row, wide: Wide, from_header: dict[str, str]) -> bool:
        """Write a row's labels in one way, and say whether it is more than a blank."""
        cells, key = row.cells, wide.key
        if key in cells and (key == "age" or "year" in from_header):
            cells[key] = label(key, cells[key]) or cells[key]
        if wide.is_setting and "sex" in cells:
            cells["sex"] = _SEXES.get(sex := spelling(cells["sex"]), sex)
        if number := "fleet" in cells and _WHOLE.fullmatch(narrow(cells["fleet"])):
            cells["fleet"] = number[1]  # as a spreadsheet may write a fleet's number
        is_spare = (wide.is_setting and from_header) or (self._blocks and not cells["year"])
        if not ((wide.sparse or is_spare) and row.is_gap(wide.value)):
            return True
        if wide.sparse and cells[wide.value]:
            self._log.decide(f"'{cells[wide.value]}' counts as no fish")
        return False

    def _tidy(self, cells: dict[str, str]) -> None:
        if year := year_of(cells.get("year", "")):
            cells["year"] = year[0]
            self._log.decide(year[1])
        for name in self._values:
            if not (text := cells.get(name)) or type(text) is not str:
                continue
            coded = self._values[0] == "value" and self._wide and _GAP_CODE.fullmatch(narrow(text))
            if coded or (self._log.table.missing and self._is_missing(text)):
                cells[name] = Gap(text)
                self._log.decide(f"{text.removesuffix('e0')} is taken as a gap")
            elif not (self._has_marks or text[-1].isdecimal()) and is_number(text):
                self._has_marks = unmarked(text) != narrow(text)
                self._log.decide(f"marks on numbers are ignored, as in '{text}'" * self._has_marks)
