"""Spreading the blocks of a study over workers, and gathering their results."""

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr
from dask.callbacks import Callback

from mse.estimation.status import Status
from mse.numerics.arrays import Integers
from mse.results.variables import VARIABLES
from mse.simulation.loop import Run
from mse.simulation.recording import Arrays, record_history, record_projection
from mse.simulation.study import Study

Progress = Callable[[int, int], None]
"""Called with the replicates done and the replicates in all, over every operating model."""

_SMALLEST_BLOCK, _LARGEST_BLOCK = 16, 250


class Block(NamedTuple):
    """Some replicates of one operating model."""

    cell: int
    replicates: Integers


class Outcome(NamedTuple):
    """A block's results."""

    block: Block
    history: Arrays
    projections: list[Arrays]  # by procedure
    errors: list[str]


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def simulate_block(study: Study, block: Block) -> Outcome:
    """Spin up once, then project under every procedure."""
    world = study.cells[block.cell].spin_up(block.replicates)
    projections, errors = [], []
    for procedure in study.procedures.values():
        run = Run(world, procedure)
        run.project()
        arrays = record_projection(run)
        projections.append({name: a.astype(VARIABLES[name].dtype) for name, a in arrays.items()})
        errors.append(next((d.error for d in run.decisions.values() if d.error), ""))
    return Outcome(block, record_history(world), projections, errors)


def split(study: Study, workers: int) -> list[Block]:
    """Blocks large enough to hide Python's overhead, and many enough to keep the workers busy."""
    count, cells = study.settings.replicates, len(study.cells)
    wanted = math.ceil(count * cells / (2 * workers))
    pieces = math.ceil(count / min(max(wanted, _SMALLEST_BLOCK), _LARGEST_BLOCK))
    parts = np.array_split(np.arange(count, dtype=np.int64), pieces)
    return [Block(cell, part) for cell in range(cells) for part in parts]


def simulate(study: Study, workers: int, progress: Progress | None = None) -> xr.Dataset:
    """Run the study on threads: they cost nothing to start, and kernels release the GIL."""
    results = _blank(study)
    total, done = study.settings.replicates * len(study.cells), 0

    def count(key: object, outcome: Outcome, *_: Any) -> None:
        nonlocal done
        done += outcome.block.replicates.size
        if progress is not None:
            progress(done, total)

    tasks = [
        dask.delayed(partial(simulate_block, study, block), name=f"block-{number}")()
        for number, block in enumerate(split(study, workers))
    ]
    if progress is not None:
        progress(0, total)
    callbacks = [Callback(posttask=count)._callback]
    for outcome in dask.compute(
        *tasks, scheduler="threads", num_workers=workers, callbacks=callbacks
    ):
        _store(results, outcome)
    return results


def _store(results: xr.Dataset, outcome: Outcome) -> None:
    cell, rows = outcome.block
    for name, values in outcome.history.items():
        results[name].data[cell, rows] = values
    for procedure, arrays in enumerate(outcome.projections):
        for name, values in arrays.items():
            results[name].data[cell, procedure, rows] = values
        errors = results["first_error"].data
        errors[procedure] = errors[procedure] or outcome.errors[procedure]


def _blank(study: Study) -> xr.Dataset:
    levels, axes = [cell.level for cell in study.cells], study.axes
    results = xr.Dataset(coords=axes)
    for name, (dimensions, units, meaning, dtype) in study.variables.items():
        values = np.zeros([len(axes[axis]) for axis in dimensions], dtype)
        results[name] = dimensions, values, {"units": units, "long_name": meaning}
    results["fit_status"].attrs |= {
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    weights = [level.weight for level in levels]
    results["weight"] = "operating_model", weights, {"units": "1", "long_name": "plausibility"}
    for name, factor in study.settings.grid.items():
        values = np.array([level.values[name] for level in levels])
        results.coords[name] = "operating_model", values, {"parameter": factor.parameter}
    sees = np.array([procedure.sees_truth for procedure in study.procedures.values()], np.int8)
    results["sees_truth"] = "procedure", sees, {"long_name": "1 if the estimator is told the truth"}
    errors = np.full(sees.size, "", dtype=object)
    results["first_error"] = "procedure", errors, {"long_name": "an error that a plugin raised"}
    return results
