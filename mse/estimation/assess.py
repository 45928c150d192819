"""Fitting an estimator to real data."""

import os
from dataclasses import dataclass, replace

from mse.biology.assumed import pooled_biology
from mse.biology.life_history import LifeHistory
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.report import Assessment
from mse.inputs.assessment import AssessmentSettings
from mse.inputs.document import Document
from mse.inputs.draws import Draws
from mse.inputs.model import require_format
from mse.inputs.plugins import PluginFiles, Plugins
from mse.observation.real import RealData, read_real_data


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


def assess(file: str | os.PathLike[str], *, plugins: PluginFiles = ()) -> Assessment:
    """Fit the estimator of an assessment file to its data."""
    task = AssessmentTask.read(require_format(Document.read(file)), Plugins(plugins))
    return replace(task.estimator.assess(task.base_cases()), name=task.settings.name)
