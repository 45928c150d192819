"""A report's fleets, as arrays of ours."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.importers.imported import safe_name
from mse.importers.models.fleets import RECENT_YEARS, Fleet, levels
from mse.importers.ss3.gear import Curves
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import Report
from mse.importers.ss3.stock import fecundity, natural_mortality
from mse.numerics.arrays import Floats, dense, ratio

_TONNES = ("sel_bio", "dead_bio", "ret_bio")  # the columns of a fleet's tonnes
_MOST_TAKEN = 0.999  # of the fish, by Pope's approximation


class Definition(NamedTuple):
    """A fleet or a survey, as the report defines it."""

    name: str
    area: int  # from 0
    index_unit: int
    has_log_errors: bool
    is_bycatch: bool


def definitions(report: Report) -> dict[int, Definition]:
    """By number. Release 3.30.11 puts the number last."""
    fields = r"(?P<type>[1-4]) +\S+ +(?P<area>\d+) +\S+ +\S+ +(?P<unit>\d+) +(?P<error>\S+) +"
    lines = r"(?:\n.*\S.*)*"
    start = report.find(rf"#?_?Fleet +fleet_type.*({lines})|#_rows are fleets.*({lines})")
    if start is None or not (rows := start[1] or start[2]):
        raise report.lacks("DEFINITIONS", "list of its fleets")
    pattern = rf"(?P<number>\d+) +{fields}" if start[1] else rf"{fields}# Fleet:_(?P<number>\d+)_ +"
    found: dict[int, Definition] = {}
    for row in re.finditer(rf"\n *{pattern}(?P<name>\S.*)", rows):
        name, area = safe_name(row["name"]), max(int(row["area"]) - 1, 0)
        if any(name == other.name for other in found.values()):
            name += f"_{row['number']}"
        kinds = int(row["unit"]), not row["error"].startswith("-"), row["type"] == "2"
        found[int(row["number"])] = Definition(name, area, *kinds)
    return found


def read_fleets(layout: Layout, defined: Mapping[int, Definition]) -> dict[str, Fleet]:
    """If the benchmark has no F, each fleet's last curve takes its recent F in each season."""
    report = layout.report
    fleets = {of.name: _read_fleet(layout, number, of.area) for number, of in defined.items()}
    if not any(fleet.fishes for fleet in fleets.values()):
        raise report.refuse("no fleet with a catch")
    if report.uses_pope:
        _shares_to_rates(layout, list(fleets.values()))
    if not any(fleet.f[-1].any() for fleet in fleets.values()):
        report.note(
            "the report has no benchmark F, so the fleets keep their relative F of the last"
            f" {RECENT_YEARS} years"
        )
        for fleet in fleets.values():
            curve = fleet.selectivity[-1]
            fleet.f[-1] = levels(fleet.recent_f, curve)[:, None, None] * curve
    return fleets


def _read_fleet(layout: Layout, number: int, area: int) -> Fleet:
    """A survey is a fleet with no F."""
    report, curves = layout.report, Curves(layout, number)
    rows, catch = (at[at["Fleet"] == number] for at in map(report.needed, ("AGE_SELEX", "CATCH")))
    selected, kg = (layout.every_year(rows[rows["Factor"] == name]) for name in ("Asel2", "bodywt"))
    if np.isnan(selected).any() or np.isnan(kg).any():
        raise report.lacks("AGE_SELEX", f"selectivity and weights of fleet {number}")
    if catch.filter(["F", *_TONNES]).isna().any(axis=None):
        raise report.damaged(f"a catch of fleet {number} is not a number")
    f = _captures(layout, number, catch, selected)
    level = levels(np.nan_to_num(layout.gather(rows[rows["Factor"] == "F"])[-1]), selected[-1])
    selected[-1], kg[-1] = curves.benchmark(selected, kg)
    f[-1] = level[:, None, None] * selected[-1]
    dead, dead_weight, landed_weight = curves.shares(catch)
    weight, landed = kg * ratio(dead_weight, dead, 1.0), ratio(landed_weight, dead_weight, 1.0)
    reported = f * dead, selected * dead, weight, landed
    f, selectivity, weight, landed = (layout.ours(dense(part, f.shape)) for part in reported)

    tonnes, (year, _) = np.zeros((layout.years.size, len(_TONNES))), layout.place(catch)
    by_row = np.column_stack([catch.get(name, catch["dead_bio"]) for name in _TONNES])
    np.add.at(tonnes, year[year >= 0], by_row[year >= 0])
    f = f if report.uses_pope else f / layout.seasons
    return Fleet(area, f, selectivity, weight, landed, tonnes)


def _captures(layout: Layout, number: int, catch: pd.DataFrame, selected: Floats) -> Floats:
    """The yearly rate at which fish are caught. Not every release has F_AT_AGE."""
    if "F" in catch:
        every = pd.concat([catch.assign(Morph=morph) for morph in layout.morphs.index])
        return np.nan_to_num(layout.gather(every, every[["F"]].to_numpy())) * selected
    table = layout.report.needed("F_AT_AGE")
    found = layout.gather(table[table["Fleet"] == number])
    if np.isnan(found[:-1]).any() and catch["dead_bio"].any():
        raise layout.report.lacks("F_AT_AGE")
    return np.nan_to_num(found)


def _shares_to_rates(layout: Layout, fleets: Sequence[Fleet]) -> None:
    """Turn the shares that Pope's approximation takes into the F that leave the same survivors.

    F rises faster than the share, so the curve of F at age depends on how hard the stock is fished.
    The benchmark's curve is the one at the report's MSY.
    """
    taken = np.zeros((layout.areas, *fleets[0].f.shape))
    for fleet in fleets:
        taken[fleet.area] += fleet.f
    taken[:, -1] *= _multiple_at_msy(layout, taken[:, -1])
    stretch = ratio(-np.log1p(-np.minimum(taken, _MOST_TAKEN)), taken, 1.0)
    for fleet in fleets:
        fleet.selectivity[-1] *= stretch[fleet.area, -1]
        fleet.f[:] *= stretch[fleet.area]


def _multiple_at_msy(layout: Layout, taken: Floats) -> float:
    """That of the shares by (area, season, group, class) which gives the report's SPR at MSY."""
    from scipy.optimize import brentq

    wanted = layout.report.value("SPR_MSY", 0)
    natural = layout.ours(natural_mortality(layout))[-1].mean(axis=0)
    output = layout.ours(fecundity(layout))[-1, 0]

    def per_recruit(multiple: float) -> float:
        left = (1 - np.minimum(multiple * taken, _MOST_TAKEN)).prod(axis=1).mean(axis=0)
        survival = left * np.exp(-natural)
        alive = np.cumprod(survival, axis=1) / survival
        alive[:, -1] /= 1 - survival[:, -1]
        return float((alive * output).sum())

    most = 1 / taken.max() if taken.any() else 0.0
    if not per_recruit(most) < wanted * per_recruit(0) < per_recruit(0):
        return 1.0
    return float(brentq(lambda times: per_recruit(times) - wanted * per_recruit(0), 0, most))
