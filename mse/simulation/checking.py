"""Validating any YAML file, and estimating what its run would take."""

import os
import time

from mse.estimation.assess import AssessmentTask
from mse.inputs.document import Document
from mse.inputs.extending import extended, require_format
from mse.inputs.plugins import PluginFiles, Plugins
from mse.operating.reference_points import reference_points
from mse.simulation.blocks import Block, simulate_block
from mse.simulation.ensemble import block_size
from mse.simulation.study import Study
from mse.simulation.workers import available_cores

_SCENARIO_KEYS = {"procedures", "operating_model", "projection"}
_PILOT_SECONDS = 5.0
_COMPRESSED = 0.6


def check(
    file: str | os.PathLike[str], *, plugins: PluginFiles = ()
) -> dict[str, str | int | float]:
    """Validate any of the YAML files. For a scenario, time a few replicates on this machine."""
    document = require_format(Document.read(file))
    whole = extended(document)
    keys = whole.data.keys()
    if _SCENARIO_KEYS & keys:
        return {"kind": "scenario", **_size(Study.read(file, plugins=plugins))}
    if {"scenario", "procedure"} & keys:
        from mse.simulation.advice import AdviceTask

        return {"kind": "advice", "year": AdviceTask.read(file, plugins).year}
    if {"harvest_month", "harvest_weight"} & keys:
        from mse.analysis.farm import estimate_farm_catch

        farm = estimate_farm_catch(file)
        return {"kind": "farm", "name": farm.name, "years": len(farm.tables["years"])}
    if {"estimator", "data"} & keys:
        task = AssessmentTask.read(document, Plugins(plugins))
        counts = {"years": task.data.years.size, "indices": len(task.data.indices)}
        return {"kind": "assessment", "name": task.settings.name, **counts}
    reference_points(file, plugins=plugins)
    return {"kind": "operating model", "fleets": len(whole.get("fleets"))}


def _size(study: Study) -> dict[str, str | int | float]:
    settings, (history, projection) = study.settings, study.row_types()
    rows = len(study.cells) * settings.replicates
    megabytes = rows * (history.itemsize + len(study.procedures) * projection.itemsize) / 1e6
    fits = sum(
        len(range(len(plan.fixed_tacs), plan.years, procedure.settings.interval or plan.interval))
        for plan in (cell.level.settings.projection for cell in study.cells)
        for procedure in study.procedures.values()
        if procedure.estimator is not None
    )
    seconds, cores = rows * _seconds_per_replicate(study), available_cores()
    return {
        "name": settings.name,
        "operating_models": len(study.cells),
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


def _seconds_per_replicate(study: Study) -> float:
    """A line through the times of two blocks, read at the size that a run would use."""

    def timed(size: int) -> float:
        start, cell = time.thread_time(), study.cells[len(study.cells) // 2]
        simulate_block(Block(0, range(size), cell, study.procedures, *study.row_types()))
        return max(time.thread_time() - start, 1e-3)

    full = min(block_size(study, available_cores()), study.settings.replicates)
    timed(1)  # load the compiled code
    one = timed(1)
    size = min(max(int(_PILOT_SECONDS / one), 2), full, 50)
    each = max(timed(size) - one, 0.0) / (size - 1) if size > 1 else 0.0
    return (one + each * (full - 1)) / full
