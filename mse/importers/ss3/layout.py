"""A report's time steps, morphs and ages, and how they become our years, seasons and groups.

An array "as reported" is by (year, season, morph, age) in the report's own terms. One of ours is by
(year, season, group, age class). Both have one more year at the end, for the benchmark.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mse.importers.ss3.report import Report, along
from mse.numerics.arrays import Floats, Integers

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
        numbers = labelled(report.needed("NUMBERS_AT_AGE"))
        past, virgin = (numbers[numbers["Era"] == era] for era in ("TIME", "VIRG"))
        if past.empty or virgin.empty:
            raise report.lacks("numbers at age for its years", "NUMBERS_AT_AGE")
        first, last = (
            int(report.value(f"{end}_year", own))
            for end, own in (("Start", past["Yr"].min()), ("End", past["Yr"].max()))
        )
        seasons, steps = _time_step(report)
        if not past["Yr"].min() <= first <= last - steps + 1 <= past["Yr"].max():
            raise report.lacks("numbers at age for its years", "NUMBERS_AT_AGE")
        first += (last + 1 - first) % steps
        morphs = (
            virgin.groupby("Morph")[["Sex", "BirthSeas"]]
            .first()
            .astype(int)
            .sort_values(["Sex", "BirthSeas"])
        )
        if morphs.duplicated().any():
            raise report.refuse("several settlements of recruits in one season")
        ages, fish = along(virgin)
        is_grid = len(morphs) == morphs["Sex"].nunique() * morphs["BirthSeas"].nunique()
        if not (is_grid and np.isfinite(fish).all() and fish.min() >= 0 < fish.max()):
            raise report.lacks("whole table NUMBERS_AT_AGE", "NUMBERS_AT_AGE")
        youngest = int(fish.any(axis=0).argmax())
        if steps > 1 and youngest:
            raise report.refuse("time steps that are parts of a year, and recruits older than 0")
        is_dated = steps == 1 and 1800 <= first <= last < 2200
        return cls(
            report,
            range(first, last + 1),
            seasons,
            ages.size,
            steps,
            morphs,
            int(numbers["Area"].max()),
            youngest,
            first_year or (first if is_dated else UNDATED),
        )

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
        return (
            list(range(self.steps)) if self.steps > 1 else sorted({*(self.morphs["BirthSeas"] - 1)})
        )

    @property
    def area_names(self) -> list[str]:
        """The report numbers its areas."""
        return [f"area_{area + 1}" for area in range(self.areas)]

    @cached_property
    def ages(self) -> Integers:
        """Our classes. In parts of a year, every fish of the last is in the report's plus group."""
        return np.arange(
            self.first_age, -(-(self.reported_ages + self.steps - 2) // self.steps) + 1
        )

    @cached_property
    def exact_ages(self) -> Floats:
        """By (season, group, class), as the season starts. A fish under the first age is unborn."""
        born = np.tile(self.births, len(self.sexes))
        return self.ages + (np.arange(self.seasons)[:, None, None] - born[:, None]) / self.seasons

    def place(self, rows: pd.DataFrame) -> tuple[Integers, Integers]:
        """Each row's year and season in an array of ours. The year is -1 outside the history."""
        year, season = (rows[name].fillna(-9).to_numpy(dtype=int) for name in ("Yr", "Seas"))
        step, count = year - self.reported_years.start, len(self.reported_years)
        inside = np.where((step >= 0) & (step < count), step // self.steps, -1)
        return inside, step % self.steps if self.steps > 1 else season - 1

    def gather(self, rows: pd.DataFrame, values: Floats | None = None) -> Floats:
        """A table's rows by age, as reported; NaN where it has none."""
        rows, count = labelled(rows), len(self.reported_years)
        values = along(rows)[1] if values is None else values
        found = np.full(
            (count + 1, self.reported_seasons, len(self.morphs), self.reported_ages), np.nan
        )
        step = rows["Yr"].to_numpy() - self.reported_years.start
        is_benchmark = rows["Yr"].to_numpy() == self.benchmark_year
        morph = self.morphs.index.get_indexer(pd.Index(rows["Morph"]))
        used = (is_benchmark | ((step >= 0) & (step < count))) & (morph >= 0)
        season = rows["Seas"].to_numpy()[used].astype(int) - 1
        found[np.where(is_benchmark, count, step)[used].astype(int), season, morph[used]] = values[
            used
        ]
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
    def benchmark_year(self) -> float:
        """The report keeps its benchmark's averages under the third year before its first."""
        numbers = self.report.table("NUMBERS_AT_AGE")
        return float(numbers["Yr"][numbers["Era"] == "TIME"].min()) - 3


def labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """With the columns that a model of one season and one settlement could do without."""
    usual = {"Seas": 1.0, "BirthSeas": 1.0, "Morph": rows.get("Sex", 1.0), "Area": 1.0}
    return rows.assign(**{name: own for name, own in usual.items() if name not in rows})


def filled(reported: Floats) -> Floats:
    """A year with no values takes those of the last year that has, or else of the first."""
    known = ~np.isnan(reported)
    places = np.arange(len(reported)).reshape(-1, 1, 1, 1)
    latest = np.maximum.accumulate(np.where(known, places, -1), axis=0)
    return np.take_along_axis(reported, np.where(latest < 0, known.argmax(axis=0), latest), axis=0)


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
        if (
            count := report.value(label, numbers[column].nunique() if column in numbers else 1)
        ) > 1:
            raise report.refuse(f"{count:.0f} {structure}")
    for name, structure in (("Herm", "hermaphroditism"), ("M2_", "predator fleets")):
        if report.find(rf"\d+ {name}"):
            raise report.refuse(structure)
