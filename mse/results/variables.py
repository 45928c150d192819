"""The variables of a results file: their dimensions, units and meaning."""

from typing import NamedTuple

RESULTS_FORMAT = 1
NONE = -1.0
"""Stands where a stage of a decision gave nothing, since a result holds no NaN."""

CURVE_DEPLETIONS = (0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5)
"""The points at which the stock-recruit curve is stored."""

_TRUTH = ("operating_model", "replicate")
_PAST = (*_TRUTH, "history_year")
_FUTURE = ("operating_model", "procedure", "replicate", "year")


class Variable(NamedTuple):
    """One stored array."""

    dimensions: tuple[str, ...]
    units: str
    meaning: str
    dtype: str = "float32"
    has_gaps: bool = False  # whether it holds `NONE` where there is no value


def _estimate(units: str, quantity: str) -> Variable:
    when = "for the last year of data, as estimated for this year's TAC"
    return Variable(_FUTURE, units, f"{quantity} {when}; -1 if there is none", has_gaps=True)


VARIABLES = {
    "ssb": Variable(_FUTURE, "t", "spawning biomass"),
    "biomass": Variable(_FUTURE, "t", "biomass at the start of the year"),
    "recruitment": Variable(_FUTURE, "fish", "recruits at the first age"),
    "f": Variable(_FUTURE, "1/year", "apical fishing mortality"),
    "catch": Variable(_FUTURE, "t", "true catch"),
    "reported_catch": Variable(_FUTURE, "t", "reported catch"),
    "tac": Variable(_FUTURE, "t", "total allowable catch in force"),
    "ssb_ratio": Variable(_FUTURE, "1", "SSB / SSBMSY; 0 if the stock cannot sustain any"),
    "f_ratio": Variable(_FUTURE, "1", "F / FMSY"),
    "depletion": Variable(_FUTURE, "1", "SSB / SSB0"),
    "reproductive_potential": Variable(_FUTURE, "t", "spawning to come, at the year's mortality"),
    "f_capped": Variable(_FUTURE, "1", "1 if max_f kept a fleet from its catch", "int8"),
    "fleet_catch": Variable((*_FUTURE, "fleet"), "t", "true catch by fleet"),
    "fleet_reported_catch": Variable((*_FUTURE, "fleet"), "t", "reported catch by fleet"),
    "fleet_quota": Variable((*_FUTURE, "fleet"), "t", "the fleet's part of the TAC"),
    "fleet_f": Variable((*_FUTURE, "fleet"), "1/year", "apical fishing mortality by fleet"),
    "fleet_effort": Variable((*_FUTURE, "fleet"), "1", "effort over the fleet's recent effort"),
    "profit": Variable((*_FUTURE, "vessel_fleet"), "money", "the profit of a fleet's vessels"),
    "active_vessels": Variable((*_FUTURE, "vessel_fleet"), "vessels", "vessels in the fishery"),
    "fishing_power": Variable((*_FUTURE, "vessel_fleet"), "1", "their mean power"),
    "advice_due": Variable(_FUTURE, "1", "1 if the procedure was run for this year", "int8"),
    "fit_status": Variable(_FUTURE, "1", "0 if the decision was fine, or none was due", "int8"),
    "advice": Variable(
        _FUTURE, "t", "the rule's TAC, before limits; -1 if there is none", has_gaps=True
    ),
    "estimated_ssb": _estimate("t", "SSB"),
    "estimated_f": _estimate("1/year", "F"),
    "estimated_ssb_ratio": _estimate("1", "SSB / SSBMSY"),
    "estimated_f_ratio": _estimate("1", "F / FMSY"),
    "estimated_depletion": _estimate("1", "SSB / SSB0"),
    "estimated_spr": _estimate("1", "the spawning potential ratio"),
    "f_msy": Variable(_FUTURE, "1/year", "FMSY under the year's selectivity and allocation"),
    "msy": Variable(_FUTURE, "t", "maximum sustainable yield"),
    "ssb_msy": Variable(_FUTURE, "t", "spawning biomass at MSY"),
    "msy_at_max_f": Variable(_FUTURE, "1", "1 if yield has no peak, and max_f stands in", "int8"),
    "observed_index": Variable(
        (*_FUTURE, "index_name"), "1", "an index; -1 in a gap", has_gaps=True
    ),
    "history_observed_index": Variable(
        (*_PAST, "index_name"), "1", "a past index; -1 in a gap", has_gaps=True
    ),
    "history_expected_index": Variable(
        (*_PAST, "index_name"), "1", "what it would be with no error"
    ),
    "history_last_tac": Variable(_TRUTH, "t", "the TAC at the end of the history"),
    "fleet_selectivity_at_age": Variable(
        (*_TRUTH, "fleet", "age"), "1", "as the projection starts"
    ),
    "recruits_on_curve": Variable((*_TRUTH, "curve_depletion"), "1", "R / R0 at this SSB / SSB0"),
    "drawn_value": Variable((*_TRUTH, "drawn_parameter"), "1", "as drawn; 0 if the model fixes it"),
    "unfished_ssb": Variable((*_TRUTH, "year"), "t", "SSB of a twin that was never fished"),
    "history_fleet_f": Variable((*_PAST, "fleet"), "1/year", "past apical F by fleet"),
    "history_fleet_effort": Variable((*_PAST, "fleet"), "1", "past effort over the recent effort"),
    "ssb0": Variable(_TRUTH, "t", "unfished spawning biomass"),
    "unfished_reproductive_potential": Variable(_TRUTH, "t", "RP0"),
    "r0": Variable(_TRUTH, "fish", "unfished recruitment"),
    "recruitment_sigma": Variable(_TRUTH, "1", "sd of log recruitment deviations"),
    "recruitment_rho": Variable(_TRUTH, "1", "their lag-one correlation"),
    "recruitment_multiplier": Variable(_TRUTH, "1", "future recruits over those of the curve"),
    "history_ssb": Variable(_PAST, "t", "past spawning biomass"),
    "history_unfished_ssb": Variable(_PAST, "t", "past SSB of the twin that was never fished"),
    "history_biomass": Variable(_PAST, "t", "past biomass at the start of the year"),
    "history_recruitment": Variable(_PAST, "fish", "past recruits"),
    "history_f": Variable(_PAST, "1/year", "past apical fishing mortality"),
    "history_catch": Variable(_PAST, "t", "past true catch"),
    "history_fleet_catch": Variable((*_PAST, "fleet"), "t", "past true catch by fleet"),
    "history_reported_catch": Variable(_PAST, "t", "past reported catch"),
    "history_fleet_reported_catch": Variable((*_PAST, "fleet"), "t", "the same by fleet"),
    "farm_catch_at_age": Variable((*_FUTURE, "farm", "age"), "fish", "a farm's reported ages"),
    "farm_harvested_number": Variable((*_FUTURE, "farm"), "fish", "fish harvested from the cages"),
    "farm_harvested_weight": Variable((*_FUTURE, "farm"), "t", "their observed weight"),
    "rejected_draws": Variable(_TRUTH, "1", "draws that could not have had the history", "int16"),
    "fleet_catch_in_numbers": Variable((*_FUTURE, "fleet"), "fish", "the fish that a fleet kills"),
    "history_fleet_catch_in_numbers": Variable((*_PAST, "fleet"), "fish", "the same in the past"),
}

