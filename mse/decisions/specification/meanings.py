"""The parts of the manual that explain a study's settings."""

from collections.abc import Iterator
from typing import Any

from mse.simulation.study import Study

PARTS = {
    "The stock": ("operating-models.md#stock", ""),
    "Curves": ("operating-models.md#curves", ""),
    "Fleets": ("operating-models.md#fleets", ""),
    "The history": ("histories.md#histories", ""),
    "The size of the stock": ("histories.md#the-size-of-the-stock", "catch depletion"),
    "A fitted history": ("histories.md#fitted-to-the-data", "is_fitted"),
    "Rejected histories": ("histories.md#is-the-history-believable", "has_real_data depletion"),
    "A history from tables": ("histories.md#from-tables-of-numbers-and-f", "at_age"),
    "A history from an assessment": ("histories.md#from-an-assessment", "assessment"),
    "A curve from the history": ("histories.md#a-curve-from-the-history", "fit"),
    "Future recruitment": ("histories.md#future-recruitment", "at_age assessment"),
    "Biology by year": ("structure.md#biology-by-year", "reference_years"),
    "Weight and spawning": (
        "structure.md#weight-and-spawning",
        "weigh_by_length fecundity catch_weight",
    ),
    "Recruits in several seasons": ("structure.md#recruits-in-several-seasons", "birth_seasons"),
    "Options of recruitment": (
        "structure.md#recruitment",
        "breakpoint truncate same_year multiplier resample season_sigma area_sigma",
    ),
    "Fleets that change": ("structure.md#fleets-that-change", "catchability variation"),
    "Several stocks": ("several-stocks.md#the-model", "stocks"),
    "A history of combined catches": ("several-stocks.md#a-history-of-combined-catches", "stocks"),
    "TACs by stock and area": ("several-stocks.md#tacs", "stocks tacs"),
    "What a TAC's procedure sees": ("several-stocks.md#what-a-tacs-procedure-sees", "stocks tacs"),
    "When the fleets stop": (
        "several-stocks.md#when-the-fleets-stop",
        "stocks stops_at limited_by",
    ),
    "Discards and minimum sizes": ("discards.md", "retention minimum_size"),
    "Farms": ("farms.md#in-the-loop", "farm"),
    "Remedies for farms": ("farms.md#remedies", "farm_correction stereo_video inspection"),
    "Vessels": ("vessels.md#vessels-and-effort", "vessels"),
    "A vessel's year": ("vessels.md#a-year", "vessels"),
    "Measures on fleets": ("vessels.md#measures", "closures max_effort"),
    "Logbooks": ("vessels.md#logbooks", "logbooks"),
    "Indices": ("scenarios.md#indices", ""),
    "Samples": ("scenarios.md#compositions", "age_composition length_composition"),
    "Real data": ("scenarios.md#real-data", "has_real_data"),
    "Close kin": ("close-kin.md#close-kin", "close_kin gene_tagging"),
    "Gene tags": ("close-kin.md#gene-tags", "gene_tagging"),
    "Sharing, and the reference points": ("scenarios.md#implementation", ""),
    "Overshoot and creep of effort": (
        "effort.md#overshoot-and-creep",
        "sets_effort control max_effort",
    ),
    "Shifts and trials": ("scenarios.md#robustness-trials", "shifts robustness reference_points"),
}
"""Each title's place in the manual, and the keys that call for it. With none, any study does."""


def keys_in(study: Study) -> set[str]:
    """Every key that the study states, and a few more for what it implies."""
    stocks = [stock for model in study.grid_models for stock in model.stocks]
    found = {key for model in study.grid_models for key in _keys(model.variant.document.data)}
    implied = {
        "is_fitted": any(stock.inputs.settings.is_fitted for stock in stocks),
        "has_real_data": any(
            stock.inputs.real.indices or stock.design.real_samples for stock in stocks
        ),
        "sets_effort": any(
            tac.is_effort for each in study.procedures.values() for tac in each.tacs
        ),
    }
    return found | {key for key in implied if implied[key]}


def parts_for(keys: set[str]) -> dict[str, str]:
    """The place of each part that these keys call for, by its title."""
    wanted = ((title, place, calls.split()) for title, (place, calls) in PARTS.items())
    return {title: place for title, place, calls in wanted if not calls or keys.intersection(calls)}


def _keys(tree: Any) -> Iterator[str]:
    if isinstance(tree, dict):
        for key, branch in tree.items():
            yield from (str(key), *_keys(branch))
