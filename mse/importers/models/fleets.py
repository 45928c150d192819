"""An imported model's fleets, as arrays of ours, and the merging of them."""

from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.imported import safe_name
from mse.importers.models.frame import Frame
from mse.numerics.arrays import Floats, dense, ratio

Groups = Mapping[str, Sequence[str]]  # patterns of the names of the fleets to merge, by new name
RECENT_YEARS = 3  # whose mean stands for the present
CAUGHT, DEAD, LANDED = range(3)  # the columns of a fleet's tonnes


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


def levels(f: Floats, selectivity: Floats) -> Floats:
    """By season, how many times its selectivity a year's F is."""
    return ratio(f.sum(axis=(1, 2)), selectivity.sum(axis=(1, 2)))


def regrouped(
    frame: Frame, fleets: dict[str, Fleet], groups: Groups, followed: Collection[str | None]
) -> dict[str, Fleet]:
    """Those that fish, merged as asked; and as surveys, any others that an index follows."""
    merged = group_of(frame, fleets, groups)
    kept = {
        group: _merged([fleets[name] for name in merged if merged[name] == group])
        for group in dict.fromkeys(merged.values())
    }
    for name, fleet in fleets.items():
        if name in merged:
            fleet = fleet._replace(f=0 * fleet.f, tonnes=0 * fleet.tonnes)
        if fleet.fishes or name in followed:
            kept[name] = fleet
    return kept


def group_of(frame: Frame, fleets: dict[str, Fleet], groups: Groups) -> dict[str, str]:
    """The new name of each fleet that is merged. A group has a fleet in each of its areas."""
    found, asked = {}, dict[str, str]()
    for group, patterns in groups.items():
        members = {name: fleets[name].area for text in patterns for name in _called(text, fleets)}
        has_several_areas = len({*members.values()}) > 1
        for name in sorted(members, key=members.__getitem__):
            if asked.setdefault(name, group) != group:
                problem = f"'{name}' is in both {asked[name]} and {group}"
                raise InputError(problem, "put it in one", key="groups")
            found[name] = (
                safe_name(group) + f"_{frame.area_names[members[name]]}" * has_several_areas
            )
            if found[name] in fleets:
                problem = f"the report has a fleet '{found[name]}'"
                raise InputError(problem, "rename the group", key="groups")
    return found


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
