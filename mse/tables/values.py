"""Tables of one quantity by any of year, season, sex, area, fleet and age."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.numerics.arrays import Floats, Integers
from mse.tables.account import Log, listed
from mse.tables.classes import label
from mse.tables.finding import Found, Wanted, find_table
from mse.tables.marks import year_of
from mse.tables.names import could_be, heading
from mse.tables.reader import read_table
from mse.tables.rows import Row
from mse.tables.series_names import is_aside
from mse.tables.sheets import read_sheets
from mse.tables.table import Table

Unit = Literal["", "kg", "cm", "number"]
"""What the values are converted to, if they have a unit."""

_LABELS = ("age", "year", "fleet", "sex", "season", "area", "to")
_NAMES = ("fleet", "sex", "area", "to")
_SEXES = {"f": "female", "m": "male", "females": "female", "males": "male", "all": "both"}
_SHORT = {"m": "natural_mortality", "wt": "weight", "mat": "maturity", "sel": "selectivity"}
_TRAITS = {*_SHORT.values(), "fecundity", "retention"}
_GAP_CODES = (99, 999, 9999, 99999)
_FRACTION = re.compile(r"(?:age|a|x)?_?(\d+[.,]\d+)\+?")


@dataclass(frozen=True, eq=False)
class Values:
    """The values of a table, each with its labels and its line."""

    file: Path
    labels: Mapping[str, NDArray[Any]]
    values: Floats
    lines: Integers
    kept: dict[object, Any] = field(default_factory=dict)  # what has been worked out from it

    def __repr__(self) -> str:
        return f"the table {self.file.name}"

    def error(self, problem: str, fix: str, place: int | None = None) -> InputError:
        """An error in the table, or on the line of one value."""
        return InputError(
            problem, fix, self.file, None if place is None else int(self.lines[place])
        )

    def by(self, name: str) -> "dict[Any, Values]":
        """The values under each of a column's labels, in order, and without that column."""
        if name not in self.kept:
            found, codes = np.unique(self.labels[name], return_inverse=True)
            parts = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
            self.kept[name] = {
                own: Values(
                    self.file,
                    {key: column[part] for key, column in self.labels.items() if key != name},
                    self.values[part],
                    self.lines[part],
                )
                for own, part in zip(found.tolist(), parts, strict=True)
            }
        return self.kept[name]

    def of(self, name: str, wanted: object) -> "Values":
        """Those of one sex, fleet or the like. With no such column, they are all meant."""
        if name not in self.labels:
            return self
        if wanted not in (parts := self.by(name)):
            fix = f"add it; this part of the table has {listed(parts)}"
            problem = f"no row has '{wanted}' under '{name}'"
            if (name, wanted) == ("sex", "both"):
                problem, fix = (
                    "the stock has one sex",
                    "add stock.sexes, or remove the column 'sex'",
                )
            raise self.error(problem, fix, 0)
        return parts[wanted]

    def is_like(self, other: "Values") -> bool:
        """Whether the two have the same labels and values."""
        pairs = zip(
            (self.values, *self.labels.values()),
            (other.values, *other.labels.values()),
            strict=True,
        )
        return all(np.array_equal(one, two) for one, two in pairs)


def read_values(table: Table, name: str, unit: Unit) -> Values:
    """From a long table, or from one with a column for each age or for each year.

    In a long table the values are in the column `name` or `value`, or else in the only other one.
    """
    found = _find(table)
    places = found.records[0].places
    labels = [own for own in _LABELS if own in places]
    key, spread = _value_columns(table, found, labels, name)
    names = [f"c{i}_{unit}".rstrip("_") for i in range(len(spread))]
    headings = {own: [found.header.names[places[own]]] for own in labels}
    headings |= {own: [written] for own, written in zip(names, spread, strict=True)}
    if table.unit is not None and not unit:
        raise table.error("these values have no unit to convert", "remove 'unit'")
    rows = read_table(replace(table, columns=headings), (*labels, *names), as_written=not unit)

    columns = {own: np.repeat([_label(row, own) for row in rows], len(names)) for own in labels}
    columns |= {key: np.tile([*spread.values()], len(rows))} if key else {}
    numbers = np.array([_number(row, own, bool(key)) for row in rows for own in names])
    lines, given = np.repeat([row.line for row in rows], len(names)), ~np.isnan(numbers)
    columns = {own: column[given] for own, column in columns.items()}
    values = Values(table.file, columns, numbers[given], lines[given])
    if not given.any():
        raise table.error("the table has no values", "fill them in", rows[0].line)
    _refuse_repeats(values)
    for place in np.flatnonzero(np.isin(values.values, _GAP_CODES))[:1]:
        if (
            (code := values.values[place])
            > 3 * values.values[values.values != code].max(initial=0.0)
            > 0
        ):
            rows[0].log.warn(
                f"{code:g} on line {values.lines[place]} looks like a code for a gap, and is used"
                " as a value"
            )
    shown = {own: np.unique(columns[own]).tolist() for own in _NAMES if own in columns}
    years = np.unique(columns.get("year", [])).tolist()
    rows[0].log.report(
        name.replace("_", " "), values.values, unit.replace("number", "fish"), years, **shown
    )
    return values


