"""The CSV files that the R package frasyr takes."""

import math
from itertools import product
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData, recorded_years
from mse.importers.imported import Imported, ImportedIndex
from mse.importers.importer import Likeness, Options
from mse.importers.r_tables import CsvSet, with_gaps
from mse.numerics.arrays import Floats, dense
from mse.settings.keys import OpenYears
from mse.tables.catches import BY_AGE
from mse.tables.indices import read_indices
from mse.tables.reader import read_table
from mse.tables.rows import by_key

_OR_ONE_M = ", or give one M for all ages and years, as with --natural-mortality 0.4"
_Cells = dict[tuple[int, int], float]


class Frasyr(CsvSet):
    """From `*caa*.csv`, and the same with `M`, `waa`, `maa` and `index`."""

    name = "frasyr"
    takes = ("numbers_in", "natural_mortality")
    patterns = {"*caa*.csv": Likeness.SURE}
    word = "caa"
    partner = "waa"

    def read(self, main: Path, options: Options) -> Imported:
        cells = _read_cells(main, as_written=options.numbers_in is not None)
        years, ages = (range(min(labels), max(labels) + 1) for labels in zip(*cells, strict=True))
        notes = [
            f"each number is taken to be {options.numbers_in or 1:g} fish, and weights to be in kg",
            "the files do not say what each index follows; it is taken to be total biomass",
        ]
        fish = _matrix(cells, years, ages, main)
        kept = recorded_years(fish, years, main, notes)
        years, fish = years[kept], (options.numbers_in or 1.0) * fish[kept]

        def trait(name: str, otherwise: str = "") -> Floats:
            file = self.needed(main, name, otherwise)
            return _matrix(_read_cells(file), years, ages, file)

        if options.natural_mortality is None:
            m = trait("M", _OR_ONE_M)
        else:
            m = np.full(fish.shape, options.natural_mortality)
            notes.append(options.note_on_m(self.sibling(main, "M")))
        weight, maturity = trait("waa"), trait("maa")
        file, indices = self.sibling(main, "index"), {}
        series = read_indices(with_gaps(file), np.array(years), OpenYears()) if file else {}
        for name, index in series.items():
            values = dict(zip(years, index.values.tolist(), strict=True))
            indices[f"index_{name}"] = ImportedIndex({"unit": "biomass", "time": 0.0}, values)
        data = AgeData(main, np.array(years), np.array(ages), fish, m, weight, None, maturity)
        return data.with_one_plus_group(notes).as_assessment(main.stem, indices, notes)


def _read_cells(file: Path, as_written: bool = True) -> _Cells:
    """By year and age, with NaN in a gap."""
    rows = read_table(with_gaps(file), ("year", "age", "number"), (), BY_AGE, None, as_written)
    labels = {int(age) for row in rows if (age := row.text("age").rstrip("+")).isdecimal()}
    if len(labels) < 2:
        raise InputError("there are fewer than two ages", "put ages down the side", file)
    for row in rows:
        row.cells["age"] = row.text("age").replace(f"{max(labels)}+", str(max(labels)))
    return {
        (year, age): math.nan if row.is_gap("number") else row.number("number")
        for (year, age), row in by_key(rows, "year", "age").items()
    }


def _matrix(cells: _Cells, years: range, ages: range, file: Path) -> Floats:
    if extra := {age for _, age in cells}.difference(ages):
        raise InputError(f"the catch has no age {min(extra)}", "give both the same ages", file)
    if absent := set(product(years, ages)).difference(cells):
        year, age = min(absent)
        raise InputError(f"there is no cell for {year}, age {age}", "add it, or write NA", file)
    return dense([[cells[year, age] for age in ages] for year in years])
