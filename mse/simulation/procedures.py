"""From a procedure's keys to the procedure, with what it assumes of the base case."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.life_history import LifeHistory
from mse.biology.pooling import yearly_biology
from mse.errors import SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.management.composite import check_composites
from mse.management.farm_correction import FarmCorrector
from mse.management.groups import groups_of
from mse.management.limits import check_level
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.numerics.arrays import Booleans
from mse.numerics.random import Streams
from mse.observation.data import Observations
from mse.settings.document import Document
from mse.settings.draws import AssumedDraws, Draws
from mse.settings.limits import TacLimits
from mse.settings.plugins import Plugins
from mse.settings.procedure import ProcedureSettings
from mse.simulation.assumptions import Assumptions, described, start_of
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run

_SIZES = {"growth", "length_weight", "weight", "catch_weight"}


class Parts(NamedTuple):
    """What can be read of a procedure before any simulation."""

    estimator: Estimator | None
    rule: Rule | None
    group_rules: dict[str, Rule]
    assumptions: Assumptions


def read_procedure(name: str, document: Document, plugins: Plugins) -> Parts:
    """Its plugins, and the stock that it assumes."""
    keys = document.section("procedures", name)
    rule = None if keys.get("rule") is None else plugins.build(Rule, keys.section("rule"))
    estimator, by_group = None, {}
    with keys.locating():
        for group in keys.get("tacs") or ():
            key = "tacs", group, "rule"
            if keys.get(*key) is not None:
                by_group[group] = plugins.build(Rule, keys.section(*key))
                if by_group[group].uses_estimate:
                    fix = "make it the procedure's rule, whose advice is shared among the TACs"
                    raise SettingError("one TAC's own rule cannot use an estimate", fix, key)
        if keys.get("estimator") is not None:
            estimator = plugins.build(Estimator, keys.section("estimator"))
        if rule is not None and rule.uses_estimate and estimator is None:
            fix = "add one, as estimator: {model: vpa}"
            raise SettingError(f"the rule {rule.name} needs an estimator", fix, ("estimator",))
        fits = estimator is not None and not estimator.sees_truth
        if keys.get("assumed") is not None and not fits and keys.get("farm_correction") is None:
            fix = "remove it, or use an estimator that fits data"
            raise SettingError("nothing in this procedure makes assumptions", fix, ("assumed",))
    assumptions = Assumptions.read(keys, document.section("operating_model"))
    return Parts(estimator, rule, by_group, assumptions)


def assemble_procedure(name: str, parts: Parts, base: SpinUp) -> Procedure:
    """A procedure's assumptions come from the base case, never from a level or a replicate."""
    assumptions = parts.assumptions
    life = LifeHistory(assumptions.stock, Draws())
    settings, model = base.settings.procedures[name], base.model
    with assumptions.document.locating():
        key = repr((settings.assumed, settings.minimum_size))
        if settings.assumed or key not in base.assumed:
            biology = _biology(life, base)
            base.assumed[key] = biology, assumptions.describe(life, base, settings.minimum_size)
        biology, assumed = base.assumed[key]
        if settings.farm_correction and (trait := min(biology.varying & _SIZES, default="")):
            fix = f"give the procedure one {trait} under 'assumed'"
            raise SettingError(f"this cannot take {trait} by year", fix, ("farm_correction",))
        groups = groups_of(settings, list(model.fleets), parts.group_rules)
    return Procedure(
        settings,
        parts.estimator,
        parts.rule,
        biology,
        assumed,
        _correctors(settings, life, assumed, base),
        base.allocation(settings),
        groups,
        drawn=_values(assumptions, life.draws),
        draw=partial(_drawn, assumptions, base) if assumptions.drawn else None,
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
    life = LifeHistory(assumptions.stock, AssumedDraws(streams, keys=tuple(assumptions.drawn)))
    with assumptions.document.locating():
        assumed = assumptions.describe(life, base, procedure.settings.minimum_size)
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


def check_procedures(spin_up: SpinUp, procedures: dict[str, Procedure], document: Document) -> None:
    """Let each plugin and limit refuse data that it could never use."""
    for name, procedure in procedures.items():
        run = Run(spin_up, procedure, sample_all=False)
        run.project(until=spin_up.first_advice)
        cases = run.manager.cases(spin_up.first_advice)
        check_procedure(procedure, cases, document.section("procedures", name))
        for rule in procedure.rules:
            _check_sampling(name, rule, procedure, run.manager.calendar, spin_up)


def check_procedure(
    procedure: Procedure, cases: Cases, document: Document, of_the_estimator: bool = True
) -> None:
    """Against the data of one decision. `document` has the procedure's keys."""
    settings, estimator = procedure.settings, procedure.estimator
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
    with keys.locating("max_change", "lapse_below"):
        check_level(limits.max_change.lapse_below, cases, estimator)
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
