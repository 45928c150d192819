"""A report's fleets, as arrays of ours."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importers.imported import safe_name
from mse.importers.ss3.curves import benchmark_gear
from mse.importers.ss3.discards import catch_shares
from mse.importers.ss3.layout import Layout, filled, labelled
from mse.importers.ss3.report import Report
from mse.numerics.arrays import Floats, dense, ratio


class Definition(NamedTuple):
    """A fleet or a survey, as the report defines it."""

    name: str
    area: int  # from 0
    index_unit: int
    has_log_errors: bool
    is_bycatch: bool


@dataclass(frozen=True)
class Fleet:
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


def definitions(report: Report) -> dict[int, Definition]:
    """By number. Release 3.30.11 puts the number last."""
    fields = r"(?P<type>[1-4]) +\S+ +(?P<area>\d+) +\S+ +\S+ +(?P<unit>\d+) +(?P<error>\S+) +"
    start = report.find(
        r"#?_?Fleet +fleet_type.*(?P<rows>(?:\n.*\S.*)*)|#_rows are fleets.*(?P<old>(?:\n.*\S.*)*)"
    )
    if start is None or not (start["rows"] or start["old"]):
        raise report.lacks("list of its fleets", "DEFINITIONS")
    pattern = (
        rf"(?P<number>\d+) +{fields}" if start["rows"] else rf"{fields}# Fleet:_(?P<number>\d+)_ +"
    )
    found: dict[int, Definition] = {}
    for own in re.finditer(rf"\n *{pattern}(?P<name>\S.*)", start["rows"] or start["old"]):
        name = safe_name(own["name"])
        name += f"_{own['number']}" * any(name == other.name for other in found.values())
        found[int(own["number"])] = Definition(
            name,
            max(int(own["area"]) - 1, 0),
            int(own["unit"]),
            not own["error"].startswith("-"),
            own["type"] == "2",
        )
    return found


def read_fleet(layout: Layout, number: int, area: int) -> Fleet:
    """A survey is a fleet with no F."""
    report = layout.report
    rows, catch = (
        labelled(own[own["Fleet"] == number]) for own in map(report.needed, ("AGE_SELEX", "CATCH"))
    )
    selected, kg, benchmark = (
        layout.gather(rows[rows["Factor"] == name]) for name in ("Asel2", "bodywt", "F")
    )
    selected, kg = filled(selected), filled(kg)
    if np.isnan(selected).any() or np.isnan(kg).any():
        raise report.lacks(f"selectivity and weights of fleet {number}", "AGE_SELEX")
    if (
        catch[[name for name in ("F", "sel_bio", "dead_bio", "ret_bio") if name in catch]]
        .isna()
        .any(axis=None)
    ):
        raise report.damaged(f"a catch of fleet {number} is not a number")
    f = _captures(layout, number, catch, selected)
    level = ratio(np.nan_to_num(benchmark[-1]).sum(axis=(1, 2)), selected[-1].sum(axis=(1, 2)))
    selected[-1], kg[-1] = benchmark_gear(layout, number, selected, kg)
    f[-1] = level[:, None, None] * selected[-1]
    dead, dead_weight, landed_weight = catch_shares(layout, number, catch)
    arrays = (
        f * dead,
        selected * dead,
        kg * ratio(dead_weight, dead, 1.0),
        ratio(landed_weight, dead_weight, 1.0),
    )
    f, selectivity, weight, landed = (layout.ours(dense(own, selected.shape)) for own in arrays)

    tonnes, (year, _) = np.zeros((layout.years.size, 3)), layout.place(catch)
    for place, name in enumerate(("sel_bio", "dead_bio", "ret_bio")):
        np.add.at(
            tonnes[:, place],
            year[year >= 0],
            catch.get(name, catch["dead_bio"]).to_numpy()[year >= 0],
        )
    return Fleet(
        area, f if uses_pope(report) else f / layout.seasons, selectivity, weight, landed, tonnes
    )


def uses_pope(report: Report) -> bool:
    """Whether its F are the shares of the fish that are taken at mid-season."""
    return report.find(r"TIME_SERIES.*Pope") is not None


def _captures(layout: Layout, number: int, catch: pd.DataFrame, selected: Floats) -> Floats:
    """The yearly rate at which fish are caught. Not every release has F_AT_AGE."""
    if "F" in catch:
        every = pd.concat([catch.assign(Morph=morph) for morph in layout.morphs.index])
        return np.nan_to_num(layout.gather(every, every[["F"]].to_numpy())) * selected
    table = layout.report.needed("F_AT_AGE")
    found = layout.gather(table[table["Fleet"] == number])
    if np.isnan(found[:-1]).any() and catch["dead_bio"].any():
        raise layout.report.lacks("whole table F_AT_AGE", "F_AT_AGE")
    return np.nan_to_num(found)


def grouped(
    fleets: dict[str, Fleet], groups: Mapping[str, Sequence[str]], areas: list[str]
) -> dict[str, list[str]]:
    """The fleets that are merged, by the new name. Each area has a fleet of its own."""
    found, taken = {}, dict[str, str]()
    for group, patterns in groups.items():
        members = []
        for pattern in patterns:
            matched = [
                n for n in fleets if n == pattern or fnmatch.fnmatchcase(n.lower(), pattern.lower())
            ]
            if not (matched := [name for name in matched if fleets[name].fishes]):
                fix = (
                    "use names, with * for any letters, from:"
                    f" {', '.join(n for n, own in fleets.items() if own.fishes)}"
                )
                raise InputError(f"no fleet that fishes is called '{pattern}'", fix, key="groups")
            members += matched
        for name in members:
            if taken.setdefault(name, group) != group:
                raise InputError(
                    f"'{name}' is in both {taken[name]} and {group}", "put it in one", key="groups"
                )
        places = sorted({fleets[name].area for name in members})
        for area in places:
            name = safe_name(group) + f"_{areas[area]}" * (len(places) > 1)
            if name in fleets:
                raise InputError(
                    f"the report has a fleet '{name}'", "rename the group", key="groups"
                )
            found[name] = [own for own in dict.fromkeys(members) if fleets[own].area == area]
    return found


def merged(parts: Sequence[Fleet]) -> Fleet:
    """One fleet that kills the same fish, with the same weights."""
    f = dense([own.f for own in parts])
    level = f.max(axis=(2, 3, 4), keepdims=True)
    level = np.where(level.any(axis=0), level, level.mean(axis=1, keepdims=True))
    curves = dense([own.selectivity for own in parts])
    usual = level * ratio(curves, curves.max(axis=(2, 3, 4), keepdims=True))
    fished = np.where(f.any(axis=(0, 3, 4), keepdims=True), f, usual)
    selectivity = fished.sum(axis=0)
    fished += 1e-30
    tonnes = fished * [own.weight for own in parts]
    return Fleet(
        parts[0].area,
        f.sum(axis=0),
        ratio(selectivity, selectivity.max(axis=(2, 3), keepdims=True)),
        tonnes.sum(axis=0) / fished.sum(axis=0),
        ratio((tonnes * [own.landed for own in parts]).sum(axis=0), tonnes.sum(axis=0), 1.0),
        np.sum([own.tonnes for own in parts], axis=0),
    )