def _find(table: Table) -> Found:
    """The header, which has at least one column of labels."""
    if table.sum_over:
        raise table.error("the rows of this table cannot be added up", "remove 'sum_over'")
    sheets, errors = read_sheets(table), []
    for first in _LABELS:
        others = [own for own in (*_LABELS, "value") if own != first]
        try:
            return find_table(table, Wanted((first,), others), Log(table), sheets)
        except InputError as error:
            errors.append(error)
    if errors[0].problem.startswith("no header names"):
        fix = f"head its labels with some of: {', '.join(_LABELS)}"
        raise table.error("no column says what the values are of", fix, errors[0].line)
    raise errors[0]


def _value_columns(
    table: Table, found: Found, labels: list[str], name: str
) -> tuple[str, dict[str, Any]]:
    """The label that runs along the header, if one does; and each heading's own label."""
    places, header = found.records[0].places, found.header.names
    taken = {places[own] for own in labels} | found.columns.chosen
    rest = [own for i, own in enumerate(header) if own and i not in taken and not is_aside(own)]
    if "value" in table.columns:
        return "", {header[places["value"]]: None}
    for key, parse in (
        ("age", _age_in),
        ("year", lambda own: (year := year_of(own)) and int(year[0])),
    ):
        spread = {own: at for own in rest if (at := parse(own)) is not None}
        if key not in labels and len(spread) > 1:
            for own in (own for own in rest if own not in spread):
                if header.index(own) not in found.columns.labelling:
                    raise table.error(
                        f"the column '{own}' is no {key}", "correct or remove it", found.header.line
                    )
            if len({*spread.values()}) < sum(own in spread for own in rest):
                raise table.error(f"two columns are for one {key}", "keep one", found.header.line)
            return key, spread
    rest = [own for own in rest if header.index(own) not in found.columns.labelling]
    named = [own for own in rest if _meant(own) in (name, "value") or could_be(own, name)]
    if len(chosen := named or rest) != 1:
        problem = f"it is not clear which column holds the {name.replace('_', ' ')}"
        fix = table.fix("head it 'value'", columns={"value": (chosen or ["NAME"])[:1]})
        raise table.error(problem, fix, found.header.line)
    if not named and (other := _meant(chosen[0])) in _TRAITS and other not in name:
        problem = (
            f"the only column of values is '{chosen[0]}', which is not the {name.replace('_', ' ')}"
        )
        raise table.error(
            problem, table.fix("name another file", columns={"value": chosen}), found.header.line
        )
    return "", {chosen[0]: None}


def _meant(written: str) -> str:
    return _SHORT.get(heading(written), heading(written))


def _age_in(cell: str) -> float | None:
    if fraction := _FRACTION.fullmatch(heading(cell)):
        return float(fraction[1].replace(",", "."))
    whole = label("age", cell)
    return None if whole is None or year_of(cell) else float(whole.rstrip("+"))


def _label(row: Row, name: str) -> str | float:
    if name == "age":
        age = _age_in(row.text(name))
        return row.number(name) if age is None else age
    if name == "sex":
        return _SEXES.get(row.text(name).lower(), row.text(name).lower())
    return str(row.text(name)) if name in _NAMES else row.whole(name)


def _number(row: Row, name: str, may_be_blank: bool) -> float:
    """A blank in a wide table is a row that a long one would not have."""
    return np.nan if may_be_blank and row.is_gap(name) else row.number(name)


def _refuse_repeats(values: Values) -> None:
    codes = [np.unique(own, return_inverse=True)[1] for own in values.labels.values()]
    cells = np.ravel_multi_index(codes, [own.max() + 1 for own in codes])
    _, firsts, which = np.unique(cells, return_index=True, return_inverse=True)
    for place in np.flatnonzero(firsts[which] != np.arange(cells.size))[:1]:
        problem = f"this row repeats line {values.lines[firsts[which[place]]]}"
        fix = "keep one of them, or choose rows by another column with the key 'where'"
        raise values.error(problem, fix, place)
