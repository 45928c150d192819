"""From a procedure's keys to the procedure, with what it assumes of the base case."""

from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.pooling import yearly_biology
from mse.errors import KeyPath, SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.management.composite import check_composites
from mse.management.farm_correction import FarmCorrector
from mse.management.groups import groups_of
from mse.management.limits import check_level
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.numerics.arrays import Booleans
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.limits import TacLimits
from mse.settings.plugins import Plugins
from mse.simulation.assumptions import Assumptions, start_of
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
    own = document.section("procedures", name)
    rule = None if own.get("rule") is None else plugins.build(Rule, own.section("rule"))
    estimator, by_group = None, {}
    for group in (
        group for group in own.get("tacs") or () if own.get("tacs", group, "rule") is not None
    ):
        by_group[group] = plugins.build(Rule, own.section("tacs", group, "rule"))
        if by_group[group].uses_estimate:
            fix = "make it the procedure's rule, whose advice is shared among the TACs"
            raise own.error(
                SettingError(
                    "one TAC's own rule cannot use an estimate", fix, ("tacs", group, "rule")
                )
            )
    if own.get("estimator") is not None:
        estimator = plugins.build(Estimator, own.section("estimator"))
    with own.locating():
        if rule is not None and rule.uses_estimate and estimator is None:
            fix = "add one, as estimator: {model: vpa}"
            raise SettingError(f"the rule {rule.name} needs an estimator", fix, ("estimator",))
        fits = estimator is not None and not estimator.sees_truth
        if own.get("assumed") is not None and not fits and own.get("farm_correction") is None:
            fix = "remove it, or use an estimator that fits data"
            raise SettingError("nothing in this procedure makes assumptions", fix, ("assumed",))
    return Parts(
        estimator, rule, by_group, Assumptions.read(own, document.section("operating_model"))
    )


def assemble_procedure(name: str, parts: Parts, base: SpinUp) -> Procedure:
    """A procedure's assumptions come from the base case, never from a level or a replicate."""
    life = LifeHistory(parts.assumptions.stock, Draws())
    settings, model = base.settings.procedures[name], base.model
    with parts.assumptions.document.locating():
        if (
            key := repr((settings.assumed, settings.minimum_size))
        ) not in base.assumed or settings.assumed:
            biology = yearly_biology(life, model.years, int(model.inputs.years[-1]))
            base.assumed[key] = (
                replace(biology, start=start_of(model)),
                parts.assumptions.describe(life, base, settings.minimum_size),
            )
        biology, assumed = base.assumed[key]
        for trait in sorted(biology.varying & _SIZES) if settings.farm_correction else ():
            fix = f"give the procedure one {trait} under 'assumed'"
            raise SettingError(f"this cannot take {trait} by year", fix, ("farm_correction",))
        groups = groups_of(settings, list(model.fleets), parts.group_rules)
    allocation = base.allocation(settings)
    correctors = tuple(
        FarmCorrector.of(name, fleet, settings.farm_correction, life, assumed)
        for name, fleet in base.settings.operating_model.fleets.items()
        if fleet.farm and settings.farm_correction
    )
    return Procedure(
        settings, parts.estimator, parts.rule, biology, assumed, correctors, allocation, groups
    )


def check_procedures(spin_up: SpinUp, procedures: dict[str, Procedure], document: Document) -> None:
    """Let each plugin and limit refuse data that it could never use."""
    for name, procedure in procedures.items():
        run = Run(spin_up, procedure, sample_all=False)
        run.project(until=spin_up.first_advice)
        manager = run.manager
        check_procedure(
            procedure, manager.cases(spin_up.first_advice), document.section("procedures", name)
        )
        for rule in procedure.rules:
            _check_sampling(name, rule, procedure, manager.calendar, spin_up)


def check_procedure(
    procedure: Procedure, cases: Cases, document: Document, of_the_estimator: bool = True
) -> None:
    """Against the data of one decision. `document` has the procedure's keys."""
    settings, estimator = procedure.settings, procedure.estimator
    with document.locating("composites"):
        check_composites(cases, settings.composites)
    cases = procedure.prepared(
        replace(cases, last_tac=np.maximum(cases.last_tac, settings.min_tac))
    )
    if estimator is not None and of_the_estimator:
        with document.locating("estimator"):
            estimator.check(cases)
        if cases.years_ahead and not (estimator.fits_past_the_catch or estimator.sees_truth):
            warn(f"{estimator.name} does not use the years in which an index runs past the catch.")
    cases = replace(cases, truth=None)
    with document.locating("close_below"):
        check_level(settings.close_below, cases, estimator is not None)
    parts: list[tuple[KeyPath, Rule | None, TacLimits, Cases]] = [
        ((), procedure.rule, settings, cases)
    ]
    parts += [
        (("tacs", own.name), own.rule, own.settings, own.cases(cases)) for own in procedure.groups
    ]
    for key, rule, limits, seen in parts:
        with document.locating(*key, "max_change", "lapse_below"):
            check_level(limits.max_change.lapse_below, seen, estimator is not None)
        if rule is not None:
            with document.locating(*key, "rule"):
                rule.check(seen, estimator)


def _check_sampling(
    name: str, rule: Rule, procedure: Procedure, calendar: range, spin_up: SpinUp
) -> None:
    """Warn of the decisions for which the indices will not have been sampled often enough."""
    plan, indices = spin_up.settings.projection, spin_up.observer.indices

    def sampled(year: int) -> dict[str, Booleans]:
        found = {n: own.sampled[: year - plan.index_lag(n) + 1] for n, own in indices.items()}
        composites = {
            n: own.members or list(found) for n, own in procedure.settings.composites.items()
        }
        used = {member for members in composites.values() for member in members}
        return {n: own for n, own in found.items() if n not in used} | {
            n: np.array([*map(any, zip_longest(*(found[member] for member in members)))])
            for n, members in composites.items()
        }

    problems = [rule.check_sampling(sampled(year)) for year in calendar]
    if failures := [problem for problem in problems if problem]:
        extent = (
            "can never work"
            if all(problems)
            else f"will fail {len(failures)} of its {len(problems)} decisions"
        )
        warn(f"the rule of {name} {extent}: {failures[0]}.")
