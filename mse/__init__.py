"""Management strategy evaluation for fisheries.

The names here are the public ones. Each is imported when it is first used, so that the command
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, SettingError
from mse.version import __version__

if TYPE_CHECKING:
    from mse.biology.assumed import Biology
    from mse.estimation.age_estimate import AgeEstimate
    from mse.estimation.assess import assess
    from mse.estimation.case import Case, Cases
    from mse.estimation.estimator import Estimator
    from mse.estimation.outlook import Outlook, Outlooks
    from mse.estimation.report import Assessment
    from mse.estimation.status import Status
    from mse.management.rule import Rule
    from mse.observation.data import Observations
    from mse.operating.reference_points import reference_points
    from mse.results.cautions import cautions
    from mse.results.statistics import compare
    from mse.results.storage import open_results
    from mse.simulation.commands import check, run

_HOMES = {
    "AgeEstimate": "estimation.age_estimate",
    "Assessment": "estimation.report",
    "Biology": "biology.assumed",
    "Case": "estimation.case",
    "Cases": "estimation.case",
    "Estimator": "estimation.estimator",
    "Observations": "observation.data",
    "Outlook": "estimation.outlook",
    "Outlooks": "estimation.outlook",
    "Rule": "management.rule",
    "Status": "estimation.status",
    "assess": "estimation.assess",
    "cautions": "results.cautions",
    "check": "simulation.commands",
    "compare": "results.statistics",
    "open_results": "results.storage",
    "reference_points": "operating.reference_points",
    "run": "simulation.commands",
}

__all__ = [
    "AgeEstimate",
    "Assessment",
    "Biology",
    "Case",
    "Cases",
    "Estimator",
    "InputError",
    "Observations",
    "Outlook",
    "Outlooks",
    "Rule",
    "SettingError",
    "Status",
    "__version__",
    "assess",
    "cautions",
    "check",
    "compare",
    "open_results",
    "reference_points",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(f"mse.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
