"""Estimating the time and the disk that a run would take."""

import math
import time
from collections.abc import Mapping

from mse.management.procedure import Procedure
from mse.numerics.cores import available_cores
from mse.running.blocks import Block, simulate_block
from mse.running.ensemble import block_size
from mse.simulation.study import Study

_PILOT_SECONDS = 5.0
_QUICK_SECONDS = 0.5  # for a replicate; with more, a large block saves little of its time
_COMPRESSED = 0.6  # the usual size of results.nc, over that of its values


def estimate_cost(study: Study, trials: Mapping[str, float]) -> dict[str, str | int | float]:
    """The size of a study, and its time here. `trials` has each procedure's for one replicate."""
    settings, (history, projection) = study.settings, study.row_types()
    rows = len(study.grid_models) * settings.replicates
    megabytes = rows * (history.itemsize + len(study.procedures) * projection.itemsize) / 1e6
    fits = sum(
        len(range(len(plan.fixed_tacs), plan.years, procedure.settings.interval or plan.interval))
        for plan in (grid_model.variant.settings.projection for grid_model in study.grid_models)
        for whole in study.procedures.values()
        for procedure in whole.parts
        if procedure.estimator is not None
    )
    seconds, cores = rows * _seconds_per_replicate(study, trials), available_cores()
    return {
        "name": settings.name,
        "operating_models": len(study.grid_models),
        "procedures": len(study.procedures),
        "replicates": settings.replicates,
        "years": settings.projection.years,
        "replicate_years": study.replicate_years,
        "fits": fits * settings.replicates,
        "cpu_minutes": float(f"{seconds / 60:.2g}"),
        "cores": cores,
        "minutes": float(f"{seconds / 60 / cores:.2g}"),
        "results_megabytes": float(f"{_COMPRESSED * megabytes:.2g}"),
        "peak_disk_megabytes": float(f"{(1 + _COMPRESSED) * megabytes:.2g}"),
    }


def _seconds_per_replicate(study: Study, trials: Mapping[str, float]) -> float:
    """Quick procedures gain from large blocks, so they are timed again; or a sample, if many."""
    quick = {name: seconds for name, seconds in trials.items() if seconds < _QUICK_SECONDS}
    sample = list(quick)[:: max(math.ceil(3 * sum(quick.values()) / _PILOT_SECONDS), 1)]
    scale = sum(quick.values()) / sum(quick[name] for name in sample) if sample else 1.0
    slow = sum(seconds for name, seconds in trials.items() if name not in quick)
    return scale * _in_blocks(study, {name: study.procedures[name] for name in sample}) + slow


def _in_blocks(study: Study, procedures: Mapping[str, Procedure]) -> float:
    """A line through the times of two blocks, read at the size that a run would use."""

    def timed(size: int) -> float:
        start, grid_model = time.thread_time(), study.grid_models[len(study.grid_models) // 2]
        simulate_block(Block(0, range(size), grid_model, procedures, *study.row_types()))
        return max(time.thread_time() - start, 1e-3)

    full = min(block_size(study, available_cores()), study.settings.replicates)
    timed(1)  # load the compiled code
    first = timed(1)
    size = min(max(int(_PILOT_SECONDS / first), 2), full, 50)
    further = max(timed(size) - first, 0.0) / (size - 1) if size > 1 else 0.0
    return (first + further * (full - 1)) / full
