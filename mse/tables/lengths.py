"""Tables of catch at length, and of sampled lengths and ages."""

import statistics
from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers
from mse.tables.account import listed
from mse.tables.catches import fleets_of, years_of
from mse.tables.layouts import Wide
from mse.tables.length_classes import OPEN, are_middles, binned, refuse_unclear
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.rows import Ages, Row, Years
from mse.tables.table import Source

BY_LENGTH = Wide("length_cm", "number", ("catch_at_length", "lengths"), sparse=True)
_MEASURED = BY_LENGTH._replace(sheets=("length_samples", "lengths"))
_COLUMNS = ("year", "length_cm", "number"), ("season", "fleet")
_SAMPLED = Wide("age", "number", ("age_samples",), sparse=True)
_LONGEST = 500  # cm


class LengthTable(NamedTuple):
    """Fish caught or measured, by (year, fleet, season, bin)."""

    years: Integers
    fleets: tuple[str, ...]
    bins: Floats  # lower edges
    numbers: Floats
    pooled: Floats | float = 0.0  # (year, fleet, bin): the further bins that a class covers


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
    if (np.asarray(table.pooled) % OPEN).any():
        raise rows[0].found.error("the bins are not of one width", "regroup them")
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
    _warn_of_years(rows, years)
    if table.numbers.shape[2] > 1:
        rows[0].log.decide("the seasons are pooled")
    table = table._replace(numbers=table.numbers.sum(axis=2, keepdims=True))
    _percentages_to_shares(table.numbers[:, :, 0], rows[0])
    _report(table, "length samples", years[sampled], rows[0])
    return table


def _commonest(steps: Floats) -> float:
    """The least, if several are as common."""
    return statistics.mode(np.sort(steps.round(9)))


def _binned(
    rows: list[Row],
    years: Integers,
    seasons: int | None,
    fleets: Sequence[str] | None,
    width_of: Callable[[Floats], float],
) -> LengthTable:
    """The rows of these years, in bins whose width follows from the steps between the lengths."""
    error = rows[0].found.error
    used = list(compress(rows, is_used := _is_within(rows, years)))
    if seasons is None:
        seasons = max(map(_season, rows))
    if seasons > 1 and "season" not in rows[0].cells:
        raise error(f"the stock has {seasons} seasons", "add a column 'season'")
    names = fleets_of(used if fleets and used else rows, fleets)
    bins, places, further = binned(rows, width_of)
    if used and width_of is _commonest:
        refuse_unclear(used, bins, places[is_used], further[is_used])
    numbers = np.zeros((years.size, len(names), seasons, bins.size))
    pooled = np.zeros((years.size, len(names), bins.size))
    for row, place, covers in zip(used, places[is_used], further[is_used], strict=True):
        if not 1 <= (season := _season(row)) <= seasons:
            fix = f"count from 1 to stock.seasons, {seasons}"
            if seasons == 1:
                fix = row.log.table.fix(fix, sum_over=[row.heading("season")])
            raise row.error("season", f"there is no season {season}", fix)
        sample = row.whole("year") - years[0], _fleet(row, names)
        numbers[*sample, season - 1, place] += row.number("number")
        pooled[*sample, place] = covers or pooled[*sample, place]
    return LengthTable(years, names, _lower_edges(bins, rows), numbers, pooled)


def _report(table: LengthTable, holds: str, years: Integers, row: Row) -> None:
    bins, named = table.bins, table.fleets if "fleet" in row.cells else ()
    spans = [f"{bins[0]:g}-{2 * bins[-1] - bins[-2]:g} cm by {bins[1] - bins[0]:g}"]
    row.log.report(holds, table.numbers, "fish", years, fleets=named, lengths=spans)


def _lower_edges(bins: Floats, rows: list[Row]) -> Floats:
    row = rows[0]
    if are_middles(bins, rows):
        bins = bins - (bins[1] - bins[0]) / 2
    if bins[-1] > _LONGEST:
        fix = row.log.table.fix("give them in cm", unit="mm")
        row.log.warn(f"the lengths reach {bins[-1]:g} cm. If they are in mm, {fix}")
    return bins


@replayable
def read_age_samples(source: Source, years: Integers, fleets: Sequence[str], ages: Ages) -> Floats:
    """Fish aged, by (year, fleet, age), from `year,age,number` and perhaps `fleet`.

    The ages beyond a sample's own plus class, such as 8+, are NaN.
    """
    samples = np.zeros((years.size, len(fleets), ages.last - ages.first + 1))
    rows = read_table(source, ("year", "age", "number"), ["fleet"], _SAMPLED)
    used, plus_classes = list(compress(rows, _is_within(rows, years))), []
    for row in used:
        cell = row.whole("year") - years[0], _fleet(row, fleets_of([row], fleets))
        age = row.text("age").removesuffix("+")
        if age != row.cells["age"] and age.isdecimal() and ages.first <= int(age) < ages.last:
            row.cells["age"] = age
            plus_classes.append((row, samples[cell][int(age) - ages.first + 1 :]))
        samples[*cell, row.age(ages) - ages.first] += row.number("number")
    sampled = [name for place, name in enumerate(fleets) if samples[:, place].any()]
    dated = years[samples.any(axis=(1, 2))]
    _warn_of_years(rows, years)
    _percentages_to_shares(samples, rows[0])
    rows[0].log.report("age samples", samples, "fish", dated, fleets=sampled)
    for row, older in plus_classes:
        if (older > 0).any():
            problem = f"this sample also has fish that are older than {row.cells['age']}+"
            raise row.error("age", problem, "pool them, or remove the plus")
        older[:] = np.nan
    return samples


def _is_within(rows: list[Row], years: Integers) -> Booleans:
    return np.isin([row.whole("year") for row in rows], years)


def _warn_of_years(rows: list[Row], years: Integers) -> None:
    if outside := sorted({row.whole("year") for row in rows} - {*years.tolist()}):
        span = f"the years of the catch that is used, {years[0]}-{years[-1]}"
        rows[0].log.warn(f"the samples of {listed(outside)} are left out, as outside {span}")


def _percentages_to_shares(fish: Floats, row: Row) -> None:
    """In place, by (year, fleet, class). Like shares, they say nothing of the fish measured."""
    for sampled in fish.swapaxes(0, 1):
        totals = sampled.sum(axis=1)
        is_whole = np.allclose(sampled, sampled.round())
        if not is_whole and np.allclose(totals[totals > 0], 100, atol=1.5):
            row.log.decide("samples that add up to 100 in fractions of a fish are percentages")
            sampled /= 100
