"""Telling the rows of data from the notes and totals that stand among them."""

import re
from itertools import pairwise
from typing import Literal

from mse.tables.account import listed, quoted
from mse.tables.cells import GAPS, MOST_ROWS, Line, Lines, Merged, Unclosed, is_footnote, too_long
from mse.tables.finding import Found
from mse.tables.labels import is_aside, is_grand_total, is_summary, is_total
from mse.tables.layouts import are_consecutive
from mse.tables.names import heading
from mse.tables.numerals import is_number, year_of
from mse.tables.units import as_unit

_NUMERIC = re.compile(r"\W{0,2}\d|=|#[A-Z]")


class Body:
    """The lines under a header. `notes` and `totals` fill as `lines` is gone through."""

    def __init__(self, found: Found) -> None:
        if (found.sheet.size() - 1) * len(found.records) > MOST_ROWS:
            raise too_long(found.table.file)
        self.found, self._log, self._names = found, found.log, found.header.names
        self.notes: list[tuple[int, str]] = []
        self.totals: list[Line] = []
        self.first_line, wanted = 0, found.wanted
        self._years, self._across = found.places_of(["year"]), found.is_across
        values = {wanted.wide.value} if wanted.wide else {*wanted.every} - {"year"}
        self.measured = found.places_of(values)
        self._labels = found.places_of({*wanted.labels} - {"year"} if wanted.wide else ())
        self._unnamed = [i for i, name in enumerate(self._names) if i and not name]
        asides = [i for i, name in enumerate(self._names) if i and is_aside(name)]
        self._asides = asides if found.sheet.delimiter == "," else []

    def lines(self) -> Lines:
        """Each line of data, as wide as the header."""
        found, width, waiting = self.found, len(self._names), list[Line]()
        year, careful = self._years[0] if self._years else None, self._unnamed or self._asides
        for line, cells in found.sheet.lines():
            if line <= found.header.end:
                continue
            if isinstance(cells, Unclosed):
                problem = "a quote is not closed, and swallows the rows after it"
                raise self._log.table.error(problem, "close it", line)
            count = len(cells)
            cells = cells + [""] * (width - count) if count < width else cells
            if year is None or not cells[year].isdecimal() or cells[0][:1] == "#":
                kind = self._kind(line, cells)
                if kind == "text":
                    waiting.append((line, cells))
                if kind != "data":
                    continue
            if waiting:
                yield from self._among_data(waiting)
                waiting.clear()
            if careful or count != width:
                self._check_cells(line, cells, count)
            self.first_line = self.first_line or line
            yield line, cells
        for line, cells in waiting:
            if self._years or self._is_sentence(cells):
                self._note(line, cells)
            else:
                yield line, cells

    def _kind(self, line: int, cells: list[str]) -> Literal["data", "text", "aside"]:
        """Data; text that may be either; or something that has been set aside."""
        if cells[0].startswith("# "):
            return self._note(line, cells)
        if any(year_of(cells[place]) or is_number(cells[place]) for place in self._years):
            return "data"
        if cells[: len(self._names)] == self._names:
            self._log.passed_over.append("a repeat of the header")
            return "aside"
        first = next(cell for cell in cells if cell)
        numbers = [cells[place] for place in self.measured if _NUMERIC.match(cells[place])]
        if is_footnote(first) and not self._looks_like_data(cells, numbers):
            return self._note(line, cells)
        if first.endswith(":") and as_unit(self._text(cells)):  # as in 'Unit: 1000 t', at blanks
            return self._note(line, cells)
        if self._sums_up(cells, first):
            self._log.passed_over.append(f"the row {quoted(first)} on line {line}")
            if any(map(is_total, cells)):
                self.totals.append((line, cells))
            return "aside"
        if self._across:
            years = [year[0] for cell in numbers if (year := year_of(cell))]
            if len(years) == len(numbers) > 2 and are_consecutive(years):
                fix = "join the two blocks, or give each its own file"
                raise self._log.table.error("this row looks like a second header", fix, line)
        dated = any(cells[place] for place in self._years)
        labelled = self._years and not dated and {cells[i].lower() for i in self._labels} - GAPS
        sentence = self.found.sheet.at_blanks and not _NUMERIC.match(cells[0]) and self._years
        return "data" if (numbers and not sentence) or labelled else "text"

    def _looks_like_data(self, cells: list[str], numbers: list[str]) -> bool:
        """A marked label has values beside it. A note has at most a stray number."""
        if self.found.sheet.at_blanks and self._years:
            return False
        words = re.search(r"[^\W\d]{3}|[\u3040-\ud7a3]", cells[0]) or not cells[0]
        whole = not self._years and len(numbers) == len(self.measured)
        return bool(numbers) and (len(numbers) > 1 or not words or whole)

    def _sums_up(self, cells: list[str], first: str) -> bool:
        if self._years:
            return any(is_total(cell) or is_summary(cell) for cell in cells if len(cell) < 60)
        if self._across:  # a total of fleets or ages is checked with the others
            classes = {"age", "length_cm"} & self.found.places.keys()
            return bool(classes) and is_summary(first)
        is_sum = heading(first) in ("mean", "average") or (is_grand_total(first) and len(first) > 3)
        return is_sum and bool(cells[0])

    def _is_sentence(self, cells: list[str]) -> bool:
        """Whether a row with no numbers, at the end of a table with no years, is a note."""
        texts = [cell for cell in cells if cell]
        is_prose = " " in texts[0] or self.found.sheet.at_blanks or not texts[0].isascii()
        return is_prose and not any(cell.lower() in GAPS for cell in texts)

    def _among_data(self, waiting: list[Line]) -> Lines:
        for line, cells in waiting:
            text = self._text(cells)
            if as_unit(text) or (self._years and not self.first_line):
                self._note(line, cells)
            elif not self._years:
                yield line, cells
            else:
                problem = f"{quoted(text)} stands among the rows, and may head another table"
                fix = "give each table its own file, or start the row with '# ' to pass it over"
                raise self._log.table.error(problem, fix, line)

    def _text(self, cells: list[str]) -> str:
        texts = (cell for cell in cells if cell and not isinstance(cell, Merged))
        return (" " if self.found.sheet.at_blanks else ", ").join(texts)

    def _note(self, line: int, cells: list[str]) -> Literal["aside"]:
        self.notes.append((line, self._text(cells)))
        return "aside"

    def _check_cells(self, line: int, cells: list[str], count: int) -> None:
        """Refuse a row in which some numbers would be lost, or would slip into another column."""
        sheet, width, error = self.found.sheet, len(self._names), self._log.table.error
        if sheet.at_blanks and count != width:
            problem = f"blanks split the columns, and this has {count} cells for {width} headings"
            raise error(problem, "write NA in each gap, and no blank inside a number", line)
        for place in (*self._unnamed, *range(width, count)):
            if cells[place]:
                fix = "name the extra column; a merged heading needs a row of names under it"
                fix = "put numbers with commas in quotes, or " * (sheet.delimiter == ",") + fix
                problem = f"the row has more cells than the header: {quoted(cells[place])} has none"
                raise error(f"{problem} above it", fix, line)
        for place in self._asides:
            before, cell = cells[place - 1 : place + 1]
            if len(cell) == 3 and cell.isdecimal() and before.isdecimal():
                problem = f"'{before},{cell}' may be one number, split over two columns"
                raise error(problem, "remove the thousands separator", line)

    def finish(self, count: int) -> None:
        """Refuse a `count` of no rows. Enter the titles, units and notes in the account."""
        if not count:
            raise self.found.error("the table has no rows", "add the data under the header")
        if units := [*filter(None, self.found.header.units)]:
            self._log.decide(f"the row of units says {listed(units)}")
        for kind, texts in (("title", self.found.header.titles), ("note", self.notes)):
            if len(texts) == 1:
                self._log.passed_over.append(f"the {kind} {quoted(texts[0][1])}")
            elif texts:
                self._log.passed_over.append(f"{kind}s on lines {listed(i for i, _ in texts)}")

    def fill_down(self, lines: list[Line]) -> None:
        """Repeat a label that is written once for several rows, as merged cells are saved.

        If the years run across, the last label names each row, and so is never repeated.
        """
        columns, started = self.found.columns, [False] * len(lines)
        places = {*self._years[:1], *self._labels} | columns.summed | columns.chosen
        if len(places) < 2:
            return
        for place in sorted(places)[: -1 if self._across else None]:
            column = [cells[place] for _, cells in lines]
            stated = [i for i, cell in enumerate(column) if cell]
            restated = any(column[a] == column[b] and not started[b] for a, b in pairwise(stated))
            has_few_blanks = 3 * column.count("") < len(column) - 1
            if not column[0] or restated or has_few_blanks:
                continue
            for i, (line, cells) in enumerate(lines):
                if column[i]:
                    started[i] = True
                elif any(cells[other] for other in places):
                    lines[i] = line, [*cells[:place], lines[i - 1][1][place], *cells[place + 1 :]]
                    self._log.decide(f"a blank under '{self._names[place]}' repeats the cell above")
