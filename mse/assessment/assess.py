"""Fitting an estimator to real data."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mse.assessment import diagnostics
from mse.assessment.sensitivity import sensitivities
from mse.errors import InputError
from mse.estimation.report import Assessment
from mse.estimation.task import AssessmentTask
from mse.settings.document import Document
from mse.settings.extending import require_format
from mse.settings.plugins import PluginFiles, Plugins
from mse.tables.account import recording

_MOST_REFITS = 10_000


def assess(
    file: str | os.PathLike[str],
    *,
    retrospective: int = 0,
    profile: Iterable[str] = (),
    jitter: int = 0,
    bootstrap: int = 0,
    sensitivity: bool = False,
    plugins: PluginFiles = (),
) -> Assessment:
    """Fit the estimator of an assessment file to its data.

    The diagnostics are asked for by their numbers of peels, starts and refits, and by the names of
    the parameters to profile. `sensitivity` refits under each change that the file lists.
    """
    for key, count in (
        ("retrospective", retrospective),
        ("jitter", jitter),
        ("bootstrap", bootstrap),
    ):
        if not 0 <= count <= _MOST_REFITS:
            raise InputError(f"{count} is not allowed", f"give 0 to {_MOST_REFITS:,}", key=key)
    registry = Plugins(plugins)
    with recording() as tables:
        task = AssessmentTask.read(require_format(Document.read(file)), registry)
    estimator, cases = task.estimator, task.base_cases()
    fit = estimator.assess(cases)
    fit = replace(fit, name=task.settings.name, details=fit.details | {"tables": tables})
    names = [profile] if isinstance(profile, str) else list(profile)
    found: dict[str, Any] = {}
    if not fit.converged and (names or retrospective or bootstrap):
        skipped = (
            "a failed fit has no retrospective, profile or bootstrap; --jitter may find better"
        )
        fit, names, retrospective, bootstrap = (
            replace(fit, warnings=(*fit.warnings, skipped)),
            [],
            0,
            0,
        )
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

        def refit(document: Document) -> Assessment:
            other = AssessmentTask.read(document, registry)
            return other.estimator.assess(other.base_cases())

        found["sensitivity"] = sensitivities(task.settings, task.document, fit, refit)
    return replace(fit, diagnostics=found, warnings=fit.warnings + diagnostics.remarks(fit, found))
