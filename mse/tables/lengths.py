"""Tables of catch at length, and of sampled ages."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, choose_from
from mse.numerics.arrays import Floats, Integers
from mse.tables.extent import Ages, Years
from mse.tables.layouts import Wide
from mse.tables.names import heading
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.rows import Row
from mse.tables.table import Source

BY_LENGTH = Wide("length_cm", "number", ("catch_at_length", "lengths"), sparse=True)
_SAMPLED = Wide("age", "number", ("age_samples",), sparse=True)
_MIDDLE = re.compile(r"(^|_)(mid(dle|point|length)?|centre|center|punto_medio|marca|milieu)(_|$)")
_LONGEST = 500  # cm


class LengthTable(NamedTuple):
    """Fish caught, by (year, fleet, season, bin)."""

    years: Integers
    fleets: tuple[str, ...]
    bins: Floats  # lower edges
    numbers: Floats


def _fleet(row: Row, fleets: Sequence[str]) -> int:
    name = row.text("fleet") if "fleet" in row.cells else None
    if name is None and len(fleets) > 1:
        raise InputError("the table has no fleets", "add a column 'fleet'", row.file, 1)
    if name is not None and name not in fleets:
        raise row.error("fleet", f"there is no fleet '{name}'", choose_from(name, fleets))
    return 0 if name is None else fleets.index(name)


def _fill(
    table: Floats, cell: tuple[int, ...], row: Row, lines: dict[tuple[int, ...], int]
) -> None:
    if lines.setdefault(cell, row.line) != row.line:
        raise row.error("year", f"this row repeats line {lines[cell]}", "keep one, or add the two")
    table[cell] = row.number("number")


@replayable
def read_catch_at_length(
    source: Source,
    span: Years,
    seasons: int | None,
    fleets: Sequence[str] | None = None,
    gaps: bool = False,
) -> LengthTable:
    """From `year,length_cm,number`, and perhaps `season` and `fleet`. An absent bin is zero.

    With `gaps`, so is an absent year.
    """
    rows = read_table(source, ("year", "length_cm", "number"), ("season", "fleet"), BY_LENGTH, span)
    file = rows[0].file
    if seasons is None:
        seasons = max(row.whole("season") if "season" in row.cells else 1 for row in rows)
    if seasons > 1 and "season" not in rows[0].cells:
        raise InputError(f"the stock has {seasons} seasons", "add a column 'season'", file, 1)
    names = tuple(fleets or dict.fromkeys(row.cells.get("fleet", "all") for row in rows))
    edges = np.unique([row.number("length_cm") for row in rows])
    if edges.size < 3:
        raise InputError("there are fewer than 3 length bins", "give finer bins", file, 1)
    width = np.median(np.diff(edges))
    steps = (edges - edges[edges.size // 2]) / width
    for edge in edges[np.abs(steps - steps.round()) > 1e-6]:
        row = next(row for row in rows if row.number("length_cm") == edge)
        problem = f"{edge:g} does not fit the other bins, which are {width:g} cm wide"
        raise row.error("length_cm", problem, "give lower edges, of one width in every year")
    if steps[-1] - steps[0] >= 1000:
        raise InputError("there are over 1000 length bins", "check the longest length", file, 1)

    known = [row.whole("year") for row in rows]
    first, last = span.ends(known)
    years = np.arange(first, last + 1)
    bins = edges[0] + width * np.arange(round(steps[-1] - steps[0]) + 1)
    numbers, lines = (
        np.zeros((years.size, len(names), seasons, bins.size)),
        dict[tuple[int, ...], int](),
    )
    for year, row in zip(known, rows, strict=True):
        season = row.whole("season") if "season" in row.cells else 1
        if not 1 <= season <= seasons:
            fix = f"count from 1 to stock.seasons, {seasons}"
            if seasons == 1:
                fix = row.log.table.fix(fix, sum_over=[row.origin.headings["season"]])
            raise row.error("season", f"there is no season {season}", fix)
        if years[0] <= year <= years[-1]:
            place = round((row.number("length_cm") - bins[0]) / width)
            _fill(numbers, (year - years[0], _fleet(row, names), season - 1, place), row, lines)
    for year in () if gaps else sorted(set(years.tolist()) - set(known)):
        fix = "add one (with 0 if nothing was caught), or change the years used"
        raise InputError(f"there is no row for {year}", fix, file, 1)
    bins = _lower_edges(bins, width, rows[0])
    spans = [f"{bins[0]:g}-{bins[-1] + width:g} cm by {width:g}"]
    named = names if "fleet" in rows[0].cells else ()
    rows[0].log.report("catch at length", numbers, "fish", years, fleets=named, lengths=spans)
    return LengthTable(years, names, bins, numbers)


def _lower_edges(bins: Floats, width: float, row: Row) -> Floats:
    """Only a heading can show that the lengths are the middles of their bins."""
    if bins[0] >= width / 2 and _MIDDLE.search(heading(row.origin.headings.get("length_cm", ""))):
        row.log.decisions.append("the lengths are the middles of their bins, as their heading says")
        bins = bins - width / 2
    elif np.isclose(bins[0] / width % 1, 0.5):
        row.log.decisions.append(
            "the lengths are taken as the lower edges of bins, not the middles"
        )
    if bins[-1] > _LONGEST:
        fix = row.log.table.fix("give them in cm", unit="mm")
        row.log.warn(f"the lengths reach {bins[-1]:g} cm. If they are in mm, {fix}")
    return bins


@replayable
def read_age_samples(source: Source, years: Integers, fleets: Sequence[str], ages: Ages) -> Floats:
    """Fish aged, by (year, fleet, age), from `year,age,number` and perhaps `fleet`."""
    samples, lines = np.zeros((years.size, len(fleets), ages.count)), dict[tuple[int, ...], int]()
    rows = read_table(source, ("year", "age", "number"), ["fleet"], _SAMPLED)
    for row in rows:
        year, age = row.whole("year"), row.age(ages.last, ages.plus_group)
        if not ages.first <= age <= ages.last:
            raise row.error("age", f"age {age} is not one of the stock's", "change stock.ages")
        if years[0] <= year <= years[-1]:
            _fill(samples, (year - years[0], _fleet(row, fleets), age - ages.first), row, lines)
    sampled = [name for place, name in enumerate(fleets) if samples[:, place].any()]
    rows[0].log.report(
        "age samples", samples, "fish", years[samples.any(axis=(1, 2))], fleets=sampled
    )
    return samples
