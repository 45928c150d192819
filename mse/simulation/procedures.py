"""From a procedure's keys to the procedure, with what it assumes of the base case."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.life_history import LifeHistory
from mse.biology.pooling import yearly_biology
from mse.errors import InputError, SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.management.composite import check_composites
from mse.management.effort import refuse_tonnes
from mse.management.farm_correction import FarmCorrector
from mse.management.groups import groups_of
from mse.management.hockey_stick import HockeyStick
from mse.management.limits import check_level
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.management.tacs import Scope, Tac, tacs_of
from mse.numerics.arrays import Booleans
from mse.numerics.random import Streams
from mse.observation.data import Observations
from mse.results.tonnes import far_from_history
from mse.results.wording import listed
from mse.settings.document import Document
from mse.settings.draws import AssumedDraws, Draws
from mse.settings.limits import TacLimits
from mse.settings.plugins import Plugins
from mse.settings.procedure import ProcedureSettings
from mse.settings.stocks import Stocks, in_order
from mse.simulation.advisers import Division, divided, scope_of, usual_shares, with_efforts
from mse.simulation.assumptions import Assumptions, described, start_of
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run
from mse.simulation.views import viewed

_SIZES = {"growth", "length_weight", "weight", "catch_weight"}


class Adviser(NamedTuple):
    """What can be read of one part of a procedure before any simulation."""

    division: Division
    settings: ProcedureSettings
    estimator: Estimator | None
    rule: Rule | None
    group_rules: dict[str, Rule]
    assumptions: Assumptions


class Parts(NamedTuple):
    """The same of a whole procedure."""

    keys: Document
    settings: ProcedureSettings
    tacs: tuple[Tac, ...]
    advisers: list[Adviser]


def read_procedure(name: str, document: Document, stocks: Stocks, plugins: Plugins) -> Parts:
    """Its plugins, and the stocks that it assumes."""
    keys, fleets = document.section("procedures", name), stocks.fleets
    settings, areas = keys.validate(ProcedureSettings), [*stocks.first.operating_model.stock.areas]
    with keys.locating():
        tacs = tacs_of(settings, fleets, areas)
    tacs = with_efforts(tacs, keys, settings, plugins)
    divisions = divided(keys, settings, tacs, fleets, areas, plugins)
    return Parts(keys, settings, tacs, [_adviser(each, stocks, plugins) for each in divisions])


def _adviser(division: Division, stocks: Stocks, plugins: Plugins) -> Adviser:
    keys, first = division.keys, division.stocks[0]
    rule = None if keys.get("rule") is None else plugins.build(Rule, keys.section("rule"))
    by_group = {
        group: plugins.build(Rule, keys.section("tacs", group, "rule"))
        for group in keys.get("tacs") or ()
        if keys.get("tacs", group, "rule") is not None
    }
    estimator = None
    with keys.locating():
        if keys.get("estimator") is not None:
            estimator = plugins.build(Estimator, keys.section("estimator"))
        for needy in (each for each in (rule, *by_group.values()) if each and each.uses_estimate):
            if estimator is None:
                fix = "add one, as estimator: {model: vpa}"
                raise SettingError(f"the rule {needy.name} needs an estimator", fix, ("estimator",))
        fits = estimator is not None and not estimator.sees_truth
        if keys.get("assumed") is not None and not fits and keys.get("farm_correction") is None:
            fix = "remove it, or use an estimator that fits data"
            raise SettingError("nothing in this procedure makes assumptions", fix, ("assumed",))
        if estimator is not None and len(division.stocks) > 1:
            _check_mixed(estimator, division.stocks, stocks)
    model = stocks.scenarios[first].document.section("operating_model")
    settings, assumptions = keys.validate(ProcedureSettings), Assumptions.read(keys, model)
    with keys.locating():
        settings.check_shares()
        if division.tacs[0].is_effort:
            refuse_tonnes(settings)
    return Adviser(division, settings, estimator, rule, by_group, assumptions)


def _check_mixed(estimator: Estimator, names: Sequence[str], stocks: Stocks) -> None:
    """An estimator takes stocks that it cannot tell apart for one, like the first of them."""
    first, *others = (stocks.scenarios[name].settings.operating_model for name in names)
    fix = "give each stock a TAC of its own, as tacs: {NAME: {stocks: [NAME]}}"
    if estimator.sees_truth:
        raise SettingError(f"{estimator.name} is told the truth of one stock", fix, ("estimator",))
    is_alike = all(model.fleets.keys() <= first.fleets.keys() for model in others)
    seen = [stocks.scenarios[name].settings.observation for name in names]
    if any(getattr(each, kind) for each in seen for kind in estimator.samples_read()):
        is_alike &= all(model.stock.ages == first.stock.ages for model in others)
    if not is_alike:
        problem = f"{listed(names)} differ too much in their fleets or ages to be assessed as one"
        raise SettingError(problem, fix, ("estimator",))


def assemble_procedure(parts: Parts, base: SpinUp) -> Procedure:
    """A procedure's assumptions come from the base case, never from a level or a replicate."""
    with parts.keys.locating():
        base.layout(parts.tacs).check(_where_fleets_fish(base))
        _check_recent_effort(parts.tacs, base)
        if _is_plain(parts, base):
            return _assemble(parts.advisers[0], base, Scope((base.name,)))
        _check_divisible(parts.settings, base)
    advisers = []
    for adviser in parts.advisers:
        plugins = adviser.estimator, adviser.rule, *adviser.group_rules.values()
        settings = adviser.settings
        named = [name for each in plugins for name in getattr(each, "indices", None) or ()]
        named += [name for each in settings.composites.values() for name in each.members or ()]
        scope = scope_of(adviser.division, named, parts.keys, base)
        advisers.append(_assemble(adviser, base, scope))
    first = advisers[0]
    found = Procedure(parts.settings, None, None, first.biology, first.assumed, keys=parts.keys)
    return replace(found, tacs=parts.tacs, advisers=tuple(advisers))


