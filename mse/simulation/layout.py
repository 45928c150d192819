"""Which TACs limit which fleets, and where: the arrays by which a year is fished."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.biology.mixture import Parts
from mse.errors import SettingError
from mse.management.tacs import Tac
from mse.numerics.arrays import Booleans, Floats
from mse.settings.scenario import FleetImplementation, Implementation


@dataclass(frozen=True)
class Layout:
    """A fleet has a separate effort wherever it is under other TACs.

    A layer is a set of TACs of the same stocks that do not overlap, so that a part of a fleet has
    at most one quota in it.
    """

    tacs: Sequence[Tac]
    stocks: Sequence[str]
    fleets: Sequence[str]
    areas: Sequence[str]
    rules: Mapping[str, FleetImplementation]  # by fleet, with the scenario's defaults filled in

    @classmethod
    def of(
        cls,
        tacs: Sequence[Tac],
        stocks: Sequence[str],
        fleets: Sequence[str],
        areas: Sequence[str],
        settings: Sequence[Implementation],
    ) -> "Layout":
        """`settings` are each stock's."""
        stated = {name: fleet for each in settings for name, fleet in each.fleets.items()}
        usual = {key: getattr(settings[0], key) for key in ("stops_at", "max_effort", "creep")}
        rules = {}
        for name in fleets:
            fleet = stated.get(name) or FleetImplementation()
            unset = {key: value for key, value in usual.items() if getattr(fleet, key) is None}
            rules[name] = fleet.model_copy(update=unset)
        return cls(tacs, stocks, fleets, areas or [""], rules)

    @property
    def parts(self) -> Parts:
        """The fleets, each divided among the areas that are under the same TACs."""
        return self._divided[0]

    @property
    def members(self) -> Booleans:
        """By (TAC, part): whether that part has a share of that TAC."""
        return self._divided[1]

    @cached_property
    def layers(self) -> list[list[int]]:
        """The places of the TACs in each. The widest come first, and those of effort last."""
        found: list[list[int]] = []
        for place, tac in enumerate(self.tacs):
            for layer in found:
                overlaps = (self.members[layer] & self.members[place]).any()
                if self.tacs[layer[0]].stocks == tac.stocks and not overlaps:
                    layer.append(place)
                    break
            else:
                found.append([place])
        found.sort(key=lambda at: -len(self.tacs[at[0]].stocks) * self.members[at].sum())
        return sorted(found, key=lambda at: all(self.tacs[place].is_effort for place in at))

    @cached_property
    def counted(self) -> Booleans:
        """By (layer, stock)."""
        return np.array([np.isin(self.stocks, self.tacs[layer[0]].stocks) for layer in self.layers])

    @cached_property
    def widest(self) -> list[int]:
        """The layers whose TACs add up to the total, since no earlier one counts their stocks."""
        earlier = (self.counted[:place].any(axis=0) for place in range(len(self.layers)))
        return [at for at, seen in enumerate(earlier) if not (seen & self.counted[at]).any()]

    @cached_property
    def limits(self) -> Booleans:
        """By (part, layer): whether its quota there can stop it."""
        heeds = np.array([[self._heeds(fleet, tac) for fleet in self.fleets] for tac in self.tacs])
        by_tac = self.members & heeds[:, self.parts.fleets]
        return np.stack([by_tac[layer].any(axis=0) for layer in self.layers], axis=1)

    @cached_property
    def fills_all(self) -> Booleans:
        """By part: whether it stops only at its last quota."""
        by_fleet = [self.rules[name].stops_at == "last_quota" for name in self.fleets]
        return np.array(by_fleet)[self.parts.fleets]

    def ceilings(self, none: float) -> Floats | None:
        """Each fleet's most effort, with `none` where it has no ceiling; unless none has one."""
        stated = [self.rules[name].max_effort for name in self.fleets]
        if all(most is None for most in stated):
            return None
        return np.array([none if most is None else most for most in stated])

    def check(self, fishes: Booleans) -> None:
        """Refuse a fleet that no TAC limits, unless that is meant. `fishes` is by (fleet, area)."""
        for fleet, areas in zip(self.fleets, fishes, strict=True):
            named = self.rules[fleet].limited_by
            for area in np.array(self.areas)[areas] if named is None else ():
                if not any(tac.covers(fleet, area) for tac in self.tacs):
                    where = f" in {area}" * any(tac.areas for tac in self.tacs)
                    fix = (
                        "list it under one; or, to keep its usual effort, give it 'limited_by: []'"
                        " under implementation.fleets"
                    )
                    problem = f"the fleet '{fleet}' is under no TAC{where}"
                    raise SettingError(problem, fix, ("tacs",))

    def _heeds(self, fleet: str, tac: Tac) -> bool:
        """A name is a TAC's, or else a stock's. Another procedure's TAC stands for them all."""
        if (named := self.rules[fleet].limited_by) is None:
            return True
        tacs = {each.name for each in self.tacs}
        return any(
            name == tac.name if name in tacs else name in tac.stocks or name not in self.stocks
            for name in named
        )

    @cached_property
    def _divided(self) -> tuple[Parts, Booleans]:
        cells: dict[tuple[int, tuple[bool, ...]], Booleans] = {}
        for place, fleet in enumerate(self.fleets):
            for at, area in enumerate(self.areas):
                under = tuple(tac.covers(fleet, area) for tac in self.tacs)
                cells.setdefault((place, under), np.zeros(len(self.areas), dtype=bool))[at] = True
        fleets, members = zip(*cells, strict=True)
        parts = Parts.whole(len(self.fleets))
        if len(cells) > len(self.fleets):
            parts = Parts(np.array(fleets), np.array([*cells.values()])[:, None])
        return parts, np.array(members).T
