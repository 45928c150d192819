import json

import numpy as np
import pytest
import xarray as xr

import mse
from mse.results.statistics import STATISTICS
from mse.results.variables import VARIABLES
from tests.support import ROOT, VPA, parse


def test_statistics_of_a_case_worked_by_hand():
    """Two operating models weighted 1 to 3, with one replicate of three years each."""
    values = {
        "ssb_ratio": [[1.2, 1.0, 0.3], [0.39, 0.4, 1.5]],
        "f_ratio": [[0.5, 1.0, 0.5], [0.1, 2.0, 1.1]],
        "catch": [[10, 20, 30], [0, 0, 0]],
        "reported_catch": [[10, 10, 10], [0, 0, 0]],
        "advice_due": [[1, 0, 1], [1, 0, 1]],
        "fit_status": [[0, 0, 3], [0, 0, 0]],
    }
    axes = "operating_model", "procedure", "replicate", "year"
    results = xr.Dataset({name: (axes, np.array(v)[:, None, None]) for name, v in values.items()})
    results = results.assign(weight=("operating_model", [1, 3]), sees_truth=("procedure", [0]))
    assert mse.compare(results).iloc[0].to_dict() == pytest.approx(
        {
            "p_green": 0.25 * 2 / 3,
            "risk": 1 / 3,
            "mean_catch": 0.25 * 20,
            "mean_reported_catch": 0.25 * 10,
            "catch_variability": 0.25 * 10 / 20,
            "failed_fits": 0.25 / 2,
            "sees_truth": False,
        }
    )
    assert mse.compare(results, limit=0.5).risk.item() == pytest.approx(0.25 / 3 + 0.75 * 2 / 3)


def test_the_docs_define_what_the_code_computes_and_stores():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    for name, statistic in STATISTICS.items():
        assert f"| `{name}` | {statistic.definition.format(limit=0.4)} |" in page
    assert [name for name in VARIABLES if f"`{name}`" not in page] == []


def test_plain_xarray_opens_a_small_complete_file(scenario, tmp_path):
    mse.run(scenario({"procedures.vpa": VPA, "projection.years": 30}), tmp_path, replicates=100)
    with xr.open_dataset(tmp_path / "results.nc") as results:
        assert results.ssb.dims == ("operating_model", "procedure", "replicate", "year")
        assert results.history_ssb.dims == ("operating_model", "replicate", "history_year")
        assert results.year.values.tolist() == list(range(2021, 2051))
        assert all(results[name].units for name in VARIABLES if "farm" not in name)
        assert parse(results.scenario)["replicates"] == 100
        assert (results.format, results.seed) == (1, 1)
        assert json.loads(results.versions)["tuna-mse"] == mse.__version__
    assert (tmp_path / "results.nc").stat().st_size < 120 * 2 * 100 * 30


def test_a_later_format_is_refused_by_name(simulate, tmp_path):
    simulate().assign_attrs(format=99).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(mse.InputError, match="format 99"):
        mse.compare(tmp_path / "later.nc")
