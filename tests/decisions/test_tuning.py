import pytest

import mse
from tests.support import ROOT, VPA, in_memory, main_statistics, parse, write

TUNING = {
    "replicates": 40,
    "projection.years": 15,
    "procedures.only": VPA,
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.9], "weights": [1, 2]},
    "robustness": {"ruin": {"implementation.bias": 3}},
    "performance.statistics.late": {"model": "p_green", "years": {"first": 2030}},
    "tuning.only": {"range": [0.2, 1.2], "statistic": "late", "target": 0.6},
}


def test_the_tuned_scenario_runs_and_meets_the_target(scenario, tmp_path):
    row = mse.tune(scenario(TUNING), tmp_path / "tuned").tables["tuning"].iloc[0]
    results = mse.run(tmp_path / "tuned" / "tuned.yaml", tmp_path / "out")
    assert mse.compare(results)["late"].item() == pytest.approx(row["estimate"])
    assert row["estimate"] == pytest.approx(0.6, abs=0.005)
    assert 0 < abs(row["fresh_estimate"] - 0.6) < 4 * row["fresh_se"]
    with pytest.raises(mse.InputError, match="overwrite=True"):
        mse.tune(scenario(TUNING), tmp_path / "tuned")


def test_several_parameters_give_the_most_catch_that_meets_the_objectives(scenario, tmp_path):
    rule = {
        "model": "index_ratio",
        "base_years": {"first": 2011, "last": 2013},
        "bounds": [0.5, 1.2],
    }
    ranges = {"rule.multiplier": [0.5, 2], "rule.bounds.1": [1.0, 1.5], "rule.recent_years": [1, 4]}
    study = {
        "replicates": 30,
        "procedures.only.rule": rule,
        "performance.objectives.p_green.at_least": 0.6,
    }
    found = mse.tune(
        scenario(study, {"tuning.only": {"parameters": ranges, "trials": 90}}), tmp_path / "t"
    )
    tuned = mse.compare(mse.run(tmp_path / "t" / "tuned.yaml", tmp_path / "tuned")).iloc[0]
    assert tuned["mean_catch"] == pytest.approx(found.tables["tuning"]["estimate"][0])
    assert 0.6 <= tuned["p_green"] < 0.63
    scan = {"procedures.only.rule.multiplier": [0.5 + 0.05 * i for i in range(25)]}
    scanned = main_statistics(in_memory(scenario(study, scan)))
    assert tuned["mean_catch"] > scanned.query("p_green >= 0.6")["mean_catch"].max()
    assert found.tables["objectives"]["fresh_estimate"][0] != tuned["p_green"]
    assert (tmp_path / "t" / "frontier.png").exists()


def test_objectives_that_cannot_be_met_are_said_to_be(command, scenario):
    plan = {
        "parameters": {"rule.multiplier": [0.1, 0.2]},
        "trials": 20,
        "objectives": {"mean_catch": {"at_least": 999}},
    }
    result = command("tune", scenario({"tuning.only": plan}), "-o", "out")
    assert (result.code, "the nearest has a mean_catch of 300" in result.err) == (1, True)


def test_a_target_out_of_reach_is_said_to_be(command, scenario, tmp_path):
    file = scenario(TUNING, {"tuning.only.range": [0.05, 0.1], "replicates": 4})
    result = command("tune", file, "-o", "out")
    assert (result.code, "out of reach from 0.05 to 0.1" in result.err) == (1, True)
    assert not (tmp_path / "out" / "tuned.yaml").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tuning.only.parameter": "rule.multiplyer"}, "did you mean 'multiplier'"),
        ({"tuning.only.range": [-1, 1]}, "greater than or equal to 0"),
        ({"tuning.only.target": 60}, "not a share"),
        ({"tuning.only.holds_in": "each"}, "each_model"),
        ({"tuning.only.holds_in": "each_model", "tuning.only.statistic": "p_orange"}, "is safe"),
        ({"tuning.other": {"range": [0, 1], "target": 0.5}}, "no such procedure"),
    ],
)
def test_bad_tuning_is_refused_before_any_run(scenario, change, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(scenario(TUNING, change))


def test_bluefin(tmp_path):
    study = parse("{format: 1, replicates: 16, grid: {M: {values: [0.3], weights: [1]}}}")
    file = write(tmp_path, study | {"extends": str(ROOT / "scenarios" / "pacific_bluefin.yaml")})
    table = mse.tune(file, tmp_path / "out").tables["tuning"]
    assert table["estimate"].item() == pytest.approx(0.6, abs=0.01)


def test_a_wide_tolerance_ends_the_search_sooner(scenario, tmp_path):
    file = scenario(TUNING, {"tuning.only.tolerance": 0.45, "replicates": 4})
    assert len(mse.tune(file, tmp_path).tables["trials"]) == 1


def test_a_bracket_is_found_though_the_statistic_does_not_apply_at_one_end(scenario, tmp_path):
    plan = {"tuning.only": {"range": [0, 2], "statistic": "catch_rate", "target": 1.2}}
    assert mse.tune(scenario(plan), tmp_path).tables["tuning"]["reached"].all()


def test_a_value_tuned_beside_a_table_of_draws_is_written(scenario, tmp_path):
    write(tmp_path, "m\n0.4\n0.41\n", "m.csv")
    assumed = {
        "natural_mortality": {"draws": "m.csv", "column": "m"},
        "recruitment": {"steepness": 0.7},
    }
    procedure = VPA | {"assumed": assumed, "rule": {"model": "constant_f", "target": "FMSY"}}
    plan = {"parameter": "assumed.recruitment.steepness", "range": [0.4, 0.9], "tolerance": 50}
    plan |= {"statistic": "mean_catch", "target": 2200}
    mse.tune(scenario({"procedures.only": procedure, "tuning.only": plan}), tmp_path / "t")
    table = mse.compare(mse.run(tmp_path / "t" / "tuned.yaml", tmp_path / "out"))
    assert table["mean_catch"].item() == pytest.approx(2200, abs=50)
