"""No setting is accepted and then ignored: each key of a scenario has a case that changes a run."""

import inspect

import numpy as np
import pytest

from mse.settings import (
    curves,
    fleet,
    history,
    limits,
    model,
    observation,
    procedure,
    programmes,
    recruitment,
    shifts,
    stock,
    traits,
)
from mse.settings import scenario as scenario_keys
from mse.settings.composite import Composite
from mse.settings.keys import Section
from mse.settings.limits import Level
from mse.settings.tables import TableKeys
from mse.settings.vessels import Vessels
from mse.simulation.recording import record_projection
from tests.support import REMOVE, SIMPLE, STRUCTURED, VPA, changed, project, write

BASE = STRUCTURED | {
    "replicates": 2,
    "projection.years": 6,
    "observation.length_composition.seine.sample_size": 80,
    "observation.length_bins": {"first": 20, "last": 140, "width": 10},
    "observation.indices.cpue.creep": 0.01,
    "fleets.longline.selectivity": {
        "model": "list",
        "by": "age",
        "at": [0, 3],
        "values": [0.1, 1],
    },
    "procedures.only": VPA | {"rule": {"model": "hockey_stick", "target": "F0.1", "trigger": 0.9}},
}
SHARES = {"longline": 0.2, "seine": 0.8}
CPUE = "observation.indices.cpue"
CASES = {
    "seed": 2,
    f"{CPUE}.selectivity": [0, 0, 0, 0.5, 1, 1, 1, 1, 1, 1],
    "replicates": 3,
    "stock.recruitment.multiplier": 0.7,
    "stock.ages.plus_group": False,
    "stock.natural_mortality": 0.45,
    "stock.growth.l_inf": 120,
    "stock.growth.k": 0.3,
    "stock.growth.t0": -1,
    "stock.growth.cv": 0.05,
    "stock.growth.model": "gompertz",
    "stock.growth": {"model": "richards", "l_inf": 128, "k": 0.25, "t0": -1.2, "r": -0.8},
    "stock.length_weight.a": 1.5e-5,
    "stock.length_weight.b": 3.0,
    "stock.maturity.at50": 80,
    "stock.maturity.at95": 110,
    "stock.spawning_time": 0.2,
    "stock.recruitment.model": "ricker",
    "stock.recruitment.r0": 2e6,
    "stock.recruitment.steepness": 0.9,
    "stock.recruitment.sigma": 0.4,
    "stock.recruitment.rho": 0.1,
    "stock.sexes.female.weight": list(range(1, 11)),
    "stock.sexes.male.natural_mortality": 0.35,
    "stock.sexes.female_share": 0.6,
    "stock.sexes.spawning_biomass": "both",
    "stock.areas.west.recruitment_share": 0.3,
    "stock.areas.east.moves_to.west": 0.5,
    "fleets.longline.selectivity.at": [0, 4],
    "fleets.longline.selectivity.values": [0.2, 1],
    "fleets.longline.selectivity.by": "length",
    "fleets.longline.areas.west": 0.1,
    "fleets.seine.seasons": [0.5, 0.5],
    "fleets.seine.selectivity.peak": 70,
    "fleets.seine.selectivity.sd_left": 5,
    "fleets.seine.selectivity.sd_right": 30,
    "fleets.seine.selectivity.final": 0.3,
    "history.years.first": 1995,
    "history.years.last": 2019,
    "history.fishing_mortality.seine.2020": 0.2,
    "history.recent_years": 10,
    "projection.years": 7,
    "projection.interval": 2,
    "projection.data_lag": 2,
    "projection.max_f": 0.02,
    "projection.fixed_tacs": {2021: 100},
    "observation.catch.sigma": 0.1,
    "observation.catch.bias": 0.1,
    "observation.catch.fleets.seine.sigma": 0.1,
    f"{CPUE}.fleet": "seine",
    f"{CPUE}.ages": [1, 4],
    f"{CPUE}.unit": "numbers",
    f"{CPUE}.time": 0.1,
    f"{CPUE}.areas": ["east"],
    f"{CPUE}.sigma": 0.1,
    f"{CPUE}.rho": 0.5,
    f"{CPUE}.hyperstability": 0.7,
    f"{CPUE}.creep": 0.03,
    f"{CPUE}.creep_from": 2000,
    f"{CPUE}.years.first": 2000,
    f"{CPUE}.years.last": 2022,
    f"{CPUE}.every": 2,
    f"{CPUE}.missing": [2019],
    "observation.age_composition.seine.sample_size": 30,
    "observation.length_composition.seine.sample_size": 30,
    "observation.age_composition.seine.ageing_error": 0.2,
    "observation.age_composition.seine.effective_size": 10,
    "observation.length_composition.seine.effective_size": 10,
    "observation.length_bins.first": 30,
    "observation.length_bins.last": 100,
    "observation.length_bins.width": 5,
    "implementation.sigma": 0.1,
    "implementation.bias": 0.1,
    "implementation.fleets.seine.bias": 0.1,
    "implementation.allocation": SHARES,
    "grid.m": {"parameter": "stock.natural_mortality", "values": [0.5]},
    "procedures.only.estimator.model": "perfect",
    "procedures.only.rule.target": "F40%",
    "procedures.only.rule.multiplier": 0.5,
    "procedures.only.rule.limit": 0.2,
    "procedures.only.rule.trigger": 0.8,
    "procedures.only.rule.relative_to": "SSBMSY",
    "procedures.only.rule.ramp": "catch",
    "procedures.only.interval": 2,
    "procedures.only.max_change.up": 0,
    "procedures.only.max_change.down": 0,
    "procedures.only.max_change.up_tonnes": 0,
    "procedures.only.max_change.down_tonnes": 0,
    "procedures.only.min_tac": 5000,
    "procedures.only.max_tac": 1,
    "procedures.only.allocation": SHARES,
    "procedures.only.assumed.natural_mortality": 0.5,
    "procedures.only.assumed.growth.k": 0.3,
    "procedures.only.assumed.length_weight.b": 3.0,
    "procedures.only.assumed.weight": list(range(1, 11)),
    "procedures.only.assumed.maturity.at50": 70,
    "procedures.only.assumed.spawning_time": 0.1,
    "procedures.only.assumed.recruitment.steepness": 0.9,
    "procedures.only.assumed.sexes.male.natural_mortality": 0.5,
}

