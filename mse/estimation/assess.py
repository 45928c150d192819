"""Fitting an estimator to real data."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from mse.biology.assumed import pooled_biology
from mse.biology.life_history import LifeHistory
from mse.errors import InputError
from mse.estimation import diagnostics
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.report import Assessment
from mse.estimation.sensitivity import sensitivities
from mse.inputs.assessment import AssessmentSettings
from mse.inputs.document import Document
from mse.inputs.draws import Draws
from mse.inputs.extending import require_format
from mse.inputs.plugins import PluginFiles, Plugins
from mse.observation.real import RealData, read_real_data

_MOST_REFITS = 10_000


@dataclass(frozen=True)
class AssessmentTask:
    """An assessment that has been read and checked."""

    settings: AssessmentSettings
    estimator: Estimator
    data: RealData
    document: Document

    @classmethod
    def read(cls, document: Document, plugins: Plugins) -> "AssessmentTask":
        """Check an assessment's settings and read its tables."""
        settings = document.validate(AssessmentSettings)
        estimator = plugins.build(Estimator, document.section("estimator"))
        task = cls(settings, estimator, read_real_data(settings, document), document)
        with document.locating():
            cases = task.base_cases()
        with document.locating("estimator"):
            estimator.check(cases)
        return task

    def cases(self, life: LifeHistory | None, replicate: int = 0) -> Cases:
        """The data as a block of one, under the biology of one replicate of `life`."""
        biology = pooled_biology(life, replicate) if life else None
        return Cases.of_data(self.data.observations(life, replicate), biology)

    def base_cases(self) -> Cases:
        """The data as a block of one, under the assessment's own biology."""
        stock = self.settings.stock
        return self.cases(LifeHistory(stock, Draws()) if stock else None)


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
    task = AssessmentTask.read(require_format(Document.read(file)), registry)
    estimator, cases = task.estimator, task.base_cases()
    fit = replace(estimator.assess(cases), name=task.settings.name)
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
