"""The statistics that a study has by default for each of its fleets, stocks and TACs."""

from collections.abc import Collection, Mapping

import xarray as xr

from mse.management.tacs import TOTAL
from mse.results.narrowing import TAC_NAMES, has_several_stocks, stocks_of
from mse.results.statistics.quotas import Choke, Uptake
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.yields import MeanCatch
from mse.results.variables import by_stock

_OF_A_TAC = {"tac", "over_quota", "fleet_uptake", "fleet_choke"}
"""What only a TAC has, so that a stock's statistics leave out those that need it."""


def lacking(statistic: Statistic | type[Statistic], variables: Collection[object]) -> list[str]:
    """What it needs that the results do not have, for its stock or its TAC if it names one."""
    if isinstance(statistic, Statistic) and statistic.tac is not None:
        stored = (TAC_NAMES[name] for name in TAC_NAMES if name in variables)
        variables = {name for name in stored if "estimated" not in name}  # it has no true stock
    elif isinstance(statistic, Statistic) and statistic.stock is not None:
        variables = {name for name in statistic.needs if by_stock(name) in variables}
    return [name for name in statistic.needs if name not in variables]


def breakdown(
    kinds: Mapping[str, type[Statistic]], axes: xr.Dataset, variables: Collection[object]
) -> dict[str, Statistic]:
    """Each is named for its kind and its part, as `risk_bigeye`. The first of a name stands."""
    fleets = [*map(str, axes["fleet"].values)] if axes.sizes.get("fleet", 0) > 1 else []
    tacs = [str(name) for name in axes["tac_name"].values] if "tac_name" in axes.dims else []
    wanted: list[Statistic] = [MeanCatch(fleet=fleet) for fleet in fleets]
    for stock in stocks_of(axes) if has_several_stocks(axes) else ():
        wanted += [kind(stock=stock) for kind in kinds.values() if not _OF_A_TAC & {*kind.needs}]
    for tac in (name for name in tacs if name != TOTAL):
        wanted += [kind(tac=tac) for kind in kinds.values() if kind.needs]
        has_fleet = axes["tac_has_fleet"].sel(tac_name=tac)
        for fleet in (name for name in fleets if has_fleet.sel(fleet=name)):
            wanted += [Uptake(tac=tac, fleet=fleet), Choke(tac=tac, fleet=fleet)]
    found: dict[str, Statistic] = {}
    for statistic in (each for each in wanted if not lacking(each, variables)):
        found.setdefault("_".join([statistic.name, *statistic.parts]), statistic)
    return found
