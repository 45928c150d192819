"""Writing arrays by iteration as settings and tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.importers.imported import Imported, rounded
from mse.importers.models.age_table import AgeTable
from mse.importers.models.frame import Frame
from mse.numerics.arrays import Floats, Integers
from mse.text.csv_text import to_csv

_MOST_VALUES = 1_000_000  # in a table, since every run reads it
_FEWEST_REPLICATES = 100


def thinned(count: int, cells: int, notes: list[str]) -> Integers:
    """The iterations to keep, if each has so many values in a table."""
    most = max(_MOST_VALUES // cells, 1)
    if count > most:
        notes.append(
            f"{most} of the {count} iterations are kept, at even steps, to limit the tables"
        )
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def typical(values: Floats) -> int:
    """The place of the median, or of the value just below it."""
    return int(values.argsort(kind="stable")[(values.size - 1) // 2])


def replicates_for(count: int) -> int:
    """So many that each iteration is taken equally often."""
    return count * -(-_FEWEST_REPLICATES // count)


class Writer:
    """Arrays are by (iteration, year, sex, age), and any of the first two may have one entry.

    The iteration at the place `base` is written again as iteration 0, for the base case.
    """

    def __init__(
        self, result: Imported, years: Integers, ages: Integers, sexes: Sequence[str], base: int
    ) -> None:
        self.result, self.base = result, base
        self._frame = Frame(years, 1, sexes, [0], ages, 1, result.notes)
        self._columns: dict[str, dict[str, Floats]] = {}
        self.by_year: list[str] = []  # the traits that change

    def table(self, name: str, values: Floats) -> str:
        """Every year of a history. NaN is left blank."""
        return self._written(name, values, range(values.shape[1]), self._frame.first_year, False)

    def trait(self, name: str, values: Floats, first_year: int | None = None) -> Any:
        """A list by age if that is enough, or else a table of the years in which it changes."""
        is_new = ~np.isclose(values[:, 1:], values[:, :-1], rtol=1e-7, atol=0).all(axis=(0, 2, 3))
        if (
            not is_new.any()
            and first_year is None
            and _is_alike(values[:, 0].reshape(-1, values.shape[3]))
        ):
            return rounded(values[0, 0, 0])
        self.by_year += [name] * bool(is_new.any())
        years = [0, *(1 + np.flatnonzero(is_new)).tolist()]
        return self._written(
            name, values, years, first_year or self._frame.first_year, not first_year
        )

    def column(self, name: str, values: Floats, file: str = "iterations.csv") -> Any:
        """One number for each iteration."""
        if _is_alike(values):
            return rounded(values[0])
        columns = self._columns.setdefault(file, {})
        columns[name] = rounded(np.r_[values[self.base], values])
        rows = zip(range(values.size + 1), *columns.values(), strict=True)
        self.result.tables[file] = to_csv(("iteration", *columns), rows)
        return {"draws": file, "column": name, "by": "iteration"}

    def _written(
        self, name: str, values: Floats, years: Sequence[int], first: int, shorten: bool
    ) -> str:
        table, is_alike = AgeTable(self._frame), _is_alike(values)
        for number, place in enumerate([0] if is_alike else [self.base, *range(len(values))]):
            labels = {} if is_alike else {"iteration": str(number)}
            for year in years:
                table.add(values[place, year][None], first + year, **labels)
        self.result.tables[f"{name}.csv"] = table.text(shorten)
        return f"{name}.csv"


def _is_alike(values: Floats) -> bool:
    return bool(np.allclose(values, values[:1], rtol=1e-7, atol=0, equal_nan=True))