def _check_recent_effort(tacs: Sequence[Tac], base: SpinUp) -> None:
    """An idle fleet stays idle under a multiple of its effort, so one of its team must fish."""
    active = {
        name
        for model in (stock.model for stock in base.stocks)
        for name, has_fished in zip(model.fleets, model.has_recent_effort[0], strict=True)
        if has_fished
    }
    for tac in (tac for tac in tacs if tac.is_effort and active.isdisjoint(tac.fleets)):
        problem = f"there is no recent effort of {listed(tac.fleets)} to take multiples of"
        raise SettingError(problem, "lengthen history.recent_years, or set a TAC")


def _is_plain(parts: Parts, base: SpinUp) -> bool:
    """Whether it has a lone stock, all of whose data set TACs that divide the catch by fleet."""
    stated = parts.settings.tacs.values()
    is_divided = any(tac.areas or tac.allocation or tac.indices for tac in stated)
    covered = {fleet for tac in parts.tacs for fleet in tac.fleets}
    is_whole = len(parts.advisers) == 1 and covered == base.model.fleets.keys()
    return is_whole and not base.others and not is_divided


def _check_divisible(settings: ProcedureSettings, base: SpinUp) -> None:
    fix = "remove it, or set TACs for one stock by fleet alone"
    if settings.control == "effort":
        raise SettingError("this needs one stock and one TAC", fix, ("control",))
    if settings.farm_correction:
        raise SettingError("this needs all the data of one stock", fix, ("farm_correction",))
    has_vessels = any(fleet.vessels for fleet in base.model.fleets.values())
    for name in (name for name, tac in settings.tacs.items() if tac.areas and has_vessels):
        fix = "remove it, or use closures"
        raise SettingError("vessels choose their own areas", fix, ("tacs", name, "areas"))


def _where_fleets_fish(base: SpinUp) -> Booleans:
    """By (fleet, area), once the projection starts."""
    fleets = in_order(stock.model.fleets for stock in base.stocks)
    found = np.zeros((len(fleets), max(len(base.model.life.stock.areas), 1)), dtype=bool)
    for model in (stock.model for stock in base.stocks):
        exposure = model.population(model.history_length).exposure
        found[[*map(fleets.index, model.fleets)]] |= exposure.any(axis=(0, 1, 3, 5))
    return found


