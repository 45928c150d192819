"""What each estimator is told of the truth, in words."""

from collections.abc import Iterator, Sequence
from typing import Any

from mse.errors import KeyPath
from mse.estimation.bsp import Bsp
from mse.estimation.integrated import Integrated
from mse.estimation.integrated.options import of_fleet
from mse.estimation.lbspr import Lbspr
from mse.estimation.lbvpa import LbVpa
from mse.estimation.shortcut import Shortcut
from mse.management.procedure import Procedure
from mse.results.wording import listed
from mse.settings.document import Document
from mse.settings.quantities import distributions_in
from mse.simulation.grid_model import GridModel
from mse.simulation.study import Study

TRUE = "Told the truth about"
BASE = "Told the base case, or the median, while the truth may differ, for"
STATED = "Told what the procedure states, whatever the truth, for"
DRAWN = "Told a value drawn for each replicate, independently of the truth, for"
ESTIMATED = "Estimates from its data"

_SEXES = ((), ("sexes", "female"), ("sexes", "male"))
_TRAITS = {
    "natural mortality": ("natural_mortality",),
    "growth and weight": ("growth", "length_weight", "weight", "catch_weight"),
    "maturity": ("maturity", "fecundity", "spawning_time"),
    "steepness": ("model", "steepness", "breakpoint"),
    "the variability of recruitment": ("sigma", "rho"),
}
"""The keys of each under `stock`, one of its sexes, or its `recruitment`."""
_OF_RECRUITMENT = ("steepness", "the variability of recruitment")
_OPTIONS = {
    "growth and weight": {"growth_sd", "growth_stops", "cohort_lengths"},
    "steepness": {"steepness"},
    "the variability of recruitment": {"recruitment_variance", "recruitment_rho", "recruitment_sd"},
}
"""The options of our estimators that take the place of what they are told."""


def told_in_words(study: Study) -> dict[str, list[str]]:
    """Sentences for each procedure that has an estimator. Robustness trials do not count."""
    found: dict[str, list[str]] = {}
    varying: dict[str, set[str]] = {}  # by stock
    for name, procedure in study.procedures.items():
        for adviser in (part for part in procedure.parts if part.estimator is not None):
            part, stocks = study.narrowed(name, adviser), adviser.scope.stocks
            models = [model for model in part.grid_models if model.variant.weight]
            if stocks[0] not in varying:
                varying[stocks[0]] = varying_in(part, models)
            sentences = list(_sentences(part, name, varying[stocks[0]], models))
            if stocks[1:]:
                mixed = f"It takes {listed(stocks)} for one stock, like {stocks[0]}."
                sentences = [mixed, *(f"Of {stocks[0]} alone. {text}" for text in sentences)]
            prefix = f"{adviser.title}: " * (len(procedure.advisers) > 1)
            found.setdefault(name, []).extend(prefix + text for text in sentences)
    return found


def varying_in(study: Study, models: Sequence[GridModel]) -> set[str]:
    """The traits, and the fleets' curves, that may not always be the base case's."""
    found: set[str] = set()
    base = study.document.section("operating_model")
    for model in models:
        settings, truth = (
            model.scenario.settings,
            model.scenario.document.section("operating_model"),
        )

        def differs(*keys: KeyPath, truth: Document = truth) -> bool:
            is_drawn = any([*distributions_in(truth.get(*key))] for key in keys)
            return is_drawn or _written(truth, keys) != _written(base, keys)

        for trait, names in _TRAITS.items():
            is_shifted = any(getattr(settings.projection.shifts, name, None) for name in names)
            if is_shifted or differs(*(("stock", *key) for key in _keys(trait))):
                found.add(trait)
        if truth.get("stock", "recruitment", "fit"):
            found.add("steepness")
        is_refitted = (
            any(truth.get("history", key) for key in ("uncertainty", "catch_at_length"))
            or differs(("stock",), ("history",))
            or truth.origin("history").file != base.origin("history").file
        )
        for name, fleet in settings.operating_model.fleets.items():
            changes = max(fleet.periods(name), default=0) > model.inputs.years[-1]
            wanders = fleet.variation is not None and fleet.variation.selectivity
            is_fitted = name in study.base.model.fitted_selectivity and is_refitted
            if changes or wanders or is_fitted or differs(("fleets", name, "selectivity")):
                found.add(f"fleets.{name}")
    return found


def knowledge(study: Study, name: str, varying: set[str]) -> dict[str, list[str]]:
    """The traits and curves of one procedure's estimator, under how it comes by them."""
    procedure, stock = study.procedures[name], study.document.section("operating_model", "stock")
    assumed, fleets = (
        study.document.section("procedures", name, "assumed"),
        procedure.assumed.fleets,
    )

    def told(thing: str, *keys: KeyPath) -> str:
        stated = [value for key in keys if (value := assumed.get(*key)) is not None]
        if stated:
            return DRAWN if [*distributions_in(stated)] else STATED
        return BASE if thing in varying else TRUE

    found: dict[str, list[str]] = {kind: [] for kind in (TRUE, BASE, STATED, DRAWN, ESTIMATED)}
    for trait in _TRAITS:
        if kind := _by_options(procedure, trait):
            found[kind].append(trait + " (under a prior)" * (kind == ESTIMATED))
        elif any(given.get(*key) is not None for key in _keys(trait) for given in (stock, assumed)):
            found[told(trait, *_keys(trait))].append(trait)
    curves = {fleet: told(f"fleets.{fleet}", ("selectivity", fleet)) for fleet in fleets}
    curves |= {fleet: ESTIMATED for fleet in fleets if _fits_curve(procedure, fleet)}
    for kind, things in found.items():
        if alike := [fleet for fleet in fleets if curves[fleet] == kind]:
            which = "every fleet" if len(alike) == len(fleets) > 1 else listed(alike)
            things.append(f"the selectivity of {which}")
    return {kind: things for kind, things in found.items() if things}


