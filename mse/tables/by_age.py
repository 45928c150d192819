"""A setting's table: one quantity by any of iteration, year, season, sex, area, fleet and age."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.numerics.arrays import Floats, Integers
from mse.tables.account import listed
from mse.tables.layouts import Wide
from mse.tables.outliers import Labels, check_values, series_along
from mse.tables.reader import read_table
from mse.tables.rows import Row
from mse.tables.table import Table

Unit = Literal["", "kg", "cm", "t", "number"]
"""What the values are converted to, if they have a unit."""

_LABELS = ("iteration", "year", "fleet", "sex", "season", "area", "to", "age")
_NAMES = ("fleet", "sex", "area", "to")


@dataclass(frozen=True, eq=False)
class Values:
    """The values of a table, each with its labels and its line."""

    file: Path
    labels: Labels
    values: Floats
    lines: Integers
    iterations: int = 0  # the highest in the whole table
    kept: dict[object, Any] = field(default_factory=dict)  # what has been worked out from it

    def __repr__(self) -> str:
        return f"the table {self.file.name}"

    def error(self, problem: str, fix: str, place: int | None = None) -> InputError:
        """An error in the table, or on the line of one value."""
        line = None if place is None else int(self.lines[place])
        return InputError(problem, fix, self.file, line)

    def by(self, name: str) -> "dict[Any, Values]":
        """The values under each of a column's labels, in order, and without that column."""
        if name not in self.kept:
            found, codes = np.unique(self.labels[name], return_inverse=True)
            parts = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
            kept = {}
            for label, at in zip(found.tolist(), parts, strict=True):
                others = {key: column[at] for key, column in self.labels.items() if key != name}
                kept[label] = Values(
                    self.file, others, self.values[at], self.lines[at], self.iterations
                )
            self.kept[name] = kept
        return self.kept[name]

    def of(self, name: str, wanted: object) -> "Values":
        """Those of one sex, fleet or the like. With no such column, they are all meant."""
        if name not in self.labels:
            return self
        if wanted in (parts := self.by(name)):
            return parts[wanted]
        if (name, wanted) == ("sex", "both"):
            raise self.error("the stock has one sex", "add stock.sexes, or remove that column", 0)
        fix = f"add it; this part of the table has {listed(parts)}"
        raise self.error(f"no row has '{wanted}' under '{name}'", fix, 0)

    def iteration(self, number: int) -> "Values":
        """Those of one iteration. The base case's is 0, or the first if there is no such one."""
        is_first = number == 0 and "iteration" in self.labels and 0 not in self.by("iteration")
        return self.of("iteration", 1 if is_first else number)

    def is_like(self, other: "Values") -> bool:
        """Whether the two have the same labels and values."""
        same_labels = map(np.array_equal, self.labels.values(), other.labels.values())
        return np.array_equal(self.values, other.values) and all(same_labels)


def read_values(table: Table, name: str, unit: Unit) -> Values:
    """From a long table, or from one with a column for each age or for each year."""
    column = f"{name}_{unit}" if unit in ("kg", "cm", "t") else name
    wide = Wide("age", column, (name, f"{name}s"), is_setting=True)
    wide = Wide("fleet", column, (name, "catches", "landings")) if unit == "t" else wide
    rows = read_table(table, [column], _LABELS, wide)
    names, log = [label for label in _LABELS if label in rows[0].cells], rows[0].log
    labels = {label: _labels(rows, label) for label in names}
    read = Row.signed if name == "excess" else Row.number  # a farm may report too much
    values = np.array([read(row, column) for row in rows])
    if unit == "kg":  # at the start of their first year, fish may be meant to weigh nothing
        _fill_zero_weights(values, labels, rows, first=1 if name == "weight" else 0)
    check_values(values, labels, rows, column)
    shown = {label: np.unique(labels[label]).tolist() for label in _NAMES if label in labels}
    years = np.unique(labels.get("year", []))
    log.report(name.replace("_", " "), values, unit.replace("number", "fish"), years, **shown)
    lines = np.array([row.line for row in rows])
    return Values(table.file, labels, values, lines, _count_iterations(labels, table))


def _count_iterations(labels: Labels, table: Table) -> int:
    """It is 0 if the table has no such column."""
    if "iteration" not in labels:
        return 0
    known = {*np.unique(labels["iteration"]).tolist()} - {0}
    if not known or known != {*range(1, len(known) + 1)}:
        problem, fix = "the iterations are not 1, 2, 3 and so on", "number them so, with no gap"
        raise InputError(problem, fix, table.file)
    return len(known)


def _labels(rows: list[Row], name: str) -> NDArray[Any]:
    """Each is read once, on the first line that has it."""
    texts = [row.cells[name] for row in rows]
    firsts = dict(zip(reversed(texts), reversed(rows), strict=True))
    meant = {text: _label(row, name) for text, row in firsts.items()}
    return np.array([meant[text] for text in texts])


def _label(row: Row, name: str) -> str | float:
    text = row.text(name)
    if name == "age" and text.rstrip("+").replace(".", "", 1).isdecimal():
        return float(text.rstrip("+"))
    return str(text) if name in _NAMES else row.number(name) if name == "age" else row.whole(name)


def _fill_zero_weights(weights: Floats, labels: Labels, rows: list[Row], first: float) -> None:
    """Assessors write 0 where no fish was weighed. From the `first` age on, it is filled in."""
    filled = []
    for places in series_along(labels, "year"):
        known, gaps = places[weights[places] > 0], places[weights[places] == 0]
        if known.size and ("age" not in labels or labels["age"][places[0]] >= first):
            weights[gaps] = np.interp(labels["year"][gaps], labels["year"][known], weights[known])
            filled += gaps.tolist()
    if filled:
        row = rows[min(filled)]
        row.log.warn(
            f"{len(filled)} weight(s) of 0, as for {row.place(labels)} (line {row.line}), are"
            " taken as gaps, and filled in from the same age in the nearest years"
        )
