"""Slips in a setting's table: a value or a year far out of line, and weights of zero."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.numerics.arrays import Floats, Integers, ratio
from mse.tables.account import figure, listed
from mse.tables.names import respelt
from mse.tables.outliers import is_gap_code, outliers
from mse.tables.rows import Row

Labels = Mapping[str, NDArray[Any]]
_LARGEST = {"weight_kg": (3000, "g"), "catch_weight_kg": (3000, "g"), "length_cm": (500, "mm")}
_RIPENING = ("maturity", "fecundity")  # these may rise at any pace
_STEADY = ("natural_mortality", *_RIPENING, *_LARGEST)
_MATERIAL = 0.1  # of the table's larger values
_FAR = 100.0  # times the values around it
_SPIKE = 4.0  # times those at the ages on both sides
_BREAK = 3.0  # a fall with age, or a rise against the one before
_FAR_YEARS = {0: 300, -1: 80}  # from the next year, for the first and for the last


def _series(labels: Labels, along: str) -> list[Integers]:
    """The places of the values that differ only in one label, in the order of that label."""
    if along not in labels:
        return []
    others = [column for name, column in labels.items() if name != along]
    order = np.lexsort([labels[along], *others])
    changes = np.any([column[order][1:] != column[order][:-1] for column in others], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def fill_zero_weights(weights: Floats, labels: Labels, rows: list[Row], first: float) -> None:
    """Assessors write 0 where no fish was weighed. From the `first` age on, it is filled in."""
    filled = []
    for places in _series(labels, "year"):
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


def check_values(values: Floats, labels: Labels, rows: list[Row], column: str) -> None:
    """Warn of the first slip of each kind, with the lines of the others."""
    log, name = rows[0].log, column.removesuffix("_kg").removesuffix("_cm").replace("_", " ")
    for slips in (_odd_values(values, labels, column), _odd_years(labels)):
        if found := sorted(dict(slips).items()):
            (place, words), lines = found[0], [rows[other].line for other, _ in found[1:]]
            lines = [line for line in lines if line != rows[place].line]
            log.warn(
                f"the {name} is {figure(values[place])} for {rows[place].place(labels)} (line"
                f" {rows[place].line}), {words}{f' (see also line {listed(lines)})' * bool(lines)}."
                " Check that row"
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
    material = _MATERIAL * np.quantile(values, 0.9)
    younger, older = np.full((2, values.size), -1)  # the places of the ages beside each
    for places in _series(labels, "age"):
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
    for places in _series(labels, "year"):
        if not (is_steady or is_count or is_spike[places].any() or "age" not in labels):
            continue
        for position, value, level, words in outliers(values[places]):
            place, (low, high) = places[position], sorted((value, level))
            is_far, matters = high > _FAR * low, high - low > material
            is_high = low == level and (is_far or is_spike[place])
            if (is_far or matters) if is_steady else matters and (is_high or (is_far and is_count)):
                yield place, f"which is {words}"
    if is_gap_code(values.max(), values, times=3):
        yield int(values.argmax()), "which looks like a code for a gap, and is used as a value"


def _odd_years(labels: Labels) -> Iterator[tuple[int, str]]:
    """A year that breaks the order of the rows and leaves a hole, or that is far from the rest."""
    for places in _series(labels, "year"):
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
