"""Reading results.nc."""

import os
from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.results.netcdf import read_if_small
from mse.results.sealing import check_whole, damaged, has_seal, unreadable
from mse.results.variables import NONE, RESULTS_FORMAT, WITH_GAPS

FILE_NAME = "results.nc"
_LARGEST_LOADED = 32e6  # bytes
_AXES: tuple[str, ...] = "operating_model", "procedure", "replicate", "year", "history_year"
_AXES += "stock", "tac_name", "fleet", "farm"


def open_results(path: str | os.PathLike[str], *, masked: bool = False) -> xr.Dataset:
    """A run's results, as an xarray dataset. Any of over 32 MB are read as they are needed.

    Args:
        path: The run's folder, or its `results.nc`.
        masked: Whether to give NaN for the -1 that is stored where there is no advice, estimate or
            index.

    Examples:
        >>> results = mse.open_results("outputs/my_stock", masked=True)
        >>> results.estimated_depletion.sel(procedure="model_based").mean()
    """
    try:
        file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
        exists = file.is_file()
    except OSError as error:
        raise unreadable(Path(path), error) from None
    if not exists:
        raise InputError("there are no results here", "give the folder that 'mse run' wrote", file)
    if not check_whole(file):
        raise InputError("this is not a results file", "run the scenario again", file)
    foreign = InputError("tuna-mse did not write this file", "choose another folder", file)
    try:
        results = read_if_small(file, _LARGEST_LOADED) if has_seal(file) else None
        if results is None:
            results = xr.open_dataset(file, engine="h5netcdf", decode_timedelta=False)
        results.encoding["source"] = os.path.abspath(file)  # noqa: PTH100  # links stay as given
    except (OSError, ValueError, KeyError, RuntimeError, TypeError, IndexError) as error:
        if isinstance(error, OSError) and (error.errno or "already open" in str(error)):
            raise unreadable(file, error) from None
        raise (foreign if "phony_dims" in str(error) else damaged(file)) from None
    is_ours, found = results.attrs.get("source") == "tuna-mse", results.attrs.get("format")
    if not is_ours or found != RESULTS_FORMAT:
        results.close()
        newer = InputError(f"results format {found} is newer than this release", "upgrade", file)
        raise newer if is_ours else foreign
    results = in_usual_order(results)
    return _masked(results) if masked else results


def in_usual_order(results: xr.Dataset) -> xr.Dataset:
    """With each variable's axes as they were written, whatever a user has done to them."""

    def place(axis: object) -> int:
        return _AXES.index(axis) if axis in _AXES else len(_AXES)

    turned = {
        name: variable.transpose(*usual)
        for name, variable in results.variables.items()
        if "replicate" in variable.dims
        and (usual := sorted(variable.dims, key=place)) != [*variable.dims]
    }
    if not turned:
        return results
    ordered = results.assign(turned)
    ordered.set_close(results.close)
    return ordered


def _masked(results: xr.Dataset) -> xr.Dataset:
    """Values are still read only as they are needed."""
    names = [name for name in WITH_GAPS if name in results]
    marked = xr.Dataset({name: results.variables[name].copy(deep=False) for name in names})
    for variable in marked.variables.values():
        variable.attrs = variable.attrs | {"_FillValue": variable.dtype.type(NONE)}
        variable.encoding = {}
    results.update(xr.decode_cf(marked, decode_timedelta=False).variables)
    return results


def files_of(results: xr.Dataset) -> tuple[Path, ...]:
    """The file that they were read from, if there is one."""
    return (Path(results.encoding["source"]),) if "source" in results.encoding else ()
