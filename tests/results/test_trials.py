"""Robustness trials, on the base case and across the grid."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import sem

import mse
from tests.presentation.test_exporting import exported, shown
from tests.support import IDEAL, ROOT, SIMPLE, bluefin_scenario, changed, in_memory, write

POOR = {"projection.shifts.recruitment": {"multiplier": 0.7}}
STUDY = changed(
    SIMPLE,
    {
        "replicates": 12,
        "procedures.ideal": IDEAL,
        "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.9]},
        "grid.h.weights": [1, 3],
        "performance.objectives": {"p_green": {"at_least": 0.5}},
    },
)
TRIALS = {"poor": POOR, "same": {"projection.max_f": 3}, "ruin": {"implementation.bias": 5}}
ON_GRID = changed(STUDY, {"trials_on": "grid", "robustness": TRIALS})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trials")
    mse.run(write(folder, ON_GRID), folder / "out", workers=1).close()
    return folder / "out"


def rows_of(results, trial, table="trials"):
    return mse.evaluate(results).tables[table].query("trial == @trial")


@pytest.mark.parametrize("change", [POOR, {"stock.natural_mortality": 0.3}])
def test_a_trial_on_the_grid_is_the_grid_with_that_change(change):
    ours = in_memory(changed(ON_GRID, {"robustness": {"t": change}}))
    by_hand = in_memory(changed(STUDY, {"grid.trial": {"cases": {"t": change}}}))
    assert ours["operating_model"].values.tolist() == ["h=0.6", "h=0.9", "t: h=0.6", "t: h=0.9"]
    assert np.array_equal(ours["ssb"][2:], by_hand["ssb"])
    expected = mse.evaluate(by_hand).tables["statistics"]
    both = rows_of(ours, "t").merge(expected, on=["procedure", "statistic"])
    assert len(both) > 10
    assert_allclose(both[["estimate_x", "se_x"]], both[["estimate_y", "se_y"]], rtol=1e-9)


def test_the_change_has_a_paired_error(folder):
    with mse.open_results(folder) as results:
        catch = results["catch"].sel(procedure="ideal").mean("year").values
        rows = rows_of(results, "poor").set_index(["procedure", "statistic"])
    row, changes = rows.loc["ideal", "mean_catch"], [0.25, 0.75] @ (catch[2:4] - catch[:2])
    assert_allclose([row["change"], row["change_se"]], [changes.mean(), sem(changes)], rtol=1e-4)
    assert row["effect"] == "lower" and row["change_se"] < row["se"] / 2
    assert row["reference"] == pytest.approx(mse.compare(folder)["mean_catch"]["ideal"])
    assert {*rows_of(folder, "same")["effect"].dropna()} == {"none"}


def test_a_verdict_is_too_close_to_call_within_the_error(folder):
    row = rows_of(folder, "poor").query("procedure == 'ideal' and statistic == 'mean_catch'")
    catch, error = row[["estimate", "se"]].values[0]
    for errors, verdict in {
        -3: "passes",
        -1: "too close to call",
        1: "too close to call",
        3: "fails",
    }.items():
        bound = {"mean_catch": {"at_least": catch + errors * error}}
        table = mse.evaluate(folder, performance={"objectives": bound}).tables["trial_verdicts"]
        found = table.set_index(["trial", "procedure"]).loc["poor", "ideal"]
        assert (found["verdict"], found["reference_verdict"]) == (verdict, "passes")


def test_the_terminal_gives_one_sentence_a_trial_for_the_chosen_models(folder, command):
    said = command("compare", folder).out
    assert said.count("In the robustness trial") == 3
    assert "trial ruin, the objectives are met by no procedure. Green falls most under only" in said
    assert command("compare", folder, "--operating-model", "h=0.6").out.count("trial") == 3


def test_slick_gives_a_trial_its_weights(folder):
    with mse.open_results(folder) as results:
        slick, expected = exported(results)[0], rows_of(results, "poor")
    catches = expected.query("statistic == 'mean_catch'")["estimate"]
    for chart in ("Quilt", "Boxplot"):
        assert_allclose(shown(slick, chart, "Trial: poor")["mean_catch"], catches, rtol=1e-5)


def test_trials_on_the_grid_are_added_to_a_run(folder, tmp_path):
    mse.run(write(tmp_path, STUDY), tmp_path / "out", workers=1).close()
    with mse.run(write(tmp_path, ON_GRID), tmp_path / "out", workers=1) as found:
        assert mse.evaluate(found).tables["trials"].equals(mse.evaluate(folder).tables["trials"])


def test_a_trial_on_the_base_case_is_compared_with_that():
    ours = in_memory(changed(STUDY, {"robustness.base": POOR}))
    alone = in_memory(changed(STUDY, {"grid": {}, "robustness.poor": POOR}))
    assert ours["operating_model"].values.tolist()[2:] == ["base", "base'"]
    columns = ["estimate", "reference", "change_se"]
    assert_allclose(rows_of(ours, "base")[columns], rows_of(alone, "poor")[columns])


def test_a_trial_overrules_a_factor():
    ours = in_memory(changed(ON_GRID, {"robustness": {"t": {"stock.recruitment.steepness": 0.9}}}))
    xr.testing.assert_equal(*(ours["ssb"].isel(operating_model=i, drop=True) for i in (1, 2)))


def test_a_trial_may_name_one_of_the_real_indices(tmp_path):
    trial = {"creep": {"observation.indices.tw_longline.creep": 0.05}}
    with pytest.warns(mse.InputWarning):
        results = in_memory(bluefin_scenario(tmp_path, robustness=trial))
    last = results["observed_index"].isel(procedure=0, replicate=0, year=-1)
    assert results["index_name"][(last[1] != last[0]).values].values.tolist() == ["tw_longline"]


def test_older_results_have_their_trials_with_no_change():
    with mse.open_results(ROOT / "tests" / "promises" / "formats" / "1") as old:
        table = mse.evaluate(old).tables["trials"]
    assert table["estimate"].notna().any() and table["change"].isna().all()


@pytest.mark.parametrize("holds_in", ["average", "each_trial"])
def test_tuning_takes_trials_on_the_grid(tmp_path, holds_in):
    plan = {"parameter": "rule.catch", "range": [0, 4000], "statistic": "ssb_ratio", "target": 1}
    tuning = {"robustness": {"poor": POOR}, "tuning.only": plan | {"holds_in": holds_in}}
    tuned = mse.tune(write(tmp_path, changed(ON_GRID, tuning)), tmp_path / "tuning", workers=1)
    results = in_memory(tmp_path / "tuning" / "tuned.yaml")
    row = tuned.tables["robustness"].query("statistic == 'p_green'")
    run = rows_of(results, "poor").query("procedure == 'only' and statistic == 'p_green'")
    assert_allclose(row[["estimate", "se"]], run[["estimate", "se"]])
    assert sum("robustness trial poor" in note for note in tuned.warnings) == (
        holds_in == "average"
    )
    if holds_in == "each_trial":
        lowest = results["ssb_ratio"].sel(procedure="only").mean(["replicate", "year"]).min()
        assert lowest == pytest.approx(1, abs=0.006)
        assert tuned.tables["tuning"]["worst_model"][0] == "poor: h=0.6"
