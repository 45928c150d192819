"""Results of an earlier release say what they can no longer do, and do the rest."""

import shutil

import h5netcdf
import pandas as pd
import pytest
import xarray as xr

import mse
from tests.support import ROOT

FIRST = ROOT / "tests" / "promises" / "formats" / "1"


def test_the_first_release_is_named_where_its_results_cannot_serve():
    years = range(2006, 2021)
    catch = pd.DataFrame({"year": years, "longline": 900.0, "seine": 600.0})
    data = {"catch": catch, "indices": pd.DataFrame({"year": years, "cpue": 1.0})}
    scenario = FIRST / "scenario.yaml"
    advice = {"scenario": scenario, "procedure": "only", "data": data, "results": FIRST}
    for call in (
        lambda: mse.explain(FIRST, "only", 0, 2021),
        lambda: mse.explain(FIRST, "only", 0, 2021, scenario=scenario),
        lambda: mse.advise(advice),
    ):
        with pytest.raises(mse.InputError, match=r"tuna-mse 0\.1\.0 made these results"):
            call()


def test_results_open_whole_although_their_scenario_is_now_refused(tmp_path):
    shutil.copyfile(FIRST / "results.nc", tmp_path / "results.nc")
    with h5netcdf.File(tmp_path / "results.nc", "a") as file:
        scenario = file.attrs["scenario"].replace("model: perfect", "model: aspm, max_cv: 1")
        file.attrs["scenario"] = scenario
    with mse.open_results(tmp_path) as edited, mse.open_results(FIRST) as stored:
        assert "max_cv" in edited.attrs["scenario"]
        xr.testing.assert_equal(edited, stored)
    pd.testing.assert_frame_equal(mse.compare(tmp_path), mse.compare(FIRST))
    assert "age-structured production model" in mse.report(tmp_path).read_text(encoding="utf-8")
