"""A tuning file's fleets, as indices."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, first_number
from mse.importers.imported import ImportedIndex, safe_name
from mse.numerics.arrays import Floats, dense
from mse.tables.account import listed

_SAM_SETTINGS = ("model.cfg", "../conf/model.cfg")
_SIZES = r"[cm]?m|met(?:re|er)s?|ft|feet|t|tons?|tonnes?|gr?t|hp|kw|kg"


class _Fleet(NamedTuple):
    name: str
    years: range
    ages: range
    time: float
    rates: Floats  # by (year, age), with NaN in a gap

    def series(self, first: int, last: int) -> dict[int, float]:
        """The sum of some ages, by year."""
        rates = self.rates[:, first - self.ages[0] : last - self.ages[0] + 1]
        total = np.where(np.isnan(rates[:, 0]), np.nan, np.nansum(rates, axis=1))
        return dict(zip(self.years, total.tolist(), strict=True))


def read_tuning(file: Path, stock_ages: range, notes: list[str]) -> dict[str, ImportedIndex]:
    """Each age of each fleet becomes an index of its own. An age of -1 stands for SSB."""
    fleets, indices, unsure, oldest = _read_fleets(file, notes), {}, [], stock_ages[-1]
    stated = _stated_plus_groups(file, len(fleets), notes)
    for fleet, is_plus in zip(fleets, stated, strict=True):
        name, last = fleet.name, fleet.ages[-1]
        if last < 0:
            notes.append(f"{name} has no ages, and is taken to follow SSB at spawning time")
            indices[name] = ImportedIndex({"unit": "ssb"}, fleet.series(last, last))
            continue
        if is_plus is None and _names_a_plus_group(fleet):
            is_plus = True
            notes.append(f"age {last} of {name} is taken to be a plus group, as its name says")
        if left := [age for age in fleet.ages if age < stock_ages[0] or fleet.ages[0] > oldest]:
            notes.append(f"{name} at age {listed(left)} is left out")
        if fleet.ages[0] <= oldest < last:
            notes.append(f"the ages {oldest}-{last} of {name} are added up, as the plus group")
        may_be_plus = len(fleet.ages) > 1 or "+" in name
        if is_plus is None and may_be_plus and stock_ages[0] <= last < oldest:
            unsure.append((f"{name}_{last}", last))
        for age in (age for age in fleet.ages if age in stock_ages):
            ages = [age, oldest if is_plus and age == last else age]
            settings = {"ages": ages, "unit": "numbers", "time": fleet.time}
            values = fleet.series(age, last if age == oldest else age)
            indices[f"{name}_{age}"] = ImportedIndex(settings, values)
    if unsure:
        notes.append(
            "the files do not say whether a survey's last age is a plus group, so it is ASSUMED"
            f" not to be in {', '.join(name for name, _ in unsure)}. If it is one, change its"
            f" ages under 'indices', as to 'ages: [{unsure[0][1]}, {oldest}]' for {unsure[0][0]}"
        )
    return indices


def _names_a_plus_group(fleet: _Fleet) -> bool:
    """As 'IBTS 1-4+' and 'IBTS age 4+' do. Other numbers may be sizes of vessels or of meshes."""
    lead = rf"\bages?[ _]?(?:\d+ ?(?:-|to) ?)?|(?<![\d.]){fleet.ages[0]} ?(?:-|to) ?"
    pattern = rf"(?:{lead}){fleet.ages[-1]} ?\+(?! ?(?:{_SIZES})\b)"
    return bool(re.search(pattern, fleet.name, re.IGNORECASE))


def _read_fleets(file: Path, notes: list[str]) -> list[_Fleet]:
    lines, fleets = FreeFormat(file), list[_Fleet]()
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
        fleets.append(_Fleet(name, years, ages, time, rates))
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
