"""A user's table of trips or sets."""

import gc
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.tables.account import figure
from mse.tables.body import Body
from mse.tables.cells import Gap, Lines, narrow
from mse.tables.finding import Found, find_table
from mse.tables.labels import is_aside, is_grand_total
from mse.tables.layouts import Wanted
from mse.tables.names import could_be, heading, respelt
from mse.tables.numerals import BETWEEN, Numerals, matcher, shapes_in, year_of
from mse.tables.rows import Row
from mse.tables.selection import chosen, name_unused
from mse.tables.table import Source, as_table

_USUAL_FACTORS = ("month", "season", "area", "vessel_class")
_MEASURES = ("effort", "catch")
_UNKNOWN = "(unknown)"
_CHUNK = 1000  # rows that are taken in at once
_MOST_SHOWN = 50  # distinct cells of a column that is not used
_SLOW = 100_000  # rows
_FAR_OUT = 30.0  # times the rate that one trip in a hundred passes


def vessel_among(names: Iterable[str]) -> str | None:
    """The column that tells the vessels apart."""
    return next((name for name in names if could_be(name, "vessel")), None)


def read_logbooks(
    source: Source,
    factors: Sequence[str] | None,
    also: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
    area_sizes: bool = True,
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """`year`, categories, `effort` and `catch`; the factors' names; and notes on what is left out.

    The columns `also` are read as categories, without being factors, and so is one of vessels.
    If the area is a factor and its size is given, every trip has its `area_size`.
    """
    names, extra = ([*dict.fromkeys(map(heading, given))] for given in (factors or (), also))
    if wrong := {"year", *_MEASURES}.intersection(names + extra):
        raise InputError(f"'{min(wrong)}' cannot be a factor", "leave it out", key="factors")
    needed = [*dict.fromkeys(("year", *_MEASURES, *names, *extra))]
    optional = [*_USUAL_FACTORS] if factors is None else []
    optional += [] if vessel_among(needed) else ["vessel"]
    optional += ["area_size"] if area_sizes and (factors is None or "area" in names) else []
    wanted = Wanted(needed, [name for name in optional if name not in needed])
    found = find_table(as_table(source), wanted)
    present = [name for name in wanted.every if name in found.places]
    vessel = [*filter(None, [vessel_among(present)])]
    if factors is None:
        names = [name for name in _USUAL_FACTORS if name in present] + vessel
        names = [name for name in names if name != "season" or "month" not in names]
    labels = [*dict.fromkeys(names + extra + vessel)]
    sized = "area" in names and "area_size" in wanted.optional and "area_size" in present
    body = Body(found)
    measures = [*_MEASURES, "area_size"] if sized else _MEASURES
    columns = _LongColumns(found, ["year", *labels], measures)
    columns.fill(chosen(body.lines(), found), progress)
    body.finish(columns.lines.size)
    name_unused({place: [*cells] for place, cells in columns.unused.items()}, found)
    unasked = [name for name in vessel if name not in needed]
    trips, notes = _trips(columns, labels, unasked, factors is None, sized)
    others = [name for i in columns.unused if not is_aside(name := found.header.names[i])]
    if factors is None and others:
        notes.append(f"these columns are not tried unless --factor names them: {', '.join(others)}")
    levels = [f"{name} ({trips[name].nunique():,})" for name in names]
    unit, years = f"{found.header.names[found.places['catch']]} a trip", trips["year"].unique()
    found.log.report(f"{len(trips):,} trips", trips["catch"], unit, years, factors=levels)
    return trips, names, notes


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


class _LongColumns:
    """Rows may be millions, so labels are kept as codes, and measures as joined text."""

    def __init__(self, found: Found, labels: Sequence[str], measures: Sequence[str]) -> None:
        self.found, self._places, self.lines = found, found.places, np.zeros(0, dtype=np.int64)
        self.levels = {name: defaultdict[str, int](itertools.count().__next__) for name in labels}
        self._codes: dict[str, list[Integers]] = {name: [] for name in labels}
        self._texts: dict[str, list[str]] = {name: [] for name in measures}
        self._shapes: dict[str, list[set[str]]] = {name: [] for name in measures}
        used = {self._places[name] for name in (*labels, *measures)}
        unused = (place for place in range(len(found.header.names)) if place not in used)
        self.unused = {place: dict[str, None]() for place in unused}
        self._is_missing = matcher(found.table.missing)
        self._numerals = Numerals(
            lambda: set().union(*itertools.chain(*self._shapes.values())), found.sheet.delimiter
        )

    @_without_collection()
    def fill(self, lines: Lines, progress: Callable[[str], None] | None) -> None:
        """Take in the lines, and tell `progress` of each fifth of a long table."""
        every, size, told = [self.lines], self.found.sheet.size(), 0
        while chunk := [*itertools.islice(lines, _CHUNK)]:
            numbers, rows = zip(*chunk, strict=True)
            columns = [*zip(*rows, strict=False)]
            every.append(np.array(numbers))
            for name, seen in self.levels.items():
                codes = map(seen.__getitem__, columns[self._places[name]])
                self._codes[name].append(np.fromiter(codes, np.int64, len(rows)))
            for name, texts in self._texts.items():
                cells = columns[self._places[name]]
                if self.found.sheet.name:
                    for line, cell in zip(numbers, cells, strict=True):
                        if type(cell) is not str:  # it is merged, or a formula
                            self.row(line, name, cell).signed(name)
                texts.append(BETWEEN.join(cells))
                self._shapes[name].append(shapes_in(texts[-1]))
            for place, shown in self.unused.items():
                shown.update(dict.fromkeys(columns[place]) if len(shown) < _MOST_SHOWN else {})
            if progress and size > _SLOW and (fifths := 5 * numbers[-1] // size) > told:
                told = fifths
                progress(f"Read {min(20 * fifths, 100)}% of {size - 1:,} rows")
        self.lines = np.concatenate(every)

    def row(self, line: int, name: str, text: str) -> Row:
        """One cell, as a row that can place an error."""
        cell = Gap(text) if self._is_missing(text) else text
        return Row(self.found, self._numerals, self._places, int(line), {name: cell}, [])

    def codes(self, name: str) -> Integers:
        """Each line's place in the `levels` of a column."""
        return np.concatenate(self._codes[name])

    def numbers(self, name: str) -> Floats:
        """A measure by line, with NaN in its gaps and minus infinity where it cannot be read."""
        chunks = zip(self._texts[name], self._shapes[name], strict=True)
        values = np.concatenate([self._numerals.read_all(*chunk, name) for chunk in chunks])
        if missing := self.found.table.missing:
            codes = Numerals(tuple, ",").read_all(BETWEEN.join(missing), {*missing}, name)
            values[np.isin(values, codes[np.isfinite(codes)])] = np.nan
            for chunk in np.unique(np.flatnonzero(values == -np.inf) // _CHUNK):
                coded = [*map(self._is_missing, self._texts[name][chunk].split(BETWEEN))]
                values[chunk * _CHUNK + np.flatnonzero(coded)] = np.nan
        return values

    def cell(self, name: str, position: int) -> Row:
        """A measure's cell on one of the lines."""
        text = self._texts[name][position // _CHUNK].split(BETWEEN)[position % _CHUNK]
        return self.row(self.lines[position], name, text)


def _trips(
    columns: _LongColumns, labels: list[str], unasked: list[str], tried: bool, sized: bool
) -> tuple[pd.DataFrame, list[str]]:
    """A blank in a column that was not asked for drops a trip only if that column is `tried`."""
    effort, catch = map(columns.numbers, _MEASURES)
    blank, totals = np.isnan(effort) | np.isnan(catch), np.zeros(effort.size, bool)
    table, factors, doubts = columns.found.table, {}, []
    for name in labels:
        codes, written = columns.codes(name), columns.levels[name]
        gaps = [columns.row(0, name, level).is_gap(name) for level in written]
        lacking, year = np.array(gaps)[codes], columns.codes("year")
        if name not in unasked or (tried and np.isin(year[~blank], year[~blank & ~lacking]).all()):
            blank |= lacking
        elif (lacking & ~blank).any():  # no year is lost for want of its vessels' names
            doubts.append(f"{lacking.sum():,} trip(s) name no {name}, and are taken to be of one")
        if "NA" in written and all(level.isupper() and len(level) < 4 for level in written):
            doubts.append(f"the {name} 'NA' is taken as a blank. If it is a name, spell it out")
        if len(written) > 2:
            is_total = [is_grand_total(level) and len(level) > 3 for level in written]
            totals |= np.array(is_total)[codes]
        plain = np.array([re.sub(r"^0*(\d+)(\.0+)?$", r"\1", level) for level in written], object)
        levels, places = np.unique(np.where(gaps, _UNKNOWN, plain), return_inverse=True)
        factors[name] = pd.Categorical.from_codes(places[codes], levels)
    whole = ~blank & ~totals
    for name, values in zip(_MEASURES, (effort, catch), strict=True):
        if (bad := whole & (values < 0)).any():
            columns.cell(name, int(bad.argmax())).number(name)  # refuses it, and says why
    if (bad := whole & (effort == 0) & (catch > 0)).any():
        cell = columns.cell("effort", int(bad.argmax()))
        raise cell.error("effort", "there is catch but no effort", "correct or remove the row")
    kept = whole & (effort > 0)
    if not catch[kept].any():
        raise table.error("no complete row has any catch", "check the columns")
    trips = pd.DataFrame({"year": _years(columns, kept)})
    for name, factor in factors.items():
        trips[name] = factor[kept].remove_unused_categories()
        if pair := respelt(trips[name].cat.categories, lambda n: narrow(n).casefold().rstrip(".")):
            problem = f"the {name} '{pair[0]}' is also written '{pair[1]}'"
            raise table.error(problem, "spell it one way")
    if sized:
        trips["area_size"] = _area_sizes(columns, kept, trips["area"])
    notes = [
        f"{which.sum():,} row(s) with {what} are left out, as on line {columns.lines[which][0]}"
        for which, what in ((blank, "a blank"), (whole & ~kept, "no effort"), (totals, "totals"))
        if which.any()
    ]
    if (np.isnan(catch) & (effort > 0)).any() and catch[kept].all():
        doubts.append(
            "some trips have a blank catch, and none has 0. If a blank means that nothing was"
            " caught, write 0: without those trips the index is too high in poor years"
        )
    notes += doubts
    rates = catch[kept] / effort[kept]
    usual = np.quantile(rates[rates > 0], 0.99, method="lower")
    if (far := rates > _FAR_OUT * usual).any():
        notes.append(
            f"{far.sum():,} trip(s) have a catch rate far above the rest, as on line"
            f" {columns.lines[kept][rates.argmax()]}: {figure(rates.max())}, where 99% are up to"
            f" {figure(usual)}"
        )
    return trips.assign(effort=effort[kept], catch=catch[kept]), notes


def _area_sizes(columns: _LongColumns, kept: Booleans, areas: pd.Series) -> Floats:
    """By trip. An area's size need be written only once."""
    sizes, table = columns.numbers("area_size"), columns.found.table
    if (bad := kept & (sizes <= 0)).any():
        cell = columns.cell("area_size", int(bad.argmax()))
        cell.number("area_size")
        raise cell.error("area_size", "an area cannot have a size of 0", "correct it")
    by_area = pd.Series(sizes[kept]).groupby(areas, observed=True)
    least, most = by_area.min(), by_area.max()
    fix = "give each area one size, or do without them by --no-weight-areas"
    if most.isna().any():
        raise table.error(f"the area '{most.isna().idxmax()}' has no size", fix)
    if (differs := most > 1.001 * least).any():
        area = differs.idxmax()
        problem = f"the area '{area}' has the sizes {least[area]:g} and {most[area]:g}"
        raise table.error(problem, fix)
    return by_area.transform("max").to_numpy()


def _years(columns: _LongColumns, kept: Booleans) -> Integers:
    codes, written = columns.codes("year")[kept], [*columns.levels["year"]]
    years, lines = np.zeros(len(written), dtype=np.int64), columns.lines[kept]
    for code, first in zip(*np.unique(codes, return_index=True), strict=True):
        text, decision = year_of(written[code]) or (written[code], "")
        columns.found.log.decide(decision)
        years[code] = columns.row(lines[first], "year", text).whole("year")
    return years[codes]
