"""The `fleets` of an operating model, and their past F."""

from typing import Any

import numpy as np

from mse.importers.imported import rounded
from mse.importers.models.age_table import AgeTable
from mse.importers.models.fleets import DEAD, RECENT_YEARS, Fleet, levels
from mse.importers.models.frame import Frame
from mse.numerics.arrays import Floats, ratio, shares
from mse.text.csv_text import to_csv

_TRACE = 1e-5  # of a fleet's catch: fewer discards than this are none
_MATERIAL = 0.02  # of the recent catch


def fleet_settings(
    frame: Frame, fleets: dict[str, Fleet], files: dict[str, str]
) -> tuple[dict[str, Any], dict[str, float]]:
    """Each fleet's or survey's keys, and its `recent_f`. Their tables are added to `files`."""
    tables = {name: AgeTable(frame) for name in ("selectivity", "catch_weight", "retention")}
    settings, recent_f, future = dict[str, Any](), {}, _future_f(frame, fleets)
    for name, fleet in fleets.items():
        settings[name] = {"selectivity": "selectivity.csv", "catch_weight": "catch_weight.csv"}
        selectivity, weight, f = fleet.selectivity.copy(), fleet.weight.copy(), future[name]
        if not f.any():  # the benchmark means nothing for it
            selectivity[-1], weight[-1] = selectivity[-2], weight[-2]
        elif fleet.fishes:
            recent_f[name] = rounded((f * frame.is_born).sum(axis=0).max())
        if (discarding := _discarding(fleet)) is not None:
            retention, mortality = discarding
            selectivity = ratio(selectivity, retention + mortality * (1 - retention))
            tables["retention"].add_changes(retention, fleet=name)
            settings[name] |= {"retention": "retention.csv", "discard_mortality": mortality}
        is_blank = ~selectivity.any(axis=(1, 2, 3))
        selectivity[is_blank] = selectivity.max(axis=0) if selectivity.any() else 1.0
        tables["selectivity"].add_changes(selectivity / max(selectivity.max(), 1.0), fleet=name)
        tables["catch_weight"].add_changes(np.maximum(weight, 0.0), fleet=name)
        by_season = levels(f, fleet.selectivity[-1])
        if fleet.fishes and by_season.any() and np.ptp(by_season) > 1e-6 * by_season.max():
            settings[name]["seasons"] = rounded(shares(by_season))
        if frame.areas > 1:
            settings[name]["areas"] = {frame.area_names[fleet.area]: 1}
    files |= {f"{name}.csv": table.text() for name, table in tables.items() if table}
    fishing = {name: fleet for name, fleet in fleets.items() if fleet.fishes}
    files |= {"f.csv": _f_table(frame, fishing), "catch.csv": _catch_table(frame, fishing)}
    return settings, recent_f


def _future_f(frame: Frame, fleets: dict[str, Fleet]) -> dict[str, Floats]:
    """By (season, group, class): the benchmark's pattern, at the level of the recent years."""
    tonnes = {name: fleet.tonnes[-RECENT_YEARS:, DEAD].sum() for name, fleet in fleets.items()}
    material = [name for name in fleets if tonnes[name] > _MATERIAL * sum(tonnes.values())]
    if idle := ", ".join(name for name in material if not fleets[name].f[-1].any()):
        note = f"the report's benchmark gives no F to {idle}, and so nor does history.recent_f"
        frame.notes.append(note)
    recent = sum(fleet.recent_f.sum() for fleet in fleets.values())
    level = recent / (sum(fleet.f[-1].sum() for fleet in fleets.values()) or 1.0)
    return {name: (level or 1.0) * fleet.f[-1] for name, fleet in fleets.items()}


def _discarding(fleet: Fleet) -> tuple[Floats, float] | None:
    """A retention and one discard mortality, which land the report's share of the dead fish."""
    caught, dead, landed = fleet.tonnes.sum(axis=0)
    if caught - landed <= _TRACE * caught:
        return None
    caught, _, landed = fleet.tonnes.T
    with_discards = fleet.tonnes[caught - landed > _TRACE * caught]
    caught, dead, landed = with_discards[-RECENT_YEARS:].sum(axis=0)
    mortality = round(min(max((dead - landed) / (caught - landed), 0.0), 1.0), 4)
    if mortality == 0.0:  # then every dead fish is landed, and the F that is imported is of those
        return None
    share = np.clip(fleet.landed, 0.0, 1.0)
    return share * mortality / (1 - share + share * mortality), float(mortality)


def _catch_table(frame: Frame, fleets: dict[str, Fleet]) -> str:
    """The report's dead catch, for assessments and for advice."""
    rows = (
        (year, name, rounded(fleet.tonnes[place, DEAD]))
        for place, year in enumerate(frame.years.tolist())
        for name, fleet in fleets.items()
    )
    return to_csv(("year", "fleet", "catch_t"), rows)


def _f_table(frame: Frame, fleets: dict[str, Fleet]) -> str:
    """A season with no fishing has no row, but every year has one."""
    table = AgeTable(frame)
    for place, year in enumerate(frame.years.tolist()):
        fishing = [name for name, fleet in fleets.items() if fleet.f[place].any()]
        for name in fishing or list(fleets)[:1]:
            f = fleets[name].f[place]
            has_row = f.any(axis=(1, 2), keepdims=True) | (not fishing)
            table.add(np.where(has_row, f, np.nan), year, fleet=name)
    return table.text(shorten=False)
