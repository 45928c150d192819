"""Tuning the procedures of a scenario, and saving what is found."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from mse.decisions.histories import Simulator, TuningTask, held_in
from mse.decisions.misses import note_misses
from mse.decisions.probes import working
from mse.decisions.solving import solve
from mse.errors import SettingError
from mse.results.analysis import Analysis, analysis_folder
from mse.results.statistics.estimation import FailedFits
from mse.running.commands import check_workers, default_folder
from mse.running.identity import Identity
from mse.running.provenance import input_files
from mse.running.tuned_on import tuned_on
from mse.settings.from_python import Settings
from mse.settings.joint_draws import names_a_column
from mse.settings.plugins import PluginFiles
from mse.settings.yaml_files import to_yaml
from mse.simulation.study import Study


def tune(
    scenario: Settings,
    output: str | os.PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    plugins: PluginFiles = (),
    progress: Callable[[str], None] | None = None,
) -> Analysis:
    """Tune each procedure under `tuning`, and check it on fresh seeds.

    It warns of the other objectives, and the robustness trials, that a tuned procedure misses.
    The tuned procedures are in the summary, under `procedures`. For a scenario that is a file, they
    are also written as `tuned.yaml`, which can be run.

    Args:
        scenario: A scenario's YAML file, or the same as a mapping.
        output: The folder for the tables. By default it is `outputs/<name>/tuning`.
        replicates: How many to simulate, in place of the scenario's number.
        workers: How many cores to use. By default they all are.
        scheduler: The address of a Dask scheduler, a client, or "local", as for `run`.
        overwrite: Whether to replace the files of an earlier tuning.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.
        progress: A function that is told of each trial, as `print` could be.

    Examples:
        >>> tuned = mse.tune("scenario.yaml", "tuning", replicates=5)
        >>> tuned.summary["procedures"]
    """
    check_workers(workers, scheduler)
    study, inputs = read_for_tuning(scenario, replicates, plugins)
    folder = default_folder(study) / "tuning" if output is None else Path(output)
    file = None if isinstance(scenario, Mapping) else Path(scenario)
    analysis_folder(folder, "tuning", overwrite, inputs).check(_file_names(study, file))
    rows, notes, tuned, hashes = dict[str, list[dict[str, Any]]](), list[str](), {}, {}
    criteria, progress = study.criteria(), progress or (lambda _: None)
    with working(study, workers, scheduler) as pool:
        histories = Simulator(study, pool).histories
        for name, plan in study.settings.tuning.items():
            sources = histories(0, held_in(study, plan)), histories
            task = TuningTask(study, name, plan, criteria, *sources, progress, rows, notes)
            values = _best_values(task)
            procedure = study.procedures[name] if values is None else study.varied(name, values)
            if values is not None:
                note_misses(task, procedure)
                document = study.with_values(name, values)
                tuned[name] = _as_written(document.get("procedures", name))
                identity = Identity.of(replace(study, document=document))
                untuned = study.document.get("procedures", name)
                hashes[name] = tuned_on(study, identity, name, untuned)
            # It may meet its target only because it so often falls back.
            scores = task.usual.score(procedure, {"failed": FailedFits()})
            if (failed := scores["failed"].average.estimate) > 0:
                notes.append(f"{name} fails {failed:.1%} of its decisions; 'mse run' says why")
    tables = {name: pd.DataFrame(table) for name, table in rows.items()}
    sections = {"procedures": tuned, "tuned_on": hashes}
    texts = {"tuned.yaml": _tuned_scenario(study, file, folder, sections)} if tuned and file else {}
    draw = None
    if "candidates" in tables:
        from mse.decisions.frontier import draw_trials

        draw = partial(draw_trials, study.settings.tuning, criteria)
    title = f"{study.settings.name}, tuned"
    analysis = Analysis(title, {}, tables, tuple(notes), texts, _draw=draw, _inputs=inputs)
    analysis.save(folder, overwrite=overwrite)
    return replace(analysis, summary={"folder": str(folder), "procedures": tuned})


def _best_values(task: TuningTask) -> list[float] | None:
    """One parameter needs neither matplotlib nor scipy.stats, which take a second to import."""
    if not task.plan.parameters:
        return solve(task)
    from mse.decisions.optimising import optimise

    return optimise(task)


def read_for_tuning(
    scenario: Settings, replicates: int | None, plugins: PluginFiles
) -> tuple[Study, tuple[Path, ...]]:
    """A study that has something to tune, and the files that it was read from."""
    study = Study.read(scenario, replicates, plugins)
    if not study.settings.tuning:
        fix = "add it, as tuning: {NAME: {range: [0.2, 2], statistic: p_green, target: 0.6}}"
        raise study.document.error(SettingError("this key is missing", fix, ("tuning",)))
    file = () if isinstance(scenario, Mapping) else (Path(scenario),)
    return study, (*file, *study.documents, *input_files(study))


def _file_names(study: Study, file: Path | None) -> list[str]:
    """Those that may be written, so that one in the way is found before the search."""
    names = ["analysis.json", "tuning.csv", "objectives.csv"]
    names += ["tuned.yaml"] if file else []
    names += ["robustness.csv"] if study.settings.robustness else []
    for plan in study.settings.tuning.values():
        names += ["candidates.csv", "frontier.png"] if plan.parameters else ["trials.csv"]
        names += ["heat_map.png"] if len(plan.ranges) == 2 else []
    return names


def _as_written(settings: Any) -> Any:
    """A table of draws is named from another folder, so it is left to be inherited."""
    if not isinstance(settings, dict):
        return settings
    return {key: _as_written(value) for key, value in settings.items() if not names_a_column(value)}


def _tuned_scenario(study: Study, file: Path, folder: Path, sections: dict[str, Any]) -> str:
    try:
        base = Path(os.path.relpath(file.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        base = file.resolve()
    name = f"{study.settings.name[:90]}_tuned"
    head = {"format": 1, "extends": base.as_posix(), "name": name}
    return to_yaml(head | {"replicates": study.settings.replicates} | sections)
