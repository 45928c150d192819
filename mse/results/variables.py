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
    "tac": Variable(_FUTURE, "t", "total allowable catch in force; -1 if none", has_gaps=True),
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
EFFORT = "effort"
MEAN_LENGTH = "mean_length"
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
    EFFORT: {
        "fleet_advised_effort": Variable(
            (*_FUTURE, "fleet"), "1", "its multiple of recent effort; -1 if none", has_gaps=True
        )
    },
    MATCHES: {
        name: Variable(
            _FUTURE, "1", "matches per comparison, by the later sample; -1 in a gap", has_gaps=True
        )
        for name in ("parent_offspring_rate", "half_siblings_rate", "gene_tagging_rate")
    },
    MEAN_LENGTH: {
        f"{era}fleet_mean_length": Variable(
            (*years, "fleet"), "cm", "mean length, with sampling error; -1 in a gap", has_gaps=True
        )
        for era, years in (("", _FUTURE), ("history_", _PAST))
    },
}
"""Variables that only a study with discards, `f_ages`, advised effort or those samples has."""

RESERVED = {
    *VARIABLES,
    *_FUTURE,
    *("history_year", "fleet", "farm", "age", "index_name", "vessel_fleet"),
    *("curve_depletion", "drawn_parameter", "stated_chance", "stated_quantile"),
    *("index_is_real", "years_to_recruit", "prior_weight", "real_sample", "real_sample_bin"),
    *("weight", "is_trial", "data_lag", "sees_truth", "first_error"),
    *("trial_name", "trial_of", "trial_weight"),
}
"""Names that a grid factor cannot take, since it is stored under its own."""

OF_NO_STOCK = {
    *("observed_index", "history_observed_index", "history_expected_index", "drawn_value"),
    *("profit", "active_vessels", "fishing_power"),
}
"""In a study of several stocks, every other variable is stored by stock."""

_TONNES = ("catch", "reported_catch", *_FATES)
SUMMED = {
    f"{era}{name}"
    for era in ("", "history_")
    for name in ("ssb", "biomass", *_TONNES, *(f"fleet_{name}" for name in _TONNES))
} | {"rejected_draws"}
LOWEST, HIGHEST = {"ssb_ratio", "depletion"}, {"f_ratio", "f_capped", "msy_at_max_f"}
_OF_THE_WHOLE = {
    *("tac", "advice", "advice_due", "fit_status", "history_last_tac"),
    *("fleet_quota", "fleet_effort", "fleet_advised_effort"),
}
"""Those three kinds are stored for the stocks together too, and so are these."""

_BY_TAC = (*_FUTURE, "tac_name")
_ESTIMATES = [name for name in VARIABLES if name.startswith("estimated_")]
BY_TAC = {
    "over_quota": Variable(_FUTURE, "t", "true catch over the fleets' quotas"),
    "tac_tonnes": Variable(_BY_TAC, "t", "the TAC in force; -1 if it is of effort", has_gaps=True),
    "tac_replaced": Variable(
        (*_FUTURE[:-1], "tac_name"), "t", "the TAC before the first advice", has_gaps=True
    ),
    "tac_catch": Variable(_BY_TAC, "t", "the true catch that the TAC counts"),
    "tac_over_quota": Variable(_BY_TAC, "t", "that catch over the fleets' quotas"),
    "tac_fleet_quota": Variable((*_BY_TAC, "fleet"), "t", "the fleet's part of the TAC"),
    "tac_fleet_catch": Variable((*_BY_TAC, "fleet"), "t", "its true catch under the TAC"),
    "tac_fleet_uptake": Variable((*_BY_TAC, "fleet"), "1", "that over its quota; 0 with no quota"),
    "tac_fleet_choke": Variable((*_BY_TAC, "fleet"), "1", "1 if that quota stopped it", "int8"),
    **{
        f"tac_{name}": VARIABLES[name]._replace(dimensions=_BY_TAC)
        for name in ("advice", "advice_due", "fit_status", *_ESTIMATES)
    },
}
"""What a study stores if it has named TACs or several stocks. A TAC that is not set has zeros."""


def by_stock(name: str) -> str:
    """A variable's name when it is by stock, as `stock_ssb` and `history_stock_ssb`."""
    era = "history_" * name.startswith("history_")
    return f"{era}stock_{name.removeprefix(era)}"


def with_stocks(variables: dict[str, Variable], is_several: bool) -> dict[str, Variable]:
    """Those of a study that lists its stocks, from those of a lone stock."""
    found = {}
    for name, variable in variables.items():
        together = {"the sum over": SUMMED, "the lowest of": LOWEST, "the highest of": HIGHEST}
        for how in (how for how, names in together.items() if name in names and is_several):
            found[name] = variable._replace(meaning=f"{variable.meaning}; {how} the stocks")
        if name in OF_NO_STOCK | _OF_THE_WHOLE or not is_several:
            found[name] = variable
        if name not in OF_NO_STOCK:
            outer = tuple(axis for axis in variable.dimensions if axis in (*_FUTURE, *_PAST))
            along = *outer, "stock", *variable.dimensions[len(outer) :]
            found[by_stock(name)] = variable._replace(dimensions=along)
    return found


LONE_NAMES = [name for group in (VARIABLES, *EXTRAS.values()) for name in group]
_GAPPED = {
    name
    for group in (VARIABLES, BY_TAC, *EXTRAS.values())
    for name in group
    if group[name].has_gaps
}
WITH_GAPS = sorted({*_GAPPED, *map(by_stock, _GAPPED)})
