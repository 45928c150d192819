"""Values that are far out of line with their series."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse.numerics.arrays import Floats, Integers
from mse.tables.account import figure, listed
from mse.tables.rows import Row

_NEIGHBOURS = 3
_HIGH, _LOW, _STEP, _CODE = 5.0, 8.0, 100.0, 20.0  # as multiples


class Outlier(NamedTuple):
    """A value in a series, the level that was expected there, and the fault in words."""

    position: int
    value: float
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
        was, now = before if before.size > 1 and after.size else values, np.r_[value, after]
        if now.min() > _STEP * was.max() or was.min() > _STEP * now.max():
            words = f"the start of a level {_times(np.median(now) / np.median(was))} that"
            yield Outlier(position, value, float(np.median(was)), f"{words} of the years before")
        elif (value > min(max(_HIGH, rough), 10 * _STEP) * high and (i or after.size > 1)) or (
            value * max(_LOW, rough) < near.min() and (i or value * 5 * _STEP < near.min())
        ):
            yield Outlier(position, value, level, f"{_times(value / level)} the values around it")


def _times(factor: float) -> str:
    return f"{figure(factor)} times" if factor > 1 else f"1/{figure(1 / factor)} of"


def warn_of(
    found: Sequence[Outlier], name: str, years: Integers, rows: Iterable[Row], advice: str
) -> None:
    """Name the first of a series' outliers, and the years of the others."""
    if found:
        first, (year, *others) = found[0], [years[odd.position] for odd in found]
        row = next(row for row in rows if row.whole("year") == year)
        also = f" (and see {listed(others, 5)})" * bool(others)
        row.log.warn(
            f"{name} is {figure(first.value)} in {year} (line {row.line}),"
            f" which is {first.words}{also}. {advice}"
        )