DISCARDS = "discards"
MEAN_F = "f_ages"
MATCHES = "matches"
_FATES = {
    "landings": "catch that is kept",
    "discards": "catch that is put back, alive or dead",
    "dead_catch": "landings and the discards that die",
}
EXTRAS = {
    DISCARDS: {
        f"{era}{kind}{name}": Variable((*years, *axis), "t", meaning)
        for era, years in (("", _FUTURE), ("history_", _PAST))
        for kind, axis in (("", ()), ("fleet_", ("fleet",)))
        for name, meaning in _FATES.items()
    },
    MEAN_F: {
        "mean_f": Variable(_FUTURE, "1/year", "mean F over the stock's f_ages"),
        "mean_f_msy": Variable(_FUTURE, "1/year", "the same at MSY"),
        "history_mean_f": Variable(_PAST, "1/year", "the same in the past"),
    },
    MATCHES: {
        name: Variable(
            _FUTURE, "1", "matches per comparison, by the later sample; -1 in a gap", has_gaps=True
        )
        for name in ("parent_offspring_rate", "half_siblings_rate", "gene_tagging_rate")
    },
}
"""Variables that only a study with discards, `f_ages` or genetic samples stores and reserves."""

WITH_GAPS = [
    name for group in (VARIABLES, *EXTRAS.values()) for name in group if group[name].has_gaps
]

RESERVED = {
    *VARIABLES,
    *_FUTURE,
    *("history_year", "fleet", "farm", "age", "index_name", "vessel_fleet"),
    *("curve_depletion", "drawn_parameter", "stated_chance", "stated_quantile"),
    *("index_is_real", "years_to_recruit", "prior_weight", "real_sample", "real_sample_bin"),
    *("weight", "is_trial", "data_lag", "sees_truth", "first_error"),
}
"""Names that a grid factor cannot take, since it is stored under its own."""
