"""Validating any YAML file, and estimating what its run would take."""

import os

from mse.decisions.advice import AdviceTask
from mse.estimation.task import AssessmentTask
from mse.operating.reference_points import reference_points
from mse.running.cost import estimate_cost
from mse.settings.document import Document
from mse.settings.extending import extended, require_format
from mse.settings.plugins import PluginFiles, Plugins
from mse.simulation.study import Study

_SCENARIO_KEYS = {"procedures", "operating_model", "projection"}


def check(
    file: str | os.PathLike[str], *, plugins: PluginFiles = ()
) -> dict[str, str | int | float]:
    """Validate any of the YAML files. For a scenario, time a few replicates on this machine."""
    document = require_format(Document.read(file))
    whole = extended(document)
    keys = whole.data.keys()
    if _SCENARIO_KEYS & keys:
        return {"kind": "scenario", **estimate_cost(Study.read(file, plugins=plugins))}
    if {"scenario", "procedure"} & keys:
        return {"kind": "advice", "year": AdviceTask.read(file, plugins).year}
    if {"harvest_month", "harvest_weight"} & keys:
        from mse.analysis.farms.estimate import estimate_farm_catch

        farm = estimate_farm_catch(file)
        return {"kind": "farm", "name": farm.name, "years": len(farm.tables["years"])}
    if {"estimator", "data"} & keys:
        task = AssessmentTask.read(document, Plugins(plugins))
        counts = {"years": task.data.years.size, "indices": len(task.data.indices)}
        return {"kind": "assessment", "name": task.settings.name, **counts}
    reference_points(file, plugins=plugins)
    return {"kind": "operating model", "fleets": len(whole.get("fleets"))}
