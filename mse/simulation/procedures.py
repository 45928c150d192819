"""From a procedure's keys to the procedure, with what it assumes of the base case."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.pooling import yearly_biology
from mse.errors import SettingError, warn
from mse.estimation.estimator import Estimator
from mse.management.farm_correction import FarmCorrector
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.numerics.arrays import Floats
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.plugins import Plugins
from mse.simulation.assumptions import Assumptions
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run

_SIZES = {"growth", "length_weight", "weight", "catch_weight"}


class Parts(NamedTuple):
    """What can be read of a procedure before any simulation."""

    estimator: Estimator | None
    rule: Rule
    assumptions: Assumptions


def read_procedure(name: str, document: Document, plugins: Plugins) -> Parts:
    """Its plugins, and the stock that it assumes."""
    own = document.section("procedures", name)
    rule, estimator = plugins.build(Rule, own.section("rule")), None
    if own.get("estimator") is not None:
        estimator = plugins.build(Estimator, own.section("estimator"))
    with own.locating():
        if rule.uses_estimate and estimator is None:
            fix = "add one, as estimator: {model: vpa}"
            raise SettingError(f"the rule {rule.name} needs an estimator", fix, ("estimator",))
        if own.get("assumed") is not None and (estimator is None or estimator.sees_truth):
            fix = "remove it, or use an estimator that fits data"
            raise SettingError("nothing in this procedure makes assumptions", fix, ("assumed",))
    return Parts(estimator, rule, Assumptions.read(own, document.section("operating_model")))


def assemble_procedure(name: str, parts: Parts, base: SpinUp) -> Procedure:
    """A procedure's assumptions come from the base case, never from a level or a replicate."""
    life = LifeHistory(parts.assumptions.stock, Draws())
    settings, model = base.settings.procedures[name], base.model
    with parts.assumptions.document.locating():
        if (
            key := repr((settings.assumed, settings.minimum_size))
        ) not in base.assumed or settings.assumed:
            base.assumed[key] = (
                yearly_biology(life, model.years, int(model.inputs.years[-1])),
                parts.assumptions.describe(life, base, settings.minimum_size),
            )
        biology, assumed = base.assumed[key]
        for trait in sorted(biology.varying & _SIZES) if settings.farm_correction else ():
            fix = f"give the procedure one {trait} under 'assumed'"
            raise SettingError(f"this cannot take {trait} by year", fix, ("farm_correction",))
    allocation = base.allocation(settings)
    correctors = tuple(
        FarmCorrector.of(name, fleet, settings.farm_correction, life)
        for name, fleet in base.settings.operating_model.fleets.items()
        if fleet.farm and settings.farm_correction
    )
    return Procedure(
        settings, parts.estimator, parts.rule, biology, assumed, correctors, allocation
    )


def check_procedures(spin_up: SpinUp, procedures: dict[str, Procedure], document: Document) -> None:
    """Let each plugin refuse data that it could never use."""
    for name, procedure in procedures.items():
        manager = Run(spin_up, procedure).manager
        cases = manager.cases(spin_up.model.history_length)
        if procedure.estimator is not None:
            with document.locating("procedures", name, "estimator"):
                procedure.estimator.check(cases)
        with document.locating("procedures", name, "rule"):
            last_tac = _tac_to_scale(cases.last_tac, procedure, spin_up)
            procedure.rule.check(replace(cases, truth=None, last_tac=last_tac), procedure.estimator)
        _check_sampling(name, procedure.rule, manager.calendar, spin_up)


def _tac_to_scale(initial: Floats, procedure: Procedure, spin_up: SpinUp) -> Floats:
    """The TAC that the first advice replaces, or the floor to which that will be raised."""
    fixed = spin_up.settings.projection.fixed_tacs
    last = np.full_like(initial, fixed[max(fixed)]) if fixed else initial
    return np.maximum(last, procedure.settings.min_tac)


def _check_sampling(name: str, rule: Rule, calendar: range, spin_up: SpinUp) -> None:
    """Warn of the decisions for which the indices will not have been sampled often enough."""
    lag, indices = spin_up.settings.projection.data_lag, spin_up.observer.indices
    problems = [
        rule.check_sampling(
            {index: own.sampled[: year - lag + 1] for index, own in indices.items()}
        )
        for year in calendar
    ]
    if failures := [problem for problem in problems if problem]:
        extent = (
            "can never work"
            if all(problems)
            else f"will fail {len(failures)} of its {len(problems)} decisions"
        )
        warn(f"the rule of {name} {extent}: {failures[0]}.")
