"""The catch that better knowledge or better data would gain, at the same risk."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from mse.decisions.gains import Valuer
from mse.decisions.histories import Simulator, TuningTask, held_in
from mse.decisions.probes import working
from mse.decisions.tuning import read_for_tuning
from mse.decisions.uncertainties import better_data
from mse.decisions.value_figure import draw_gains
from mse.errors import SettingError
from mse.results.analysis import Analysis, analysis_folder
from mse.results.summaries import margin
from mse.running.commands import check_workers, default_folder
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles

_FILES = ["analysis.json", "value.csv", "levels.csv", "value.png"]


def value(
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
    """The catch to be gained by knowing each factor or drawn parameter, or by better data.

    Each procedure under `tuning` is tuned again at each level, so the gains are at equal risk.

    Args:
        scenario: A scenario's YAML file, or the same as a mapping.
        output: The folder for the tables. By default it is `outputs/<name>/value`.
        replicates: How many to simulate, in place of the scenario's number.
        workers: How many cores to use. By default they all are.
        scheduler: The address of a Dask scheduler, a client, or "local", as for `run`.
        overwrite: Whether to replace the files of an earlier analysis.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.
        progress: A function that is told of each step, as `print` could be.

    Examples:
        >>> mse.value("scenario.yaml", "value", replicates=50).tables["value"]  # doctest: +SKIP
    """
    check_workers(workers, scheduler)
    study, inputs = read_for_tuning(scenario, replicates, plugins)
    folder = default_folder(study) / "value" if output is None else Path(output)
    analysis_folder(folder, "value", overwrite, inputs).check(_FILES)
    rows, notes = dict[str, list[dict[str, Any]]](value=[], levels=[]), list[str]()
    criteria, progress = study.criteria(), progress or (lambda _: None)
    with working(study, workers, scheduler) as pool:
        histories, valuers = Simulator(study, pool).histories, []
        for name, plan in study.settings.tuning.items():
            sources = histories(0, held_in(study, plan)), histories
            task = TuningTask(study, name, plan, criteria, *sources, progress, rows, notes)
            if (valuer := Valuer(task)).tune():
                valuer.value_knowledge()
                valuers.append(valuer)
        for source in better_data(study) if valuers else ():
            better = Simulator(source.applied(study), pool).histories
            for valuer in valuers:
                valuer.value_data(source, better(0, held_in(study, valuer.task.plan)))
    if not rows["value"]:
        fix = "add a grid, a distribution or an observation error"
        fix = fix if valuers else "widen the range under 'tuning', or ease the goal"
        raise study.document.error(SettingError("; ".join(["nothing has a value", *notes]), fix))
    tables = {name: pd.DataFrame(table) for name, table in rows.items()}
    gains = tables["value"].groupby("procedure", sort=False)
    ranked = [part.sort_values("gain", ascending=False, kind="stable") for _, part in gains]
    tables["value"] = pd.concat(ranked, ignore_index=True)
    plans = study.settings.tuning
    titles = {name: criteria.title(plan.maximise) for name, plan in plans.items()}
    draw = partial(draw_gains, titles, margin(1, study.settings.replicates))
    title = f"{study.settings.name}: what better knowledge would gain"
    analysis = Analysis(title, {}, tables, tuple(notes), _draw=draw, _inputs=inputs)
    analysis.save(folder, overwrite=overwrite)
    return replace(analysis, summary={"folder": str(folder)})
