"""A report's indices of abundance, as yearly series."""

from typing import Any

import numpy as np
import pandas as pd

from mse.importers.free_format import number
from mse.importers.imported import ImportedIndex, rounded
from mse.importers.ss3.fleets import Definition
from mse.importers.ss3.layout import Layout

_UNITS = {0: "numbers", 1: "biomass"}
_SPAWNERS = (30, 34)  # the units of indices that follow SSB
_RECRUITS = 33  # and that of one which follows recruits
_STEADY = 1.001  # the most by which a constant catchability varies
_LEAST_WEIGHT = 0.01  # the lambda of an index that is fitted


def read_indices(
    layout: Layout, fleets: dict[int, Definition], time: float
) -> dict[str, ImportedIndex]:
    """For a stock that spawns at this time. An index in several seasons is a series for each."""
    report, found = layout.report, {}
    if (table := report.table("INDEX_2")).empty:
        return {}
    year, season = layout.place(table)
    table = table.assign(year=layout.first_year + year, season=season)
    table = table[(table["Use"] > 0) & (year >= 0)]
    rescaled, split, line = [], [], report.find(r"Surv_lambda: _(.*)")
    weights = dict(enumerate(map(number, line[1].split() if line else ()), 1))
    for place, fleet in fleets.items():
        if (rows := table[table["Fleet"] == place]).empty:
            continue
        name, settings = fleet.name, _follows(layout, fleet, time)
        if settings is None or rows.duplicated(["year", "season"]).any():
            fault = "is not of numbers or biomass once a season"
            report.note(f"the index {name} {fault}; it is left out")
            continue
        if power := report.parameter(rf"Q_power_\S*\({place}\)", 0):
            settings["hyperstability"] = rounded(1 + power)
        if not fleet.has_log_errors:
            rows = rows.assign(SE=rows["SE"] / rows["Obs"].clip(lower=1e-30))
        if "Calc_Q" in rows and ((q := rows["Calc_Q"]) > 0).all():
            rows = rows.assign(**rows.filter(["Obs", "Exp"]).mul(q.iloc[-1] / q, axis=0))
            rescaled += [name] if q.max() > _STEADY * q.min() else []
        if is_split := rows["season"].nunique() > 1:
            split.append(name)
        is_fitted = (weights.get(place, 1.0) or 0) >= _LEAST_WEIGHT
        for _, part in rows.groupby("season"):
            label = f"{name}_s{part['season'].iloc[0] + 1}" if is_split else name
            keys = {"time": _time(layout, part)} | settings
            values, errors, expected = (_by_year(part, column) for column in ("Obs", "SE", "Exp"))
            found[label] = ImportedIndex(keys, values, errors, expected, is_fitted)
    if names := ", ".join(rescaled):
        remedy = "the values are rescaled to their last catchability"
        report.note(f"catchability changes in {names}; {remedy}")
    if split:
        report.note(f"each season of {', '.join(split)} is an index of its own")
    return found


def _follows(layout: Layout, fleet: Definition, spawning: float) -> dict[str, Any] | None:
    if fleet.index_unit in _UNITS:
        return {"fleet": fleet.name, "unit": _UNITS[fleet.index_unit]}
    if fleet.index_unit in _SPAWNERS:
        return {"unit": "ssb", "time": spawning}
    if fleet.index_unit == _RECRUITS and layout.steps == 1:
        first, time = layout.first_age, layout.births[-1] / layout.seasons
        return {"ages": [first, first], "unit": "numbers", "time": time}
    return None


def _time(layout: Layout, rows: pd.DataFrame) -> float:
    """Its usual time, kept within its season. The report rounds `Time` to two decimals."""
    start, share = rows["season"].iloc[0] / layout.seasons, float((rows["Time"] % 1).median())
    if layout.steps > 1:
        share = start + share / layout.steps
    elif "Month" in rows:
        share = (float(rows["Month"].median()) - 1) / 12
    return float(rounded(np.clip(share, start + 1e-6 * (start > 0), start + 0.95 / layout.seasons)))


def _by_year(rows: pd.DataFrame, column: str) -> dict[int, float]:
    if column not in rows:
        return {}
    return dict(zip(rows["year"].tolist(), rounded(rows[column]), strict=True))
