"""A set's files of values by year and age, in the units that their titles state."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.errors import InputError, warn
from mse.importers.free_format import FreeFormat, first_number, number
from mse.importers.importer import Options
from mse.importers.lowestoft.file_sets import KINDS, FileSet
from mse.numerics.arrays import Floats, dense
from mse.tables.account import listed
from mse.tables.units import units_in

WEIGHTS = ("cw", "total_weights", "sw", "discard_weights")
NUMBERS = ("total_numbers", "cn", "discard_numbers")
_TONNES = ("total_tonnes", "la", "discard_tonnes")
_LAYOUTS = {1: ("year", "age"), 2: ("age",), 3: (), 5: ("year",)}  # what values go by, by its code
_TONNE = 1000  # kg
_DIVISIONS = re.compile(r"\b(?:[IVX]+|\d{1,2})\.? ?[a-k](?:[,&-] ?[a-k])+\b")  # as in 'VIIf, g'
_NUMBERS = re.compile(r"\b(?:numbers?|nos?)\b", re.IGNORECASE)  # said of thousands too
_UNITS = re.compile(r"\bunits? *: *", re.IGNORECASE)  # as FLR writes it


class Tables(NamedTuple):
    """A set's tables, by their kinds. Weights are in kg and totals in tonnes."""

    values: Mapping[str, Floats]  # by (year, age), with NaN in a gap
    files: Mapping[str, Path]
    stated: Mapping[str, float | None]  # the size of the unit in each one's title
    years: range
    ages: range

    def of(self, kind: str, otherwise: float = np.nan) -> Floats:
        """All gaps, if there is no such table."""
        return self.values.get(kind, np.full((len(self.years), len(self.ages)), otherwise))

    def first_weights(self, *kinds: str) -> Floats:
        """Each cell from the first of these that has a weight there, or else the stock's."""
        tables = [self.of(kind) for kind in (*kinds, "sw")]
        return np.select([table > 0 for table in tables], tables, np.nan)


class _Matrix(NamedTuple):
    """Its values have one row if they hold in every year, and one column if at every age."""

    file: Path
    title: str
    years: range
    ages: range
    values: Floats  # NaN in a gap
    by: tuple[str, ...]

    def over(self, years: range, ages: range, other_ages: float | None) -> Floats:
        """By (year, age). A year that it lacks is a gap, and an age needs `other_ages`."""
        table = pd.DataFrame(self.values)
        if "age" in self.by:
            if other_ages is None and not {*ages} <= {*self.ages}:
                problem = f"this lacks some of the ages of the catch, {ages[0]}-{ages[-1]}"
                raise InputError(problem, "add them", self.file)
            table = table.set_axis(self.ages, axis=1).reindex(columns=ages, fill_value=other_ages)
        if "year" in self.by:
            table = table.set_axis(self.years).reindex(years)
        return dense(table, (len(years), len(ages)))


def read_tables(files: FileSet, options: Options) -> Tables:
    """Each by (year, age), over the years and ages of the catch."""
    paths, notes, m = dict(files.tables), files.notes, options.natural_mortality
    catch = "total_numbers" if "total_numbers" in paths else "cn"
    for kind in (catch, "sw", "nm", "mo"):
        if kind not in paths and (kind != "nm" or m is None):
            other = ", or give one M for all ages and years, as with --natural-mortality 0.2"
            fix = files.how_to_add(kind) + other * (kind == "nm")
            raise InputError(f"there is no file of {KINDS[kind].holds}", fix, files.main)
    if m is not None:
        notes.append(options.note_on_m(paths.pop("nm", None)))
    matrices = {kind: _read_matrix(file) for kind, file in paths.items()}
    years, ages = matrices[catch].years, matrices[catch].ages
    if len(ages) < 2 or ages[0] < 0:
        problem = f"the catch cannot have the ages {ages[0]} to {ages[-1]}"
        raise InputError(problem, "give two ages or more, from 0 up", paths[catch])
    stated = {kind: _stated_size(kind, matrices[kind].title, file) for kind, file in paths.items()}
    values = {} if m is None else {"nm": np.full((len(years), len(ages)), m)}
    for kind, matrix in matrices.items():
        if kind == "discard_numbers" and "age" in matrix.by:
            _note_discard_ages(matrix, ages, notes)
        values[kind] = matrix.over(years, ages, 0.0 if kind.startswith("discard") else None)
        if kind not in NUMBERS and (size := stated[kind] or 1) != 1:
            values[kind] *= size
            what = f"the {KINDS[kind].holds} of {matrix.file.name}"
            notes.append(f"{what} are multiplied by {size:g}, for the unit in its title")
    return Tables(values, paths, stated, years, ages)


def _note_discard_ages(discards: _Matrix, ages: range, notes: list[str]) -> None:
    if lacking := listed(age for age in ages if age not in discards.ages):
        notes.append(f"{discards.file.name} has no age {lacking}, so none is discarded")
    caught = zip(discards.ages, np.nansum(discards.values, axis=0), strict=True)
    if beyond := listed(age for age, fish in caught if fish > 0 and age not in ages):
        notes.append(f"the discards of age {beyond} are LEFT OUT: the catch has no such age")


def _read_matrix(file: Path) -> _Matrix:
    lines = FreeFormat(file)
    title = lines.text("the title")
    lines.text("the file's codes")
    years, ages = lines.span("the years"), lines.span("the ages")
    (code,) = lines.numbers(1, "the layout code")
    if code not in _LAYOUTS:
        raise lines.error(f"the layout code {code:g} is not known", "use 1, 2, 3 or 5")
    by = _LAYOUTS[int(code)]
    is_whole, columns, rows = len(by) == 2, len(ages) if "age" in by else 1, []
    for year in years if "year" in by else years[:1]:
        if not lines:
            fix = "add the rows, or correct the years at the top of the file"
            raise lines.error(f"the file ends before the row of {year}", fix)
        rows.append(lines.numbers(columns, f"the row of {year}", gaps=True))
        if is_whole and first_number(lines.rest) is not None:
            raise lines.error(f"there are more values than the {columns} ages")
    if is_whole and len(lines.peek()) >= columns and None not in map(number, lines.peek()):
        span = f"{years[0]}-{years[-1]}"
        warn(f"{file.name} has more rows than the years {span}; the last are unused.")
    return _Matrix(file, title, years, ages, np.where(dense(rows) < 0, np.nan, rows), by)


def _stated_size(kind: str, title: str, file: Path) -> float | None:
    """The fish, kg or tonnes in one unit of a kind of table, if its title says."""
    title, sizes = _DIVISIONS.sub(" ", title), set()
    if kind in NUMBERS:
        units = units_in(_NUMBERS.sub("", title), "prose")
        sizes = {unit.size for unit in units if unit.kind in ("count", None)}
    elif kind in WEIGHTS:
        units = units_in(_UNITS.sub("in ", title), "heading")
        sizes = {unit.size for unit in units if unit.kind == "mass" and unit.size < _TONNE}
    elif kind in _TONNES:  # a bare multiplier is of tonnes
        units = tuple(unit for unit in units_in(title, "prose") if unit.kind in ("mass", None))
        sizes = {unit.size / _TONNE if unit.kind else unit.size for unit in units}
    if len(sizes) > 1:
        raise InputError("the title states several units", "keep that of the values", file, 1)
    return float(sizes.pop()) if sizes else None
