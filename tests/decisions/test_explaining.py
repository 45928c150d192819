"""A replayed decision is the one that was stored."""

import json
import shutil

import numpy as np
import pytest

import mse
from tests.support import SIMPLE, VPA, changed, write

ESTIMATORS = {name: {"model": name} for name in ("perfect", "vpa", "aspm", "lbvpa", "bsp")}
ESTIMATORS["separable"] = {"model": "separable_vpa", "reference_age": 4, "terminal_f": 0.3}
ESTIMATORS |= {way: {"model": "bsp", "method": way} for way in ("observation_error", "laplace")}
ESTIMATORS["mcmc"] = {"model": "bsp", "method": "mcmc", "draws": 300, "warmup": 200, "chains": 2}
STUDY = {
    "replicates": 3,
    "history.fishing_mortality.longline.1991": 0.05,
    "projection": {"years": 7, "interval": 3, "data_lag": 2},
    "observation.length_composition.longline.sample_size": 500,
    "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.9]},
}


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
@pytest.mark.parametrize("name", ESTIMATORS)
def test_it_gives_the_stored_advice_and_tac(simulate, name):
    procedure = {"estimator": ESTIMATORS[name], "rule": {"model": "hockey_stick", "target": "FMSY"}}
    results = simulate(STUDY, {"procedures.only": procedure | {"max_change": 0.1}})
    found = mse.explain(results, "only", 2, 2027, operating_model="h=0.9")
    stored = results.isel(operating_model=1, procedure=0, replicate=2)
    assert found.summary["tac"] == stored.tac.sel(year=2027).item()
    assert np.nan_to_num(found.summary["advice"], nan=-1) == stored.advice.sel(year=2027).item()
    assert found.tables["data"]["year"].iloc[-1] == 2025
    assert found.tables["fit"]["true_ssb"].iloc[-1] == stored.ssb.sel(year=2025).item()


def test_it_names_the_limit_and_needs_only_the_runs_folder(command, tmp_path):
    (study := tmp_path / "study").mkdir()
    write(tmp_path, "age,M\n" + "".join(f"{age},0.4\n" for age in range(10)), "m.csv")
    changes = {"procedures.only": VPA | {"max_tac": 100}, "stock.natural_mortality": "../m.csv"}
    mse.run(write(study, changed(SIMPLE, changes)), "out")
    shutil.rmtree(study)
    (tmp_path / "m.csv").unlink()
    asked = (
        "explain",
        shutil.move("out", "moved"),
        "--procedure",
        "only",
        "--replicate",
        1,
        "--year",
    )
    found = json.loads(command(*asked, 2024, "--format", "json").out)
    assert (found["tac"], found["limited_by"]) == (100, "max_tac")
    assert found["advice"] > 100 > found["target_f"] > 0
    assert "max_tac lowers it to 100 t" in command(*asked, 2024, "-o", "why").out
    assert (tmp_path / "why" / "decision.png").exists()
    assert "2021, 2024, 2027" in command(*asked, 2025).err


def test_a_replay_that_differs_is_refused(tmp_path):
    def erratic(case):
        return np.random.default_rng().uniform(500, 900)

    results = mse.run(SIMPLE | {"procedures": {"p": {"rule": erratic}}}, tmp_path)
    with pytest.raises(mse.InputError, match="plugins="):
        mse.explain(results, "p", 0, 2021)
    with pytest.raises(mse.InputError, match="the replay gives"):
        mse.explain(results, "p", 0, 2021, plugins=erratic)


def test_results_of_other_defaults_are_shown_as_stored_or_refused(simulate):
    """A limit can hide a change of fit from the TAC, so the estimates must agree too."""
    procedure = {"estimator": {"model": "bsp"}, "rule": {"model": "constant_catch", "catch": 900}}
    results = simulate({"procedures.only": procedure})
    results.attrs["versions"] = json.dumps({"tuna-mse": "0.2.0"})
    assert mse.explain(results, "only", 0, 2021).summary["tac"] == 900
    results["estimated_depletion"] = 1.2 * results["estimated_depletion"]
    with pytest.raises(mse.InputError, match=r"estimated_depletion(.|\n)*tuna-mse 0\.2\.0"):
        mse.explain(results, "only", 0, 2021)
