"""Fitting an estimator to real data."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mse.assessment import diagnostics
from mse.assessment.stock_recruit import stock_recruit
from mse.errors import InputError
from mse.estimation.report import Assessment
from mse.estimation.task import AssessmentTask
from mse.settings.document import Document
from mse.settings.exits import without_exiting
from mse.settings.extending import require_format
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles, Plugins
from mse.tables.account import recording

_MOST_REFITS = 10_000
_SKIPPED = "a failed fit has no retrospective, profile or bootstrap; --jitter may find better"


@without_exiting()
def assess(
    file: Settings,
    *,
    retrospective: int = 0,
    profile: Iterable[str] = (),
    jitter: int = 0,
    bootstrap: int = 0,
    sensitivity: bool = False,
    plugins: PluginFiles = (),
) -> Assessment:
    """Fit an estimator to real data.

    Args:
        file: An assessment's YAML file, or the same as a mapping.
        retrospective: How many years to peel off, one at a time.
        profile: The names of the parameters to profile.
        jitter: How many scattered starts to try.
        bootstrap: How many refits to resampled indices, or draws from the fit, to make.
        sensitivity: Whether to refit under each change that the file lists.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> data = {"catch": "catch.csv", "indices": "cpue.csv"}
        >>> fit = mse.assess({"data": data, "estimator": {"model": "bsp"}})
        >>> fit.tables["parameters"]
    """
    counts = {"retrospective": retrospective, "jitter": jitter, "bootstrap": bootstrap}
    for key, count in counts.items():
        if not 0 <= count <= _MOST_REFITS:
            raise InputError(f"{count} is not allowed", f"give 0 to {_MOST_REFITS:,}", key=key)
    registry = Plugins(plugins)
    with recording() as tables:
        task = AssessmentTask.read(require_format(Document.read(file)), registry)
    estimator, cases = task.estimator, task.base_cases()
    fit = estimator.assess(cases)
    details = fit.details | {"tables": tables}
    if curve := stock_recruit(fit, cases.biology):
        details["stock_recruit"] = curve
    fit = replace(fit, name=task.settings.name, details=details)
    names = [profile] if isinstance(profile, str) else list(profile)
    found: dict[str, Any] = {}
    if not fit.converged and (names or retrospective or bootstrap):
        fit = replace(fit, warnings=(*fit.warnings, _SKIPPED))
        names, retrospective, bootstrap = [], 0, 0
    if names:
        found["profiles"] = {
            name: diagnostics.profile(estimator, cases, fit, name) for name in names
        }
    if retrospective:
        found["retrospective"] = diagnostics.retrospective(estimator, cases, fit, retrospective)
    if jitter:
        found["jitter"] = diagnostics.jitter(estimator, cases, jitter)
    if bootstrap:
        found["bootstrap"] = diagnostics.bootstrap(estimator, cases, bootstrap)
    if sensitivity:
        found["sensitivity"] = diagnostics.sensitivities(task, fit, registry)
    return replace(fit, diagnostics=found, warnings=fit.warnings + diagnostics.remarks(fit, found))
