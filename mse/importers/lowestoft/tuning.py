"""A tuning file's fleets, as indices."""

from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, first_number
from mse.importers.imported import ImportedIndex, safe_name
from mse.importers.surveys import Survey, indices_by_age
from mse.numerics.arrays import Floats, dense

_SAM_SETTINGS = ("model.cfg", "../conf/model.cfg")


def read_tuning(file: Path, stock_ages: range, notes: list[str]) -> dict[str, ImportedIndex]:
    """Each age of each fleet becomes an index of its own."""
    fleets = _read_fleets(file, notes)
    stated = zip(fleets, _stated_plus_groups(file, len(fleets), notes), strict=True)
    surveys = [fleet._replace(is_plus=is_plus) for fleet, is_plus in stated]
    return indices_by_age(surveys, stock_ages, notes)


def _read_fleets(file: Path, notes: list[str]) -> list[Survey]:
    lines, fleets = FreeFormat(file), list[Survey]()
    lines.text("the title")
    lines.text("the number of fleets")
    while lines:
        name = safe_name(lines.text("a fleet's name"))
        if any(name == fleet.name for fleet in fleets):
            raise lines.error(f"two fleets are named {name}", "rename one")
        years, years_line = lines.span("the years"), lines.line
        time = sum(lines.numbers(4, "the codes and timing")[2:]) / 2
        ages = lines.span("the ages")
        if ages[0] < 0 and len(ages) > 1:
            fix = "give an index of SSB the ages -1 -1"
            raise lines.error(f"{name} cannot be read as an index of SSB", fix)
        rows = _rows(lines, name, years, 1 + len(ages), years_line)
        if first_number(lines.rest) is not None:
            notes.append(f"{name} has more values than ages, and the last are not used")
        effort, catch = rows[:, :1], rows[:, 1:]
        if effort.ravel().tolist() == [*years]:
            notes.append(f"{name} has its years in the place of effort, which is taken to be 1")
            effort = np.ones_like(effort)
        rates = np.where(catch < 0, np.nan, catch) / np.where(effort > 0, effort, np.nan)
        fleets.append(Survey(name, years, ages, time, rates))
    return fleets


def _rows(lines: FreeFormat, name: str, years: range, width: int, years_line: int) -> Floats:
    """Up to the next fleet's name. There must be one for each year."""
    rows: list[list[float]] = []
    while lines.has_numbers(1 if len(rows) < len(years) else width):
        rows.append(lines.numbers(width, f"{name} in {years[0] + len(rows)}", gaps=True))
    if len(rows) != len(years):
        problem = f"{name} has {len(rows)} rows for the {len(years)} years {years[0]}-{years[-1]}"
        raise InputError(problem, "correct the years, or the rows", lines.file, years_line)
    return dense(rows)


def _stated_plus_groups(tuning: Path, count: int, notes: list[str]) -> list[bool | None]:
    """Whether each fleet's last age is a plus group, if SAM's settings say. The catch is first."""
    for file in filter(Path.is_file, (tuning.parent / name for name in _SAM_SETTINGS)):
        lines = FreeFormat(file)
        while lines and lines.quoted("a setting") != "$maxAgePlusGroup":
            pass
        if len(flags := lines.peek()[1:]) == count and {*flags} <= {"0", "1"}:
            notes.append(f"the surveys' plus groups are those of maxAgePlusGroup in {file.name}")
            return [flag == "1" for flag in flags]
    return [None] * count
