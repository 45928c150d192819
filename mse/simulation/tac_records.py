"""What became of a procedure's TACs: in all, for each stock, and for each TAC."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.estimation.estimates.outlook import Latest
from mse.management.procedure import Decision
from mse.numerics.arrays import Floats, ratio
from mse.results.variables import EFFORT, NONE
from mse.simulation.joining import Arrays
from mse.simulation.layout import Layout
from mse.simulation.loop import Run
from mse.simulation.manager import Manager

_LARGEST = float(np.finfo(np.float32).max)
_FILLED = 1e-6  # a share of a quota, within which a catch is taken to be that quota


def by_year(values: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """Arrays by (replicate, ...), as one by (replicate, year, ...)."""
    return np.array(list(values)).swapaxes(0, 1).copy()


def or_none(values: Floats) -> Floats:
    """With `NONE` for NaN."""
    return np.where(np.isnan(values), NONE, np.minimum(values, _LARGEST))


def record_limits(run: Run, stock: int | None = None) -> Arrays:
    """The TAC, the quotas and the decisions: those of the stock at a place alone, or else all.

    Where TACs overlap, the widest stand for the rest.
    """
    done, fleets = run.implementation, len(run.fishing.fleets)
    tacs, quotas = list[Floats](), list[Floats]()
    for _, same in groupby(done.layouts, id):
        layout, alike = done.layouts[len(tacs)], slice(len(tacs), len(tacs) + len([*same]))
        layers = _layers(layout, stock)
        places = [at for layer in layers for at in layout.layers[layer]]
        has_none = all(layout.tacs[at].is_effort for at in places)
        tacs += [*np.where(has_none, NONE, np.array(done.tacs[alike])[..., places].sum(axis=2))]
        by_part = np.array(done.quotas[alike])[..., layers].sum(axis=3)
        quotas += [layout.parts.by_fleet(year, fleets) for year in by_part]
    of_stock = slice(None) if stock is None else run.fishing.stocks[stock].fleets
    layout, names = done.layout, [each.name for each in run.spin_up.stocks]
    chosen = [layout.tacs[at] for layer in _layers(layout, stock) for at in layout.layers[layer]]
    decided = {t.name: _decided(*_manager_of(run, t.name)) for t in chosen if not t.is_effort}
    deciding = [
        manager
        for manager in run.managers
        if stock is None or any(names[stock] in tac.stocks for tac in manager.procedure.tacs)
    ]
    found = _together([_decided(manager, None) for manager in deciding or run.managers[:1]])
    if run.procedure.advisers:
        advice = np.array(
            [each["advice"] for each in decided.values()] or [found["advice"] * np.nan]
        )
        found["advice"] = advice.sum(axis=0)
        found |= _estimates(run, names[stock or 0], found["advice"])
    if not deciding:
        found |= {name: 0 * found[name] for name in ("advice_due", "fit_status")}
    by_fleet = {"fleet_quota": by_year(quotas)}
    if EFFORT in run.spin_up.extras:
        by_fleet["fleet_advised_effort"] = _advised_efforts(run)
    by_fleet = {name: values[..., of_stock] for name, values in by_fleet.items()}
    return _stored(found) | {"tac": by_year(tacs)} | by_fleet


def _advised_efforts(run: Run) -> Floats:
    """By (replicate, year, fleet). A fleet with several, in different areas, has the highest."""
    done = run.implementation
    found = np.full((len(done.tacs[0]), len(done.tacs), len(run.fishing.fleets)), NONE)
    for year, efforts in done.advised_efforts.items():
        for part in np.flatnonzero(~np.isnan(efforts[0])):
            fleet = done.layouts[year].parts.fleets[part]
            found[:, year, fleet] = np.maximum(found[:, year, fleet], efforts[:, part])
    return found


def record_tacs(run: Run) -> Arrays:
    """By each of the study's TACs. Before the first advice, a TAC is its part of the fixed one."""
    done, layout = run.implementation, run.implementation.layout
    first = run.spin_up.first_advice - run.spin_up.model.history_length
    is_advised = np.arange(len(done.layouts)) >= first
    catch = _by_part(run, layout)
    quota, sought = np.zeros(catch.shape), np.full(catch.shape, -1.0)
    for year in np.flatnonzero(is_advised):
        quota[:, year], sought[:, year] = done.quotas[year], run.fishing.sought[year]
    is_choke = (sought >= 0) & (np.abs(catch - sought) <= _FILLED * sought)
    by_name = {}
    for layer, places in enumerate(layout.layers):
        for place in places:
            name, of_part = layout.tacs[place].name, layout.members[place]
            fleets = of_part[:, None] * np.eye(len(layout.fleets))[layout.parts.fleets]
            caught, allowed, chokes = (
                each[..., layer] @ fleets for each in (catch, quota, is_choke)
            )
            manager, column = _manager_of(run, name)
            replaced = np.asarray(manager.decisions[manager.calendar.start].last_tacs)[:, column]
            tonnes = by_year(
                each[:, place * advised]
                for each, advised in zip(done.tacs, is_advised, strict=True)
            )
            excess = (caught - allowed) * (caught > (1 + _FILLED) * allowed) * is_advised[:, None]
            if layout.tacs[place].is_effort:
                tonnes, replaced, excess = 0 * tonnes + NONE, 0 * replaced + NONE, 0 * excess
            by_name[name] = _stored(_decided(manager, column)) | {
                "tonnes": np.where(is_advised, tonnes, replaced[:, None]),
                "replaced": replaced,
                "catch": caught.sum(axis=2),
                "over_quota": excess.sum(axis=2),
                "fleet_quota": allowed,
                "fleet_catch": caught,
                "fleet_uptake": ratio(caught, allowed).clip(max=_LARGEST),
                "fleet_choke": chokes > 0,
            }
    found = {}
    for key, like in next(iter(by_name.values())).items():
        each = [
            by_name[name][key] if name in by_name else 0 * like for name in run.spin_up.tac_names
        ]
        found[f"tac_{key}"] = np.stack(np.broadcast_arrays(*each), axis=min(like.ndim, 2))
    return found | {"over_quota": found["tac_over_quota"].sum(axis=2)}


