"""The value of knowledge and of data, against a case that has a closed form.

The catch is a small constant TAC, and `share_taken` is that over SSB0, which follows the recruits.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import sem

import mse
from mse.decisions.retuning import Bound, Goal, Level, Response
from mse.decisions.uncertainties import better_data
from mse.results.bootstrap import resampled, sample_counts
from mse.results.measuring import summary_of
from mse.results.statistics.status import RiskWorstYear
from mse.results.statistics.yields import MeanCatch
from mse.simulation.study import Study
from tests.support import SIMPLE, changed, in_memory, main_statistics, write


class ShareTaken(mse.Statistic):
    name, unit, better = "share_taken", "ratio", "lower"

    def measure(self, results):
        return (results.catch / results.ssb0).mean("year")


SIZE = "stock.recruitment.r0"
PLAN = {"parameter": "rule.catch", "range": [0, 1500], "statistic": "share_taken", "target": 0.02}
CASE = changed(
    SIMPLE,
    {
        "projection.years": 3,
        "observation": {"indices": {"cpue": {"fleet": "longline", "sigma": 0.2}}},
        "tuning.only": PLAN,
    },
)
GRID = {
    "grid.size": {"parameter": SIZE, "values": [1e6, 3e6], "weights": [3, 1]},
    "grid.idle": {"parameter": "observation.indices.cpue.hyperstability", "values": [0.5, 1]},
}


def valued(folder, *changes):
    found = mse.value(changed(CASE, *changes), folder, workers=1, plugins=[ShareTaken])
    return found.tables["value"].set_index("uncertainty"), found


@pytest.fixture(scope="module")
def unit():
    """The tuned catch of a stock with a million recruits."""
    return 0.02 * in_memory(CASE, plugins=[ShareTaken])["ssb0"].values[0, 0]


@pytest.mark.parametrize(("holds_in", "usual"), [("average", 1.2), ("each_model", 1)])
def test_a_factor_has_its_value_by_hand_and_an_idle_one_has_none(tmp_path, unit, holds_in, usual):
    """Known, the catches are 1 and 3 units, or 1.5 on average. Unknown, 1 / (3/4 + 1/12) = 1.2."""
    table, found = valued(tmp_path, GRID, {"tuning.only.holds_in": holds_in})
    assert table["gain"]["size"] == pytest.approx((1.5 - usual) * unit, rel=1e-3)
    assert table["relative_gain"]["size"] == pytest.approx(1.5 / usual - 1, rel=1e-3)
    assert table["effect"].to_dict() == {"size": "gain", "idle": "none", "indices.cpue": "none"}
    assert not table[["gain", "se"]][1:].values.any() and not found.warnings
    levels = found.tables["levels"].query("uncertainty == 'size'")
    assert_allclose(levels[["value", "share_taken"]], [[unit, 0.02], [3 * unit, 0.02]], rtol=1e-3)


def test_a_level_that_cannot_reach_the_target_is_compared_at_the_same_risk(tmp_path, unit):
    """The large stock stops at 2 units. So the average share is 11/12, which 1.1 units give."""
    table, found = valued(tmp_path, GRID, {"tuning.only.range": [0, float(2 * unit)]})
    assert table["gain"]["size"] == pytest.approx((1.25 - 1.1) * unit, rel=1e-3)
    assert "cannot reach its goal for size (3000000.0)" in found.warnings[0]


def test_objectives_take_the_place_of_a_target(tmp_path, unit):
    bound = {"share_taken": {"at_most": 0.02}}
    plan = {"parameters": {"rule.catch": [0, 1500]}, "objectives": bound}
    table, _ = valued(tmp_path, GRID, {"tuning.only": plan})
    assert table["gain"]["size"] == pytest.approx(0.3 * unit, rel=1e-3)


def test_a_drawn_parameter_is_known_to_its_third(tmp_path, unit):
    drawn = {SIZE: {"uniform": [1e6, 3e6]}, "observation.indices.cpue.creep": {"uniform": [0, 0.1]}}
    table, _ = valued(tmp_path, drawn, {"replicates": 240})
    ends = np.linspace(1, 3, 4)  # the tuned catch is the harmonic mean of the sizes
    by_hand = np.mean(np.diff(ends) / np.diff(np.log(ends))) - 2 / np.log(3)
    size, idle = table.loc[SIZE], table.loc["observation.indices.cpue.creep"]
    assert size["effect"] == "gain" and size["se"] < 0.15 * size["gain"]
    assert abs(size["gain"] - by_hand * unit) < 2.5 * size["se"]
    assert idle["effect"] == "too close to call" and abs(idle["gain"]) < 0.05 * size["gain"]


def test_better_data_gain_what_a_second_tuning_with_them_gains(tmp_path, command):
    rule = {"model": "index_ratio", "base_years": {"first": 2011, "last": 2020}}
    plan = {"range": [0.3, 1.5], "statistic": "lowest_ssb", "target": 1.1, "tolerance": 2e-4}
    study = {"procedures.only.rule": rule, "tuning.only": plan, "replicates": 10}
    study = changed(CASE, study, {"projection.years": 9, "observation.indices.cpue.sigma": 0.6})
    catches = []
    for sigma in (0.6, 0.3):
        settings = changed(study, {"observation.indices.cpue.sigma": sigma})
        tuned = mse.tune(settings, tmp_path / str(sigma), workers=1).summary["procedures"]
        catches.append(
            main_statistics(in_memory(settings | {"procedures": tuned}))["mean_catch"].iloc[0]
        )
    done = command("value", write(tmp_path, study), "--workers", 1, "--format", "json")
    (row,) = json.loads(done.out)["value"]
    assert row["gain"] == pytest.approx(catches[1] - catches[0], abs=0.002 * catches[0])
    assert row["gain"] > 0.01 * catches[0]
    assert (tmp_path / "outputs" / "simple" / "value" / "value.png").exists()


def test_each_source_of_data_is_made_better_as_if_by_hand():
    sigma, ages = "observation.catch.sigma", "observation.age_composition.longline.sample_size"
    study = Study.read(changed(SIMPLE, {sigma: {"uniform": [0.2, 0.4]}}))
    by_hand = {"catch": {sigma: {"uniform": [0.1, 0.2]}}, "age_composition.longline": {ages: 800}}
    for source in better_data(study)[1:]:
        other = changed(SIMPLE, {sigma: {"uniform": [0.2, 0.4]}}, by_hand.pop(source.name))
        ours, theirs = (
            each.grid_models[0].spin_up(np.arange(2)).observer.past_data
            for each in (source.applied(study), Study.read(other))
        )
        assert_allclose(ours.fleet_catch, theirs.fleet_catch)
        assert_allclose(*(data.age_composition["longline"].shares for data in (ours, theirs)))
    assert not by_hand


def test_the_error_takes_in_that_of_the_tuning():
    """The catch is the parameter itself, so all of its error comes from the noisy statistic."""
    noise = np.random.default_rng(1).normal(1, 0.2, (1, 100))
    statistics = dict.fromkeys(("catch", "load"), MeanCatch())
    goal = Goal("catch", [Bound("load", 1, 1, 0.005, -1)], statistics, False, (0, 3), False)
    response = Response(goal, lambda value: {"catch": value + 0 * noise, "load": value * noise})
    level = Level("all", np.ones(1), np.ones(1, bool), sample_counts(100))
    response.refine(level)
    catches = response.tuned(level).catch
    assert catches[0] == pytest.approx(1 / noise.mean())
    assert catches[1:].std() == pytest.approx(sem(noise[0]) / noise.mean() ** 2, rel=0.15)


@pytest.mark.parametrize("statistic", [MeanCatch(), MeanCatch(quantile=0.3), RiskWorstYear()])
def test_a_sample_has_the_estimate_of_its_replicates(statistic):
    values = np.random.default_rng(2).random((2, 9, 4) if statistic.is_across else (2, 9))
    values[0, :3], weights, counts = np.nan, np.array([0.3, 0.7]), sample_counts(9)[:3]
    expected = [summary_of(statistic, values.repeat(n, axis=1), weights).estimate for n in counts]
    assert_allclose(resampled(statistic, values, weights, counts), expected)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"tuning": {}}, "this key is missing"),
        ({"tuning.only.target": 50}, "out of its range"),
        ({"observation": {}}, "add a grid"),
    ],
)
def test_a_study_with_nothing_to_value_is_refused(tmp_path, change, said):
    with pytest.raises(mse.InputError, match=said):
        valued(tmp_path, change)
