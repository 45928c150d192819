"""The data file: the catch at age, the indices and the biology of spawning."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.importers.age_data import AgeData
from mse.importers.free_format import FreeFormat, first_number, number
from mse.importers.imported import safe_name
from mse.importers.vpa2box.control import TWO_ZONES
from mse.numerics.arrays import Floats, dense

_UNITS = {1: "numbers", 2: "biomass", 3: "ssb"}
FIXED = 1  # the code of an index whose vulnerability is given as it is
FRACTIONS = 2  # as its shares of the catch
PARTIAL = 4  # as its catches, pooled over the years; with 3, each year stands alone


@dataclass
class Index:
    """An index as the file has it. Its series are by year."""

    key: int
    name: str
    is_lognormal: bool
    unit: str
    form: int  # what its `vulnerability` holds
    month: float  # negative for the year's mean
    first: int
    last: int
    values: dict[int, float] = field(default_factory=dict)
    cvs: dict[int, float] = field(default_factory=dict)
    vulnerability: dict[int, Floats] = field(default_factory=dict)
    weights: dict[int, Floats] = field(default_factory=dict)


def read_data(file: Path, notes: list[str]) -> tuple[AgeData, list[Index]]:
    """The data but for M, and the indices that the run uses."""
    lines = FreeFormat(file)
    years, ages = lines.span("the years"), lines.span("the ages")
    oldest = first_number(lines.rest)
    if oldest is None or oldest < ages[-1]:
        raise lines.error("a plus group below the last age cannot be imported", "pool the catch")
    lines.numbers(1, "the number of indices")
    if first_number(lines.rest) is not None:
        raise lines.error(*TWO_ZONES)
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
        raise lines.error(*TWO_ZONES)
    notes.append("the fecundity at age is taken to be the weight in kg")
    by_age = catch, np.zeros_like(catch), weight, None, maturity
    spawning = time_of(month), oldest == ages[-1]
    return AgeData(file, np.array(years), np.array(ages), *by_age, *spawning), indices


def time_of(month: float) -> float:
    """Mid-year stands for the year's mean."""
    return 0.5 if month < 0 else round(month / 12, 4)


def _block(lines: FreeFormat, count: int, what: str, labels: int) -> Iterator[list[float]]:
    """Rows up to the one that starts with -1. Only the cells after the `labels` may be gaps."""
    while first_number(lines.peek()) != -1:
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
    if absent := set(years).difference(rows):
        raise lines.error(f"{what} has no row for {min(absent)}", "add it")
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
        if any(index.name == name for index in indices.values()):
            name = f"{name} {key:.0f}"
        if last < 0:  # it follows SSB
            unit, form, first, last = 3, FIXED, ages[0], ages[-1]
        if unit not in _UNITS or form not in range(FIXED, PARTIAL + 1):
            fix = "give a unit from 1 to 3, and a kind of vulnerability from 1 to 4"
            raise lines.error(f"the codes of {name} are not known", fix)
        span = max(int(first), ages[0]), min(int(last), ages[-1])
        if span[0] > span[1]:
            raise lines.error(f"{name} has none of the stock's ages", "correct its ages")
        indices[key] = Index(int(key), name, used == 1, _UNITS[int(unit)], int(form), month, *span)
    for key, year, value in _block(lines, 3, "an index's value", 2):
        if (index := indices.get(key)) and value >= 0:
            if index.values.setdefault(int(year), value) != value:
                raise lines.error(f"{year:.0f} is repeated for {index.name}", "keep one row")
            index.cvs[int(year)] = first_number(lines.rest) or 0.0
    for part in ("vulnerability", "weights"):
        for key, year in _block(lines, 2, f"an index's {part}", 2):
            if index := indices.get(key):
                getattr(index, part)[int(year)] = _at_age(lines, index, ages, part)
    if unused:
        notes.append(f"indices that the run does not use are left out: {', '.join(unused)}")
    return list(indices.values())


def _at_age(lines: FreeFormat, index: Index, ages: range, what: str) -> Floats:
    """The rest of the row, which runs from the stock's first age. It is 0 outside the index's."""
    values, start = np.zeros(len(ages)), index.first - ages[0]
    given = [number(word) for word in lines.rest[start : index.last - ages[0] + 1]]
    if len(given) <= index.last - index.first or any(n is None or n < 0 for n in given):
        fix = f"give a number of 0 or more for each age from {ages[0]} to {ages[-1]}"
        raise lines.error(f"the {what} of {index.name} cannot be read", fix)
    values[start : start + len(given)] = given
    return values
