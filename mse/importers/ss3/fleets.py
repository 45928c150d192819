"""A report's fleets, as arrays of ours."""

import re
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importers.imported import safe_name
from mse.importers.ss3.gear import Curves
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import Report
from mse.importers.ss3.stock import fecundity, natural_mortality
from mse.numerics.arrays import Floats, dense, ratio

Groups = Mapping[str, Sequence[str]]  # patterns of the names of the fleets to merge, by new name
RECENT_YEARS = 3  # whose mean stands for the present
_TONNES = ("sel_bio", "dead_bio", "ret_bio")  # the columns of a fleet's tonnes
DEAD = _TONNES.index("dead_bio")
LANDED = _TONNES.index("ret_bio")
_MOST_TAKEN = 0.999  # of the fish, by Pope's approximation


class Definition(NamedTuple):
    """A fleet or a survey, as the report defines it."""

    name: str
    area: int  # from 0
    index_unit: int
    has_log_errors: bool
    is_bycatch: bool


class Fleet(NamedTuple):
    """Arrays are by (year, season, group, class). The last year is the benchmark."""

    area: int
    f: Floats  # the rate at which it kills fish, over the season
    selectivity: Floats  # of the fish that it kills
    weight: Floats  # their kg
    landed: Floats  # the share of those kg that is landed
    tonnes: Floats  # (year, which): caught, dead and landed, as the report has them

    @property
    def fishes(self) -> bool:
        """Whether it has ever killed a fish. If not, it is a survey."""
        return bool(self.f[:-1].any())

    @property
    def recent_f(self) -> Floats:
        """The mean of the history's last years."""
        return self.f[-1 - RECENT_YEARS : -1].mean(axis=0)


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


def levels(f: Floats, selectivity: Floats) -> Floats:
    """By season, how many times its selectivity a year's F is."""
    return ratio(f.sum(axis=(1, 2)), selectivity.sum(axis=(1, 2)))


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


def regrouped(
    layout: Layout, fleets: dict[str, Fleet], groups: Groups, followed: Collection[str | None]
) -> dict[str, Fleet]:
    """Those that fish, merged as asked; and as surveys, any others that an index follows."""
    kept, group_of = {}, dict[str, str]()
    for group, patterns in groups.items():
        members = {name: fleets[name] for pattern in patterns for name in _called(pattern, fleets)}
        for name in members:
            if group_of.setdefault(name, group) != group:
                problem = f"'{name}' is in both {group_of[name]} and {group}"
                raise InputError(problem, "put it in one", key="groups")
        areas = sorted({fleet.area for fleet in members.values()})
        for area in areas:  # each has a fleet of its own
            name = safe_name(group) + (f"_{layout.area_names[area]}" if len(areas) > 1 else "")
            if name in fleets:
                problem = f"the report has a fleet '{name}'"
                raise InputError(problem, "rename the group", key="groups")
            kept[name] = _merged([fleet for fleet in members.values() if fleet.area == area])
    for name, fleet in fleets.items():
        if name in group_of:
            fleet = fleet._replace(f=0 * fleet.f, tonnes=0 * fleet.tonnes)
        if fleet.fishes or name in followed:
            kept[name] = fleet
    return kept


def _called(pattern: str, fleets: dict[str, Fleet]) -> list[str]:
    fishing = [name for name, fleet in fleets.items() if fleet.fishes]
    if names := [n for n in fishing if n == pattern or fnmatchcase(n.lower(), pattern.lower())]:
        return names
    fix = f"use names, with * for any letters, from: {', '.join(fishing)}"
    raise InputError(f"no fleet that fishes is called '{pattern}'", fix, key="groups")


def _merged(parts: Sequence[Fleet]) -> Fleet:
    """One fleet that kills the same fish, with the same weights."""
    f = dense([part.f for part in parts])
    level = f.max(axis=(2, 3, 4), keepdims=True)
    level = np.where(level.any(axis=0), level, level.mean(axis=1, keepdims=True))
    curves = dense([part.selectivity for part in parts])
    usual = level * ratio(curves, curves.max(axis=(2, 3, 4), keepdims=True))
    fished = np.where(f.any(axis=(0, 3, 4), keepdims=True), f, usual)
    selectivity = fished.sum(axis=0)
    fished += 1e-30
    tonnes = fished * [part.weight for part in parts]
    return Fleet(
        parts[0].area,
        f.sum(axis=0),
        ratio(selectivity, selectivity.max(axis=(2, 3), keepdims=True)),
        tonnes.sum(axis=0) / fished.sum(axis=0),
        ratio((tonnes * [part.landed for part in parts]).sum(axis=0), tonnes.sum(axis=0), 1.0),
        np.sum([part.tonnes for part in parts], axis=0),
    )
