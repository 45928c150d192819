"""What each index follows, and its errors, in our terms."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mse.importers.age_data import AgeData
from mse.importers.imported import rounded
from mse.importers.vpa2box.control import Control
from mse.importers.vpa2box.data import FIXED, FRACTIONS, PARTIAL, Index, time_of
from mse.importers.vpa2box.results import Results
from mse.numerics.arrays import Floats, dense, ratio

_DATA_CVS = 0  # the control file's code for the CVs that the data file gives
_ESTIMATED_CVS = 999  # and for those that the run estimates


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


def weighting_of(
    control: Control, variances: int, indices: list[Index], run: Results | None, notes: list[str]
) -> tuple[str, dict[int, dict[int, float]]]:
    """Our `weighting`, and any errors on the log scale by the index's key and the year."""
    wanted = [(index.key, y) for index in indices for y in index.values if index.values[y] > 0]

    def is_whole(errors: dict[int, dict[int, float]]) -> bool:
        return bool(wanted) and all(errors.get(key, {}).get(year, 0) > 0 for key, year in wanted)

    if run is not None and all(index.is_lognormal for index in indices) and is_whole(run.errors):
        notes.append("the errors of the indices are fixed at those of the run's results")
        return "given", run.errors
    stated = {
        index.key: {year: math.sqrt(math.log1p(cv**2)) for year, cv in index.cvs.items() if cv > 0}
        for index in indices
    }
    if control.index_cv == _DATA_CVS and is_whole(stated):
        notes.append("the indices are weighted by their CVs, with no scaling of their variances")
        return "given", stated
    if control.index_cv == _ESTIMATED_CVS or variances > 1:
        notes.append("each index has its own estimated variance, even if the run shares some")
        return "estimated", {}
    notes.append("the indices are weighted equally")
    return "equal", {}


def remarks_on(indices: list[Index], run: Results | None) -> list[str]:
    """Notes of how they differ from the run's."""
    whose = "our own fit, as the run's results are not at hand" if run is None else "the run"
    remarks: dict[str, Callable[[Index], object]] = {
        f"take their selectivity from their catches and the F of {whose}": depends_on_f,
        "have their own weights at age, as a part of their selectivity": lambda i: i.weights,
        "are means over the year, and are taken at mid-year": lambda i: i.month < 0,
        "are not lognormal in the run, but are here": lambda i: not i.is_lognormal,
        "are taken to follow spawning biomass": lambda i: i.unit == "ssb",
    }
    names = {remark: [i.name for i in indices if applies(i)] for remark, applies in remarks.items()}
    return [f"these indices {remark}: {', '.join(of)}" for remark, of in names.items() if of]
