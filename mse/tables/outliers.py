"""Values that are far out of line with their series."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse.numerics.arrays import Floats
from mse.tables.account import figure
from mse.tables.rows import Row

_NEIGHBOURS = 3
_HIGH, _LOW, _STEP, _CODE = 5.0, 8.0, 100.0, 20.0  # as multiples


class Outlier(NamedTuple):
    """A position in a series, the level that was expected there, and the fault in words."""

    position: int
    level: float
    words: str


def is_gap_code(value: float, series: Floats, times: float = _CODE) -> bool:
    """Whether a value is all nines, as 999 is, and far above the rest of its series."""
    others = series[(series > 0) & (series != value)]
    nines = re.fullmatch(r"99+(\.9+)?", f"{value:.12g}")
    return bool(nines and others.size > 1 and value > times * np.quantile(others, 0.8))


def outliers(series: Floats) -> Iterator[Outlier]:
    """Spikes that the series' own roughness does not explain, and steps like a change of unit."""
    known = np.flatnonzero(series > 0)
    values = series[known]
    if values.size < 4 or values.max() < _HIGH * values.min():
        return
    rough = float(np.exp(5 * np.median(np.abs(np.diff(np.log(values))))))
    windows = sliding_window_view(np.pad(values, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)
    spread = np.maximum(values / windows.min(axis=1), windows.max(axis=1) / values)
    for i in np.flatnonzero(spread > min(max(_HIGH, rough), _STEP)).tolist():
        position, value = int(known[i]), values[i]
        before, after = values[max(i - _NEIGHBOURS, 0) : i], values[i + 1 : i + 1 + _NEIGHBOURS]
        near = np.r_[before, after]
        near = near[near != value] if np.sum(near == value) < 3 else near
        if near.size < 2:
            continue
        level, high = float(np.median(near)), np.sort(near)[-1 - (near.size > 4)]
        if before.size > 1 and after.size and (jump := _jump(before, np.r_[value, after])):
            yield Outlier(position, float(np.median(before)), f"{jump} that of the years before")
        elif value > min(max(_HIGH, rough), 10 * _STEP) * high and (i or after.size > 1):
            yield Outlier(position, level, f"{figure(value / level)} times the values around it")
        elif value * max(_LOW, rough) < near.min() and (i or value * 5 * _STEP < near.min()):
            yield Outlier(position, level, f"1/{figure(level / value)} of the values around it")


def _jump(before: Floats, after: Floats) -> str | None:
    if after.min() > _STEP * before.max():
        return f"the start of a level {figure(np.median(after) / np.median(before))} times"
    if before.min() > _STEP * after.max():
        return f"the start of a level 1/{figure(np.median(before) / np.median(after))} of"
    return None


def warn_of(
    found: Sequence[Outlier], name: str, series: Floats, rows: Sequence[Row | None], advice: str
) -> None:
    """Name the first of a series' outliers, and the years of the others."""
    placed = [(own, row) for own in found if (row := rows[own.position]) is not None]
    if placed:
        (first, row), years = placed[0], [row.cells["year"] for _, row in placed[1:6]]
        also = f" (and see {', '.join(years)})" * bool(years)
        row.log.warn(
            f"{name} is {figure(series[first.position])} in {row.cells['year']} (line {row.line}),"
            f" which is {first.words}{also}. {advice}"
        )