def _assemble(adviser: Adviser, whole: SpinUp, scope: Scope) -> Procedure:
    assumptions, settings, base = adviser.assumptions, adviser.settings, viewed(whole, scope)
    life = LifeHistory(assumptions.stock, Draws(fitted=assumptions.fitted_curve(base)))
    limit = settings.size_limit(base.name)
    with assumptions.document.locating():
        key = repr((settings.assumed, limit))
        if settings.assumed or key not in base.assumed:
            base.assumed[key] = _biology(life, base), assumptions.describe(life, base, limit)
        biology, assumed = base.assumed[key]
        if settings.farm_correction and (trait := min(biology.varying & _SIZES, default="")):
            fix = f"give the procedure one {trait} under 'assumed'"
            raise SettingError(f"this cannot take {trait} by year", fix, ("farm_correction",))
    tacs, shares = adviser.division.tacs, usual_shares(adviser.division, whole)
    is_described = len(assumed.fleets) == len(base.model.fleets)
    return Procedure(
        settings,
        adviser.estimator,
        adviser.rule,
        biology,
        assumed,
        _correctors(settings, life, assumed, base),
        base.allocation(settings) if is_described and not tacs[0].is_effort else None,
        groups_of(settings, assumed.fleets, adviser.group_rules, tacs, shares),
        drawn=_values(assumptions, life.draws),
        draw=partial(_drawn, assumptions, base) if assumptions.drawn else None,
        tacs=tacs,
        scope=scope,
        keys=adviser.division.keys,
    )


def told_the_truth(procedure: Procedure, history: SpinUp) -> Procedure:
    """As it would be with the true biology and selectivity of a block of one."""
    model = history.model
    assumed = described([*map(model.fleets_in, range(model.years.size))], history)
    return _believing(replace(procedure, draw=None), model.life, assumed, history)


def _drawn(
    assumptions: Assumptions, base: SpinUp, procedure: Procedure, streams: Streams
) -> Procedure:
    """With one replicate's draws from the distributions under `assumed`."""
    keys, fitted = tuple(assumptions.drawn), assumptions.fitted_curve(base)
    life = LifeHistory(assumptions.stock, AssumedDraws(streams, keys=keys, fitted=fitted))
    with assumptions.document.locating():
        assumed = assumptions.describe(life, base, procedure.settings.size_limit(base.name))
        procedure = _believing(procedure, life, assumed, base)
    return replace(procedure, drawn=_values(assumptions, life.draws))


def _believing(
    procedure: Procedure, life: LifeHistory, assumed: Observations, base: SpinUp
) -> Procedure:
    correctors = _correctors(procedure.settings, life, assumed, base)
    return replace(procedure, biology=_biology(life, base), assumed=assumed, correctors=correctors)


def _biology(life: LifeHistory, base: SpinUp) -> Biology:
    biology = yearly_biology(life, base.model.years, int(base.model.inputs.years[-1]))
    return replace(biology, start=start_of(base.model))


def _values(assumptions: Assumptions, draws: Draws) -> tuple[str, ...]:
    """Each drawn key in words, with its value where it has one of its own."""
    return tuple(
        f"{name} {draws.value(draws.drawn[key], key)[0]:.4g}" if key in draws.drawn else name
        for key, name in assumptions.drawn.items()
    )


def _correctors(
    settings: ProcedureSettings, life: LifeHistory, assumed: Observations, base: SpinUp
) -> tuple[FarmCorrector, ...]:
    return tuple(
        FarmCorrector.of(name, fleet, settings.farm_correction, life, assumed)
        for name, fleet in base.settings.operating_model.fleets.items()
        if fleet.farm and settings.farm_correction
    )


def check_procedures(spin_up: SpinUp, procedures: dict[str, Procedure]) -> None:
    """Let each plugin and limit refuse data that it could never use."""
    for name, procedure in procedures.items():
        run = Run(spin_up, procedure, sample_all=False)
        run.project(until=spin_up.first_advice)
        for manager in run.managers:
            adviser = manager.procedure
            with _naming_its_tacs(adviser, spin_up):
                check_procedure(adviser, manager.cases(spin_up.first_advice))
            for rule in adviser.rules:
                _check_sampling(name, rule, adviser, manager.calendar, manager.spin_up)


def doubts_of_tonnes(base: SpinUp, procedures: dict[str, Procedure]) -> Iterator[str]:
    """A warning for each level of SSB that is far from that of the stocks which it is about."""
    for name, procedure in procedures.items():
        for adviser in procedure.parts:
            stocks = [*map(base.stock, adviser.scope.stocks)] or [base]
            past_ssb = np.sum([stock.past_ssb for stock in stocks], axis=0)
            of = f"{name} ({adviser.title})" if procedure.advisers else name
            for remark in far_from_history(_ssb_levels(adviser), past_ssb):
                yield f"in the procedure {of}, {remark}."


