"""What each TAC of a procedure limits: the catch of some stocks, by some fleets, in some areas."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mse.errors import SettingError, choose_from
from mse.settings.procedure import ProcedureSettings, TacGroup
from mse.settings.stocks import in_order

TOTAL = "total"
"""The name of a procedure's one TAC, if it lists none."""


class Tac(NamedTuple):
    """Its names are in the model's order. It has no `areas` if it covers them all."""

    name: str
    stocks: tuple[str, ...]
    fleets: tuple[str, ...]
    areas: tuple[str, ...] = ()
    allocation: Mapping[str, float] | None = None
    is_effort: bool = False  # if so, it is a multiple of its fleets' recent effort

    def covers(self, fleet: str, area: str) -> bool:
        """Whether it counts that fleet's catch there."""
        return fleet in self.fleets and (not self.areas or area in self.areas)


class Scope(NamedTuple):
    """The data from which some TACs are set. Their biology is that of the first stock."""

    stocks: tuple[str, ...] = ("",)
    areas: tuple[str, ...] = ()
    # Each index as its name here, its stock, and its name there. By default, those of the stock.
    indices: tuple[tuple[str, str, str], ...] | None = None
    # The base case's last tonnes, each by stock: in the scope, of that stock, and of all stocks.
    past_catch: tuple[float, ...] = ()


def tacs_of(
    settings: ProcedureSettings, fleets: Mapping[str, Sequence[str]], areas: Sequence[str]
) -> tuple[Tac, ...]:
    """`fleets` has each stock's. A fleet has just one TAC for the same stocks and areas."""
    stated = settings.tacs or {TOTAL: TacGroup()}
    alike: dict[tuple[tuple[str, ...], tuple[str, ...]], dict[str, TacGroup]] = {}
    for name, tac in stated.items():
        for area in (area for area in tac.areas or () if area not in areas):
            fix = choose_from(area, areas) if areas else "give the stock areas, or remove this"
            raise SettingError(f"there is no area '{area}'", fix, ("tacs", name, "areas"))
        stocks = tuple(stock for stock in fleets if stock in (tac.stocks or fleets))
        within = tuple(area for area in areas if area in (tac.areas or ()))
        alike.setdefault((stocks, within * (len(within) < len(areas))), {})[name] = tac
    found = {}
    for (stocks, within), tacs in alike.items():
        catching = in_order(fleets[stock] for stock in stocks)
        for name, members in _members(tacs, catching).items():
            found[name] = Tac(name, stocks, members, within, tacs[name].allocation)
    return tuple(found[name] for name in stated)


def _members(tacs: Mapping[str, TacGroup], fleets: Sequence[str]) -> dict[str, tuple[str, ...]]:
    owners: dict[str, str] = {}
    for name, tac in tacs.items():
        for fleet in tac.fleets or ():
            key = "tacs", name, "fleets"
            if fleet not in fleets:
                raise SettingError(f"there is no fleet '{fleet}'", choose_from(fleet, fleets), key)
            if owners.setdefault(fleet, name) != name:
                problem = f"'{fleet}' is also under {owners[fleet]}"
                raise SettingError(problem, "give it one TAC", key)
    rest = [name for name, tac in tacs.items() if tac.fleets is None]
    left = [fleet for fleet in fleets if fleet not in owners]
    if spare := rest[1:] if left else rest:
        fix = "list its fleets, or give it stocks or areas of its own"
        raise SettingError("no fleet is left for this TAC", fix, ("tacs", spare[0]))
    owners |= {fleet: name for name in rest for fleet in left}
    members = {name: tuple(f for f in fleets if owners.get(f) == name) for name in tacs}
    for name, tac in tacs.items():
        for fleet in (fleet for fleet in tac.allocation or () if fleet not in members[name]):
            fix, place = choose_from(fleet, members[name]), ("tacs", name, "allocation", fleet)
            raise SettingError(f"this TAC has no fleet '{fleet}'", fix, place)
    return members