# Keys that act only in another kind of scenario, with the tests that show them at work.
ELSEWHERE = {
    "simulation/test_several_stocks.py": {"stocks", "stops_at", "limited_by"},
    "operating/test_history.py": {
        "catch",
        "depletion",
        "uncertainty",
        "assessment",
        "ages",
        "operating_model",
    },
    "operating/test_fitted_history.py": {"fit", "length_samples", "age_samples", "grid_weights"},
    "operating/test_refitted_history.py": {
        *("catch_multiplier", "fitted_with", "errors", "ssb", "ssb0", "correlations"),
    },
    "estimation/test_lbvpa.py": {"lengths", "catch_at_length"},
    "operating/test_farms.py": {
        *("farm", "excess", "trend", "first_year", "months", "mortality", "harvest_sigma"),
        *("harvest_weight", "stereo_video", "coverage", "farm_correction", "payback"),
    },
    "tables/test_keys.py": {*TableKeys.model_fields},
    "analysis/test_biology.py": {"r"},
    "decisions/test_tuning.py": {"parameters", "maximise", "trials", "holds_in"},
    "workspace/test_importing.py": {"initial_numbers", "recruits", "catch_weight"},
    "operating/test_structure.py": {
        *("birth_seasons", "breakpoint", "discard_mortality", "f_ages", "fecundity", "initial_f"),
        *(
            "length",
            "minimum_size",
            "reference_years",
            "retention",
            "tac_limits",
            "weigh_by_length",
        ),
    },
    "operating/test_quarterly.py": {"spawns_each_season", "twin_start"},
    "operating/test_tabled_history.py": {
        "at_age",
        "numbers",
        "f",
        "catch_numbers",
        "recent_f",
        "deviation_years",
    },
    "operating/test_variation.py": {
        *("future_years", "truncate", "resample", "season_sigma", "area_sigma", "variation"),
        *("catchability", "age_rho", "rescale", "mean_one"),
    },
    "management/test_adopted_rules.py": {
        *("lags", "lengths", "min_change", "fraction", "tonnes", "free_tonnes", "close_below"),
        *("lapse_below", *Level.model_fields, "composites", *Composite.model_fields),
    },
    "observation/test_programmes.py": {
        *("close_kin", "juveniles", "age", "adults", "half_siblings", "detected", "max_gap", "q"),
        *("gene_tagging", "released", "scanned", "extra", "below", "overdispersion"),
        "parent_offspring",
    },
    "management/test_effort.py": {"min_effort"},
    "management/test_banking.py": {"banking", "bank", "borrow", "use"},
    "management/test_several_tacs.py": {"tacs", "share"},
    "results/test_report.py": {"label", "description"},
    "operating/test_own_curve.py": {"breakpoint_tonnes"},
    "operating/test_shifts.py": {
        "shifts",
        "duration",
        "trend_years",
        "switching",
        "usual",
        "shifted",
    },
    "operating/test_vessels.py": {
        *("vessels", "logbooks", "cpue", "closures", "control", "max_effort", "inspection"),
        *Vessels.model_fields,
        *("chance", "penalty", "operator"),
    },
    "results/test_statistics.py": {"performance", "statistics", "objectives"},
    "simulation/test_tuning.py": {"tuning", "range", "statistic", "tolerance"},
    "decisions/test_tuning_cases.py": {"tuned_on"},
    "management/test_rules.py": {"initial_tac"},
    "simulation/test_cases.py": {"screen", "revive", "reference_points"},
    "simulation/test_guarantees.py": {"fallback"},
    "simulation/test_grid.py": {
        *(
            "parameter",
            "weights",
            "labels",
            "cases",
            "grid_sample",
            "robustness",
            "models",
            "factors",
        )
    },
    "workspace/test_importing_structures.py": {"surveys", "same_year"},
    "results/test_trials.py": {"trials_on"},
    "cli/test_commands.py": {"name", "format"},
}


