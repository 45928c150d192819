"""From a procedure's keys to the procedure, with what it assumes of the base case."""

from dataclasses import replace
from typing import NamedTuple

from mse.biology.assumed import pooled_biology
from mse.biology.life_history import LifeHistory
from mse.errors import SettingError, choose_from
from mse.estimation.estimator import Estimator
from mse.management.farm_correction import FarmCorrector
from mse.management.procedure import Procedure
from mse.management.rule import Rule
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.extending import overlay
from mse.settings.plugins import Plugins
from mse.settings.stock import Stock, Traits
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run

_ASSUMABLE = (*Traits.model_fields, "spawning_time", "recruitment", "sexes")


class Parts(NamedTuple):
    """What can be read of a procedure before any simulation."""

    estimator: Estimator | None
    rule: Rule
    stock: Stock
    document: Document  # of the procedure, with the stock that it assumes


def read_procedure(name: str, document: Document, plugins: Plugins) -> Parts:
    """Its plugins, and the stock that it assumes."""
    own = document.section("procedures", name)
    rule, estimator = plugins.build(Rule, own.section("rule")), None
    if own.get("estimator") is not None:
        estimator = plugins.build(Estimator, own.section("estimator"))
    stock = document.section("operating_model", "stock")
    with own.locating():
        if rule.uses_estimate and estimator is None:
            fix = "add one, as estimator: {model: vpa}"
            raise SettingError(f"the rule {rule.name} needs an estimator", fix, ("estimator",))
        if own.get("assumed") is not None:
            _check_assumed(own, stock, estimator)
            stock = overlay(stock, own.section("assumed"))
    return Parts(estimator, rule, stock.validate(Stock), own.replaced(("stock",), stock))


def _check_assumed(own: Document, stock: Document, estimator: Estimator | None) -> None:
    if estimator is None or estimator.sees_truth:
        fix = "remove it, or use an estimator that fits data"
        raise SettingError("nothing in this procedure makes assumptions", fix, ("assumed",))
    allowed = [key for key in _ASSUMABLE if key != "sexes" or stock.get("sexes") is not None]
    for key in own.get("assumed"):
        if key not in allowed:
            raise SettingError(
                "this cannot be assumed", choose_from(key, allowed), ("assumed", key)
            )
    for key in ("r0", "sigma", "rho"):
        if own.get("assumed", "recruitment", key) is not None:
            place = ("assumed", "recruitment", key)
            raise SettingError("only the model and steepness are assumed", "remove it", place)


def assemble_procedure(name: str, parts: Parts, base: SpinUp) -> Procedure:
    """A procedure's assumptions come from the base case, never from a level or a replicate."""
    life = LifeHistory(parts.stock, Draws())
    with parts.document.locating():
        biology = pooled_biology(life)
    assumed, settings = base.observer.describe(life), base.settings.procedures[name]
    correctors = tuple(
        FarmCorrector.of(name, fleet, settings.farm_correction, life)
        for name, fleet in base.settings.operating_model.fleets.items()
        if fleet.farm and settings.farm_correction
    )
    return Procedure(settings, parts.estimator, parts.rule, biology, assumed, correctors)


def check_procedures(spin_up: SpinUp, procedures: dict[str, Procedure], document: Document) -> None:
    """Let each plugin refuse data that it could never use."""
    for name, procedure in procedures.items():
        cases = Run(spin_up, procedure).manager.cases(spin_up.model.history_length)
        if procedure.estimator is not None:
            with document.locating("procedures", name, "estimator"):
                procedure.estimator.check(cases)
        with document.locating("procedures", name, "rule"):
            procedure.rule.check(replace(cases, truth=None), procedure.estimator)
