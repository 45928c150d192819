"""Tuning the procedures of a scenario, and saving what is found."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from mse.decisions.frontier import draw_frontiers
from mse.decisions.histories import Histories
from mse.decisions.misses import with_misses
from mse.decisions.optimising import optimise
from mse.decisions.solving import solve
from mse.errors import SettingError
from mse.numerics.cores import available_cores
from mse.results.analysis import Analysis, analysis_folder
from mse.results.statistics.estimation import FailedFits
from mse.running.commands import check_workers, default_folder
from mse.running.identity import Identity
from mse.running.provenance import input_files
from mse.running.threads import Threads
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
        overwrite: Whether to replace the files of an earlier tuning.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.
        progress: A function that is told of each trial, as `print` could be.

    Examples:
        >>> tuned = mse.tune("scenario.yaml", "tuning", replicates=5)
        >>> tuned.summary["procedures"]
    """
    check_workers(workers)
    study, workers = Study.read(scenario, replicates, plugins), workers or available_cores()
    if not study.settings.tuning:
        fix = "add it, as tuning: {NAME: {range: [0.2, 2], statistic: p_green, target: 0.6}}"
        raise study.document.error(SettingError("this key is missing", fix, ("tuning",)))
    folder = default_folder(study) / "tuning" if output is None else Path(output)
    file = None if isinstance(scenario, Mapping) else Path(scenario)
    inputs = (*filter(None, [file]), *study.documents, *input_files(study))
    analysis_folder(folder, "tuning", overwrite, inputs).check(_file_names(study, file))
    rows, notes, tuned, hashes = dict[str, list[dict[str, Any]]](), [], {}, {}
    with Threads(workers) as threads:

        @lru_cache(1)
        def histories(later: int) -> Histories:
            return Histories(study, (study.settings.seed + later) % 2**63, threads, workers)

        usual = histories(0)
        of_trial = partial(Histories, study, study.settings.seed, threads, workers)
        for name, plan in study.settings.tuning.items():
            search = optimise if plan.parameters else solve
            found = search(study, name, usual, histories, progress or (lambda _: None))
            found = with_misses(found, study, name, usual, of_trial)
            if found.values is not None:
                document = study.with_values(name, found.values)
                tuned[name] = _as_written(document.get("procedures", name))
                identity = Identity.of(replace(study, document=document))
                hashes[name] = tuned_on(
                    study, identity, name, study.document.get("procedures", name)
                )
            for table, own in found.rows.items():
                rows.setdefault(table, []).extend(own)
            notes += found.notes + _failures(study, name, found.values, usual)
    tables = {name: pd.DataFrame(own) for name, own in rows.items() if own}
    sections = {"procedures": tuned, "tuned_on": hashes}
    texts = {"tuned.yaml": _tuned_scenario(study, file, folder, sections)} if tuned and file else {}
    analysis = Analysis(f"{study.settings.name}, tuned", {}, tables, tuple(notes), texts)
    analysis = replace(
        analysis,
        _draw=partial(draw_frontiers, study.settings.tuning, study.criteria()),
        _inputs=inputs,
    )
    analysis.save(folder, overwrite=overwrite)
    return replace(analysis, summary={"folder": str(folder), "procedures": tuned})


def _file_names(study: Study, file: Path | None) -> list[str]:
    """Those that may be written, so that one in the way is found before the search."""
    names = ["analysis.json", "tuning.csv", "objectives.csv"]
    names += ["tuned.yaml"] if file else []
    names += ["robustness.csv"] if study.settings.robustness else []
    for plan in study.settings.tuning.values():
        names += ["candidates.csv", "frontier.png"] if plan.parameters else ["trials.csv"]
    return names


def _failures(study: Study, name: str, values: list[float] | None, usual: Histories) -> list[str]:
    """A procedure may meet its target only because it so often falls back."""
    procedure = study.procedures[name] if values is None else study.varied(name, values)
    (failed,) = usual.score(procedure, {"": FailedFits()}).values()
    return [f"{name} fails {failed.estimate:.1%} of its decisions; 'mse run' says why"] * (
        failed.estimate > 0
    )


def _as_written(settings: Any) -> Any:
    """A table of draws is named from another folder, so it is left to be inherited."""
    if not isinstance(settings, dict):
        return settings
    return {key: _as_written(own) for key, own in settings.items() if not names_a_column(own)}


def _tuned_scenario(study: Study, file: Path, folder: Path, sections: dict[str, Any]) -> str:
    try:
        base = Path(os.path.relpath(file.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        base = file.resolve()
    name = f"{study.settings.name[:90]}_tuned"
    head = {"format": 1, "extends": base.as_posix(), "name": name}
    return to_yaml(head | {"replicates": study.settings.replicates} | sections)