def outcome(folder, *changes):
    run = project(write(folder, changed(SIMPLE, BASE, *changes)))
    lengths = run.data.length_composition["seine"].shares
    arrays = [*record_projection(run).values(), lengths, run.data.indices["cpue"].values]
    return np.nan_to_num(np.concatenate([array.ravel() for array in arrays]))


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return outcome(tmp_path_factory.mktemp("usual"))


@pytest.mark.parametrize("key", CASES)
def test_the_key_changes_the_run(tmp_path, usual, key):
    other = outcome(tmp_path, {key: CASES[key]})
    assert other.shape != usual.shape or not np.allclose(other, usual, rtol=1e-6, atol=0)


def test_the_number_of_seasons_changes_the_run(tmp_path):
    uniform = {"fleets.seine.seasons": REMOVE}
    assert not np.allclose(
        outcome(tmp_path, uniform, {"stock.seasons": 3}), outcome(tmp_path, uniform)
    )


def test_no_key_is_left_without_a_case():
    modules = (
        curves,
        fleet,
        history,
        model,
        observation,
        limits,
        procedure,
        programmes,
        recruitment,
        scenario_keys,
        shifts,
        stock,
        traits,
    )
    classes = [c for module in modules for _, c in inspect.getmembers(module, inspect.isclass)]
    keys = {key for c in classes if issubclass(c, Section) for key in c.model_fields}
    covered = {part for path in CASES for part in path.split(".")}.union(*ELSEWHERE.values())
    assert keys - covered == set()
