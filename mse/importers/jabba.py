"""The CSV files that the R package JABBA takes. It knows their columns by position alone."""

from collections import defaultdict
from dataclasses import replace
from itertools import islice
from pathlib import Path

from mse.errors import InputError
from mse.importers.imported import Imported, ImportedIndex, add_indices, safe_name
from mse.importers.importer import Importer, Likeness, Options
from mse.importers.r_tables import needed_sibling, sibling, with_gaps
from mse.settings.keys import OpenYears
from mse.tables.catches import read_catch
from mse.tables.cells import Sheet
from mse.tables.finding import find_table
from mse.tables.indices import BY_INDEX
from mse.tables.labels import is_total
from mse.tables.layouts import Wanted
from mse.tables.names import heading
from mse.tables.numerals import is_number, year_of
from mse.tables.reader import read_table
from mse.tables.sheets import read_sheets
from mse.tables.table import Table
from mse.text.csv_text import to_csv

_NEAR_TOTAL = 0.02
_Series = dict[str, dict[int, float]]


class Jabba(Importer):
    """From `catch*.csv`, and the same with `cpue` and `se`."""

    name = "jabba"
    patterns = {"catch*.csv": Likeness.SURE} | {"*catch*.csv": Likeness.LOOSE}

    def likeness(self, file: Path) -> Likeness | None:
        """Other tables have such names too."""
        found = super().likeness(file)
        return Likeness.ALONE if found and not sibling(file, "catch", "cpue") else found

    def read(self, main: Path, options: Options) -> Imported:
        return _import(main)


def _import(catch: Path) -> Imported:
    result = Imported(notes=["JABBA's priors are not in these files; the defaults stand in"])
    result.tables["catch.csv"], years = _read_catch(catch, result.notes)
    values = _read_series(needed_sibling(catch, "catch", "cpue"))
    file = sibling(catch, "catch", "se")
    errors = _paired(values, _read_series(file), result.notes) if file else {}
    indices = {name: ImportedIndex({}, own, errors.get(name, {})) for name, own in values.items()}
    add_indices(result, indices, years)
    data = {"catch": "catch.csv", "indices": "indices.csv"}
    head = {"format": 1, "name": safe_name(catch.stem), "data": data}
    result.documents["assessment.yaml"] = head | {"estimator": {"model": "bsp"}}
    return result


def _layout(file: Path) -> tuple[Table, list[str]]:
    """The table with its column of years named, and the headings of its series.

    There are none if it is in another of the layouts that tables may have.
    """
    table, wanted = with_gaps(file), Wanted(("year",), ("fleet",))
    first = next((own for sheet in read_sheets(table) for own in _first_heading(sheet)), "")
    for tried in (table, *[replace(table, columns={"year": [first]})] * bool(first)):
        try:
            found = find_table(tried, wanted)
        except InputError:
            continue
        places, names = found.records[0].places, found.header.names
        others = [
            (i, name)
            for i, name in enumerate(names)
            if name and i != places["year"] and not (i == 0 and _counts(found.columns.cells(0)))
        ]
        labels = {i for i, _ in others if _has_words(found.columns.cells(i))}
        if places.get("fleet") in labels or sum(bool(year_of(own)) for own in names) > 1:
            break
        own = replace(table, columns={"year": [names[places["year"]]]})
        return own, [name for i, name in others if i not in labels]
    return table, []


def _counts(cells: list[str]) -> bool:
    """R writes the numbers of the rows before the years."""
    return cells == [str(row) for row in range(1, len(cells) + 1)]


def _has_words(cells: list[str]) -> bool:
    words = [own for own in cells if own.upper() not in ("", "NA")]
    return bool(words) and not any(map(is_number, words))


def _first_heading(sheet: Sheet) -> list[str]:
    """The heading of the first column, if years stand under it."""
    lines = [cells for _, cells in islice(sheet.lines(), 2)]
    return lines[0][:1] if len(lines) == 2 and len(lines[1]) > 1 and year_of(lines[1][0]) else []


def _read_catch(file: Path, notes: list[str]) -> tuple[str, list[int]]:
    """Our table of the catch, and its years. A total beside its parts is not counted twice."""
    table, names = _layout(file)
    parts = _parts(table, names)
    if len(names) > 1:
        notes.append(f"the catch is the sum of the columns {', '.join(parts)}")
    if left := [name for name in names if name not in parts]:
        notes.append(f"the catch under {', '.join(left)} is taken for their total, and not added")
    # The reader would pass over a fleet that is headed as a total, unless it is read alone.
    groups = [[own] for own in parts if is_total(own)]
    groups += [rest] if (rest := [own for own in parts if not is_total(own)]) else []
    tonnes: dict[int, float] = defaultdict(float)
    for own in [_only(table, group) for group in groups] or [table]:
        years, _, by_fleet = read_catch(own, OpenYears(), gaps_are_none=True)
        for year, value in zip(years.tolist(), by_fleet.sum(axis=1), strict=True):
            tonnes[year] += value
    return to_csv(("year", "catch_t"), sorted(tonnes.items())), sorted(tonnes)


def _only(table: Table, names: list[str]) -> Table:
    return replace(table, columns={**table.columns, "catch_t": names})


def _parts(table: Table, names: list[str]) -> list[str]:
    """The columns to add. One that is headed as a total is left out only if it is their sum."""
    if len(names) < 2 or not any(map(is_total, names)):
        return names
    tonnes = {
        name: read_catch(_only(table, [name]), OpenYears(), gaps_are_none=True)[2].sum()
        for name in names
    }
    totals = [name for name in names if is_total(name)]
    for name in totals:
        rest = sum(tonnes.values()) - tonnes[name]
        if abs(tonnes[name] - rest) <= _NEAR_TOTAL * rest:
            return [own for own in names if own != name]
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
        own = series.setdefault(safe_name(name), {})
        if not row.is_gap(key):
            if row.whole("year") in own:
                raise row.error("year", "this year is repeated", "keep one row")
            own[row.whole("year")] = row.number(key)
    return series


def _paired(indices: _Series, errors: _Series, notes: list[str]) -> _Series:
    """The errors under the names of their indices: by name if all agree, or else by position."""
    names = {heading(name): name for name in indices}
    named = {n if n in indices else names.get(heading(n), n): own for n, own in errors.items()}
    if named.keys() == indices.keys():
        if [*named] != [*indices]:
            notes.append("the errors are in another order than the indices, and are paired by name")
    elif len(errors) == len(indices):
        pairs = ", ".join(f"{one} for {other}" for one, other in zip(errors, indices, strict=True))
        notes.append(f"the errors are paired with the indices by position: {pairs}")
        return dict(zip(indices, errors.values(), strict=True))
    for name in (name for name in named if name not in indices):
        notes.append(f"the errors under {name} belong to no index, and are left out")
    return named
