"""The CSV files that the R package JABBA takes. It knows their columns by position alone."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from mse.errors import InputError
from mse.importers.imported import Imported, ImportedIndex, safe_name
from mse.importers.importer import Likeness, Options
from mse.importers.r_tables import CsvSet, with_gaps
from mse.settings.keys import OpenYears
from mse.tables.catches import read_catch
from mse.tables.finding import Found, find_table
from mse.tables.indices import BY_INDEX
from mse.tables.labels import is_total
from mse.tables.layouts import Wanted
from mse.tables.names import heading
from mse.tables.numerals import is_number, year_of
from mse.tables.reader import read_table
from mse.tables.sheets import read_sheets
from mse.tables.table import Table
from mse.text.csv_text import to_csv

_NEAR_TOTAL = 0.02  # how far a total may lie from the sum of its parts
_Series = dict[str, dict[int, float]]


class Jabba(CsvSet):
    """From `catch*.csv`, and the same with `cpue` and `se`."""

    name = "jabba"
    patterns = {"catch*.csv": Likeness.SURE, "*catch*.csv": Likeness.LOOSE}
    word = "catch"
    partner = "cpue"

    def read(self, main: Path, options: Options) -> Imported:
        result = Imported(notes=["JABBA's priors are not in these files; the defaults stand in"])
        tonnes = _read_catch(main, result.notes)
        result.tables["catch.csv"] = to_csv(("year", "catch_t"), sorted(tonnes.items()))
        values = _read_series(self.needed(main, "cpue"))
        file = self.sibling(main, "se")
        errors = _paired(values, _read_series(file), result.notes) if file else {}
        indices = {name: ImportedIndex({}, values[name], errors.get(name, {})) for name in values}
        result.add_indices(indices, list(tonnes))
        data = {"catch": "catch.csv", "indices": "indices.csv"}
        head = {"format": 1, "name": safe_name(main.stem), "data": data}
        result.documents["assessment.yaml"] = head | {"estimator": {"model": "bsp"}}
        return result


def _layout(file: Path) -> tuple[Table, list[str]]:
    """The table with its column of years named, and the headings of its series.

    There are none if it is in another of the layouts that tables may have.
    """
    table = with_gaps(file)
    if (found := _find_years(table)) is None:
        return table, []
    places, names, cells = found.places, found.header.names, found.columns.cells
    others = [place for place, name in enumerate(names) if name and place != places["year"]]
    if 0 in others and cells(0) == [str(row + 1) for row in range(len(cells(0)))]:
        others.remove(0)  # R writes the numbers of the rows before the years
    labels = {place for place in others if _has_words(cells(place))}
    if places.get("fleet") in labels or sum(bool(year_of(name)) for name in names) > 1:
        return table, []
    series = [names[place] for place in others if place not in labels]
    return replace(table, columns={"year": [names[places["year"]]]}), series


def _find_years(table: Table) -> Found | None:
    """By their heading, or else in the first column."""
    wanted = Wanted(("year",), ("fleet",))
    with suppress(InputError):
        return find_table(table, wanted)
    for sheet in read_sheets(table):
        top = [cells for _, cells in islice(sheet.lines(), 2)]
        if len(top) == 2 and len(top[1]) > 1 and year_of(top[1][0]):
            with suppress(InputError):
                return find_table(replace(table, columns={"year": top[0][:1]}), wanted)
            break
    return None


def _has_words(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell.upper() not in ("", "NA")]
    return bool(words) and not any(map(is_number, words))


def _read_catch(file: Path, notes: list[str]) -> dict[int, float]:
    """Tonnes by year. A total beside its parts is not counted twice."""
    table, names = _layout(file)
    parts = _parts(table, names)
    if len(names) > 1:
        notes.append(f"the catch is the sum of the columns {', '.join(parts)}")
    if left := [name for name in names if name not in parts]:
        notes.append(f"the catch under {', '.join(left)} is taken for their total, and not added")
    # The reader would pass over a fleet that is headed as a total, unless it is read alone.
    groups = [[name] for name in parts if is_total(name)]
    if (rest := [name for name in parts if not is_total(name)]) or not groups:
        groups.append(rest)
    tonnes: dict[int, float] = defaultdict(float)
    for group in groups:
        for year, value in _sum_of(table, group).items():
            tonnes[year] += value
    return tonnes


def _sum_of(table: Table, names: list[str]) -> dict[int, float]:
    """The tonnes by year under some columns, or else under all."""
    if names:
        table = replace(table, columns={**table.columns, "catch_t": names})
    years, _, by_fleet = read_catch(table, OpenYears(), gaps_are_none=True)
    return dict(zip(years.tolist(), by_fleet.sum(axis=1), strict=True))


def _parts(table: Table, names: list[str]) -> list[str]:
    """The columns to add. One that is headed as a total is left out only if it is their sum."""
    if len(names) < 2 or not (totals := [name for name in names if is_total(name)]):
        return names
    tonnes = {name: sum(_sum_of(table, [name]).values()) for name in names}
    for total in totals:
        rest = sum(tonnes.values()) - tonnes[total]
        if abs(tonnes[total] - rest) <= _NEAR_TOTAL * rest:
            return [name for name in names if name != total]
    if len(totals) == 1 and 2 * tonnes[totals[0]] > sum(tonnes.values()):
        problem = f"the column '{totals[0]}' is not the sum of the others"
        raise table.error(problem, "remove it or them; or rename it, if it is one fleet's catch")
    return names


def _read_series(file: Path) -> _Series:
    """In the order of the columns."""
    table, names = _layout(file)
    if names:
        if len({*map(heading, names)}) < len(names):
            raise table.error("two columns have the same heading", "give each its own")
        keys = {f"c{place}": name for place, name in enumerate(names)}
        table = replace(table, columns={**table.columns, **{k: [n] for k, n in keys.items()}})
        rows = read_table(table, ("year", *keys), as_written=True)
        cells = [(name, row, key) for key, name in keys.items() for row in rows]
    else:
        rows = read_table(table, ("year", "fleet", "value"), (), BY_INDEX)
        cells = [(row.text("fleet"), row, "value") for row in rows]
    series: _Series = {}
    for name, row, key in cells:
        by_year = series.setdefault(safe_name(name), {})
        if not row.is_gap(key):
            if row.whole("year") in by_year:
                raise row.error("year", "this year is repeated", "keep one row")
            by_year[row.whole("year")] = row.number(key)
    return series


def _paired(indices: _Series, errors: _Series, notes: list[str]) -> _Series:
    """The errors under the names of their indices: by name if all agree, or else by position."""
    names = {heading(name): name for name in indices}
    named = {n if n in indices else names.get(heading(n), n): errors[n] for n in errors}
    if named.keys() == indices.keys():
        if [*named] != [*indices]:
            notes.append("the errors are in another order than the indices, and are paired by name")
    elif len(errors) == len(indices):
        pairs = ", ".join(map(" for ".join, zip(errors, indices, strict=True)))
        notes.append(f"the errors are paired with the indices by position: {pairs}")
        return dict(zip(indices, errors.values(), strict=True))
    for name in (name for name in named if name not in indices):
        notes.append(f"the errors under {name} belong to no index, and are left out")
    return named
