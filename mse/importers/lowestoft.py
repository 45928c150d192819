"""The Lowestoft VPA suite's files, and the ICES files of SAM, which have the same layout."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, warn
from mse.importers.age_data import AgeData, as_assessment
from mse.importers.free_format import FreeFormat, beside, number
from mse.importers.gaps import recorded_years
from mse.importers.imported import Imported, ImportedIndex, safe_name
from mse.numerics.arrays import Booleans, Floats, dense

_LISTED = ("la", "cn", "cw", "sw", "nm", "mo", "pf", "pm", "oldest_f", "last_f", "survey")
_DISCARDS = ("lf", "lw", "dw")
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
    """From `cn.dat` and the files beside it, whose names may share a prefix or a suffix."""
    places = re.finditer("cn", catch.stem, re.IGNORECASE)
    forms = [(catch.name[: own.start()], catch.name[own.end() :]) for own in places]
    form = max(forms, key=lambda own: len(_named(catch, *own)), default=("", ".dat"))
    files, plain, notes = _named(catch, *form), _named(catch, "", ".dat"), []
    if len(files) < 2:
        files = plain | files
    elif "cn" not in plain and (
        borrowed := [plain[kind].name for kind in plain if kind not in files]
    ):
        files = plain | files
        notes.append(f"these are used, though not named like {catch.name}: {', '.join(borrowed)}")
    for kind in (kind for kind in _NEEDED if kind not in {"cn", *files}):
        raise InputError(f"there is no file of {_NEEDED[kind]}", f"add {kind.join(form)}", catch)
    if "survey" not in files:
        notes.append(f"there is no file {'survey'.join(form)}")
    if files.keys() & set(_DISCARDS):
        notes.append("landings and discards are not told apart")
    title = (form[0] + Path("_" + form[1]).stem).strip("_-. ") or catch.resolve().parent.name
    result = _import(title, files | {"cn": catch}, catch, numbers_in)
    result.notes += notes
    return result


def _named(catch: Path, before: str, after: str) -> dict[str, Path]:
    found = {kind: beside(catch, before + kind + after) for kind in (*_LISTED, *_DISCARDS)}
    return {kind: file for kind, file in found.items() if file is not None}


def _import(title: str, files: Mapping[str, Path], main: Path, scale: float | None) -> Imported:
    for kind in _NEEDED.keys() - files.keys():
        raise InputError(f"there is no file of {_NEEDED[kind]}", f"add it ({kind}.dat)", main)
    catch = _read_matrix(files["cn"])
    notes = [f"the oldest age, {catch.ages[-1]}, is taken to be a plus group"]
    kept = recorded_years(catch.values, catch.years, catch.file, notes)
    catch = catch._replace(years=catch.years[kept], values=catch.values[kept])
    tables = {kind: _read_matrix(files[kind]).like(catch) for kind in _LISTED[:8] if kind in files}
    kg = np.nansum(catch.values * tables.get("cw", tables["sw"]), axis=1)
    if scale is None and "la" in tables and (landed := tables["la"][:, 0] > 0).any():
        ratio = 1000 * tables["la"][landed, 0].sum() / max(kg[landed].sum(), 1)
        scale = 1000.0 ** round(np.log10(ratio) / 3)
        notes.append(f"by the landings in tonnes, each number caught stands for {scale:g} fish")
    elif scale is None:
        scale = 1000.0
        notes.append("numbers are taken to be in thousands; --numbers-in changes that")
    pm, pf = (tables.get(kind, np.zeros_like(catch.values)) for kind in ("pm", "pf"))
    spawning_time = _spawning_time(pm, pf, tables["mo"] > 0, main, notes)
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
        spawning_time,
        catch_weight=tables.get("cw"),
    )
    return as_assessment(data, notes, main)


def _spawning_time(m: Floats, f: Floats, mature: Booleans, main: Path, notes: list[str]) -> float:
    """One time of year stands for the shares of M and of F that come before spawning."""
    m, f = (own[mature & ~np.isnan(own)] for own in (m, f))
    if not (m.size and f.size):
        fix = "check the files of maturity, and of F and M before spawning"
        raise InputError("no age is known to spawn", fix, main)
    if np.ptp(np.r_[m, f]):
        notes.append(
            f"before spawning come {m.min():g} to {m.max():g} of M and {f.min():g} to {f.max():g}"
            f" of F. Here both are {m.mean():.3g}, the mean for M, so SSB differs from the source's"
        )
    return float(m.mean())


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
        values.append(lines.numbers(columns, f"the row of {year}", gaps=True))
        if form == 1 and lines.rest and number(lines.rest[0]) is not None:
            raise lines.error(f"there are more values than the {columns} ages")
    if form == 1 and len(lines.peek()) >= columns and None not in map(number, lines.peek()):
        warn(
            f"{file.name} has more rows than the years {years[0]}-{years[-1]}; the last are unused."
        )
    table = dense(values, (len(years), len(ages)))
    return _Matrix(file, years, ages, np.where(table < 0, np.nan, table))


def _read_tuning(file: Path, stock_ages: range, notes: list[str]) -> dict[str, ImportedIndex]:
    """Each age of each fleet becomes an index of its own. An age of -1 stands for SSB."""
    lines, indices = FreeFormat(file), {}
    lines.text("the title")
    lines.text("the number of fleets")
    while lines:
        name, years = safe_name(lines.text("a fleet's name")), lines.span("the years")
        time = sum(lines.numbers(4, "the codes and timing")[2:]) / 2
        ages = lines.span("the ages")
        rows = dense(
            [lines.numbers(1 + len(ages), f"{name} in {year}", gaps=True) for year in years]
        )
        if lines.rest and number(lines.rest[0]) is not None:
            notes.append(f"{name} has more values than ages, and the last are not used")
        rates = rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        series = [dict(zip(years, own, strict=True)) for own in rates.T.tolist()]
        if ages[0] < 0:
            if len(ages) > 1 or name in indices:
                fix = "give an index of SSB the ages -1 -1, and a name of its own"
                raise lines.error(f"{name} cannot be read as an index of SSB", fix)
            notes.append(f"{name} has no ages, and is taken to follow SSB at spawning time")
            indices[name] = ImportedIndex({"unit": "ssb"}, series[0])
            continue
        if left := [age for age in ages if age not in stock_ages]:
            notes.append(f"{name} at age {', '.join(map(str, left))} is left out")
        for age, values in zip(ages, series, strict=True):
            if f"{name}_{age}" in indices:
                raise lines.error(f"two fleets are named {name}", "rename one")
            if age in stock_ages:
                settings = {"ages": [age, age], "unit": "numbers", "time": time}
                indices[f"{name}_{age}"] = ImportedIndex(settings, values)
    return indices
