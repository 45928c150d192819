"""The cells of a table of trips, kept by column since it may have millions of rows."""

import gc
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.tables.cells import Gap, Lines
from mse.tables.finding import Found
from mse.tables.numerals import BETWEEN, Numerals, shapes_in
from mse.tables.rows import Origin, Row
from mse.tables.selection import matcher

_CHUNK, _MOST_SHOWN = 1000, 50


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows make no cycles, and looking for some among millions takes longer than the reading."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class LongColumns:
    """Labels are kept as codes, and measures as their text, joined by the chunk."""

    def __init__(self, found: Found, labels: Sequence[str], measures: Sequence[str]) -> None:
        self._found, self._places, names = found, found.places, found.header.names
        self.levels = {name: defaultdict[str, int](itertools.count().__next__) for name in labels}
        self._codes: dict[str, list[Integers]] = {name: [] for name in labels}
        self._texts: dict[str, list[str]] = {name: [] for name in measures}
        self._shapes: dict[str, list[set[str]]] = {name: [] for name in measures}
        used = {self._places[name] for name in (*labels, *measures)}
        self.unused = {i: dict[str, None]() for i in range(len(names)) if i not in used}
        self.lines = np.zeros(0, dtype=np.int64)
        self._is_missing = matcher(found.table.missing)
        numerals = Numerals(lambda: set().union(*itertools.chain(*self._shapes.values())))
        self._origin = Origin(found, numerals, self._places)

    @_without_collection()
    def fill(self, lines: Lines, progress: Callable[[int], None]) -> None:
        """Take in the lines."""
        every: list[Integers] = []
        while chunk := [*itertools.islice(lines, _CHUNK)]:
            numbers, rows = zip(*chunk, strict=True)
            columns = [*zip(*rows, strict=False)]
            every.append(np.array(numbers))
            for name, seen in self.levels.items():
                codes = map(seen.__getitem__, columns[self._places[name]])
                self._codes[name].append(np.fromiter(codes, np.int64, len(rows)))
            for name, texts in self._texts.items():
                cells = columns[self._places[name]]
                for i in range(len(cells)) if self._found.sheet.name else ():
                    if type(cells[i]) is not str:  # it is merged, or a formula
                        self.row(numbers[i], name, cells[i]).signed(name)
                texts.append(BETWEEN.join(cells))
                self._shapes[name].append(shapes_in(texts[-1]))
            for place, shown in self.unused.items():
                shown.update(dict.fromkeys(columns[place]) if len(shown) < _MOST_SHOWN else {})
            progress(numbers[-1])
        self.lines = np.concatenate([self.lines, *every])

    def row(self, line: int, name: str, text: str) -> Row:
        """One cell, as a row that can place an error."""
        cell = Gap(text) if self._is_missing(text) else text
        return Row(self._origin, int(line), {name: cell}, [])

    def codes(self, name: str) -> Integers:
        """Each line's place in the `levels` of a column."""
        return np.concatenate(self._codes[name])

    def numbers(self, name: str) -> Floats:
        """A measure by line, with NaN in its gaps and minus infinity where it cannot be read."""
        usual, numerals = self._origin.has_usual_point(name), self._origin.numerals
        chunks = zip(self._texts[name], self._shapes[name], strict=True)
        values = np.concatenate([numerals.read_all(*chunk, usual) for chunk in chunks])
        if missing := self._found.table.missing:
            codes = Numerals(tuple).read_all(BETWEEN.join(missing), {*missing}, True)
            values[np.isin(values, codes[np.isfinite(codes)])] = np.nan
            for chunk in np.unique(np.flatnonzero(values == -np.inf) // _CHUNK):
                coded = [*map(self._is_missing, self._texts[name][chunk].split(BETWEEN))]
                values[chunk * _CHUNK + np.flatnonzero(coded)] = np.nan
        return values

    def cell(self, name: str, position: int) -> Row:
        """A measure's cell on one of the lines."""
        text = self._texts[name][position // _CHUNK].split(BETWEEN)[position % _CHUNK]
        return self.row(self.lines[position], name, text)
