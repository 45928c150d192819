"""Running a scenario, and checking a file."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.estimation.assess import AssessmentTask
from mse.inputs.document import Document
from mse.inputs.model import extended, require_format
from mse.inputs.plugins import PluginFiles, Plugins
from mse.operating.reference_points import reference_points
from mse.results.storage import FILE_NAME, check_writable, open_results, write_results
from mse.simulation.ensemble import Progress, available_cores, simulate
from mse.simulation.provenance import provenance
from mse.simulation.study import Study

_SCENARIO_KEYS = {"procedures", "operating_model", "projection"}


def run(
    scenario: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    plugins: PluginFiles = (),
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run a scenario, write `results.nc` in the folder `output`, and return the results.

    The folder is `outputs/<name>` by default. Results there of this same scenario are returned as
    they are. Any others are replaced only if `overwrite` is set.
    """
    if workers is not None and workers < 1:
        raise InputError(f"{workers} is not allowed", "give 1 or more", key="workers")
    study = Study.read(scenario, replicates, plugins)
    safe_name = re.sub(r"[^\w.-]+", "_", study.settings.name).strip(".") or "results"
    folder = Path("outputs", safe_name) if output is None else Path(output)
    attributes = provenance(study)
    if overwrite or not _is_finished(folder, attributes):
        check_writable(folder)
        results = simulate(study, workers or available_cores(), progress)
        if overwrite or not _is_finished(folder, attributes):  # another run may have ended since
            write_results(results.assign_attrs(attributes), folder)
    with open_results(folder) as stored:
        return stored.load()


def _is_finished(folder: Path, attributes: dict[str, Any]) -> bool:
    """Whether the folder holds this very run. Anything else in its place is an error."""
    file = folder / FILE_NAME
    if not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on an overlong name
        return False
    fix = "choose another folder with --output, or replace the file with --overwrite"
    try:
        with open_results(file) as stored:
            found = stored.attrs
    except InputError as error:
        raise InputError(error.problem, fix, file) from None
    if found.get("scenario_hash") != attributes["scenario_hash"]:
        raise InputError("this holds the results of different settings or data", fix, file)
    if found.get("code_hash") != attributes["code_hash"]:
        raise InputError("this holds results from another version of tuna-mse", fix, file)
    return True


def check(
    file: str | os.PathLike[str], *, plugins: PluginFiles = ()
) -> dict[str, str | int | float]:
    """Validate any of the YAML files, and say how large it is."""
    document = require_format(Document.read(file))
    if _SCENARIO_KEYS & extended(document).data.keys():
        return {"kind": "scenario", **_size(Study.read(file, plugins=plugins))}
    if {"harvest_month", "harvest_weight"} & document.data.keys():
        from mse.analysis.farm import estimate_farm_catch

        farm = estimate_farm_catch(file)
        return {"kind": "farm", "name": farm.name, "years": len(farm.tables["years"])}
    if {"estimator", "data"} & document.data.keys():
        task = AssessmentTask.read(document, Plugins(plugins))
        counts = {"years": task.data.years.size, "indices": len(task.data.indices)}
        return {"kind": "assessment", "name": task.settings.name, **counts}
    reference_points(file, plugins=plugins)
    return {"kind": "operating model", "fleets": len(extended(document).get("fleets"))}


def _size(study: Study) -> dict[str, str | int | float]:
    settings, axes = study.settings, study.axes
    stored = sum(
        np.dtype(variable.dtype).itemsize * math.prod(len(axes[a]) for a in variable.dimensions)
        for variable in study.variables.values()
    )
    fits = sum(
        len(range(len(plan.fixed_tacs), plan.years, procedure.settings.interval or plan.interval))
        for plan in (cell.level.settings.projection for cell in study.cells)
        for procedure in study.procedures.values()
        if procedure.estimator is not None
    )
    runs = len(study.cells) * len(study.procedures) * settings.replicates
    return {
        "name": settings.name,
        "operating_models": len(study.cells),
        "procedures": len(study.procedures),
        "replicates": settings.replicates,
        "years": settings.projection.years,
        "replicate_years": runs * settings.projection.years,
        "fits": fits * settings.replicates,
        "uncompressed_megabytes": round(stored / 1e6, 1),
    }