def _layers(layout: Layout, stock: int | None) -> list[int]:
    if stock is None:
        return layout.widest
    is_alone = layout.counted[:, stock] & (layout.counted.sum(axis=1) == 1)
    return np.flatnonzero(is_alone)[:1].tolist()


def _manager_of(run: Run, tac: str) -> tuple[Manager, int]:
    """The one that sets a TAC, and the TAC's place in its decisions."""
    places = ((each, [t.name for t in each.procedure.tacs]) for each in run.managers)
    return next((manager, names.index(tac)) for manager, names in places if tac in names)


def _decided(manager: Manager, column: int | None) -> Arrays:
    """One manager's decisions, with the advice for one of its TACs or else for all."""
    model = manager.spin_up.model
    years, groups = range(model.history_length, model.years.size), len(manager.procedure.groups)
    undecided = Decision.blank(model.r0.size, groups=groups)
    decisions = [manager.decisions.get(year, undecided) for year in years]
    estimates, is_whole = (
        by_year(each.estimates for each in decisions),
        column is None or not groups,
    )
    advice = by_year(d.advice if is_whole else d.group_advice[:, column] for d in decisions)
    return {
        "advice_due": np.array([[year in manager.decisions for year in years]]),
        "fit_status": by_year(each.status for each in decisions),
        "advice": advice * np.nan if manager.procedure.sets_effort else advice,
        **{f"estimated_{name}": estimates[..., i] for i, name in enumerate(Latest._fields)},
    }


def _together(managers: Sequence[Arrays]) -> Arrays:
    """A decision is due if any is, and has the status of the first that failed."""
    found = dict(managers[0])
    for other in managers[1:]:
        found["advice_due"] = found["advice_due"] | other["advice_due"]
        found["fit_status"] = np.where(
            found["fit_status"], found["fit_status"], other["fit_status"]
        )
    return found


def _estimates(run: Run, stock: str, like: Floats) -> Arrays:
    """Those of the first estimator that is of this whole stock, and of no other."""
    for manager in run.managers:
        if manager.procedure.estimator and manager.procedure.scope[:2] == ((stock,), ()):
            decided = _decided(manager, None)
            return {name: decided[name] for name in decided if name.startswith("estimated_")}
    return {f"estimated_{name}": np.full_like(like, np.nan) for name in Latest._fields}


def _stored(decided: Arrays) -> Arrays:
    return {
        name: or_none(each) if each.dtype.kind == "f" else each for name, each in decided.items()
    }


def _by_part(run: Run, layout: Layout) -> Floats:
    """The true catch of each layer's stocks, by (replicate, year, part, layer)."""
    parts, start, found = layout.parts, run.spin_up.model.history_length, 0.0
    for stock, is_counted in zip(run.fishing.stocks, layout.counted.T, strict=True):
        is_its_fleet = 1.0 * (stock.fleets[:, None] == parts.fleets)
        if parts.cells is None:
            caught = by_year(record.catch for record in stock.records[start:]) @ is_its_fleet
        else:
            within = is_its_fleet[:, None] * parts.cells[:, 0].T
            caught = np.einsum("ryfa,fap->ryp", by_year(stock.area_catches), within)
        found = found + caught[..., None] * is_counted
    return np.asarray(found)
