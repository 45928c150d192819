"""A procedure with lists of values becomes one candidate for each."""

import pytest

import mse
from mse.simulation.study import Study

RATIO = {"model": "index_ratio", "base_years": {"first": 2011, "last": 2013}}


def procedures(scenario, procedure, *changes):
    return Study.read(scenario({"procedures": {"p": procedure}}, *changes)).procedures


def test_every_combination_is_a_candidate_and_true_lists_stay_lists(scenario):
    rule = RATIO | {"multiplier": [0.8, 1], "bounds": [0.5, 1.5], "indices": ["cpue"]}
    found = procedures(scenario, {"rule": rule, "max_change": {"up": [0.1, 0.2]}})
    assert list(found) == ["p_0.8_0.1", "p_0.8_0.2", "p_1_0.1", "p_1_0.2"]
    last = found["p_1_0.2"]
    assert (last.rule.multiplier, last.rule.bounds, last.settings.max_change.up) == (
        1,
        [0.5, 1.5],
        0.2,
    )


@pytest.mark.parametrize(
    ("procedure", "names"),
    [
        ({"rule": RATIO | {"bounds": [[0.8, 1.2], [0.5, 1.5]]}}, ["p_1", "p_2"]),
        ({"rule": RATIO, "max_change": [0.1, 0.3]}, ["p_0.1", "p_0.3"]),
        ({"rule": {"model": ["rb", "index_slope"]}}, ["p_rb", "p_index_slope"]),
        (
            {
                "rule": RATIO,
                "estimator": {"model": "bsp"},
                "assumed": {"natural_mortality": [0.3] * 10},
            },
            ["p"],
        ),
        (
            {
                "rule": RATIO,
                "estimator": {"model": "bsp"},
                "assumed": {"natural_mortality": {"each": [0.3, 0.5]}},
            },
            ["p_0.3", "p_0.5"],
        ),
    ],
)
def test_what_counts_as_a_list_of_values(scenario, procedure, names):
    assert list(procedures(scenario, procedure)) == names


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"multiplier": [1, -1]}, "multiplier.1: -1"),
        ({"multiplier": [1, 1]}, "repeated"),
        ({"bounds": [1]}, "at least 2"),
    ],
)
def test_a_bad_value_is_named(scenario, rule, message):
    with pytest.raises(mse.InputError, match=message):
        procedures(scenario, {"rule": RATIO | rule})


def test_each_candidate_is_tuned_and_the_tuned_scenario_runs(scenario, tmp_path):
    procedure = {"rule": {"model": "constant_catch", "catch": [1000, 2000]}}
    tuning = {"p": {"range": [0.1, 2], "statistic": "mean_catch", "target": 900}}
    file = scenario({"procedures": {"p": procedure}, "tuning": tuning})
    assert mse.tune(file, tmp_path / "t").tables["tuning"]["value"].tolist() == pytest.approx(
        [0.9, 0.45], 0.01
    )
    found = mse.compare(mse.run(tmp_path / "t" / "tuned.yaml", tmp_path / "out"))
    assert found["mean_catch"].to_dict() == pytest.approx({"p_1000": 900, "p_2000": 900}, 0.01)
