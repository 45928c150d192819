"""The sets of CSV files that the R packages frasyr and JABBA take."""

import re
from pathlib import Path

import numpy as np

from mse.csv_text import to_csv
from mse.errors import InputError
from mse.importers.imported import (
    AgeData,
    Imported,
    ImportedIndex,
    add_indices,
    as_assessment,
    safe_name,
)
from mse.settings.keys import OpenYears
from mse.settings.stock import Ages
from mse.tables.names import heading
from mse.tables.reader import read_table
from mse.tables.series import BY_AGE, BY_INDEX, read_catch, read_catch_at_age, read_indices

_Series = dict[str, dict[int, float]]


def _sibling(main: Path, own: str, wanted: str, needed: bool = True) -> Path | None:
    """The file whose name has `wanted` in place of `own`."""
    name = re.sub(own, wanted, main.name, count=1, flags=re.IGNORECASE).lower()
    found = next((file for file in main.parent.iterdir() if file.name.lower() == name), None)
    if needed and (found is None or found == main):
        raise InputError(f"there is no file {name}", "put it beside this one", main)
    return found


def import_frasyr(catch: Path, numbers_in: float | None) -> Imported:
    """From `*caa*.csv`, and the same with `M`, `waa`, `maa` and `index`."""
    rows = read_table(catch, ("year", "age", "number"), (), BY_AGE, as_written=True)
    labels = {int(age) for row in rows if (age := row.text("age").rstrip("+")).isdecimal()}
    if len(labels) < 2:
        raise InputError("there are fewer than two ages", "put ages down the side", catch)
    ages = Ages(first=min(labels), last=max(labels))
    years, _, numbers = read_catch_at_age(catch, ages, OpenYears(), numbers_in is not None)
    span = OpenYears(first=int(years[0]), last=int(years[-1]))
    m, weight, maturity = (
        read_catch_at_age(_sibling(catch, "caa", name) or catch, ages, span, as_written=True)[2][
            :, 0
        ]
        for name in ("M", "waa", "maa")
    )
    file, indices = _sibling(catch, "caa", "index", needed=False), {}
    for name, own in read_indices(file, years, OpenYears()).items() if file else ():
        values = dict(zip(years.tolist(), own.values.tolist(), strict=True))
        indices[f"index_{name}"] = ImportedIndex({"unit": "biomass", "time": 0.0}, values)
    notes = [
        f"each number is taken to be {numbers_in or 1:g} fish, and weights to be in kg",
        "the files do not say what each index follows; it is taken to be total biomass",
        f"the oldest age, {ages.last}, is taken to be a plus group",
    ]
    every, fish = np.arange(ages.first, ages.last + 1), (numbers_in or 1.0) * numbers[:, 0]
    data = AgeData(catch.stem, years, every, fish, m, weight, maturity, indices)
    return as_assessment(data, notes)


def _under_names_of(indices: _Series, errors: _Series) -> _Series:
    """The two files may write a name in different case and spacing."""
    names = {heading(name): name for name in indices}
    return {n if n in indices else names.get(heading(n), n): own for n, own in errors.items()}


def import_jabba(catch: Path, numbers_in: float | None) -> Imported:
    """From `catch*.csv`, and the same with `cpue` and `se`."""
    if numbers_in is not None:
        raise InputError("these files count no fish", "leave it out", key="numbers_in")
    years, _, tonnes = read_catch(catch, OpenYears())
    tables: list[_Series] = []
    for file in (_sibling(catch, "catch", "cpue"), _sibling(catch, "catch", "se", needed=False)):
        tables.append({})
        for row in read_table(file, ("year", "fleet", "value"), (), BY_INDEX) if file else ():
            own = tables[-1].setdefault(safe_name(row.text("fleet")), {})
            if not row.is_gap("value"):
                if row.whole("year") in own:
                    raise row.error("year", "this year is repeated", "keep one row")
                own[row.whole("year")] = row.number("value")
    tables[1] = _under_names_of(tables[0], tables[1])
    indices = {n: ImportedIndex({}, own, tables[1].get(n, {})) for n, own in tables[0].items()}
    result = Imported(notes=["JABBA's priors are not in these files; the defaults stand in"])
    for name in tables[1].keys() - tables[0].keys():
        result.notes.append(f"the errors under {name} belong to no index, and are left out")
    result.tables["catch.csv"] = to_csv(
        ("year", "catch_t"), zip(years, tonnes.sum(axis=1), strict=True)
    )
    add_indices(result, indices, years.tolist())
    data = {"catch": "catch.csv", "indices": "indices.csv"}
    head = {"format": 1, "name": safe_name(catch.stem), "data": data}
    result.documents["assessment.yaml"] = head | {"estimator": {"model": "bsp"}}
    return result
