"""Management strategy evaluation for fisheries.

The names here are the public ones. Each is imported when it is first used, so that the command
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, InputWarning, SettingError
from mse.version import __version__

if TYPE_CHECKING:
    from mse.analysis.cpue import standardise_cpue
    from mse.analysis.farm import estimate_farm_catch
    from mse.analysis.fish_biology import fit_biology
    from mse.analysis.mortality import natural_mortality
    from mse.analysis.per_recruit import per_recruit
    from mse.analysis.reproduction import reproductive_potential
    from mse.biology.assumed import Biology
    from mse.estimation.age_estimate import AgeEstimate
    from mse.estimation.assess import assess
    from mse.estimation.biomass_estimate import BiomassEstimate
    from mse.estimation.case import Case, Cases
    from mse.estimation.estimator import Estimator
    from mse.estimation.outlook import Outlook, Outlooks
    from mse.estimation.report import Assessment
    from mse.estimation.status import Status
    from mse.management.rule import Rule
    from mse.observation.data import Observations
    from mse.operating.agents.operator import FarmOperator
    from mse.operating.agents.vessel import Vessel
    from mse.operating.reference_points import reference_points
    from mse.results.analysis import Analysis
    from mse.results.assessment_files import save_assessment
    from mse.results.assessment_plots import plot_assessment
    from mse.results.cautions import cautions
    from mse.results.choice import evaluate
    from mse.results.report import report
    from mse.results.scores import compare
    from mse.results.statistics.statistic import Statistic
    from mse.results.storage import open_results
    from mse.simulation.advice import advise
    from mse.simulation.checking import check
    from mse.simulation.commands import run
    from mse.simulation.tuning import tune
    from mse.workspace.catalogue import list_plugins
    from mse.workspace.examples import copy_example
    from mse.workspace.importing import import_files
    from mse.workspace.schema import json_schema

_HOMES = {
    "AgeEstimate": "estimation.age_estimate",
    "Analysis": "results.analysis",
    "Assessment": "estimation.report",
    "Biology": "biology.assumed",
    "BiomassEstimate": "estimation.biomass_estimate",
    "Case": "estimation.case",
    "Cases": "estimation.case",
    "Estimator": "estimation.estimator",
    "FarmOperator": "operating.agents.operator",
    "Observations": "observation.data",
    "Outlook": "estimation.outlook",
    "Outlooks": "estimation.outlook",
    "Rule": "management.rule",
    "Statistic": "results.statistics.statistic",
    "Status": "estimation.status",
    "Vessel": "operating.agents.vessel",
    "advise": "simulation.advice",
    "assess": "estimation.assess",
    "cautions": "results.cautions",
    "check": "simulation.checking",
    "compare": "results.scores",
    "copy_example": "workspace.examples",
    "estimate_farm_catch": "analysis.farm",
    "evaluate": "results.choice",
    "fit_biology": "analysis.fish_biology",
    "import_files": "workspace.importing",
    "json_schema": "workspace.schema",
    "list_plugins": "workspace.catalogue",
    "natural_mortality": "analysis.mortality",
    "open_results": "results.storage",
    "per_recruit": "analysis.per_recruit",
    "plot_assessment": "results.assessment_plots",
    "reference_points": "operating.reference_points",
    "report": "results.report",
    "reproductive_potential": "analysis.reproduction",
    "run": "simulation.commands",
    "save_assessment": "results.assessment_files",
    "standardise_cpue": "analysis.cpue",
    "tune": "simulation.tuning",
}

__all__ = [
    "AgeEstimate",
    "Analysis",
    "Assessment",
    "Biology",
    "BiomassEstimate",
    "Case",
    "Cases",
    "Estimator",
    "FarmOperator",
    "InputError",
    "InputWarning",
    "Observations",
    "Outlook",
    "Outlooks",
    "Rule",
    "SettingError",
    "Statistic",
    "Status",
    "Vessel",
    "__version__",
    "advise",
    "assess",
    "cautions",
    "check",
    "compare",
    "copy_example",
    "estimate_farm_catch",
    "evaluate",
    "fit_biology",
    "import_files",
    "json_schema",
    "list_plugins",
    "natural_mortality",
    "open_results",
    "per_recruit",
    "plot_assessment",
    "reference_points",
    "report",
    "reproductive_potential",
    "run",
    "save_assessment",
    "standardise_cpue",
    "tune",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("mse.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(f"mse.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
