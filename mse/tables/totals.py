"""Checking a table against its own totals, and finding the totals that are not labelled."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.tables.account import figure, listed
from mse.tables.rows import Row
from mse.tables.series_names import is_grand_total, is_total
from mse.tables.species import is_species_name, species_in

_SLIGHT, _LARGE = 1e-3, 0.02  # of a total, beyond what rounding explains
_MOST_FOR_EVERY_SUBSET = 12
Fix = Callable[[str, list[str]], str]
"""Takes a fix by hand and the fleets to keep, and gives the whole fix."""


class Mismatch(NamedTuple):
    """A total, and the sum of its parts."""

    total: float
    parts: float
    is_large: bool


def mismatch(total: Row, parts: Sequence[Row], value: str) -> Mismatch | None:
    """How a total differs from its parts, if it does so by more than rounding."""
    if (stated := total.known(value)) is None:
        return None
    known = [(own, row.rounding(value)) for row in parts if (own := row.known(value)) is not None]
    if len(known) < len(parts):
        return None  # that cell has an error of its own
    added = sum(own for own, _ in known)
    beyond = abs(added - stated) - 0.5 * (total.rounding(value) + sum(own for _, own in known))
    if beyond <= _SLIGHT * abs(stated):
        return None
    return Mismatch(stated, added, beyond > _LARGE * abs(stated))


def check_total_row(total: Row, rows: list[Row], since: int, value: str) -> bool:
    """Whether a row is the sum of the years: all of them, those above, or those since a line."""
    above = [row for row in rows if row.line < total.line]
    spans = [rows, above, [row for row in above if row.line > since]]
    spans += [[row for row in rows if not is_total(row.cells.get("fleet", ""))]]
    spans += [[row for row in rows if row.cells.get("fleet") == total.cells.get("fleet")]]
    return any(mismatch(total, own, value) is None for own in spans)


def without_totals_of(key: str, rows: list[Row], labels: list[str], value: str) -> list[Row]:
    """Totals over ages, lengths or seasons. They may be in another unit, so they only warn."""
    totals = [row for row in rows if is_total(row.cells[key])]
    if not totals or len(totals) == len(rows):
        return rows
    rows, others = [row for row in rows if not is_total(row.cells[key])], {*labels} - {key}
    parts: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        parts.setdefault(tuple(row.cells[name] for name in others), []).append(row)
    totals[0].log.passed_over.append(f"the totals under '{totals[0].cells[key]}'")
    for row in totals:
        if gap := mismatch(row, parts.get(tuple(row.cells[name] for name in others), []), value):
            row.log.warn(
                f"'{row.cells[key]}' is {figure(gap.total)} in {row.cells['year']}, but the"
                f" {key.removesuffix('_cm')}s add up to {figure(gap.parts)}"
            )
            break
    return rows


class Fleets:
    """The values of a table by fleet, in the years that are used."""

    def __init__(self, rows: list[Row], labels: list[str], value: str, fix: Fix) -> None:
        self._value, self._fix, self._log = value, fix, rows[0].log
        self._cells: dict[tuple[str, ...], dict[str, Row]] = {}
        self._columns: dict[tuple[str, bool], list[float]] = {}
        for row in rows:
            key = tuple(row.cells[name] for name in labels if name != "fleet")
            self._cells.setdefault(key, {})[row.cells["fleet"]] = row

    def _matrix(self, names: Sequence[str], rounding: bool = False) -> Floats:
        def cell(row: Row | None) -> float:
            if row is None or (number := row.known(self._value)) is None:
                return 0.0
            return row.rounding(self._value) if rounding else number

        for name in (name for name in names if (name, rounding) not in self._columns):
            self._columns[name, rounding] = [cell(own.get(name)) for own in self._cells.values()]
        columns = np.array([self._columns[name, rounding] for name in names])
        return columns.reshape(len(names), len(self._cells)).T

    def _subsets(self, total: str, names: list[str], fewest: int) -> Iterator[list[str]]:
        """The sets of `names` that add up to `total` wherever it is given, the largest first."""
        every = [total, *names]
        values, rounding = self._matrix(every), self._matrix(every, rounding=True)
        given = np.flatnonzero(values[:, 0] > 0)[-100:]
        values, rounding, count = values[given], rounding[given], len(names)
        if count <= _MOST_FOR_EVERY_SUBSET:
            masks = np.array([*itertools.product((1.0, 0.0), repeat=count)]).reshape(
                2**count, count
            )
        else:  # neighbours, with or without one of them
            ends = np.array([*itertools.combinations(range(min(count, 60) + 1), 2)])
            runs = (np.arange(count) >= ends[:, :1]) & (np.arange(count) < ends[:, 1:])
            masks = np.vstack([runs, np.ones(count), 1 - np.eye(count)])
        masks = masks[np.argsort(-masks.sum(axis=1), kind="stable")]
        for own, rounded in zip(values, rounding, strict=True):
            allowed = 0.5 * (rounded[0] + masks @ rounded[1:]) + 1e-9 * own[0]
            masks = masks[np.abs(masks @ own[1:] - own[0]) <= allowed]
        for mask in masks[masks.sum(axis=1) >= fewest] if given.size else ():
            yield [*itertools.compress(names, mask)]

    def check_total(self, total: str, fleets: list[str], chosen: bool) -> bool:
        """Whether the fleets add up to `total`. Only a subtotal or a near miss may differ."""
        gaps = [
            (own[total], gap)
            for own in self._cells.values()
            if total in own and (parts := [own[name] for name in fleets if name in own])
            if (gap := mismatch(own[total], parts, self._value))
        ]
        if not gaps:
            return True
        subset = next(self._subsets(total, fleets, 1), None)
        if subset and not is_grand_total(total):
            return False
        row, gap = max(gaps, key=lambda own: own[1].is_large)
        problem = (
            f"the fleets ({listed(fleets)}) add up to {figure(gap.parts)} in {row.cells['year']},"
            f" but '{total}' is {figure(gap.total)}"
        )
        if chosen or not (gap.is_large or subset):
            self._log.warn(f"{problem}. The fleets are used")
            return False
        if subset:
            extra = listed(name for name in fleets if name not in subset)
            raise row.error(
                self._value,
                f"{problem}, which leaves out {extra}",
                self._fix(f"remove {extra}", subset),
            )
        by_hand = "correct the figures, and add any fleet that is missing"
        fix = self._fix(by_hand, [total])
        fix += f". If the fleets are right as they are, list them in place of {total}" * (
            fix != by_hand
        )
        if not is_grand_total(total):
            fix = (
                f"rename '{total}' if it is a fleet, or remove it if it would count the catch twice"
            )
        raise row.error(self._value, problem, fix)

    def check_species(self, fleets: list[str]) -> None:
        """Refuse series that are species, and warn of fleets that are named for them."""
        if len({*map(species_in, fleets)} - {None}) > 1:
            first = next(filter(None, map(species_in, fleets)))
            kept = [name for name in fleets if species_in(name) == first]
            problem = f"several species may be added up: {listed(fleets)}"
            fix = self._fix("keep those of one species", kept)
            if sum(map(is_species_name, fleets)) > 1:
                raise self._log.table.error(problem, fix)
            self._log.warn(f"{problem}. Unless these are only the fleets' targets, {fix}")

    def check_unlabelled(self, fleets: list[str]) -> None:
        """Refuse a fleet that is the sum of some others."""
        values = self._matrix(fleets)
        for place, name in enumerate(fleets if 2 < len(fleets) <= 60 else ()):
            own = values[:, place]
            if np.allclose(2 * own, values.sum(axis=1), rtol=1e-3) and np.unique(own).size > 1:
                fix = self._fix("remove it", [other for other in fleets if other != name])
                raise self._log.table.error(f"'{name}' is the sum of the other fleets", fix)
        self.check_subtotals(fleets)

    def check_subtotals(self, fleets: list[str]) -> None:
        """Refuse one that is the sum of others, if enough of its figures show it."""
        values = self._matrix(fleets)
        for place, name in enumerate(fleets if 2 < len(fleets) <= 60 else ()):
            own, others = values[:, place], [other for other in fleets if other != name]
            fix = self._fix("remove it", others)
            active = [other for other in others if values[own > 0, fleets.index(other)].any()]
            if np.unique(own[own >= 20 * self._matrix([name], True)[:, 0]]).size < 4:
                continue  # so few figures could agree by chance
            for parts in itertools.islice(self._subsets(name, active, 2), 1):
                problem = f"'{name}' is the sum of {listed(parts)}"
                shares = self._matrix(parts)[own > 0] / own[own > 0, None]
                if np.ptp(shares, axis=0).max() > 0.01:
                    raise self._log.table.error(problem, fix)
                self._log.warn(f"{problem}. If it is a subtotal, {fix}")  # or all are fixed shares
