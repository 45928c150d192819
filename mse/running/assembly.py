"""Writing results.nc from a folder's blocks, a few replicates at a time."""

import errno
import io
import itertools
import math
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from isal import isal_zlib

from mse.estimation.status import Status
from mse.output.paths import without_folders
from mse.results.netcdf import Writer
from mse.results.sealing import seal
from mse.running.blocks import HISTORY, Rows
from mse.running.folder import RunFolder
from mse.settings.scenario import Cases, Factor
from mse.simulation.study import Study

_CHUNK_REPLICATES = 250  # at most, so that a reader of a few need not unpack them all
_Chunk = tuple[str, tuple[int, ...], bytes]  # its variable, its offset and its contents


def assemble(
    study: Study, folder: RunFolder, attributes: dict[str, Any], workers: int, file: Path
) -> None:
    """Write the file, with the chunks of several operating models packed at once."""
    count = study.settings.replicates
    size = math.ceil(count / math.ceil(count / _CHUNK_REPLICATES))
    history, projection = study.row_types()

    def chunks(place: tuple[int, int]) -> list[_Chunk]:
        position, start = place
        rows = range(start, min(start + size, count))
        found = list(_packed(folder.read(position, HISTORY, rows, history), size, position, start))
        for i, key in enumerate(folder.procedure_keys.values()):
            found += _packed(folder.read(position, key, rows, projection), size, position, i, start)
        return found

    places = itertools.product(range(len(study.grid_models)), range(0, count, size))
    _lay_out(file, study, _small_variables(study, folder).assign_attrs(attributes), size)
    try:
        with h5py.File(file, "r+") as stored, ThreadPoolExecutor(workers) as threads:
            variables = {name: stored[name].id for name in study.variables}
            waiting = deque(threads.submit(chunks, at) for at in itertools.islice(places, workers))
            while waiting:  # in turn, so that the file's bytes do not depend on the workers
                waiting.extend(threads.submit(chunks, at) for at in itertools.islice(places, 1))
                for name, offset, packed in waiting.popleft().result():
                    variables[name].write_direct_chunk(offset, packed)
    except RuntimeError as error:  # as HDF5 fails to close a file that it could not write
        code = re.search(r"errno = (\d+)", str(error))
        raise OSError(int(code[1]) if code else errno.EIO, str(error)) from error
    seal(file)
    folder.close()


def _packed(rows: Rows, size: int, *offset: int) -> Iterator[_Chunk]:
    """HDF5's shuffle and deflate filters, which it would run six times slower, and on one core."""
    for name in rows.dtype.names or ():
        values = np.zeros((size, *rows[name].shape[1:]), rows[name].dtype)
        values[: len(rows)] = rows[name]
        shuffled = values.reshape(-1).view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
        yield name, offset + (0,) * (values.ndim - 1), isal_zlib.compress(shuffled, 2)


def _lay_out(file: Path, study: Study, small: xr.Dataset, size: int) -> None:
    extent = {**small.sizes, "operating_model": 1, "procedure": 1, "replicate": size}
    flags = {
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    with h5py.File(held := io.BytesIO(), "w", libver="v108", track_order=True) as stored:
        writer = Writer(stored, small)
        for name, variable in study.variables.items():
            attributes = {"units": variable.units, "long_name": variable.meaning}
            writer.add(
                name,
                variable.dimensions,
                attributes | flags if name == "fit_status" else attributes,
                dtype=variable.dtype,
                chunks=tuple(extent[axis] for axis in variable.dimensions),
                compression="gzip",
                compression_opts=1,
                shuffle=True,
            )
    file.write_bytes(held.getvalue())


def _small_variables(study: Study, folder: RunFolder) -> xr.Dataset:
    results = study.outline()
    for name in study.grid_models[0].variant.values:
        factor = study.settings.grid.get(name)
        values = np.array([grid_model.variant.values[name] for grid_model in study.grid_models])
        kind = "cases" if isinstance(factor, Cases) else "models"
        parameter = factor.parameter if isinstance(factor, Factor) else kind
        results.coords[name] = "operating_model", values, {"parameter": parameter}
    texts = [*map(folder.first_error, folder.procedure_keys.values())]
    errors = np.array(without_folders(texts), dtype=object)
    results["first_error"] = "procedure", errors, {"long_name": "an error that a plugin raised"}
    return results
