"""Running a scenario."""

import os
import re
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from mse.errors import InputError, check_count
from mse.numerics.cores import available_cores
from mse.output.places import OutputFolder
from mse.results.cautions import warn_of_failures
from mse.results.storage import FILE_NAME, open_results
from mse.running import kept_inputs
from mse.running.assembly import assemble
from mse.running.ensemble import Progress, complete
from mse.running.folder import RunFolder, locked, set_aside_if_damaged
from mse.running.identity import Identity
from mse.running.provenance import provenance
from mse.running.tuned_on import warn_if_stale
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles
from mse.simulation.study import Study

_MADE_FROM_RESULTS = "report.html", "specification.html", "results.slick"  # made stale by new ones


def run(
    scenario: Settings,
    output: str | os.PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    plugins: PluginFiles = (),
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run a scenario, write `results.nc` in a folder, and return the results.

    Work of this study that is already in the folder is reused. So a run resumes, or adds only the
    new replicates and procedures. It warns of failed decisions.

    Args:
        scenario: A scenario's YAML file, or the same as a mapping.
        output: The folder. By default it is `outputs/<name>`.
        replicates: How many to simulate, in place of the scenario's number.
        workers: How many cores to use. By default they all are.
        scheduler: The address of a Dask scheduler, or a client, to run on a cluster. With "local",
            Dask runs on this machine.
        overwrite: Whether to start afresh.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.
        progress: A function that is given the replicates done, and those to do.

    Examples:
        >>> results = mse.run("scenario.yaml", "a_first_look", replicates=5)
        >>> mse.compare(results)
    """
    check_workers(workers, scheduler)
    study = Study.read(scenario, replicates, plugins)
    warn_if_stale(study)
    folder = default_folder(study) if output is None else Path(output)
    results = run_study(study, folder, workers, scheduler, overwrite, progress)
    warn_of_failures(results)
    return results


def check_workers(workers: int | None, scheduler: Any = None) -> None:
    """Refuse an impossible number of workers."""
    if workers is not None:
        check_count("workers", workers, 1, 1024)
        if scheduler not in (None, "local"):
            raise InputError("a cluster has its own workers", "leave this out", key="workers")


def default_folder(study: Study) -> Path:
    """`outputs/<name>`, with a name that is safe for a folder."""
    return Path("outputs", re.sub(r"[^\w.-]+", "_", study.settings.name).strip(".") or "results")


def run_study(
    study: Study,
    path: Path,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """As `run`, for a study that has been read."""
    identity = Identity.of(study)
    attributes = provenance(study, identity)
    scenario_hash = attributes["scenario_hash"]
    place = OutputFolder(path, "run", overwrite=True)  # `RunFolder` refuses other work
    files = {kept_inputs.FILE_NAME: partial(kept_inputs.keep_inputs, study, scenario_hash)}
    with locked(path):
        set_aside_if_damaged(path / FILE_NAME)
        place.check([FILE_NAME, *files])
        with closing(RunFolder(path, study, identity, overwrite)) as folder:
            folder.gather(study)
            if folder.earlier and folder.earlier.attrs["scenario_hash"] == scenario_hash:
                place.write(files)
            else:
                complete(study, folder, workers, scheduler, progress or (lambda *_: None))
                threads = workers or available_cores()
                files[FILE_NAME] = partial(assemble, study, folder, attributes, threads)
                replace(place, usual=_MADE_FROM_RESULTS).write(files)
                folder.blocks.clear()
        return open_results(path)
