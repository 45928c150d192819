"""Validating any YAML file or table, and estimating what its run would take."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.settings.document import Document
from mse.settings.extending import extended, require_format
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles, Plugins
from mse.settings.tables import TableLike, table_from
from mse.tables.account import recording
from mse.workspace.bare_tables import check_table, is_table

if TYPE_CHECKING:
    from mse.simulation.study import Study

_SCENARIO_KEYS = {"procedures", "operating_model", "projection"}


def check(
    file: TableLike,
    *,
    plugins: PluginFiles = (),
    holds: str | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """Validate any of the YAML files, or a table. Under `tables` is what was read from each.

    For a scenario, a few replicates are timed on this machine, and under `estimators` is how each
    does on some histories of the base case. A warning says if any of this was cut short for time.

    Args:
        file: A YAML file or the same as a mapping; or a table, as a path, a data frame, or a
            mapping of its keys.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.
        holds: What a table holds, such as "indices". By default that is guessed.
        output: For a scenario or an operating model, a folder for tables and figures of the
            histories.
        overwrite: Whether to replace the files of an earlier check.
        progress: A function that is given a sentence as each slow step starts, such as `print`.

    Examples:
        >>> mse.check("cpue.csv", holds="indices")["tables"]
    """
    study, say = None, progress or (lambda _: None)
    with recording() as tables:
        if holds is None and (
            (isinstance(file, Mapping) and "file" not in file)
            or (isinstance(file, str | os.PathLike) and not is_table(Path(file)))
        ):
            summary, study = _check_settings(file, plugins, output is not None, say)
        else:
            summary = {"kind": "table", "holds": check_table(table_from(file), holds)}
    if output is not None:
        from mse.workspace.previewing import preview

        if study is None:
            fix = "leave this out, or check a scenario or an operating model"
            raise InputError("this file has no histories to draw", fix, key="output")
        summary["files"] = [*map(str, preview(study).save(output, overwrite=overwrite))]
    return summary | {"tables": tables}


def _check_settings(
    file: Settings, plugins: PluginFiles, wants_study: bool, say: Callable[[str], None]
) -> tuple[dict[str, Any], "Study | None"]:
    from mse.decisions.advice_task import AdviceTask
    from mse.estimation.task import AssessmentTask
    from mse.operating.reference_points import reference_points
    from mse.running.cost import estimate_cost
    from mse.running.tuned_on import warn_if_stale
    from mse.simulation.self_test import self_test, try_procedures
    from mse.simulation.study import Study
    from mse.workspace.previewing import study_of_model

    document = require_format(Document.read(file))
    whole = extended(document)
    keys = whole.data.keys()
    if _SCENARIO_KEYS & keys:
        say("Reading the scenario, and simulating the history of each operating model.")
        study = Study.read(file, plugins=plugins)
        warn_if_stale(study)
        tests = self_test(study, say)
        trials = try_procedures(study, tests, say)
        say("Estimating the time of a run.")
        summary = {"kind": "scenario", **estimate_cost(study, trials)}
        return summary | {"estimators": [test.to_dict() for test in tests]}, study
    if {"scenario", "procedure"} & keys:
        return {"kind": "advice", "year": AdviceTask.read(file, plugins).year}, None
    if {"harvest_month", "harvest_weight"} & keys:
        from mse.analysis.farms.estimate import estimate_farm_catch

        farm = estimate_farm_catch(file)
        return {"kind": "farm", "name": farm.name, "years": len(farm.tables["years"])}, None
    if {"estimator", "data"} & keys:
        task = AssessmentTask.read(document, Plugins(plugins))
        counts = {"years": task.data.years.size, "indices": len(task.data.indices)}
        return {"kind": "assessment", "name": task.settings.name, **counts}, None
    if "stocks" in keys:
        study = study_of_model(document, plugins)
        counts = {"stocks": len(study.base.stocks), "fleets": len(study.axes["fleet"])}
        return {"kind": "operating model", **counts}, study
    reference_points(file, plugins=plugins)
    summary = {"kind": "operating model", "fleets": len(whole.get("fleets"))}
    return summary, study_of_model(document, plugins) if wants_study else None
