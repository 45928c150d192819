"""The flat NetCDF-4 files of results, straight through HDF5.

h5netcdf looks every dimension up again for each variable, which takes half a second for a file of
results however small it is. It still reads large files, and any that another program has written.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."  # the format's own mark
_ITS_NUMBER, _ITS_AXES = "_Netcdf4Dimid", "_Netcdf4Coordinates"
_OF_THE_FORMAT = {"CLASS", "NAME", "REFERENCE_LIST", "DIMENSION_LIST", "_NCProperties"}
_OF_THE_FORMAT |= {_ITS_NUMBER, _ITS_AXES}


class Writer:
    """A new file that holds a dataset, and to which empty variables can be added."""

    def __init__(self, file: h5py.File, dataset: xr.Dataset) -> None:
        self._file, self._axes = file, dict[Any, h5py.Dataset]()
        variables, attributes = xr.conventions.encode_dataset_coordinates(dataset)
        variables, attributes = xr.conventions.cf_encoder(variables, attributes)
        made_by = f"version=2,hdf5={h5py.version.hdf5_version},h5py={h5py.__version__}"
        _describe(file, attributes | {"_NCProperties": np.bytes_(made_by)})
        for number, (axis, size) in enumerate(dataset.sizes.items()):
            if axis in variables:
                scale, label = self._holding(axis, variables.pop(axis)), axis
                scale.attrs[_ITS_AXES] = np.array([number], "i4")
            else:
                scale, label = file.create_dataset(axis, size, ">f4"), f"{_NO_VARIABLE}{size:10}"
            scale.make_scale(label)
            scale.attrs[_ITS_NUMBER], self._axes[axis] = np.int32(number), scale
        for name, variable in variables.items():
            self._attach(self._holding(name, variable), variable.dims)

    def add(
        self, name: str, axes: tuple[str, ...], attributes: Mapping[str, Any], **storage: Any
    ) -> None:
        """`storage` is as h5py takes it."""
        shape = tuple(len(self._axes[axis]) for axis in axes)
        stored = self._file.create_dataset(name, shape, track_order=True, **storage)
        _describe(stored, attributes)
        self._attach(stored, axes)

    def _holding(self, name: Any, variable: xr.Variable) -> h5py.Dataset:
        values, fill = variable.values, variable.attrs.get("_FillValue")
        if values.dtype.kind in "OU":
            values = values.astype(h5py.string_dtype())
        stored = self._file.create_dataset(name, data=values, fillvalue=fill, track_order=True)
        _describe(stored, variable.attrs)
        return stored

    def _attach(self, stored: h5py.Dataset, axes: tuple[Any, ...]) -> None:
        for place, axis in enumerate(axes):
            h5py.h5ds.attach_scale(stored.id, self._axes[axis].id, place)
        stored.attrs[_ITS_AXES] = np.array([[*self._axes].index(axis) for axis in axes], "i4")


def _describe(node: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        node.attrs[name] = value if isinstance(value, str | bytes) else np.atleast_1d(value)


def read_if_small(file: Path, most_bytes: float) -> xr.Dataset | None:
    """All of a file that we wrote, as xarray would give it."""
    with h5py.File(file) as stored:
        nodes = dict(stored.items())
        if sum(node.nbytes for node in nodes.values()) > most_bytes:
            return None
        scales = {name: node.attrs for name, node in nodes.items() if node.is_scale}
        axes = {int(attributes[_ITS_NUMBER]): name for name, attributes in scales.items()}
        bare = {name for name in scales if scales[name]["NAME"].startswith(_NO_VARIABLE.encode())}
        variables = {name: _variable(nodes[name], axes) for name in nodes if name not in bare}
        found = xr.Dataset(variables, attrs=_attributes(stored))
    return xr.decode_cf(found, decode_times=False, decode_timedelta=False).load()


def _variable(node: h5py.Dataset, axes: Mapping[int, str]) -> xr.Variable:
    values = node.asstr()[()].astype(str) if node.dtype == object else node[()]
    return xr.Variable(
        [axes[number] for number in node.attrs[_ITS_AXES]], values, _attributes(node)
    )


def _attributes(node: Any) -> dict[str, Any]:
    held = node.attrs
    found = {name: held[name] for name in held if name not in _OF_THE_FORMAT}
    return {name: value[0] if np.shape(value) == (1,) else value for name, value in found.items()}
