"""Values that are far out of line with their series, and other slips in a setting's table."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mse.numerics.arrays import Floats, Integers, ratio
from mse.tables.account import figure, listed
from mse.tables.layouts import in_words
from mse.tables.names import respelt
from mse.tables.rows import Row

Labels = Mapping[str, NDArray[Any]]
_NEIGHBOURS = 3  # on each side
_HIGH = 5.0  # times its neighbours, for a spike
_LOW = 8.0  # times under them, for a dip
_STEP = 100.0  # times the level before, as after a change of unit
_CODE = 20.0  # times the other values, for a code that stands for a gap
_LARGEST = {"weight_kg": (3000, "g"), "catch_weight_kg": (3000, "g"), "length_cm": (500, "mm")}
_RIPENING = ("maturity", "fecundity")  # these may rise at any pace
_STEADY = ("natural_mortality", *_RIPENING, *_LARGEST)
_MATERIAL = 0.1  # of the table's larger values
_FAR = 100.0  # times the values around it
_SPIKE = 4.0  # times those at the ages on both sides
_BREAK = 3.0  # a fall with age, or a rise against the one before
_FAR_YEARS = {0: 300, -1: 80}  # from the next year, for the first and for the last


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
        was = before if before.size > 1 and after.size else values
        now = np.r_[value, after]
        is_high = value > min(max(_HIGH, rough), 10 * _STEP) * high and (i or after.size > 1)
        is_low = value * max(_LOW, rough) < near.min() and (i or value * 5 * _STEP < near.min())
        if now.min() > _STEP * was.max() or was.min() > _STEP * now.max():
            words = f"the start of a level {_times(np.median(now) / np.median(was))} that"
            yield Outlier(position, value, float(np.median(was)), f"{words} of the years before")
        elif is_high or is_low:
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
        also = f" (and see {listed(others, 5)})" if others else ""
        row.log.warn(
            f"{name} is {figure(first.value)} in {year} (line {row.line}),"
            f" which is {first.words}{also}. {advice}"
        )


def series_along(labels: Labels, along: str) -> list[Integers]:
    """The places of the values that differ only in one label, in the order of that label."""
    if along not in labels:
        return []
    others = [column for name, column in labels.items() if name != along]
    order = np.lexsort([labels[along], *others])
    changes = np.any([column[order][1:] != column[order][:-1] for column in others], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def check_values(values: Floats, labels: Labels, rows: list[Row], column: str) -> None:
    """Warn of the first slip of each kind, with the lines of the others."""
    log, name = rows[0].log, in_words(column)
    for slips in (_odd_values(values, labels, column), _odd_years(labels)):
        if found := sorted(dict(slips).items()):
            (place, words), *others = found
            row = rows[place]
            lines = [rows[other].line for other, _ in others if rows[other].line != row.line]
            also = f" (see also line {listed(lines)})" if lines else ""
            log.warn(
                f"the {name} is {figure(values[place])} for {row.place(labels)} (line {row.line}),"
                f" {words}{also}. Check that row"
            )
    for label in {"fleet", "area", "to"} & {*labels}:
        if pair := respelt(np.unique(labels[label]).tolist()):
            log.warn(f"'{pair[0]}' is also written '{pair[1]}'. If they are one, spell it one way")
    most, unit = _LARGEST.get(column, (np.inf, ""))
    if np.quantile(values, 0.9) > most:
        fix = log.table.fix("state it in a title", unit=unit)
        log.warn(f"the {name}s reach {figure(values.max())} {column[-2:]}. If in {unit}, {fix}")


def _odd_values(values: Floats, labels: Labels, column: str) -> Iterator[tuple[int, str]]:
    """Traits change slowly. Recruits and a fleet's F come and go, so they must be further out."""
    is_steady, is_count = column in _STEADY, column in ("number", "recruits")
    if is_count and {"season", "area"} <= {*labels}:  # one area's recruits of a season may be few
        return
    material = _MATERIAL * np.quantile(values, 0.9)
    younger, older = np.full((2, values.size), -1)  # the places of the ages beside each
    for places in series_along(labels, "age"):
        younger[places[1:]], older[places[:-1]] = places[:-1], places[1:]
    beside = np.append(values, 0)[[younger, older]]
    over_ages, step = ratio(values, beside.max(axis=0)), ratio(values, beside[0], np.nan)
    is_spike, ripens = (over_ages > _SPIKE) & beside.all(axis=0), column in _RIPENING
    speeds_up = step > np.maximum(_SPIKE, _BREAK * np.append(step, np.nan)[younger])
    rises = (speeds_up | is_spike) & (values > material) & (not ripens)
    falls = (step < 1 / _BREAK) & np.where(ripens, beside[0] > material, values > 0)
    is_break = rises | (falls & (column != "natural_mortality"))  # M is high at the first ages
    for place in np.flatnonzero(is_break & is_steady).tolist():
        yield place, f"after {figure(beside[0, place])} at the age before"
    for place in np.flatnonzero((over_ages > _FAR) & (is_steady or is_count)).tolist():
        yield place, f"which is {figure(over_ages[place])} times the values at the ages beside it"
    for places in series_along(labels, "year"):
        if not (is_steady or is_count or is_spike[places].any() or "age" not in labels):
            continue
        for position, value, level, words in outliers(values[places]):
            place, (low, high) = places[position], sorted((value, level))
            is_far, matters = high > _FAR * low, high - low > material
            is_high = low == level and (is_far or is_spike[place])
            stands_out = is_steady or is_high or (is_far and is_count)
            if (matters and stands_out) or (is_steady and is_far):
                yield place, f"which is {words}"
    if is_gap_code(values.max(), values, times=3):
        yield int(values.argmax()), "which looks like a code for a gap, and is used as a value"


def _odd_years(labels: Labels) -> Iterator[tuple[int, str]]:
    """A year that breaks the order of the rows and leaves a hole, or that is far from the rest."""
    for places in series_along(labels, "year"):
        years, written = labels["year"][places], labels["year"][np.sort(places)]
        steps, moves = np.diff(years), np.sign(np.diff(written))
        if years.size < 4 or np.ptp(steps) == 0:
            continue
        usual, breaks = np.median(steps), np.flatnonzero(moves != np.sign(moves.sum()))
        suspects = [*written[breaks[0] : breaks[0] + 2]] if breaks.size == 1 else []
        suspects += [years[end] for end, most in _FAR_YEARS.items() if steps[end] > most]
        if suspects:  # the one that is furthest from where its row stands
            starts = written - usual * np.sign(moves.sum()) * np.arange(years.size)
            off = np.abs(starts - np.median(starts))
            worst = (off * np.isin(written, suspects)).argmax()
            yield np.sort(places)[worst], "and that year is out of sequence"
