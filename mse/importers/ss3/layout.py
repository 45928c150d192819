"""A report's time steps, morphs and ages, and how they become our years, seasons and groups.

An array "as reported" is by (year, season, morph, age) in the report's own terms. One of ours is by
(year, season, group, age class). Both have one more year at the end, for the benchmark.
"""

import math
from functools import cache, cached_property

import numpy as np
import pandas as pd

from mse.importers.free_format import number
from mse.importers.models.frame import Frame
from mse.importers.ss3.report import Report, along
from mse.numerics.arrays import Floats, Integers, dense, read_only

UNDATED = 1901
"""The first year of a model whose time steps have no dates."""


class Layout(Frame):
    """It refuses a structure that has no place in an operating model."""

    def __init__(self, report: Report, first_year: int | None) -> None:
        _check_structure(report)
        numbers = report.needed("NUMBERS_AT_AGE")
        past, virgin = (numbers[numbers["Era"] == era] for era in ("TIME", "VIRG"))
        if past.empty or virgin.empty:
            raise report.lacks("NUMBERS_AT_AGE", "numbers at age for its years")
        self.report = report
        self.last_biology = cache(self._last_biology)  # which each fleet asks for

        # `steps` of the report's years make one of ours, as where quarters are written as years.
        first = int(report.value("Start_year", past["Yr"].min()))
        last = int(report.value("End_year", past["Yr"].max()))
        self.reported_seasons, self.steps = seasons, steps = _time_step(report)
        if not past["Yr"].min() <= first <= last - steps + 1 <= past["Yr"].max():
            raise report.lacks("NUMBERS_AT_AGE", "numbers at age for its years")
        self.reported_years = range(first + (last + 1 - first) % steps, last + 1)
        self.benchmark_year = float(past["Yr"].min()) - 3  # under which it keeps those averages
        is_dated = steps == 1 and 1800 <= first <= last < 2200
        first_year = first_year or (first if is_dated else UNDATED)
        years = first_year + np.arange(len(self.reported_years) // steps)

        # The morphs are in the order of our groups. Each sex has the same birth seasons, from 0.
        kinds = ["Sex", "BirthSeas"]
        self.morphs = morphs = virgin.groupby("Morph")[kinds].first().astype(int).sort_values(kinds)
        if morphs.duplicated().any():
            raise report.refuse("several settlements of recruits in one season")
        sexes = ["female", "male"] if morphs["Sex"].nunique() > 1 else ["both"]
        births = sorted(range(steps) if steps > 1 else {*(morphs["BirthSeas"] - 1)})
        ages, fish = along(virgin)
        is_grid = len(morphs) == len(sexes) * morphs["BirthSeas"].nunique()
        if not (is_grid and np.isfinite(fish).all() and fish.min() >= 0 < fish.max()):
            raise report.lacks("NUMBERS_AT_AGE")

        # In parts of a year, every fish of our last class is in the report's plus group.
        self.reported_ages = ages.size  # their count, from 0
        self.reported_shape = len(self.reported_years) + 1, seasons, len(morphs), ages.size
        first_age = int(fish.any(axis=0).argmax())
        if steps > 1 and first_age:
            raise report.refuse("time steps that are parts of a year, and recruits older than 0")
        classes = np.arange(first_age, math.ceil((ages.size + steps - 2) / steps) + 1)
        areas = int(numbers["Area"].max())
        super().__init__(years, seasons * steps, sexes, births, classes, areas, report.notes)

    def numbers(self, era: str, moment: str = "B") -> pd.DataFrame:
        """An era's rows of NUMBERS_AT_AGE, at the beginning or the middle of each season."""
        rows = self.report.table("NUMBERS_AT_AGE")
        return rows[(rows["Era"] == era) & (rows["Beg/Mid"] == moment)]

    def place(self, rows: pd.DataFrame) -> tuple[Integers, Integers]:
        """Each row's year and season in an array of ours. The year is -1 outside the history."""
        year, season = (rows[name].fillna(-9).to_numpy(dtype=int) for name in ("Yr", "Seas"))
        step, count = year - self.reported_years.start, len(self.reported_years)
        inside = np.where((step >= 0) & (step < count), step // self.steps, -1)
        return inside, step % self.steps if self.steps > 1 else season - 1

    def gather(self, rows: pd.DataFrame, values: Floats | None = None) -> Floats:
        """A table's rows by age, as reported; NaN where it has none."""
        values = along(rows)[1] if values is None else values
        found, count = np.full(self.reported_shape, np.nan), len(self.reported_years)
        step = rows["Yr"].to_numpy(dtype=int) - self.reported_years.start
        is_benchmark = rows["Yr"].to_numpy() == self.benchmark_year
        morph = self.morphs.index.get_indexer(pd.Index(rows["Morph"]))
        used = (is_benchmark | ((step >= 0) & (step < count))) & (morph >= 0)
        year, season = np.where(is_benchmark, count, step), rows["Seas"].to_numpy(dtype=int) - 1
        found[year[used], season[used], morph[used]] = values[used]
        return found

    def every_year(self, rows: pd.DataFrame, otherwise: Floats | float = np.nan) -> Floats:
        """As `gather`. A year with no values takes the last that has, or else the first."""
        found = self.gather(rows)
        known, years = ~np.isnan(found), np.arange(len(found)).reshape(-1, 1, 1, 1)
        latest = np.maximum.accumulate(np.where(known, years, -1), axis=0)
        found = np.take_along_axis(found, np.where(latest < 0, known.argmax(axis=0), latest), 0)
        return np.where(np.isnan(found), otherwise, found)

    def _last_biology(self, column: str) -> Floats:
        """A column of the last year's biology at age, as reported, and the same in every year."""
        section, keys = "Biology_at_age_in_endyr", ["Yr", "Seas", "Morph"]
        rows = self.report.needed(section).assign(Yr=self.reported_years[0])
        if column not in rows:
            raise self.report.lacks(section, f"column {column} in its biology at age")
        table = rows.pivot_table(column, keys, "int_Age", dropna=False).reset_index()
        is_whole = table.shape[1] == len(keys) + self.reported_ages and table.notna().all(axis=None)
        if not is_whole or np.isnan(found := self.every_year(table)).any():
            raise self.report.lacks(section)
        return read_only(found)

    def ours(self, reported: Floats) -> Floats:
        """Past the report's last age, its last value holds."""
        if self.steps == 1:
            return reported[..., self.first_age :]
        steps = np.concatenate([reported[:-1], *[reported[-1:]] * self.steps])[:, 0]
        steps = steps.reshape(-1, self.steps, *steps.shape[1:])
        age = np.rint(self.exact_ages * self.steps).astype(int).clip(0, self.reported_ages - 1)
        sex = np.arange(len(self.sexes)).repeat(self.steps)
        return steps[:, np.arange(self.steps)[:, None, None], sex[:, None], age]

    @cached_property
    def ssb(self) -> Floats:
        """By our years: from the derived quantities, or the time series where those skip years."""
        report, years = self.report, self.reported_years[:: self.steps]
        lines = report.lines(r"(?:SSB|SPB)_(\d{1,4})[ \t]+(\S+)")
        found = {int(line[1]): ssb for line in lines if (ssb := number(line[2])) is not None}
        if not found.keys() >= set(years):
            rows = report.table("TIME_SERIES")
            found = rows.groupby("Yr")["SpawnBio"].sum().to_dict() if len(rows) else {}
        if not found.keys() >= set(years):
            raise report.lacks("TIME_SERIES", "spawning biomass for every year")
        return dense([found[year] for year in years])


def _time_step(report: Report) -> tuple[int, int]:
    durations = report.durations
    steps = round(1 / durations.sum())
    if abs(steps * durations.sum() - 1) > 0.01 or (steps > 1 and durations.size > 1):
        raise report.refuse("a time step that does not divide the year")
    return durations.size, steps


def _check_structure(report: Report) -> None:
    """Every such structure is named at once, since each takes a new run to remove."""
    numbers, found = report.table("NUMBERS_AT_AGE"), []
    for label, column, structure in (
        ("N_bio_patterns", "Bio_Pattern", "growth patterns"),
        ("N_platoons", "Platoon", "platoons"),
    ):
        listed = numbers[column].nunique() if column in numbers else 1
        if (count := report.value(label, listed)) > 1:
            found.append(f"{count:.0f} {structure}")
    for name, structure in (("Herm", "hermaphroditism"), ("M2_", "predator fleets")):
        if report.find(rf"\d+ {name}"):
            found.append(structure)
    if len(numbers) and np.ptp(report.durations) > 1e-3:
        found.append("seasons of different lengths")
    if found:
        raise report.refuse(" and ".join(found))
