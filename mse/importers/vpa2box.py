"""VPA-2BOX's control, data and parameter files, for one stock."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, beside, number
from mse.importers.imported import (
    AgeData,
    Imported,
    ImportedIndex,
    as_assessment,
    safe_name,
)
from mse.numerics.arrays import Floats, dense

_LEFT = (
    "the control file's weights and penalties, and the indices' CVs and weights at age, are not"
    " carried over; the indices are weighted equally"
)


def import_vpa2box(control: Path, numbers_in: float | None) -> Imported:
    """From the control file, which names the other two."""
    lines = FreeFormat(control)
    title, *names = (lines.quoted("the title and files") for _ in range(7))
    files = [beside(control, name) for name in names[:2]]
    if files[0] is None or files[1] is None:
        missing = names[files.index(None)]
        raise InputError(f"there is no file {missing}", "put it beside the control file", control)
    notes = [_LEFT]
    if lines.numbers(1, "the tagging switch")[0] > 0:
        notes.append("the tagging data are not carried over")
    data = _read_data(FreeFormat(files[0]), title, notes)
    data = _with_parameters(FreeFormat(files[1]), data, notes)
    return as_assessment(data._replace(catch=(numbers_in or 1.0) * data.catch), notes)


def _block(lines: FreeFormat, count: int, what: str) -> Iterator[list[float]]:
    """Rows up to the one that starts with -1."""
    while number("".join(lines.peek()[:1])) != -1:
        yield lines.numbers(count, what)
    lines.text(what)


def _by_year(lines: FreeFormat, years: range, ages: range, what: str) -> Floats:
    rows: dict[int, list[float]] = {}
    for year, *values in _block(lines, 1 + len(ages), what):
        if rows.setdefault(int(year), values) is not values:
            raise lines.error(f"{year:.0f} is repeated in {what}", "keep one row")
        if min(values) < 0:
            raise lines.error("missing or negative values cannot be imported", "fill them in")
    for year in (year for year in years if year not in rows):
        raise lines.error(f"{what} has no row for {year}", "add it")
    return dense([rows[year] for year in years])


def _read_data(lines: FreeFormat, title: str, notes: list[str]) -> AgeData:
    years, ages = lines.span("the years"), lines.span("the ages")
    oldest = number("".join(lines.rest[:1]))
    if oldest is None or oldest < ages[-1]:
        raise lines.error("a plus group below the last age cannot be imported", "pool the catch")
    lines.numbers(1, "the number of indices")
    if lines.rest and number(lines.rest[0]) is not None:
        raise lines.error("two stocks or zones cannot be imported", "import a one-stock run")
    (month,), maturity = (
        lines.numbers(1, "the spawning month"),
        lines.numbers(len(ages), "maturity"),
    )
    lines.text("the zone's title")
    catch = _by_year(lines, years, ages, "the catch at age")
    indices = _read_indices(lines, ages, notes)
    weight = _by_year(lines, years, ages, "the fecundity at age")
    if lines and not lines.peek()[0].startswith("@"):
        lines.text("a second zone")
        raise lines.error("two stocks or zones cannot be imported", "import a one-stock run")
    notes.append("the fecundity at age is taken to be the weight in kg")
    mature = dense(maturity, catch.shape)
    axes = np.array(years), np.array(ages)
    return AgeData(
        title,
        axes[0],
        axes[1],
        catch,
        0 * catch,
        weight,
        mature,
        indices,
        month / 12,
        oldest == ages[-1],
    )


def _read_indices(lines: FreeFormat, ages: range, notes: list[str]) -> dict[str, ImportedIndex]:
    settings: dict[str, dict[str, Any]] = {}
    names, unused, shaped = {}, [], set[str]()
    for key, used, unit, form, month, first, last in _block(lines, 7, "an index's settings"):
        name = safe_name("".join(lines.rest[:1]).strip("'") or f"index {key:.0f}")
        if not used:
            unused.append(name)
            continue
        names[key] = name = f"{name} {key:.0f}" if name in settings else name
        settings[name] = {
            "ages": [max(int(first), ages[0]), min(int(last), ages[-1])],
            "unit": "numbers" if unit == 1 else "biomass",
            "time": 0.5 if month < 0 else round(month / 12, 4),
        }
        shaped |= {name} if form != 1 and first < last else set()
    values: dict[str, dict[int, float]] = {name: {} for name in settings}
    for key, year, value in _block(lines, 3, "an index's value"):
        if key in names and values[names[key]].setdefault(int(year), value) != value:
            raise lines.error(f"{year:.0f} is repeated for {names[key]}", "keep one row")
    given = {names.get(row[0]) for row in _block(lines, 2, "an index's vulnerability")}
    shaped |= {
        name for name, own in settings.items() if name in given and len(set(own["ages"])) > 1
    }
    list(_block(lines, 2, "an index's weights"))
    if unused:
        notes.append(f"indices that the run does not use are left out: {', '.join(unused)}")
    if shaped:
        notes.append(f"vulnerability is made flat over the ages of {', '.join(sorted(shaped))}")
    return {name: ImportedIndex(own, values[name]) for name, own in settings.items()}


def _with_parameters(lines: FreeFormat, data: AgeData, notes: list[str]) -> AgeData:
    """They come in order: terminal values by age, F ratios by year, then M by age."""
    ages, years, rows = data.ages.size, data.years.size, list[tuple[float, float]]()
    while len(rows) < 2 * ages - 1 + years:
        words = lines.text("the natural mortality").replace("$", "$ ").split()
        count, words = (number("".join(words[1:2])), words[2:]) if words[0] == "$" else (1, words)
        values = [value for word in words[:4] if (value := number(word)) is not None]
        if len(values) < 4 or count is None or not 0 < count <= 10_000:
            raise lines.error(
                "a parameter should be its lower bound, value, upper bound and method"
            )
        if len(rows) < ages - 1 + years < len(rows) + count:
            raise lines.error(f"there are more F ratios than the {years} years", "count them again")
        rows += [(values[1], values[3])] * int(count)
    for place in range(1, len(rows)):
        if rows[place][1] == -0.1:  # the same as the one before
            rows[place] = rows[place - 1]
    table = dense(rows[ages - 1 : 2 * ages - 1 + years])
    if table[:, 1].any():
        notes.append("F ratios or M that the run estimates are fixed at their starting values")
    ratios = table[:years, 0]
    turns = np.diff(ratios, prepend=0) != 0
    turns |= np.diff(ratios, append=0) != 0
    by_year = dict(zip(data.years[turns].tolist(), ratios[turns].tolist(), strict=True))
    mortality = dense(table[years:, 0], data.catch.shape)
    return data._replace(natural_mortality=mortality, estimator={"plus_group_ratio": by_year})
