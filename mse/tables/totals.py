"""Checking a table against its own totals, and finding the totals that are not labelled."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.tables.account import figure, listed
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.series_names import is_grand_total

_SLIGHT, _LARGE = 1e-3, 0.02  # of a total, beyond what rounding explains
_MOST_FOR_EVERY_SUBSET, _MOST_PARTS, _MOST_CELLS = 12, 60, 5_000_000
Fix = Callable[[str, list[str]], str]
"""Takes a fix by hand and the parts to keep, and gives the whole fix."""


class Mismatch(NamedTuple):
    """A total, and the sum of its parts."""

    total: Row
    stated: float
    added: float
    is_large: bool

    def in_words(self, name: str, parts: str) -> str:
        """With the names of the two."""
        year, stated, added = self.total.cells["year"], figure(self.stated), figure(self.added)
        return f"'{name}' is {stated} in {year}, but {parts} add up to {added}"


def mismatch(total: Row, parts: Sequence[Row], value: str) -> Mismatch | None:
    """How a total differs from its parts, if it does so by more than rounding."""
    known = [number for row in (total, *parts) if (number := row.known(value)) is not None]
    if len(known) <= len(parts):
        return None  # that cell has an error of its own
    stated, added = known[0], sum(known[1:])
    beyond = abs(added - stated) - 0.5 * sum(row.rounding(value) for row in (total, *parts))
    if beyond <= _SLIGHT * abs(stated):
        return None
    return Mismatch(total, stated, added, beyond > _LARGE * abs(stated))


class Parts:
    """Groups of rows, as of one year, that are split by fleet or by a column under `sum_over`."""

    def __init__(
        self, groups: Iterable[list[Row]], part_of: Callable[[Row], str], value: str, fix: Fix
    ) -> None:
        self._groups, self._part_of, self._value, self._fix = [*groups], part_of, value, fix
        self.names = [*dict.fromkeys(part_of(row) for rows in self._groups for row in rows)]
        self._log, places = self._groups[0][0].log, {name: i for i, name in enumerate(self.names)}
        last = self._groups[-_MOST_CELLS // len(places) :]
        sums = np.zeros((2, len(places), len(last)))
        for group, rows in enumerate(last):
            for row in rows:
                if (number := row.known(value)) is not None:
                    sums[0, places[part_of(row)], group] += number
                    sums[1, places[part_of(row)], group] += row.rounding(value)
        self._sums, self._rounding = (dict(zip(places, half, strict=True)) for half in sums)

    def _subsets(self, total: str, names: list[str], fewest: int) -> Iterator[list[str]]:
        """The sets of `names` that add up to `total` wherever it is given, the largest first."""
        given, count = np.flatnonzero(self._sums[total] > 0)[-100:], len(names)
        if count <= _MOST_FOR_EVERY_SUBSET:
            masks = np.array([*itertools.product((1.0, 0.0), repeat=count)])
        else:  # neighbours, with or without one of them
            ends = np.array([*itertools.combinations(range(min(count, _MOST_PARTS) + 1), 2)])
            runs = (np.arange(count) >= ends[:, :1]) & (np.arange(count) < ends[:, 1:])
            masks = np.vstack([runs, np.ones(count), 1 - np.eye(count)])
        masks = masks[np.argsort(-masks.sum(axis=1), kind="stable")]
        for group in given:
            stated = self._sums[total][group]
            rounding = masks @ [self._rounding[name][group] for name in names]
            allowed = 0.5 * (self._rounding[total][group] + rounding) + 1e-9 * stated
            added = masks @ [self._sums[name][group] for name in names]
            masks = masks[np.abs(added - stated) <= allowed]
        for mask in masks[masks.sum(axis=1) >= fewest] if given.size else ():
            yield [*itertools.compress(names, mask)]

    def check_total(self, total: str, fleets: list[str], chosen: bool) -> bool:
        """Whether the fleets add up to `total`. Only a subtotal or a near miss may differ."""
        gaps = [
            gap
            for rows in ({self._part_of(row): row for row in rows} for rows in self._groups)
            if total in rows and (parts := [rows[name] for name in fleets if name in rows])
            if (gap := mismatch(rows[total], parts, self._value))
        ]
        if not gaps:
            return True
        subset = next(self._subsets(total, [name for name in fleets if name in self._sums], 1), [])
        if subset and not is_grand_total(total):
            return False
        gap = max(gaps, key=lambda gap: gap.is_large)
        problem = f"the fleets ({listed(fleets)}) add up to {figure(gap.added)}"
        problem += f" in {gap.total.cells['year']}, but '{total}' is {figure(gap.stated)}"
        if chosen or not (gap.is_large or subset):
            self._log.warn(f"{problem}. The fleets are used")
            return False
        fix = f"rename '{total}' if it is a fleet, or remove it if it would count the catch twice"
        if subset:
            extra = listed(name for name in fleets if name not in subset)
            problem, fix = (
                f"{problem}, which leaves out {extra}",
                self._fix(f"remove {extra}", subset),
            )
        elif is_grand_total(total):
            fix = self._fix("correct the figures, and add any fleet that is missing", [total])
            if self._log.table.keys_from:
                fix += f". If the fleets are right as they are, list them in place of {total}"
        raise gap.total.error(self._value, problem, fix)

    def check_unlabelled(self, names: list[str], kind: str) -> None:
        """Refuse a part that is the sum of others. Quarters and months are only numbered."""
        names = [name for name in names if name in self._sums]
        sums, words = (
            np.array([self._sums[name] for name in names]),
            [n for n in names if not is_number(n)],
        )
        fewest = 2 if kind == "fleets" else 3  # different figures, lest they agree by chance
        whole, is_split = sums.sum(axis=0), (sums > 0).sum(axis=0) > 2
        for name, part in zip(names, sums, strict=True):
            given, others = is_split & (part > 0), [other for other in names if other != name]
            is_shown = np.unique(part[given]).size >= (1 if words == [name] else fewest)  # 'Annual'
            if is_shown and np.allclose(2 * part[given], whole[given], rtol=1e-3, atol=0):
                problem = f"'{name}' is the sum of the other {kind}"
                raise self._log.table.error(problem, self._fix("remove it", others))
        for name in names if 2 < len(names) <= _MOST_PARTS and (words or kind == "fleets") else ():
            self._check_subtotal(name, [other for other in names if other != name])

    def _check_subtotal(self, name: str, others: list[str]) -> None:
        sums = self._sums[name]
        if np.unique(sums[sums >= 20 * self._rounding[name]]).size < 4:
            return  # so few figures could agree by chance
        active = [other for other in others if self._sums[other][sums > 0].any()]
        if parts := next(self._subsets(name, active, 2), []):
            problem, fix = f"'{name}' is the sum of {listed(parts)}", self._fix("remove it", others)
            if max(np.ptp(self._sums[part][sums > 0] / sums[sums > 0]) for part in parts) > 0.01:
                raise self._log.table.error(problem, fix)
            self._log.warn(f"{problem}. If it is a subtotal, {fix}")  # or all are fixed shares
