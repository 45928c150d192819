"""A user's table of trips or sets."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.tables.account import Log, figure
from mse.tables.body import Body
from mse.tables.finding import find_table
from mse.tables.layouts import Wanted
from mse.tables.long_columns import LongColumns
from mse.tables.marks import narrow, year_of
from mse.tables.names import could_be, heading, respelt
from mse.tables.selection import chosen, name_unused
from mse.tables.series_names import is_aside, is_grand_total
from mse.tables.table import Source, as_table

USUAL_FACTORS = ("month", "season", "area", "vessel_class")
MEASURES = ("effort", "catch")
_UNKNOWN = "(unknown)"
_SLOW = 100_000  # rows
_FAR_OUT = 30.0  # times the rate that one trip in a hundred passes


def vessel_among(names: Iterable[str]) -> str | None:
    """The column that tells the vessels apart."""
    return next((name for name in names if could_be(name, "vessel")), None)


def read_logbooks(
    source: Source,
    factors: Sequence[str] | None,
    also: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
    area_sizes: bool = True,
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """`year`, categories, `effort` and `catch`; the factors' names; and notes on what is left out.

    The columns `also` are read as categories, without being factors, and so is one of vessels.
    If the area is a factor and its size is given, every trip has its `area_size`.
    """
    names, extra = ([*dict.fromkeys(map(heading, own))] for own in (factors or (), also))
    for name in {"year", *MEASURES}.intersection(names + extra):
        raise InputError(f"'{name}' cannot be a factor", "leave it out", key="factors")
    needed = dict.fromkeys(("year", *MEASURES, *names, *extra))
    optional = [*(USUAL_FACTORS if factors is None else ())]
    optional += ["vessel"] * (vessel_among(needed) is None)
    optional += ["area_size"] * (area_sizes and (factors is None or "area" in names))
    wanted = Wanted([*needed], [name for name in optional if name not in needed])
    found = find_table(as_table(source), wanted)
    present = [name for name in wanted.every if name in found.places]
    vessel = [*filter(None, [vessel_among(present)])]
    if factors is None:
        names = [name for name in USUAL_FACTORS if name in present] + vessel
        names = [name for name in names if name != "season" or "month" not in names]
    labels = [*dict.fromkeys(names + extra + vessel)]
    sized = "area" in names and "area_size" in wanted.optional and "area_size" in present
    body, log = Body(found), found.log
    columns = LongColumns(found, ["year", *labels], [*MEASURES, *["area_size"] * sized])
    columns.fill(chosen(body.lines(), found), _counting(found.sheet.size(), progress))
    body.finish(columns.lines.size)
    name_unused({i: [*own] for i, own in columns.unused.items()}, found)
    unasked = [name for name in vessel if name not in needed]
    trips, notes = _trips(columns, labels, unasked, factors is None, sized, log)
    others = [own for i in columns.unused if not is_aside(own := found.header.names[i])]
    if factors is None and others:
        notes.append(f"these columns are not tried unless --factor names them: {', '.join(others)}")
    levels = [f"{name} ({trips[name].nunique():,})" for name in names]
    unit = f"{found.header.names[found.places['catch']]} a trip"
    log.report(
        f"{len(trips):,} trips", trips["catch"], unit, trips["year"].unique(), factors=levels
    )
    return trips, names, notes


def _counting(size: int, progress: Callable[[str], None] | None) -> Callable[[int], None]:
    shown = [0]

    def count(line: int) -> None:
        if progress is not None and size > _SLOW and (fifths := 5 * line // size) > shown[0]:
            shown[0] = fifths
            progress(f"Read {min(20 * fifths, 100)}% of {size - 1:,} rows")

    return count


def _trips(
    columns: LongColumns, labels: list[str], unasked: list[str], tried: bool, sized: bool, log: Log
) -> tuple[pd.DataFrame, list[str]]:
    """A blank in a column that was not asked for drops a trip only if that column is `tried`."""
    effort, catch = map(columns.numbers, MEASURES)
    blank, totals, table = np.isnan(effort) | np.isnan(catch), np.zeros(effort.size, bool), {}
    doubts = []
    for name in labels:
        codes, written = columns.codes(name), columns.levels[name]
        gaps = [columns.row(0, name, own).is_gap(name) for own in written]
        lacking, year = np.array(gaps)[codes], columns.codes("year")
        if name not in unasked or (tried and np.isin(year[~blank], year[~blank & ~lacking]).all()):
            blank |= lacking
        elif (lacking & ~blank).any():  # no year is lost for want of its vessels' names
            doubts.append(f"{lacking.sum():,} trip(s) name no {name}, and are taken to be of one")
        if "NA" in written and all(own.isupper() and len(own) < 4 for own in written):
            doubts.append(f"the {name} 'NA' is taken as a blank. If it is a name, spell it out")
        if len(written) > 2:
            totals |= np.array([is_grand_total(own) and len(own) > 3 for own in written])[codes]
        plain = [re.sub(r"^0*(\d+)(\.0+)?$", r"\1", own) for own in written]
        levels, places = np.unique(
            np.where(gaps, _UNKNOWN, np.array(plain, object)), return_inverse=True
        )
        table[name] = pd.Categorical.from_codes(places[codes], levels)
    whole = ~blank & ~totals
    for name, values in zip(MEASURES, (effort, catch), strict=True):
        for position in np.flatnonzero(whole & (values < 0))[:1]:
            columns.cell(name, position).number(name)
    for position in np.flatnonzero(whole & (effort == 0) & (catch > 0))[:1]:
        problem = "there is catch but no effort"
        raise columns.cell("effort", position).error("effort", problem, "correct or remove the row")
    kept = whole & (effort > 0)
    if not catch[kept].any():
        raise log.table.error("no complete row has any catch", "check the columns")
    trips = pd.DataFrame({"year": _years(columns, kept, log)})
    for name, own in table.items():
        trips[name] = own[kept].remove_unused_categories()
        if pair := respelt(trips[name].cat.categories, lambda n: narrow(n).casefold().rstrip(".")):
            problem = f"the {name} '{pair[0]}' is also written '{pair[1]}'"
            raise log.table.error(problem, "spell it one way")
    if sized:
        trips["area_size"] = _area_sizes(columns, kept, trips["area"], log)
    notes = [
        f"{which.sum():,} row(s) with {what} are left out, as on line {columns.lines[which][0]}"
        for which, what in ((blank, "a blank"), (whole & ~kept, "no effort"), (totals, "totals"))
        if which.any()
    ]
    if (np.isnan(catch) & (effort > 0)).any() and catch[kept].all():
        doubts.append(
            "some trips have a blank catch, and none has 0. If a blank means that nothing was"
            " caught, write 0: without those trips the index is too high in poor years"
        )
    notes += doubts
    rates = catch[kept] / effort[kept]
    usual = np.quantile(rates[rates > 0], 0.99, method="lower")
    if (far := rates > _FAR_OUT * usual).any():
        notes.append(
            f"{far.sum():,} trip(s) have a catch rate far above the rest, as on line"
            f" {columns.lines[kept][rates.argmax()]}: {figure(rates.max())}, where 99% are up to"
            f" {figure(usual)}"
        )
    return trips.assign(effort=effort[kept], catch=catch[kept]), notes


def _area_sizes(columns: LongColumns, kept: Booleans, areas: pd.Series, log: Log) -> Floats:
    """By trip. An area's size need be written only once."""
    sizes = columns.numbers("area_size")
    if (bad := kept & (sizes <= 0)).any():
        cell = columns.cell("area_size", int(bad.argmax()))
        cell.number("area_size")
        raise cell.error("area_size", "an area cannot have a size of 0", "correct it")
    by_area = pd.Series(sizes[kept]).groupby(areas, observed=True)
    least, most = by_area.min(), by_area.max()
    fix = "give each area one size, or do without them by --no-weight-areas"
    if most.isna().any():
        raise log.table.error(f"the area '{most.isna().idxmax()}' has no size", fix)
    if (differs := most > 1.001 * least).any():
        area = differs.idxmax()
        problem = f"the area '{area}' has the sizes {least[area]:g} and {most[area]:g}"
        raise log.table.error(problem, fix)
    return by_area.transform("max").to_numpy()


def _years(columns: LongColumns, kept: Booleans, log: Log) -> Integers:
    codes, written = columns.codes("year")[kept], [*columns.levels["year"]]
    years, lines = np.zeros(len(written), dtype=np.int64), columns.lines[kept]
    for code, first in zip(*np.unique(codes, return_index=True), strict=True):
        text, decision = year_of(written[code]) or (written[code], "")
        log.decide(decision)
        years[code] = columns.row(lines[first], "year", text).whole("year")
    return years[codes]
