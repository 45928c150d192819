import json

import pytest
import xarray as xr

import mse
from mse.results.variables import VARIABLES
from tests.support import ROOT, VPA, parse


def test_the_docs_list_every_variable():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert [name for name in VARIABLES if f"`{name}`" not in page] == []


def test_plain_xarray_opens_a_small_complete_file(scenario, tmp_path):
    mse.run(scenario({"procedures.vpa": VPA, "projection.years": 30}), tmp_path, replicates=100)
    with xr.open_dataset(tmp_path / "results.nc") as results:
        assert results.ssb.dims == ("operating_model", "procedure", "replicate", "year")
        assert results.history_ssb.dims == ("operating_model", "replicate", "history_year")
        assert results.year.values.tolist() == list(range(2021, 2051))
        assert all(results[name].units for name in VARIABLES if name in results)
        assert parse(results.scenario)["replicates"] == 100
        assert (results.format, results.seed) == (1, 1)
        assert json.loads(results.versions)["tuna-mse"] == mse.__version__
    assert (tmp_path / "results.nc").stat().st_size < 120 * 2 * 100 * 30


def test_a_later_format_is_refused_by_name(simulate, tmp_path):
    simulate().assign_attrs(format=99).to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    with pytest.raises(mse.InputError, match="format 99"):
        mse.compare(tmp_path / "later.nc")
