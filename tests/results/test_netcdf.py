"""Our own reading and writing of NetCDF, beside xarray's."""

import h5py
import numpy as np
import xarray as xr

import mse
from mse.results import storage
from mse.results.netcdf import Writer, read_if_small


def assert_same(ours, theirs):
    xr.testing.assert_identical(ours, theirs)
    assert [*ours.data_vars] == [*theirs.data_vars]
    for name, variable in theirs.variables.items():
        assert ours[name].dtype == variable.dtype


def test_a_file_is_read_alike_by_us_and_by_xarray_and_holds_what_was_written(tmp_path):
    given = xr.Dataset(
        {
            "text": ("model", np.array(["", "é=1"], dtype=object), {"long_name": "words"}),
            "gaps": (("model", "bare"), np.array([[1, np.nan, 3], [4, 5, 6]], "f4")),
        },
        {"model": ["a", "漁"], "on": ("model", [True, False]), "m": ("model", [0.1, 0.2])},
        {"format": 1, "name": "é"},
    )
    with h5py.File(file := tmp_path / "made.nc", "w", track_order=True) as stored:
        Writer(stored, given).add("later", ("bare", "model"), {"units": "t"}, dtype="i2")
        stored["later"][...] = later = np.arange(6).reshape(3, 2)
    theirs = xr.load_dataset(file, engine="h5netcdf")
    assert_same(read_if_small(file, 1e6), theirs)
    xr.testing.assert_identical(
        theirs, given.assign(later=(("bare", "model"), later, {"units": "t"}))
    )
    assert read_if_small(file, 10) is None


def test_results_with_their_axes_in_another_order_compare_alike(simulate, tmp_path):
    results = simulate()
    results.transpose().to_netcdf(tmp_path / "turned.nc", engine="h5netcdf")
    for turned in (results.transpose(), tmp_path / "turned.nc"):
        assert mse.compare(turned).equals(mse.compare(results))


def test_the_file_is_the_same_for_any_workers(scenario, tmp_path):
    file = scenario(
        {
            "grid": {
                "h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.7, 0.8, 0.9]}
            }
        }
    )
    for workers in (1, 3):
        mse.run(file, tmp_path / str(workers), workers=workers)
    assert (tmp_path / "1/results.nc").read_bytes() == (tmp_path / "3/results.nc").read_bytes()


def test_small_results_open_as_large_ones_do(simulate, monkeypatch):
    grid = {"h": {"parameter": "stock.recruitment.steepness", "values": [0.7, 0.8]}}
    small = simulate({"grid": grid})
    monkeypatch.setattr(storage, "_LARGEST_LOADED", 0)
    with mse.open_results(small.encoding["source"]) as large:
        assert not large.variables["ssb"]._in_memory
        assert large.encoding["source"] == small.encoding["source"]
        assert_same(small, large.load())
