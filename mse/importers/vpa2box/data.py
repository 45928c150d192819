"""The data file: the catch at age, the indices and the biology of spawning."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.importers.age_data import AgeData
from mse.importers.free_format import FreeFormat, number
from mse.importers.imported import safe_name
from mse.numerics.arrays import Floats, dense

NUMBERS, BIOMASS, SPAWNING = 1, 2, 3
FIXED, FRACTIONS, PARTIAL_BY_YEAR, PARTIAL = 1, 2, 3, 4


@dataclass
class Index:
    """An index as the file has it. Its series are by year."""

    key: int
    name: str
    is_lognormal: bool
    unit: int
    form: int  # what its `vulnerability` holds
    month: float  # negative for the year's mean
    first: int
    last: int
    values: dict[int, float] = field(default_factory=dict)
    cvs: dict[int, float] = field(default_factory=dict)
    vulnerability: dict[int, Floats] = field(default_factory=dict)
    weights: dict[int, Floats] = field(default_factory=dict)


def read_data(file: Path, title: str, notes: list[str]) -> tuple[AgeData, list[Index]]:
    """The data but for M, and the indices that the run uses."""
    lines = FreeFormat(file)
    years, ages = lines.span("the years"), lines.span("the ages")
    oldest = number("".join(lines.rest[:1]))
    if oldest is None or oldest < ages[-1]:
        raise lines.error("a plus group below the last age cannot be imported", "pool the catch")
    lines.numbers(1, "the number of indices")
    if lines.rest and number(lines.rest[0]) is not None:
        raise lines.error("two stocks or zones cannot be imported", "import a one-stock run")
    (month,) = lines.numbers(1, "the spawning month")
    if month < 0:
        notes.append("spawning biomass is the year's mean, and is taken at mid-year")
    maturity = dense(lines.numbers(len(ages), "maturity"), (len(years), len(ages)))
    lines.text("the zone's title")
    catch = _by_year(lines, years, ages, "the catch at age")
    indices = _read_indices(lines, ages, notes)
    weight = _by_year(lines, years, ages, "the fecundity at age")
    if lines and not lines.peek()[0].startswith("@"):
        lines.text("a second zone")
        raise lines.error("two stocks or zones cannot be imported", "import a one-stock run")
    notes.append("the fecundity at age is taken to be the weight in kg")
    by_age = catch, np.zeros_like(catch), weight, maturity
    spawning = time_of(month), oldest == ages[-1]
    return AgeData(title, np.array(years), np.array(ages), *by_age, {}, *spawning), indices


def time_of(month: float) -> float:
    """Mid-year stands for the year's mean."""
    return 0.5 if month < 0 else round(month / 12, 4)


def _block(lines: FreeFormat, count: int, what: str, labels: int) -> Iterator[list[float]]:
    """Rows up to the one that starts with -1. Only the cells after the `labels` may be gaps."""
    while number("".join(lines.peek()[:1])) != -1:
        row = lines.numbers(count, what, gaps=True)
        if np.isnan(row[:labels]).any():
            raise lines.error(f"this row of {what} has a gap where it needs a number")
        yield row
    lines.text(what)


def _by_year(lines: FreeFormat, years: range, ages: range, what: str) -> Floats:
    rows: dict[int, list[float]] = {}
    for year, *values in _block(lines, 1 + len(ages), what, 1):
        if rows.setdefault(int(year), values) is not values:
            raise lines.error(f"{year:.0f} is repeated in {what}", "keep one row")
    for year in (year for year in years if year not in rows):
        raise lines.error(f"{what} has no row for {year}", "add it")
    table = dense([rows[year] for year in years])
    return np.where(table < 0, np.nan, table)


def _read_indices(lines: FreeFormat, ages: range, notes: list[str]) -> list[Index]:
    indices: dict[float, Index] = {}
    unused = []
    for key, used, unit, form, month, first, last in _block(lines, 7, "an index's settings", 7):
        name = safe_name("".join(lines.rest[:1]).strip("'") or f"index {key:.0f}")
        if not used:
            unused.append(name)
            continue
        if any(own.name == name for own in indices.values()):
            name = f"{name} {key:.0f}"
        if last < 0:
            unit, form, first, last = SPAWNING, FIXED, ages[0], ages[-1]
        if unit not in (NUMBERS, BIOMASS, SPAWNING) or form not in range(FIXED, PARTIAL + 1):
            fix = "give a unit from 1 to 3, and a kind of vulnerability from 1 to 4"
            raise lines.error(f"the codes of {name} are not known", fix)
        span = max(int(first), ages[0]), min(int(last), ages[-1])
        if span[0] > span[1]:
            raise lines.error(f"{name} has none of the stock's ages", "correct its ages")
        indices[key] = Index(int(key), name, used == 1, int(unit), int(form), month, *span)
    for key, year, value in _block(lines, 3, "an index's value", 2):
        if (own := indices.get(key)) and value >= 0:
            if own.values.setdefault(int(year), value) != value:
                raise lines.error(f"{year:.0f} is repeated for {own.name}", "keep one row")
            own.cvs[int(year)] = number("".join(lines.rest[:1])) or 0.0
    for part in ("vulnerability", "weights"):
        for key, year in _block(lines, 2, f"an index's {part}", 2):
            if own := indices.get(key):
                getattr(own, part)[int(year)] = _at_age(lines, own, ages, part)
    if unused:
        notes.append(f"indices that the run does not use are left out: {', '.join(unused)}")
    return list(indices.values())


def _at_age(lines: FreeFormat, index: Index, ages: range, what: str) -> Floats:
    """The rest of the row, which runs from the stock's first age. It is 0 outside the index's."""
    values, start = np.zeros(len(ages)), index.first - ages[0]
    given = [number(word) for word in lines.rest[start : index.last - ages[0] + 1]]
    if len(given) <= index.last - index.first or any(own is None or own < 0 for own in given):
        fix = f"give a number of 0 or more for each age from {ages[0]} to {ages[-1]}"
        raise lines.error(f"the {what} of {index.name} cannot be read", fix)
    values[start : start + len(given)] = given
    return values
