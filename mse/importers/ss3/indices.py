"""A report's indices of abundance, as yearly series."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.importers.free_format import number
from mse.importers.imported import ImportedIndex, rounded
from mse.importers.ss3.fleets import Definition
from mse.importers.ss3.layout import Layout, labelled

_UNITS = {0: "numbers", 1: "biomass"}
_SPAWNERS, _RECRUITS = (30, 34), 33
_STEADY, _LEAST_WEIGHT = 1.001, 0.01


class Series(NamedTuple):
    """An index, and the values that the report expects of it by year."""

    observed: ImportedIndex
    expected: dict[int, float]
    is_fitted: bool = True  # False if the report gave it next to no weight


def read_indices(
    layout: Layout, fleets: dict[int, Definition], spawning: float, notes: list[str]
) -> dict[str, Series]:
    """An index with values in several seasons becomes a series for each."""
    table, found = layout.report.table("INDEX_2"), {}
    if table.empty:
        return {}
    table = labelled(table[table["Use"] > 0])
    table["year"], table["season"] = layout.place(table)
    rescaled, split, line = [], [], layout.report.find(r"Surv_lambda: _(.*)")
    weights = dict(enumerate(map(number, line[1].split() if line else ()), 1))
    for place, fleet in fleets.items():
        rows = table[(table["Fleet"] == place) & (table["year"] >= 0)]
        if rows.empty:
            continue
        settings = _follows(layout, fleet, spawning)
        if settings is None or rows.duplicated(["year", "season"]).any():
            notes.append(
                f"the index {fleet.name} is not of numbers or biomass once a season; it is left out"
            )
            continue
        if power := layout.report.parameter(rf"Q_power_\S*\({place}\)", 0):
            settings["hyperstability"] = rounded(1 + power)
        q = (
            rows["Calc_Q"]
            if "Calc_Q" in rows and (rows["Calc_Q"] > 0).all()
            else pd.Series(1.0, rows.index)
        )
        rescaled += [fleet.name] * bool(q.max() > _STEADY * q.min())
        rows = rows.assign(scale=q.iloc[-1] / q)
        seasons = [own for _, own in rows.groupby("season")]
        split += [fleet.name] * (len(seasons) > 1)
        for own in seasons:
            name = fleet.name + f"_s{own['season'].iloc[0] + 1}" * (len(seasons) > 1)
            series = _series(layout, own, {"time": _time(layout, own)} | settings, fleet)
            found[name] = series._replace(is_fitted=(weights.get(place, 1.0) or 0) >= _LEAST_WEIGHT)
    if rescaled:
        notes.append(
            f"catchability changes in {', '.join(rescaled)}; the values are rescaled to their"
            " last catchability"
        )
    if split:
        notes.append(f"each season of {', '.join(split)} is an index of its own")
    return found


def _follows(layout: Layout, fleet: Definition, spawning: float) -> dict[str, Any] | None:
    if fleet.index_unit in _UNITS:
        return {"fleet": fleet.name, "unit": _UNITS[fleet.index_unit]}
    if fleet.index_unit in _SPAWNERS:
        return {"unit": "ssb", "time": spawning}
    if fleet.index_unit == _RECRUITS and layout.steps == 1:
        first, time = int(layout.ages[0]), layout.births[-1] / layout.seasons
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


def _series(
    layout: Layout, rows: pd.DataFrame, settings: dict[str, Any], fleet: Definition
) -> Series:
    def by_year(values: "pd.Series[float]") -> dict[int, float]:
        return dict(zip((layout.first_year + rows["year"]).tolist(), rounded(values), strict=True))

    errors = rows["SE"] if fleet.has_log_errors else rows["SE"] / rows["Obs"].clip(lower=1e-30)
    index = ImportedIndex(settings, by_year(rows["Obs"] * rows["scale"]), by_year(errors))
    return Series(index, by_year(rows["Exp"] * rows["scale"]) if "Exp" in rows else {})