def _ssb_levels(adviser: Procedure) -> dict[str, float | None]:
    """Those that it states in tonnes, by their keys."""
    levels = {"close_below": adviser.settings.close_below}
    places = [f"tacs.{group.name}." for group in adviser.groups]
    for place, limits in zip(places or [""], adviser.limits, strict=False):
        for key in ("max_change", "banking"):
            levels[f"{place}{key}.lapse_below"] = getattr(limits, key).lapse_below
    found = {f"{key}.ssb": level.ssb for key, level in levels.items() if level}
    if isinstance(rule := adviser.rule, HockeyStick) and rule.relative_to == "tonnes":
        found |= {"rule.limit": rule.limit, "rule.trigger": rule.trigger}
    return found


@contextmanager
def _naming_its_tacs(adviser: Procedure, spin_up: SpinUp) -> Iterator[None]:
    """An adviser's error says which TACs it sets, and whether there are indices that it lacks."""
    try:
        yield
    except InputError as error:
        if (seen := adviser.scope.indices) is None:
            raise
        fix = error.fix
        if "ind" in error.problem and len(seen) < sum(
            len(s.observer.indices) for s in spin_up.stocks
        ):
            names = listed(label for label, *_ in seen) if seen else "none"
            fix += f". Of the indices it sees {names}: give them 'stocks', or give it 'indices'"
        raise InputError(f"for {adviser.title}, {error.problem}", fix, *error.args[2:]) from None


def check_procedure(procedure: Procedure, cases: Cases, of_the_estimator: bool = True) -> None:
    """Against the data of one decision."""
    settings, estimator, document = procedure.settings, procedure.estimator, procedure.keys
    with document.locating("composites"):
        check_composites(cases, settings.composites)
    last_tac = np.maximum(cases.last_tac, settings.min_tac)
    cases = procedure.prepared(replace(cases, last_tac=last_tac))
    if estimator is not None and of_the_estimator:
        with document.locating("estimator"):
            estimator.check(cases)
        if cases.years_ahead and not (estimator.fits_past_the_catch or estimator.sees_truth):
            warn(f"{estimator.name} does not use the years in which an index runs past the catch.")
    cases = replace(cases, truth=None)
    with document.locating("close_below"):
        check_level(settings.close_below, cases, estimator)
    _check_tac(procedure.rule, settings, cases, estimator, document)
    for group in procedure.groups:
        keys = document.section("tacs", group.name)
        _check_tac(group.rule, group.settings, group.cases(cases), estimator, keys)


def _check_tac(
    rule: Rule | None, limits: TacLimits, cases: Cases, estimator: Estimator | None, keys: Document
) -> None:
    for key in ("max_change", "banking"):
        with keys.locating(key, "lapse_below"):
            check_level(getattr(limits, key).lapse_below, cases, estimator)
    if rule is not None:
        with keys.locating("rule"):
            rule.check(cases, estimator)


def _check_sampling(
    name: str, rule: Rule, procedure: Procedure, calendar: range, spin_up: SpinUp
) -> None:
    """Warn of the decisions for which the indices will not have been sampled often enough."""
    plan, indices = spin_up.settings.projection, spin_up.observer.indices

    def sampled(year: int) -> dict[str, Booleans]:
        single = {n: index.sampled[: year - plan.index_lag(n) + 1] for n, index in indices.items()}
        combined, used = {}, set[str]()
        for title, composite in procedure.settings.composites.items():
            used.update(members := composite.members or single)
            by_year = zip_longest(*(single[member] for member in members))
            combined[title] = np.array([any(is_sampled) for is_sampled in by_year])
        for title, programme in spin_up.observer.programmes.items():
            if title in (getattr(rule, "indices", None) or ()) and title not in single:
                combined[title] = programme.dated[: year - programme.lag(plan) + 1]
        return {n: years for n, years in single.items() if n not in used} | combined

    problems = [rule.check_sampling(sampled(year)) for year in calendar]
    if failures := [problem for problem in problems if problem]:
        some = f"will fail {len(failures)} of its {len(problems)} decisions"
        warn(f"the rule of {name} {'can never work' if all(problems) else some}: {failures[0]}.")
