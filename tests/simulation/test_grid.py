import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from tests.support import BLUEFIN, REMOVE, ROOT, SIMPLE, bluefin_scenario, changed, write

GRID = {
    "h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.9], "weights": [1, 3]},
    "late": {
        "parameter": "history.fishing_mortality.longline.2020",
        "values": [0.1, 0.3, {"uniform": [0.4, 0.5]}],
        "labels": ["low", "middle", "high"],
    },
}


def test_the_grid_is_factorial_and_weighted(simulate):
    results = simulate({"grid": GRID})
    assert results.h.values.tolist() == [0.6] * 3 + [0.9] * 3
    assert results.late.values.tolist() == ["low", "middle", "high"] * 2
    assert_allclose(results.weight, [1 / 12] * 3 + [1 / 4] * 3)


def test_a_level_is_the_scenario_written_that_way(simulate):
    level = simulate({"grid": GRID}).sel(operating_model="h=0.9, late=low", drop=True)
    changes = {"stock.recruitment.steepness": 0.9, "history.fishing_mortality.longline.2020": 0.1}
    alone = simulate(changes).isel(operating_model=0, drop=True)
    level = level[list(alone)]  # it also lists the parameters that only other levels draw
    xr.testing.assert_equal(level.drop_vars("weight"), alone.drop_vars("weight"))


def test_the_grid_reaches_observation_and_implementation(simulate):
    grid = {
        "hidden": {"parameter": "observation.catch.bias", "values": [-0.5]},
        "over": {"parameter": "implementation.bias", "values": [0, 0.1]},
    }
    results = simulate({"grid": grid}).isel(procedure=0, replicate=0, year=0)
    assert_allclose(results.reported_catch, [750, 825])


def test_the_grid_can_swap_the_assessment_and_its_stock(bluefin):
    text = (BLUEFIN / "vpa.yaml").read_text().replace("mortality: 0.3", "mortality: 0.35")
    other = write(bluefin, text, "other.yaml")
    grid = {"fit": {"parameter": "history.assessment", "values": ["vpa.yaml", "other.yaml"]}}
    results = mse.run(bluefin_scenario(bluefin, grid=grid), bluefin / "out")
    assert_allclose(results.history_ssb[1, 0], mse.assess(other).series["ssb"], rtol=1e-6)


def test_the_bluefin_study_makes_biological_sense(tmp_path):
    results = mse.run(ROOT / "scenarios" / "pacific_bluefin.yaml", tmp_path, replicates=4)
    table, end = mse.compare(results), results.depletion.isel(year=-1).mean("replicate")
    order = ["no_fishing", "vpa_f01", "vpa_f25", "current_catch"]
    assert (
        end.sel(procedure=order).weighted(results.weight).mean("operating_model").diff("procedure")
        < 0
    ).all()
    assert (end.sel(procedure="no_fishing") > 0.7).all()
    assert table.failed_fits.max() < 0.02
    assert table.mean_catch["no_fishing"] == 0


def test_cases_set_several_parameters_at_once(simulate):
    slow = {"stock.natural_mortality": 0.3, "stock.growth.k": 0.2}
    results = simulate({"grid.life": {"cases": {"usual": {}, "slow": slow}, "weights": [3, 1]}})
    assert_allclose(results.weight, [0.75, 0.25])
    assert_allclose(results.ssb.sel(operating_model="life=slow"), simulate(slow).ssb[0])


def test_a_sample_of_the_grid_follows_its_weights(simulate):
    results = simulate({"grid": GRID, "grid_sample": 4000, "replicates": 1})
    assert_allclose(results.weight, [1 / 12] * 3 + [1 / 4] * 3, atol=0.02)
    assert simulate({"grid": GRID, "grid_sample": 2}).sizes["operating_model"] <= 2


def test_trials_stand_beside_the_grid_and_change_no_average(simulate):
    trials = {"robustness": {"over": {"implementation.bias": 0.2}}}
    usual, more = simulate({"grid": GRID}), simulate({"grid": GRID}, trials)
    assert more.is_trial.values.tolist() == [0] * 6 + [1, 1]
    assert mse.compare(more).equals(mse.compare(usual))
    table = mse.evaluate(more).tables["operating_models"]
    assert_allclose(table["mean_catch"][table["is_trial"]], [1800, 1500])


def test_a_misspelt_trial_is_refused(simulate):
    with pytest.raises(mse.InputError, match="did you mean 'bias'"):
        simulate({"robustness": {"over": {"implementation.bais": 0.2}}})


def test_a_grid_may_list_separately_fitted_models(scenario, tmp_path):
    levels = {}
    for name, m, weight in (("low", 0.3, 3), ("high", 0.5, 1)):
        (folder := tmp_path / name).mkdir()
        (folder / "m.csv").write_text("age,M\n" + "".join(f"{age},{m}\n" for age in range(10)))
        write(
            folder,
            changed(SIMPLE, {"stock.natural_mortality": "m.csv"})["operating_model"],
            "model.yaml",
        )
        levels[name] = {"file": f"{name}/model.yaml", "weight": weight, "factors": {"M": m}}
    steepness = {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.9]}
    grids = (
        {"fit": {"models": levels}},
        {"M": {"parameter": "stock.natural_mortality", "values": [0.3, 0.5], "weights": [3, 1]}},
    )
    listed = mse.run(
        scenario({"operating_model": REMOVE, "grid": grids[0] | {"h": steepness}}), tmp_path / "a"
    )
    varied = mse.run(scenario({"grid": grids[1] | {"h": steepness}}), tmp_path / "b")
    for name in ("ssb", "weight", "M", "h"):
        np.testing.assert_array_equal(listed[name].values, varied[name].values)
    assert listed["fit"].values.tolist() == ["low", "low", "high", "high"]
    assert listed["M"].attrs["parameter"] == "models"


def test_a_factor_may_be_called_discards_unless_there_are_any(simulate):
    grid = {"grid.discards": {"parameter": "observation.catch.bias", "values": [0, -0.1]}}
    assert simulate(grid)["discards"].values.tolist() == [0, -0.1]
    with pytest.raises(mse.InputError, match="results already use this name"):
        simulate(grid, {"procedures.only.minimum_size": {"length": 60, "discard_mortality": 1}})
