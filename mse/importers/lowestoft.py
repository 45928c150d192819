"""The Lowestoft VPA suite's files, and the ICES files of SAM, which have the same layout."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, beside, number
from mse.importers.imported import (
    AgeData,
    Imported,
    ImportedIndex,
    as_assessment,
    safe_name,
)
from mse.numerics.arrays import Floats, dense

_LISTED = ("la", "cn", "cw", "sw", "nm", "mo", "pf", "pm", "oldest_f", "last_f", "survey")
_NEEDED = {"cn": "catch at age", "sw": "stock weights", "nm": "natural mortality", "mo": "maturity"}


class _Matrix(NamedTuple):
    file: Path
    years: range
    ages: range
    values: Floats

    def like(self, catch: "_Matrix") -> Floats:
        """Its values for the years and ages of the catch."""
        if not (set(catch.years) <= set(self.years) and set(catch.ages) <= set(self.ages)):
            raise InputError("this lacks years or ages of the catch", "add them", self.file)
        year, age = self.years.index(catch.years[0]), self.ages.index(catch.ages[0])
        return self.values[year : year + len(catch.years), age : age + len(catch.ages)]


def import_lowestoft(index: Path, numbers_in: float | None) -> Imported:
    """From the index file, which lists the others."""
    lines = FreeFormat(index)
    title, files = lines.text("the title"), {}
    if lines.numbers(1, "the sex code") != [1]:
        raise lines.error("data by sex cannot be imported", "pool the sexes")
    for kind in _LISTED:
        if lines and not (name := lines.text(kind)).startswith("*"):
            if (file := beside(index, name)) is None:
                raise lines.error(f"there is no file '{name}'", "put it beside the index file")
            files[kind] = file
    weights = [_type_code(files[kind]) for kind in ("cw", "sw") if kind in files]
    if weights == [4, 3]:
        raise lines.error("the stock weights are listed before the catch weights", "swap them")
    return _import(title, files, index, numbers_in)


def _type_code(file: Path) -> float | None:
    lines = FreeFormat(file)
    lines.text("the title")
    return number("".join(lines.peek()[1:2]))


def import_ices(catch: Path, numbers_in: float | None) -> Imported:
    """From `cn.dat` and the files beside it."""
    found = {kind: beside(catch, f"{kind}.dat") for kind in _LISTED}
    files = {kind: file for kind, file in found.items() if file is not None}
    result = _import(catch.resolve().parent.name, files | {"cn": catch}, catch, numbers_in)
    if any(beside(catch, f"{kind}.dat") for kind in ("lf", "lw", "dw")):
        result.notes.append("landings and discards are not told apart")
    return result


def _import(title: str, files: Mapping[str, Path], main: Path, scale: float | None) -> Imported:
    for kind in _NEEDED.keys() - files.keys():
        raise InputError(f"there is no file of {_NEEDED[kind]}", f"add it ({kind}.dat)", main)
    catch = _read_matrix(files["cn"])
    tables = {kind: _read_matrix(files[kind]).like(catch) for kind in _LISTED[:8] if kind in files}
    notes = [f"the oldest age, {catch.ages[-1]}, is taken to be a plus group"]
    if scale is None and "la" in tables:
        kg = (catch.values * tables.get("cw", tables["sw"])).sum()
        scale = 1000.0 ** round(np.log10(max(1000 * tables["la"][:, 0].sum(), 1) / max(kg, 1)) / 3)
        notes.append(f"by the landings in tonnes, each number caught stands for {scale:g} fish")
    elif scale is None:
        scale = 1000.0
        notes.append("numbers are taken to be in thousands; --numbers-in changes that")
    shares = np.array([tables.get(kind, np.zeros_like(catch.values)) for kind in ("pm", "pf")])
    if np.ptp(shares):
        notes.append("F and M before spawning differ or vary; the mean share of M is used")
    if files.keys() & {"oldest_f", "last_f"}:
        notes.append("the files of terminal F are not used")
    data = AgeData(
        title,
        np.array(catch.years),
        np.array(catch.ages),
        scale * catch.values,
        tables["nm"],
        tables["sw"],
        tables["mo"],
        _read_tuning(files["survey"], catch.ages, notes) if "survey" in files else {},
        float(shares[0].mean()),
        catch_weight=tables.get("cw"),
    )
    return as_assessment(data, notes)


def _read_matrix(file: Path) -> _Matrix:
    lines = FreeFormat(file)
    lines.text("the title")
    lines.text("the file's codes")
    years, ages = lines.span("the years"), lines.span("the ages")
    (form,) = lines.numbers(1, "the layout code")
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if form not in shapes:
        raise lines.error(f"the layout code {form:g} is not known", "use 1, 2, 3 or 5")
    (rows, columns), values = shapes[int(form)], []
    for year in years[:rows]:
        values.append(lines.numbers(columns, f"the row of {year}"))
        if min(values[-1]) < 0:
            raise lines.error("missing or negative values cannot be imported", "fill them in")
        if form == 1 and lines.rest and number(lines.rest[0]) is not None:
            raise lines.error(f"there are more values than the {columns} ages")
    return _Matrix(file, years, ages, dense(values, (len(years), len(ages))))


def _read_tuning(file: Path, stock_ages: range, notes: list[str]) -> dict[str, ImportedIndex]:
    """Each age of each fleet becomes an index of its own."""
    lines, indices = FreeFormat(file), {}
    lines.text("the title")
    lines.text("the number of fleets")
    while lines:
        name, years = safe_name(lines.text("a fleet's name")), lines.span("the years")
        time = sum(lines.numbers(4, "the codes and timing")[2:]) / 2
        ages = lines.span("the ages")
        rows = dense([lines.numbers(1 + len(ages), f"{name} in {year}") for year in years])
        if lines.rest and number(lines.rest[0]) is not None:
            notes.append(f"{name} has more values than ages, and the last are not used")
        if left := [age for age in ages if age not in stock_ages]:
            notes.append(f"{name} at age {', '.join(map(str, left))} is left out")
        for column, age in enumerate(ages, 1):
            if f"{name}_{age}" in indices:
                raise lines.error(f"two fleets are named {name}", "rename one")
            if age in stock_ages:
                rates = {y: r[column] / r[0] for y, r in zip(years, rows, strict=True) if r[0] > 0}
                settings = {"ages": [age, age], "unit": "numbers", "time": time}
                indices[f"{name}_{age}"] = ImportedIndex(settings, rates)
    return indices
