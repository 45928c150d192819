"""The results file of a finished run."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.age_data import AgeData
from mse.importers.free_format import as_text, number
from mse.numerics.arrays import Floats, dense
from mse.text.user_text import read_bytes

_F_ROUNDING = 0.001
_AGAIN = "run VPA-2BOX again"


class Results(NamedTuple):
    """In the run's own units."""

    f: Floats  # (year, age)
    numbers: Floats
    ssb: Floats
    errors: dict[int, dict[int, float]]  # each index's standard deviations, by its key and year


def read_results(file: Path, data: AgeData) -> Results:
    """Refused unless it is whole, and of these data."""
    parts = re.split(r"(?m)^\s*TABLE \d+\w?\.", as_text(read_bytes(file), file))[1:]

    def section(title: str) -> str:
        return next((part for part in parts if part.lstrip().upper().startswith(title)), "")

    def by_year(title: str, count: int = data.ages.size) -> Floats:
        rows = _rows(section(title), count)
        if absent := set(data.years.tolist()).difference(rows):
            problem = f"the table of {title.lower()} has no row for {min(absent)}"
            raise InputError(problem, _AGAIN, file)
        return dense([rows[year] for year in data.years.tolist()])

    f, numbers = by_year("FISHING MORTALITY"), by_year("ABUNDANCE")
    if section("CATCH") and not np.allclose(by_year("CATCH"), data.catch, rtol=0.01, atol=1.5):
        raise InputError("its catches are not those of the data file", _AGAIN, file)
    fits = re.split(r"(?m)^\s*\d+\.(\d+) (?=.*\n\s*-+\s*$)", section("FITS TO INDEX"))[1:]
    errors = {
        int(key): {year: row[3] for year, row in _rows(text.split("Selectivities")[0], 4).items()}
        for key, text in zip(fits[::2], fits[1::2], strict=True)
    }
    return Results(_unrounded(f, numbers, data), numbers, by_year("SPAWNING", 1)[:, 0], errors)


def _rows(text: str, count: int) -> dict[int, list[float]]:
    """The first so many numbers after each year."""
    rows: dict[int, list[float]] = {}
    for year, rest in re.findall(r"(?m)^[ \t]*(\d{4})[ \t]+(.*)$", text):
        values = [value for word in rest.split()[:count] if (value := number(word)) is not None]
        if len(values) == count:
            rows.setdefault(int(year), values)
    return rows


def _unrounded(f: Floats, numbers: Floats, data: AgeData) -> Floats:
    """F is printed to three places. Within those, it is the F that takes the catch."""
    exact = f
    for _ in range(20):
        z = np.maximum(exact + data.natural_mortality, 1e-9)
        exact = data.catch * z / (np.maximum(numbers, 1.0) * -np.expm1(-z))
        exact = np.clip(exact, f - _F_ROUNDING / 2, f + _F_ROUNDING / 2)
    return exact
