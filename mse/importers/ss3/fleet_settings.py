"""The `fleets` of an operating model, and their past F."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.importers.imported import Imported, rounded
from mse.importers.ss3.age_table import AgeTable
from mse.importers.ss3.fleets import Fleet
from mse.importers.ss3.layout import Layout
from mse.numerics.arrays import Floats, ratio, shares
from mse.text.csv_text import to_csv

_RECENT_YEARS = 3
_TRACE = 1e-5  # of a fleet's catch: fewer discards than this are none
_MATERIAL = 0.02  # of the recent catch


def fleet_settings(
    layout: Layout, fleets: dict[str, Fleet], result: Imported
) -> tuple[dict[str, Any], dict[str, float]]:
    """Each fleet's or survey's keys, and its `recent_f`. Their tables go into `result`."""
    tables = {name: AgeTable(layout) for name in ("selectivity", "catch_weight", "retention")}
    settings, future = {}, _future_f(layout, fleets, result.notes)
    for name, fleet in fleets.items():
        own: dict[str, Any] = {"selectivity": "selectivity.csv", "catch_weight": "catch_weight.csv"}
        selectivity, weight = fleet.selectivity.copy(), fleet.weight.copy()
        if not future[name].any():  # the benchmark means nothing for it
            selectivity[-1], weight[-1] = selectivity[-2], weight[-2]
        if (discarding := _discarding(fleet)) is not None:
            retention, mortality = discarding
            selectivity = ratio(selectivity, retention + mortality * (1 - retention))
            tables["retention"].add_changes(retention, fleet=name)
            own |= {"retention": "retention.csv", "discard_mortality": mortality}
        selectivity[~selectivity.any(axis=(1, 2, 3))] = (
            selectivity.max(axis=0) if selectivity.any() else 1.0
        )
        tables["selectivity"].add_changes(selectivity / max(selectivity.max(), 1.0), fleet=name)
        tables["catch_weight"].add_changes(np.maximum(weight, 0.0), fleet=name)
        levels = ratio(future[name].sum(axis=(1, 2)), fleet.selectivity[-1].sum(axis=(1, 2)))
        if fleet.fishes and levels.any() and np.ptp(levels) > 1e-6 * levels.max():
            own["seasons"] = rounded(shares(levels))
        settings[name] = own | (
            {"areas": {layout.area_names[fleet.area]: 1}} if layout.areas > 1 else {}
        )
    result.tables |= {f"{name}.csv": table.text() for name, table in tables.items() if table}
    fishing = {name: fleet for name, fleet in fleets.items() if fleet.fishes}
    result.tables["f.csv"] = _f_table(layout, fishing)
    result.tables["catch.csv"] = _catch_table(layout, fishing)
    born = layout.exact_ages >= layout.ages[0]
    return settings, {
        n: rounded((f * born).sum(axis=0).max())
        for n, f in future.items()
        if f.any() and n in fishing
    }


def with_benchmark_f(fleets: dict[str, Fleet], notes: list[str]) -> dict[str, Fleet]:
    """If the report has none, each fleet's last curve takes its recent F in each season."""
    if any(own.f[-1].any() for own in fleets.values()):
        return fleets
    notes.append(
        "the report has no benchmark F, so the fleets keep their relative F of the last"
        f" {_RECENT_YEARS} years"
    )
    found = {}
    for name, own in fleets.items():
        recent, curve = own.f[-1 - _RECENT_YEARS : -1].mean(axis=0), own.selectivity[-1]
        level = ratio(recent.sum(axis=(1, 2)), curve.sum(axis=(1, 2)))
        found[name] = replace(own, f=np.concatenate([own.f[:-1], [level[:, None, None] * curve]]))
    return found


def _future_f(layout: Layout, fleets: dict[str, Fleet], notes: list[str]) -> dict[str, Floats]:
    """By (season, group, class): the benchmark's pattern, at the level of the recent years."""
    recent = {name: own.f[-1 - _RECENT_YEARS : -1].mean(axis=0) for name, own in fleets.items()}
    stated = {name: own.f[-1] for name, own in fleets.items()}
    tonnes = {name: own.tonnes[-_RECENT_YEARS:, 1].sum() for name, own in fleets.items()}
    if idle := [
        n
        for n, own in stated.items()
        if not own.any() and tonnes[n] > _MATERIAL * sum(tonnes.values())
    ]:
        notes.append(
            f"the report's benchmark gives no F to {', '.join(idle)}, and so nor does"
            " history.recent_f"
        )
    level = sum(own.sum() for own in recent.values()) / (
        sum(own.sum() for own in stated.values()) or 1.0
    )
    return {name: (level or 1.0) * own for name, own in stated.items()}


def _discarding(fleet: Fleet) -> tuple[Floats, float] | None:
    """A retention and one discard mortality, which land the report's share of the dead fish."""
    caught, dead, landed = fleet.tonnes.sum(axis=0)
    if caught - landed <= _TRACE * caught:
        return None
    recent = fleet.tonnes[fleet.tonnes[:, 0] - fleet.tonnes[:, 2] > _TRACE * fleet.tonnes[:, 0]][
        -_RECENT_YEARS:
    ]
    caught, dead, landed = recent.sum(axis=0)
    mortality = round(min(max((dead - landed) / (caught - landed), 0.0), 1.0), 4)
    if mortality == 0.0:  # then every dead fish is landed, and the F that is imported is of those
        return None
    share = np.clip(fleet.landed, 0.0, 1.0)
    return share * mortality / (1 - share + share * mortality), float(mortality)


def _catch_table(layout: Layout, fleets: dict[str, Fleet]) -> str:
    """The report's dead catch, for assessments and for advice."""
    rows = (
        (year, name, rounded(fleet.tonnes[place, 1]))
        for place, year in enumerate(layout.years.tolist())
        for name, fleet in fleets.items()
    )
    return to_csv(("year", "fleet", "catch_t"), rows)


def _f_table(layout: Layout, fleets: dict[str, Fleet]) -> str:
    """A season with no fishing has no row, but every year has one."""
    table = AgeTable(layout)
    for place, year in enumerate(layout.years.tolist()):
        fishing = [name for name, own in fleets.items() if own.f[place].any()]
        for name in fishing or list(fleets)[:1]:
            f = fleets[name].f[place]
            table.add(
                np.where(f.any(axis=(1, 2), keepdims=True) | (not fishing), f, np.nan),
                year,
                fleet=name,
            )
    return table.text(shorten=False)
