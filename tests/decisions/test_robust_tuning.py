"""Tuning that must hold in each model or trial, checked by a run of what it writes."""

import shutil
from pathlib import Path

import pytest

import mse
from mse.running.tuned_on import stale_tunings
from mse.simulation.study import Study
from tests.support import SIMPLE, changed, in_memory, parse, write

CASE = Path(__file__).with_name("cases") / "tuned_fails_every_trial"
STUDY = {
    "replicates": 10,
    "grid.size": {"parameter": "stock.recruitment.r0", "values": [1e6, 0.8e6], "weights": [3, 1]},
    "robustness": {"overcatch": {"implementation.bias": 0.6}},
}


def by_model(folder, **performance):
    results = in_memory(folder / "t" / "tuned.yaml")
    tables = mse.evaluate(results, performance=performance).tables
    return tables["operating_models"].set_index("operating_model"), tables["comparison"].iloc[0]


def test_a_procedure_is_found_that_meets_every_trial(tmp_path):
    """With a third of the case's tries, to be quick."""
    shutil.copytree(CASE, tmp_path, dirs_exist_ok=True)
    plan = {"tuning.ce.holds_in": "each_trial", "tuning.ce.trials": 30}
    file = write(tmp_path, changed(parse((CASE / "scenario.yaml").read_text()), plan))
    tuned = mse.tune(file, tmp_path / "t", workers=1)
    models, average = by_model(tmp_path)
    assert len(models) == 7 and average["mean_catch"] >= 14_000
    assert models["risk"].max() <= 0.05 and models["p_green"].min() >= 0.6 - 1e-6
    objectives = tuned.tables["objectives"].set_index("statistic")
    assert objectives["worst_model"]["p_green"] == models["p_green"].idxmin()
    assert objectives["estimate"]["risk"] == pytest.approx(models["risk"].max())

    trials = tuned.tables["candidates"]
    chosen = trials[trials["chosen"]].iloc[0]
    assert chosen["catch_variability"] == pytest.approx(average["catch_variability"])
    assert chosen["worst_catch_variability"] == pytest.approx(models["catch_variability"].max())
    merits = trials[["mean_catch", "worst_catch_variability", "worst_risk"]].values * [1, -1, -1]
    gaps = merits[:, None] - merits
    is_beaten = ((gaps >= 0).all(axis=2) & (gaps > 0).any(axis=2)).any(axis=0)
    assert (trials["on_frontier"] == ~is_beaten).all() and 5 < is_beaten.sum() < len(trials) - 5


@pytest.mark.parametrize(
    ("holds_in", "worst", "statistic", "target"),
    [("each_model", "size=800000.0", "p_green", 0.6), ("each_trial", "overcatch", "f_ratio", 0.8)],
)
def test_the_worst_model_meets_a_target(tmp_path, holds_in, worst, statistic, target):
    plan = {"parameter": "rule.catch", "range": [200, 4000], "holds_in": holds_in}
    plan |= {"statistic": statistic, "target": target, "tolerance": 0.02}
    settings = changed(SIMPLE, STUDY, {"tuning.only": plan})
    row = mse.tune(write(tmp_path, settings), tmp_path / "t", workers=1).tables["tuning"].iloc[0]
    values = by_model(tmp_path)[0][statistic]
    assert row["worst_model"] == worst and values[worst] == pytest.approx(target, abs=0.02)
    if holds_in == "each_model":
        assert values["size=1000000.0"] > values[worst] > values["overcatch"]
    else:
        assert values.idxmax() == worst

    write(tmp_path, changed(settings, {"robustness.overcatch": {"implementation.bias": 0.7}}))
    stale = stale_tunings(Study.read(tmp_path / "t" / "tuned.yaml"))
    assert len(stale) == (holds_in == "each_trial")


def test_two_parameters_are_drawn_over_their_ranges(scenario, tmp_path):
    ranges = {"rule.catch": [500, 4000], "max_change": [0.1, 0.5]}
    plan = {"parameters": ranges, "trials": 20, "objectives": {"p_green": {"at_least": 0.6}}}
    tuned = mse.tune(scenario({"tuning.only": plan}), tmp_path / "t", workers=1)
    axes = tuned.figures()["heat_map"].axes[0]
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((500, 4000, 0.1, 0.5))
    catch = axes.images[0].get_array()
    assert catch[-1, 0] < catch[-1, -1] and (tmp_path / "t" / "heat_map.png").exists()
