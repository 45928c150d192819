"""What each stored format held when it was released must keep opening, whole."""

from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import mse

FORMATS = sorted(folder for folder in Path(__file__).parent.iterdir() if folder.name.isdecimal())


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_its_results_open_and_its_scenario_runs(folder, tmp_path):
    with xr.open_dataset(folder / "results.nc") as raw, mse.open_results(folder) as stored:
        assert set(raw.variables) <= set(stored.variables)
        again = mse.run(folder / "scenario.yaml", tmp_path)
        assert all(again[name].dims == raw[name].dims for name in raw.variables)
    then = pd.read_csv(folder / "comparison.csv", index_col="procedure")
    now = mse.compare(folder)[then.columns]
    # A perfect estimator's error is the rounding of single precision.
    pd.testing.assert_frame_equal(now, then, check_dtype=False, atol=1.2e-7)
    assert mse.report(folder, tmp_path).stat().st_size > 10_000
