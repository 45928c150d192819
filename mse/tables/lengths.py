"""Tables of catch at length, and of sampled lengths and ages."""

import re
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.tables.catches import fleets_of, years_of
from mse.tables.layouts import Wide
from mse.tables.names import heading
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.rows import Ages, Row, Years, grouped
from mse.tables.table import Source

BY_LENGTH = Wide("length_cm", "number", ("catch_at_length", "lengths"), sparse=True)
_MEASURED = BY_LENGTH._replace(sheets=("length_samples", "lengths"))
_COLUMNS = ("year", "length_cm", "number"), ("season", "fleet")
_SAMPLED = Wide("age", "number", ("age_samples",), sparse=True)
_MIDDLE = re.compile(r"(^|_)(mid(dle|point|length)?|centre|center|punto_medio|marca|milieu)(_|$)")
_LONGEST = 500  # cm
_UNLIKELY = 1000  # to one, against a sample's lengths being evenly spaced by chance


class LengthTable(NamedTuple):
    """Fish caught or measured, by (year, fleet, season, bin)."""

    years: Integers
    fleets: tuple[str, ...]
    bins: Floats  # lower edges
    numbers: Floats


def _fleet(row: Row, fleets: Sequence[str]) -> int:
    return fleets.index(row.cells.get("fleet", fleets[0]))


def _season(row: Row) -> int:
    return row.whole("season") if "season" in row.cells else 1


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
    rows = read_table(source, *_COLUMNS, BY_LENGTH, span)
    table = _binned(rows, years_of(rows, span), seasons, fleets, np.median)
    if not gaps and (absent := {*table.years.tolist()} - {row.whole("year") for row in rows}):
        fix = "add one (with 0 if nothing was caught), or change the years used"
        raise rows[0].found.error(f"there is no row for {min(absent)}", fix)
    _report(table, "catch at length", table.years, rows[0])
    return table


@replayable
def read_length_samples(
    source: Source, years: Integers | None = None, fleets: Sequence[str] | None = None
) -> LengthTable:
    """From `year,length_cm,number`, and perhaps `fleet`. Any seasons are pooled into one.

    An absent year, fleet or bin is zero. The bins are as wide as the commonest step in length.
    """
    rows = read_table(source, *_COLUMNS, _MEASURED)
    if years is None:
        dated = [row.whole("year") for row in rows]
        years = np.arange(min(dated), max(dated) + 1)
    table = _binned(rows, years, None, fleets, _commonest)
    if not (sampled := table.numbers.any(axis=(1, 2, 3))).any():
        problem = f"no fish was measured in {years[0]}-{years[-1]}"
        raise rows[0].found.error(problem, "check the years, or leave the table out")
    labels = [name for name in ("year", "fleet") if name in rows[0].cells]
    for sample in grouped(rows, labels).values():
        if years[0] <= sample[0].whole("year") <= years[-1]:
            _refuse_wider_bins(sample, table.bins[1] - table.bins[0])
    if table.numbers.shape[2] > 1:
        rows[0].log.decide("the seasons are pooled")
    table = table._replace(numbers=table.numbers.sum(axis=2, keepdims=True))
    _report(table, "length samples", years[sampled], rows[0])
    return table


def _commonest(steps: Floats) -> float:
    """The least, if several are as common."""
    return statistics.mode(np.sort(steps.round(9)))


def _refuse_wider_bins(sample: list[Row], width: float) -> None:
    """Lengths that fall only in every second bin, say, were measured in wider ones."""
    steps = np.diff(np.unique([row.number("length_cm") for row in sample])) / width
    times = int(np.gcd.reduce(steps.round().astype(int)))
    if times**steps.size > _UNLIKELY:
        problem = f"this sample's bins seem {times * width:g} cm wide, and others {width:g}"
        fix = "regroup them to one width; or, if they are so, add a row with 0 for an empty bin"
        raise sample[0].error("length_cm", problem, fix)


