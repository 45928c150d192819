"""A report's time steps, morphs and ages, and how they become our years, seasons and groups.

An array "as reported" is by (year, season, morph, age) in the report's own terms. One of ours is by
(year, season, group, age class). Both have one more year at the end, for the benchmark.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mse.importers.free_format import number
from mse.importers.ss3.report import Report, along
from mse.numerics.arrays import Booleans, Floats, Integers, dense

UNDATED = 1901
"""The first year of a model whose time steps have no dates."""


@dataclass(frozen=True)
class Layout:
    """`steps` is how many of the report's years make one of ours, as where quarters are years."""

    report: Report
    reported_years: range
    reported_seasons: int
    reported_ages: int  # their count, from 0
    steps: int
    morphs: pd.DataFrame  # by its number: its Sex and its BirthSeas, in the order of our groups
    areas: int
    first_age: int
    first_year: int

    @classmethod
    def read(cls, report: Report, first_year: int | None) -> "Layout":
        """Refuse a structure that has no place in an operating model."""
        _check_structure(report)
        numbers = report.needed("NUMBERS_AT_AGE")
        past, virgin = (numbers[numbers["Era"] == era] for era in ("TIME", "VIRG"))
        if past.empty or virgin.empty:
            raise report.lacks("NUMBERS_AT_AGE", "numbers at age for its years")
        first = int(report.value("Start_year", past["Yr"].min()))
        last = int(report.value("End_year", past["Yr"].max()))
        seasons, steps = _time_step(report)
        if not past["Yr"].min() <= first <= last - steps + 1 <= past["Yr"].max():
            raise report.lacks("NUMBERS_AT_AGE", "numbers at age for its years")
        first += (last + 1 - first) % steps
        kinds = ["Sex", "BirthSeas"]
        morphs = virgin.groupby("Morph")[kinds].first().astype(int).sort_values(kinds)
        if morphs.duplicated().any():
            raise report.refuse("several settlements of recruits in one season")
        ages, fish = along(virgin)
        is_grid = len(morphs) == morphs["Sex"].nunique() * morphs["BirthSeas"].nunique()
        if not (is_grid and np.isfinite(fish).all() and fish.min() >= 0 < fish.max()):
            raise report.lacks("NUMBERS_AT_AGE")
        youngest = int(fish.any(axis=0).argmax())
        if steps > 1 and youngest:
            raise report.refuse("time steps that are parts of a year, and recruits older than 0")
        is_dated = steps == 1 and 1800 <= first <= last < 2200
        first_year = first_year or (first if is_dated else UNDATED)
        years, areas = range(first, last + 1), int(numbers["Area"].max())
        return cls(report, years, seasons, ages.size, steps, morphs, areas, youngest, first_year)

    @property
    def reported_shape(self) -> tuple[int, int, int, int]:
        """That of an array as reported."""
        years = len(self.reported_years) + 1
        return years, self.reported_seasons, len(self.morphs), self.reported_ages

    @property
    def years(self) -> Integers:
        """Those of our history."""
        return self.first_year + np.arange(len(self.reported_years) // self.steps)

    @property
    def seasons(self) -> int:
        """Ours."""
        return self.reported_seasons * self.steps

    @property
    def sexes(self) -> list[str]:
        """In the order of the groups."""
        return ["female", "male"] if self.morphs["Sex"].nunique() > 1 else ["both"]

    @property
    def births(self) -> list[int]:
        """The birth seasons of each sex's groups, from 0."""
        return sorted(range(self.steps) if self.steps > 1 else {*(self.morphs["BirthSeas"] - 1)})

    @property
    def born(self) -> Integers:
        """The birth season of each group."""
        return np.tile(self.births, len(self.sexes))

    @property
    def area_names(self) -> list[str]:
        """The report numbers its areas."""
        return [f"area_{area + 1}" for area in range(self.areas)]

    @cached_property
    def ages(self) -> Integers:
        """Our classes. In parts of a year, every fish of the last is in the report's plus group."""
        last = math.ceil((self.reported_ages + self.steps - 2) / self.steps)
        return np.arange(self.first_age, last + 1)

    @cached_property
    def exact_ages(self) -> Floats:
        """By (season, group, class), as the season starts."""
        seasons_old = np.arange(self.seasons)[:, None, None] - self.born[:, None]
        return dense(self.ages + seasons_old / self.seasons)

    @property
    def is_born(self) -> Booleans:
        """By (season, group, class)."""
        return self.exact_ages >= self.first_age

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

    def last_biology(self, column: str) -> Floats:
        """A column of the last year's biology at age, as reported, and the same in every year."""
        section, keys = "Biology_at_age_in_endyr", ["Yr", "Seas", "Morph"]
        rows = self.report.needed(section).assign(Yr=self.reported_years[0])
        if column not in rows:
            raise self.report.lacks(section, f"column {column} in its biology at age")
        table = rows.pivot_table(column, keys, "int_Age", dropna=False).reset_index()
        is_whole = table.shape[1] == len(keys) + self.reported_ages and table.notna().all(axis=None)
        if not is_whole or np.isnan(found := self.every_year(table)).any():
            raise self.report.lacks(section)
        return found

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

    @cached_property
    def benchmark_year(self) -> float:
        """The report keeps its benchmark's averages under the third year before its first."""
        numbers = self.report.table("NUMBERS_AT_AGE")
        return float(numbers["Yr"][numbers["Era"] == "TIME"].min()) - 3


def _time_step(report: Report) -> tuple[int, int]:
    durations = report.durations
    if np.ptp(durations) > 1e-3:
        raise report.refuse("seasons of different lengths")
    steps = round(1 / durations.sum())
    if abs(steps * durations.sum() - 1) > 0.01 or (steps > 1 and durations.size > 1):
        raise report.refuse("a time step that does not divide the year")
    return durations.size, steps


def _check_structure(report: Report) -> None:
    numbers = report.table("NUMBERS_AT_AGE")
    for label, column, structure in (
        ("N_bio_patterns", "Bio_Pattern", "growth patterns"),
        ("N_platoons", "Platoon", "platoons"),
    ):
        listed = numbers[column].nunique() if column in numbers else 1
        if (count := report.value(label, listed)) > 1:
            raise report.refuse(f"{count:.0f} {structure}")
    for name, structure in (("Herm", "hermaphroditism"), ("M2_", "predator fleets")):
        if report.find(rf"\d+ {name}"):
            raise report.refuse(structure)
