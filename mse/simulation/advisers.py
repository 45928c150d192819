"""Dividing a procedure into advisers, each of which sets some of its TACs from one set of data."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from mse.estimation.estimator import Estimator
from mse.management.rule import Rule
from mse.management.tacs import Scope, Tac
from mse.settings.checks import refuse_stated, refuse_unknown
from mse.settings.document import Document
from mse.settings.limits import TacLimits
from mse.settings.plugins import Plugins
from mse.settings.procedure import OWN_ADVICE, ProcedureSettings, TacGroup
from mse.settings.stocks import in_order
from mse.simulation.grid_model import SpinUp
from mse.simulation.views import last_catch

REST = "the rest"
"""The name of the catch that an adviser's estimate covers, and its TACs do not."""
_OF_AN_ADVISER = ("rule", *sorted(OWN_ADVICE - {"indices"}))


class Division(NamedTuple):
    """An adviser's TACs, and its keys as those of a procedure by itself."""

    tacs: tuple[Tac, ...]
    stocks: tuple[str, ...]  # the first has the most fleets
    areas: tuple[str, ...]  # of its data; by default all
    keys: Document


def with_efforts(
    tacs: Sequence[Tac], keys: Document, settings: ProcedureSettings, plugins: Plugins
) -> tuple[Tac, ...]:
    """The same, marked where their rule sets effort."""
    found = []
    for tac in tacs:
        stated, key = settings.tacs.get(tac.name, TacGroup()), ("tacs", tac.name)
        rule = plugins.build(Rule, keys.section(*key * (stated.rule is not None), "rule"))
        found.append(tac._replace(is_effort=rule.sets == "effort"))
        with keys.locating(*key):
            if found[-1].is_effort:
                problem = "the rule sets effort, so there is no TAC"
                refuse_stated(stated, {"share", "allocation", "initial_tac"}, problem)
            else:
                refuse_stated(stated, {"min_effort"}, "the rule does not set effort")
    if not any(tac.is_effort for tac in found):
        with keys.locating():
            refuse_stated(settings, {"min_effort"}, "no rule sets effort")
    return tuple(found)


def divided(
    keys: Document,
    settings: ProcedureSettings,
    tacs: Sequence[Tac],
    fleets: Mapping[str, Sequence[str]],
    every_area: Sequence[str],
    plugins: Plugins,
) -> Iterator[Division]:
    """TACs of the same stocks share the procedure's advice, unless they have their own.

    One that overlaps a wider one takes its own part of that advice. If it lies within the other and
    states no share, it is a cap: it takes all of the advice, and only its limits hold it lower.
    """
    cells = {tac.name: {*product(tac.fleets, tac.areas or every_area or [""])} for tac in tacs}
    pools: dict[object, list[Tac]] = {}
    caps = []
    for tac in tacs:
        pool: object = tac.stocks
        wider = [each.name for each in _wider(tac, tacs, cells)]
        if tac.name in settings.tacs and _is_apart(tac, keys, settings, plugins):
            pool = tac.name
        elif wider:
            pool, is_within = (
                (tac.stocks, tac.name),
                any(cells[tac.name] <= cells[n] for n in wider),
            )
            caps += [tac] * (is_within and settings.tacs[tac.name].share is None)
        pools.setdefault(pool, []).append(tac)
    for pool, members in pools.items():
        stocks = tuple(sorted(members[0].stocks, key=lambda stock: -len(fleets[stock])))
        catching, areas = in_order(fleets[stock] for stock in stocks), tuple[str, ...]()
        if isinstance(pool, str):
            found = _alone(keys, members[0], plugins)
            areas = () if _sees_truth(found, plugins) else members[0].areas
        else:
            found = _pooled(keys, members, is_all=len(pools) == 1)
        if len(members) == 1 and members[0].allocation:
            found = found.replaced(
                ("allocation",), keys.section("tacs", members[0].name, "allocation")
            )
        is_whole = all(any(fleet in tac.fleets for tac in members) for fleet in catching)
        if not areas and all(tac.areas for tac in members):
            is_whole &= all(any(area in tac.areas for tac in members) for area in every_area)
        if found.get("rule") is not None and not (
            is_whole or members[0].is_effort or members[0] in caps
        ):
            found = _with_the_rest(found)
        yield Division(tuple(members), stocks, areas, found)


def _wider(tac: Tac, tacs: Sequence[Tac], cells: Mapping[str, set[tuple[str, str]]]) -> list[Tac]:
    """Those of the same stocks that overlap it, and cover more fleets and areas or come first."""
    ranked = sorted(tacs, key=lambda each: -len(cells[each.name]))
    before = ranked[: ranked.index(tac)]
    return [
        each for each in before if each.stocks == tac.stocks and cells[each.name] & cells[tac.name]
    ]


def _is_apart(tac: Tac, keys: Document, settings: ProcedureSettings, plugins: Plugins) -> bool:
    stated = settings.tacs[tac.name]
    if tac.is_effort:
        return True
    if stated.model_fields_set & OWN_ADVICE or stated.rule is None:
        return bool(stated.model_fields_set & OWN_ADVICE)
    rule = plugins.build(Rule, keys.section("tacs", tac.name, "rule"))
    return bool(tac.areas or rule.uses_estimate)


