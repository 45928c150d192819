"""The CSV files that the R package frasyr takes."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData, as_assessment
from mse.importers.gaps import recorded_years
from mse.importers.imported import Imported, ImportedIndex
from mse.importers.importer import Importer, Likeness, Options
from mse.importers.r_tables import needed_sibling, sibling, with_gaps
from mse.numerics.arrays import Floats, dense
from mse.settings.keys import OpenYears
from mse.tables.catches import BY_AGE
from mse.tables.indices import read_indices
from mse.tables.reader import read_table
from mse.tables.rows import by_key

_Cells = dict[tuple[int, int], float]


class Frasyr(Importer):
    """From `*caa*.csv`, and the same with `M`, `waa`, `maa` and `index`."""

    name = "frasyr"
    takes = ("numbers_in", "natural_mortality")
    patterns = dict.fromkeys(["*caa*.csv"], Likeness.SURE)

    def likeness(self, file: Path) -> Likeness | None:
        """Other tables have such names too."""
        found = super().likeness(file)
        return Likeness.ALONE if found and not sibling(file, "caa", "waa") else found

    def read(self, main: Path, options: Options) -> Imported:
        return _import(main, options.numbers_in, options.natural_mortality)


def _import(catch: Path, numbers_in: float | None, natural_mortality: float | None) -> Imported:
    cells = _read_cells(catch, as_written=numbers_in is not None)
    years, ages = (range(min(own), max(own) + 1) for own in zip(*cells, strict=True))
    notes = [
        f"each number is taken to be {numbers_in or 1:g} fish, and weights to be in kg",
        "the files do not say what each index follows; it is taken to be total biomass",
    ]
    fish = _matrix(cells, years, ages, catch)
    kept = recorded_years(fish, years, catch, notes)
    years, fish = years[kept], (numbers_in or 1.0) * fish[kept]

    def trait(name: str, otherwise: str = "") -> Floats:
        file = needed_sibling(catch, "caa", name, otherwise)
        own = _read_cells(file)
        if extra := {age for _, age in own}.difference(ages):
            raise InputError(f"the catch has no age {min(extra)}", "give both the same ages", file)
        return _matrix(own, years, ages, file)

    if natural_mortality is None:
        m = trait("M", ", or give one M for all ages and years, as with --natural-mortality 0.4")
    else:
        m, unused = np.full(fish.shape, natural_mortality), sibling(catch, "caa", "M")
        instead = f", and {unused.name} is not used" if unused else ""
        notes.append(f"M is {natural_mortality:g} as asked{instead}")
    weight, maturity = trait("waa"), trait("maa")
    file, indices = sibling(catch, "caa", "index"), {}
    series = read_indices(with_gaps(file), np.array(years), OpenYears()) if file else {}
    for name, index in series.items():
        values = dict(zip(years, index.values.tolist(), strict=True))
        indices[f"index_{name}"] = ImportedIndex({"unit": "biomass", "time": 0.0}, values)
    data = AgeData(catch.stem, np.array(years), np.array(ages), fish, m, weight, maturity, indices)
    data = data.with_one_plus_group(notes)
    notes.append(f"the oldest age, {data.ages[-1]}, is taken to be a plus group")
    return as_assessment(data, notes, catch)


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


def _matrix(cells: _Cells, years: Sequence[int], ages: Sequence[int], file: Path) -> Floats:
    if absent := next(((y, a) for y in years for a in ages if (y, a) not in cells), None):
        year, age = absent
        raise InputError(f"there is no cell for {year}, age {age}", "add it, or write NA", file)
    return dense([[cells[year, age] for age in ages] for year in years])