def _binned(
    rows: list[Row],
    years: Integers,
    seasons: int | None,
    fleets: Sequence[str] | None,
    width_of: Callable[[Floats], float],
) -> LengthTable:
    """The rows of these years, in bins whose width follows from the steps between the lengths."""
    error = rows[0].found.error
    used = [row for row in rows if years[0] <= row.whole("year") <= years[-1]]
    if seasons is None:
        seasons = max(map(_season, rows))
    if seasons > 1 and "season" not in rows[0].cells:
        raise error(f"the stock has {seasons} seasons", "add a column 'season'")
    names = fleets_of(used if fleets and used else rows, fleets)
    edges = np.unique([row.number("length_cm") for row in rows])
    if edges.size < 3:
        raise error("there are fewer than 3 length bins", "give finer bins")
    width = width_of(np.diff(edges))
    steps = (edges - edges[edges.size // 2]) / width
    if (strays := edges[np.abs(steps - steps.round()) > 1e-6]).size:
        row = next(row for row in rows if row.number("length_cm") == strays[0])
        problem = f"{strays[0]:g} does not fit the other bins, which are {width:g} cm wide"
        fix = "give lower edges, of one width in every year, and a 0 for the empty bins between"
        raise row.error("length_cm", problem, fix)
    if steps[-1] - steps[0] >= 1000:
        raise error("there are over 1000 length bins", "check the longest length")
    bins = edges[0] + width * np.arange(round(steps[-1] - steps[0]) + 1)
    numbers = np.zeros((years.size, len(names), seasons, bins.size))
    for row in used:
        if not 1 <= (season := _season(row)) <= seasons:
            fix = f"count from 1 to stock.seasons, {seasons}"
            if seasons == 1:
                fix = row.log.table.fix(fix, sum_over=[row.heading("season")])
            raise row.error("season", f"there is no season {season}", fix)
        year, place = row.whole("year"), round((row.number("length_cm") - bins[0]) / width)
        numbers[year - years[0], _fleet(row, names), season - 1, place] += row.number("number")
    return LengthTable(years, names, _lower_edges(bins, width, rows[0]), numbers)


def _report(table: LengthTable, holds: str, years: Integers, row: Row) -> None:
    bins, named = table.bins, table.fleets if "fleet" in row.cells else ()
    spans = [f"{bins[0]:g}-{2 * bins[-1] - bins[-2]:g} cm by {bins[1] - bins[0]:g}"]
    row.log.report(holds, table.numbers, "fish", years, fleets=named, lengths=spans)


def _lower_edges(bins: Floats, width: float, row: Row) -> Floats:
    """Only a heading can show that the lengths are the middles of their bins."""
    if bins[0] >= width / 2 and _MIDDLE.search(heading(row.heading("length_cm"))):
        row.log.decide("the lengths are the middles of their bins, as their heading says")
        bins = bins - width / 2
    elif np.isclose(bins[0] / width % 1, 0.5):
        row.log.decide("the lengths are taken as the lower edges of bins, not the middles")
    if bins[-1] > _LONGEST:
        fix = row.log.table.fix("give them in cm", unit="mm")
        row.log.warn(f"the lengths reach {bins[-1]:g} cm. If they are in mm, {fix}")
    return bins


@replayable
def read_age_samples(source: Source, years: Integers, fleets: Sequence[str], ages: Ages) -> Floats:
    """Fish aged, by (year, fleet, age), from `year,age,number` and perhaps `fleet`."""
    samples = np.zeros((years.size, len(fleets), ages.last - ages.first + 1))
    rows = read_table(source, ("year", "age", "number"), ["fleet"], _SAMPLED)
    for row in (row for row in rows if years[0] <= row.whole("year") <= years[-1]):
        cell = row.whole("year") - years[0], _fleet(row, fleets_of([row], fleets))
        samples[*cell, row.age(ages) - ages.first] += row.number("number")
    sampled = [name for place, name in enumerate(fleets) if samples[:, place].any()]
    dated = years[samples.any(axis=(1, 2))]
    rows[0].log.report("age samples", samples, "fish", dated, fleets=sampled)
    return samples
