"""Tuning agrees with the comparison of its own result, and a stale tuned file is noticed."""

import shutil
import warnings
from pathlib import Path

import pytest

import mse
from tests.support import changed, parse, write

CASES = Path(__file__).parent / "cases"
TRIALS = {
    "robustness.overcatch": {"implementation.bias": 1},
    "robustness.undercatch": {"implementation.bias": -0.5},
}


def small(folder, *changes):
    scenario = parse((CASES / "tuned_yaml_stale" / "scenario.yaml").read_text())
    return write(folder, changed(scenario, *changes))


def tune_and_run(file):
    tuned = mse.tune(file, file.parent / "t", workers=1)
    return tuned, mse.evaluate(mse.run(file.parent / "t" / "tuned.yaml", file.parent / "r"))


def test_tuning_ends_on_the_side_that_passes_and_names_what_it_misses(tmp_path):
    shutil.copytree(CASES / "tuned_misses_own_objective", tmp_path, dirs_exist_ok=True)
    tuned, run = tune_and_run(tmp_path / "scenario.yaml")
    assert tuned.tables["tuning"]["reached"].all()
    columns = ["procedure", "statistic", "estimate", "passes"]
    ours, theirs = (found.tables["objectives"][columns] for found in (tuned, run))
    assert ours["estimate"].tolist() == pytest.approx(theirs["estimate"].tolist())
    assert ours["passes"].tolist() == theirs["passes"].tolist()
    assert theirs.query("statistic == 'p_green'")["passes"].all()
    missed = theirs.query("not passes")["procedure"].tolist()
    said = [note.split()[0] for note in tuned.warnings if "misses a risk of at most 2.0%" in note]
    assert said == missed != []


@pytest.mark.parametrize(("bound", "nearest"), [("at_most", 0.1), ("at_least", 0.15)])
def test_a_statistic_that_jumps_over_its_bound_ends_on_the_step_that_passes(
    tmp_path, bound, nearest
):
    """Twenty replicates give steps of 5%. The objective knows the statistic by another name."""
    changes = {
        "tuning.fixed": {"parameter": "rule.catch", "range": [500, 8000], "target": 0.12},
        "tuning.fixed.statistic": "risk_ever",
        "performance.statistics.breach.model": "risk_ever",
        f"performance.objectives.breach.{bound}": 0.12,
    }
    tuned = mse.tune(small(tmp_path, changes), tmp_path / "t", workers=1)
    row = tuned.tables["tuning"].iloc[0]
    assert (row["reached"], row["estimate"]) == (True, pytest.approx(nearest))
    assert "jumped over; the nearest that passes" in tuned.warnings[0]


SEVERAL = {"parameters": {"rule.catch": [500, 8000]}, "trials": 20}
SEVERAL |= {"objectives": {"p_green": {"at_least": 0.6}}}


@pytest.mark.parametrize("plan", [{}, {"tuning.fixed": SEVERAL}])
def test_the_trials_and_other_objectives_that_are_missed_are_named(tmp_path, plan):
    other = {"performance.objectives.mean_catch.at_least": 9000}
    tuned, run = tune_and_run(small(tmp_path, TRIALS, other, plan))
    table = tuned.tables["robustness"].query("statistic == 'p_green'").set_index("trial")
    by_model = run.tables["operating_models"].query("procedure == 'fixed'")
    green = by_model.set_index("operating_model")["p_green"][table.index]
    assert table["estimate"].tolist() == pytest.approx(green.tolist())
    assert table["passes"].to_dict() == {"overcatch": False, "undercatch": True}
    (said,) = (note for note in tuned.warnings if "p_green of at least" in note)
    assert "robustness trial overcatch" in said
    assert any(note.startswith("fixed misses a mean_catch") for note in tuned.warnings)


@pytest.fixture(scope="module")
def tuned_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    mse.tune(small(folder), folder / "t", workers=1)
    return folder


def stale_warnings(tuned_folder, tmp_path, change):
    shutil.copytree(tuned_folder, tmp_path, dirs_exist_ok=True)
    small(tmp_path, change)
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = mse.run(tmp_path / "t" / "tuned.yaml", tmp_path / "r", replicates=2, workers=1)
    said = [str(warning.message) for warning in caught if "was tuned" in str(warning.message)]
    assert said == [note for note in mse.cautions(results) if "was tuned" in note]
    return said


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"stock.natural_mortality": 0.25}, "'operating_model'"),
        ({"projection.interval": 2}, "'projection'"),
        ({"implementation.bias": 0.1}, "'implementation'"),
        ({"grid.m": {"parameter": "stock.natural_mortality", "values": [0.3, 0.4]}}, "'grid'"),
        ({"procedures.fixed.rule.catch": 1900}, "the procedure itself"),
        ({"performance.years.first": 2025}, "the target or its statistics"),
    ],
)
def test_a_change_since_the_tuning_is_named(tuned_folder, tmp_path, change, part):
    (said,) = stale_warnings(tuned_folder, tmp_path, change)
    assert f"changed since 'fixed' was tuned (in {part})" in said


def test_a_change_that_leaves_the_tuning_alone_is_not(tuned_folder, tmp_path):
    change = {"seed": 5, "description": "New words", "procedures.low.rule.catch": 900}
    assert stale_warnings(tuned_folder, tmp_path, change | TRIALS) == []


def test_advice_notices_a_table_that_has_changed_since_a_candidate_was_tuned(tmp_path):
    shutil.copytree(CASES / "advise_dead_catch", tmp_path, dirs_exist_ok=True)
    scenario = parse((tmp_path / "scenario.yaml").read_text())
    plan = {"parameter": "rule.gain_down", "range": [0, 9], "statistic": "mean_tac", "target": 365}
    write(tmp_path, changed(scenario, {"tuning.trend": plan, "procedures.trend.max_change": [0.5]}))
    mse.tune(tmp_path / "scenario.yaml", tmp_path / "t", workers=1)
    request = parse((tmp_path / "advice.yaml").read_text())
    request |= {"scenario": "t/tuned.yaml", "procedure": "trend_0.5"}
    file = write(tmp_path, request, "advice.yaml")
    assert mse.advise(file).warnings == ()
    write(
        tmp_path, (tmp_path / "catch.csv").read_text().replace("2005,300", "2005,330"), "catch.csv"
    )
    assert "(in a table or a plugin)" in mse.advise(file).warnings[0]
