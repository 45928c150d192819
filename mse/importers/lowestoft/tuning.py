"""A tuning file's fleets, as indices."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.importers.free_format import FreeFormat, number
from mse.importers.imported import ImportedIndex, safe_name
from mse.numerics.arrays import Floats, dense
from mse.tables.account import listed

_SAM_SETTINGS = ("model.cfg", "../conf/model.cfg")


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
        if is_plus is None and re.search(rf"(?<!\d){last} ?\+", name):
            is_plus = True
        if left := [age for age in fleet.ages if age < stock_ages[0] or fleet.ages[0] > oldest]:
            notes.append(f"{name} at age {listed(left)} is left out")
        if fleet.ages[0] <= oldest < last:
            notes.append(f"the ages {oldest}-{last} of {name} are added up, as the plus group")
        if is_plus is None and len(fleet.ages) > 1 and stock_ages[0] <= last < oldest:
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


def _read_fleets(file: Path, notes: list[str]) -> list[_Fleet]:
    lines, fleets = FreeFormat(file), list[_Fleet]()
    lines.text("the title")
    lines.text("the number of fleets")
    while lines:
        name = safe_name(lines.text("a fleet's name"))
        if any(name == fleet.name for fleet in fleets):
            raise lines.error(f"two fleets are named {name}", "rename one")
        years = lines.span("the years")
        time = sum(lines.numbers(4, "the codes and timing")[2:]) / 2
        ages = lines.span("the ages")
        if ages[0] < 0 and len(ages) > 1:
            fix = "give an index of SSB the ages -1 -1"
            raise lines.error(f"{name} cannot be read as an index of SSB", fix)
        rows = dense(
            [lines.numbers(1 + len(ages), f"{name} in {year}", gaps=True) for year in years]
        )
        if lines.rest and number(lines.rest[0]) is not None:
            notes.append(f"{name} has more values than ages, and the last are not used")
        effort, catch = rows[:, :1], rows[:, 1:]
        rates = np.where(catch < 0, np.nan, catch) / np.where(effort > 0, effort, np.nan)
        fleets.append(_Fleet(name, years, ages, time, rates))
    return fleets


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
