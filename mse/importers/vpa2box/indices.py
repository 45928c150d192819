"""What each index follows, and its errors, in our terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.importers.age_data import AgeData
from mse.importers.imported import rounded
from mse.importers.vpa2box.data import FIXED, FRACTIONS, PARTIAL, Index, time_of
from mse.numerics.arrays import Floats, dense, ratio


def depends_on_f(index: Index) -> bool:
    """Whether its vulnerability comes from catches."""
    return index.form != FIXED and index.first < index.last


def index_settings(
    index: Index, data: AgeData, f: Floats | None, tables: dict[str, str]
) -> dict[str, Any]:
    """Its keys. A selectivity that changes is added to `tables`."""
    counted = (data.ages >= index.first) & (data.ages <= index.last)
    keys: dict[str, Any] = {"ages": [index.first, index.last], "unit": index.unit}
    seen = _vulnerability(index, data, f) * counted
    mature = data.maturity > 0
    is_maturity = _is_level(seen[mature] / data.maturity[mature]) and not seen[~mature].any()
    if index.unit == "biomass" and is_maturity and not _is_level(seen[:, counted]):
        keys["unit"], seen = "ssb", np.ones_like(seen) * counted
    if index.weights and index.unit != "numbers":
        kg = _every_year(index.weights, data)
        seen = seen * np.where(kg > 0, ratio(kg, data.weight, 1.0), 1.0)
    keys["time"] = time_of(index.month)
    if np.ptp(values := rounded(seen), axis=0).any():
        keys["selectivity"] = f"selectivity_{index.key}.csv"
        tables[keys["selectivity"]] = data.table("selectivity", values)
    elif not _is_level(seen[:, counted]):
        keys["selectivity"] = values[0]
    return keys


def _is_level(values: Floats) -> bool:
    return bool(values.size and values.min() > 0 and np.ptp(values) <= 1e-6 * values.max())


def _vulnerability(index: Index, data: AgeData, f: Floats | None) -> Floats:
    """By (year, age). From catches, it is the part of F that they make up, with a peak of 1.

    That is found for each year (Powers and Restrepo), or over all (Butterworth and Geromont).
    Only years with a value count. An index with no catches of its own takes the whole of F.
    """
    given = {year: row for year, row in index.vulnerability.items() if row.any()}
    if index.form == FIXED and given:
        return _every_year(given, data)
    if f is None or not depends_on_f(index):
        return np.ones_like(data.catch)
    counted = (data.ages >= index.first) & (data.ages <= index.last)
    parts = {}
    for year, rates, catch in zip(data.years.tolist(), f * counted, data.catch, strict=True):
        if year in index.values and year in given:
            share = given[year] if index.form == FRACTIONS else ratio(given[year], catch)
            parts[year] = rates * share
        elif year in index.values and not given:
            parts[year] = rates
    if not (parts := {year: row for year, row in parts.items() if row.any()}):
        return np.ones_like(data.catch)
    if index.form == PARTIAL:
        parts = {0: np.sum([*parts.values()], axis=0)}
    return _every_year({year: row / row.max() for year, row in parts.items()}, data)


def _every_year(rows: Mapping[int, Floats], data: AgeData) -> Floats:
    """A year with no row takes the one before, or else the first."""
    known = sorted(rows)
    places = np.maximum(np.searchsorted(known, data.years, side="right") - 1, 0)
    return dense([rows[known[place]] for place in places])