def _sentences(
    study: Study, name: str, varying: set[str], models: Sequence[GridModel]
) -> Iterator[str]:
    procedure, estimator = study.procedures[name], study.procedures[name].estimator
    if isinstance(estimator, Shortcut):
        yield "It is told the true biology, and the true stock with an error that is stated."
        return
    if procedure.sees_truth:
        yield "It is told the true stock, so no real assessment could do as well."
        return
    if isinstance(estimator, Bsp) and estimator.curve:
        yield "It is a production model with a stated curve, so it uses no biology or selectivity."
        return
    if isinstance(estimator, Lbspr):
        yield (
            "It fits one logistic selectivity to each year's lengths, as if the stock were steady."
            " It takes growth, M and maturity from its options, or else as the procedure assumes."
        )
        return
    for kind, things in knowledge(study, name, varying).items():
        yield f"{kind}: {'; '.join(things)}."
    if isinstance(estimator, Bsp):
        yield "As a production model, it uses these only to set its curve and priors."
        return
    fitted = [
        (kind, fleet, sample)
        for model in models
        for kind in ("age_composition", "length_composition")
        for fleet, sample in getattr(model.design.settings, kind).items()
        if _uses(procedure, kind, fleet)
    ]
    for fleet in procedure.assumed.fleets:
        first = min((sample.years.first for _, of, sample in fitted if of == fleet), default=0)
        if _fits_curve(procedure, fleet) and first > models[0].inputs.years[-1]:
            is_stated = study.document.get("procedures", name, "assumed", "selectivity", fleet)
            whose = "base case's" if f"fleets.{fleet}" in varying else "true"
            yield (
                f"Until it has the samples of {fleet}, which start in {first}, it is told that"
                f" fleet's {'stated' if is_stated else whose} selectivity."
            )
    if any(kind == "age_composition" and sample.ageing_error for kind, _, sample in fitted):
        cv = getattr(estimator, "ageing_error", 0)
        belief = f"it takes to have a CV of {cv:g}" if cv else "it is not told of"
        yield f"Ages may be read with error, which {belief}."
    if noisy := [fleet for _, fleet, sample in fitted if sample.effective_size]:
        told = "It is told the size of each sample, but not that some are worth fewer fish."
        is_weighted = isinstance(estimator, LbVpa) and not estimator.has_pulses
        if isinstance(estimator, Integrated):
            is_weighted = estimator.sample_weighting != "given"
            if all(of_fleet(estimator.sample_size, fleet) for fleet in noisy):
                told = "It takes each sample to be worth the fish that the procedure states."
        yield told + " It then weights the samples by their own scatter." * is_weighted


def _uses(procedure: Procedure, kind: str, fleet: str) -> bool:
    """Whether its estimator looks at one kind of a fleet's samples."""
    estimator, is_length = procedure.estimator, kind == "length_composition"
    if isinstance(estimator, Integrated):
        return estimator.samples(fleet, procedure.assumed)[is_length] is not None
    if isinstance(estimator, LbVpa):
        return is_length or estimator.age_weight != 0
    return estimator is not None and kind in estimator.samples_read()


def _keys(trait: str) -> list[KeyPath]:
    places = [("recruitment",)] if trait in _OF_RECRUITMENT else _SEXES
    return [(*place, name) for place in places for name in _TRAITS[trait]]


def _written(model: Document, keys: Sequence[KeyPath]) -> list[Any]:
    """The values at some keys, and the files of their tables, since those may share a name."""
    tables = [*model.value_tables(), *model.drawn_columns()]
    files = [model.origin(*at).file for at in tables if any(at[: len(key)] == key for key in keys)]
    return [*(model.get(*key) for key in keys), *files]


def _by_options(procedure: Procedure, trait: str) -> str | None:
    """Whether the estimator's options have it estimate a trait, or state it."""
    estimator = procedure.estimator
    can_estimate = (name := trait.replace(" ", "_")) in ("natural_mortality", "steepness")
    if isinstance(estimator, Integrated) and can_estimate and estimator.estimates(name):
        return ESTIMATED
    given = (getattr(estimator, option, None) for option in _OPTIONS.get(trait, ()))
    is_stated = any(value not in (None, "assumed") for value in given)
    return STATED if is_stated and isinstance(estimator, Integrated | LbVpa) else None


def _fits_curve(procedure: Procedure, fleet: str) -> bool:
    estimator, data = procedure.estimator, procedure.assumed
    if isinstance(estimator, LbVpa):
        is_told = estimator.use_selectivity or estimator.has_pulses
        return fleet in data.length_composition and not is_told
    return isinstance(estimator, Integrated) and estimator.form(fleet, data) != "given"