def _sees_truth(keys: Document, plugins: Plugins) -> bool:
    given = keys.section("estimator")
    return given.data is not None and plugins.build(Estimator, given).sees_truth


def _alone(keys: Document, limit: Tac, plugins: Plugins) -> Document:
    """A TAC's own keys replace the procedure's. It inherits an estimator if it needs one."""
    name = limit.name
    tac, found = keys.section("tacs", name), keys.without("tacs")
    for key in (key for key in _OF_AN_ADVISER if tac.get(key) is not None):
        found = found.replaced((key,), tac.section(key))
    rule = found.section("rule")
    if not (tac.get("estimator") or plugins.build(Rule, rule).uses_estimate):
        found = found.without("estimator", *["assumed"] * (tac.get("assumed") is None))
    if limit.is_effort:  # it shares nothing, so its limits are those of the procedure
        found = found.without("allocation", "banking")
        for key in (key for key in TacLimits.model_fields if tac.get(key) is not None):
            found = found.replaced((key,), tac.section(key))
        return found
    tac = tac.without(*_OF_AN_ADVISER, "indices", "stocks")
    if found.get("estimator") is None:  # its rule is then shown the catch of its own fleets
        found, tac = found.without("rule"), tac.replaced(("rule",), rule)
    return found.replaced(("tacs", name), tac)


def _pooled(keys: Document, tacs: Sequence[Tac], is_all: bool) -> Document:
    if keys.get("tacs") is None or is_all:
        return keys
    names = {tac.name for tac in tacs}
    others = [name for name in keys.get("tacs") if name not in names]
    found = keys.replaced(("tacs",), keys.section("tacs").without(*others))
    is_ruled = all(keys.get("tacs", name, "rule") is not None for name in names)
    return found.without("rule", "estimator", "assumed") if is_ruled else found


def _with_the_rest(keys: Document) -> Document:
    """The rule advises on all the catch, so its TACs take only their part of that."""
    stated = [tac["share"] for tac in keys.get("tacs").values() if tac.get("share") is not None]
    rest = {"share": max(1.0 - sum(stated), 0.0)} if stated else {}
    return keys.replaced(("tacs", REST), Document(rest, {(): keys.origin("tacs")}))


def scope_of(division: Division, named: Sequence[str], keys: Document, base: SpinUp) -> Scope:
    """`named` are the indices that its plugins ask for, and `keys` those of the whole procedure."""
    totals = {stock.name: float(last_catch(base, stock.name).sum()) for stock in base.stocks}
    within = [float(last_catch(base, name, division.areas).sum()) for name in division.stocks]
    past = *within, *(totals[n] for n in division.stocks), *[sum(totals.values())] * len(within)
    key = "tacs", division.tacs[0].name, "indices"
    with keys.locating(*key):
        indices = _indices(division, keys.get(*key), named, base)
    return Scope(division.stocks, division.areas, indices, past)


def _indices(
    division: Division, listed: Sequence[str] | None, named: Sequence[str], base: SpinUp
) -> tuple[tuple[str, str, str], ...]:
    """By default, those that follow none but its stocks, and reach into its areas."""
    usual, every = [], []
    for stock in base.stocks:
        for name, index in stock.observer.design.indices.items():
            every.append((stock.name, name))
            fleet = stock.settings.operating_model.gears.get(index.fleet or "")
            fished = fleet and fleet.areas and [area for area in fleet.areas if fleet.areas[area]]
            reach = index.areas or fished or division.areas
            is_near = not division.areas or set(reach) & set(division.areas)
            if is_near and set(index.stocks or [stock.name]) <= set(division.stocks):
                usual.append((stock.name, name))
    refuse_unknown(
        listed or (), in_order([[name for _, name in every]]), "there is no index '{}'", ()
    )
    chosen = [pair for pair in usual if listed is None or pair[1] in listed]
    lacking = {*(named if listed is None else listed)} - {name for _, name in chosen}
    chosen += [pair for pair in every if pair[1] in lacking]
    counts = Counter(name for _, name in chosen)
    return tuple(
        (name if counts[name] == 1 else f"{stock}/{name}", stock, name) for stock, name in chosen
    )


def usual_shares(division: Division, base: SpinUp) -> dict[str, float]:
    """Each TAC's part of the base case's last catch, if TACs by area divide an adviser's advice."""
    if division.areas or division.tacs[0].is_effort or not any(tac.areas for tac in division.tacs):
        return {}

    def caught(tac: Tac) -> float:
        by_fleet = (
            zip(base.stock(stock).model.fleets, last_catch(base, stock, tac.areas)[0], strict=True)
            for stock in tac.stocks
        )
        return sum(tonnes for each in by_fleet for fleet, tonnes in each if fleet in tac.fleets)

    whole = sum(float(last_catch(base, stock).sum()) for stock in division.stocks)
    even = 1 / len(division.keys.get("tacs"))
    found = {tac.name: float(caught(tac)) / whole if whole else even for tac in division.tacs}
    return found | {REST: max(1 - sum(found.values()), 0.0)}
