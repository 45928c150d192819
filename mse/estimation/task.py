"""An estimator, and the real data that it is to fit."""

from dataclasses import dataclass

from mse.biology.life_history import LifeHistory
from mse.biology.pooling import yearly_biology
from mse.errors import warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.observation.reading import read_real_data
from mse.observation.real import RealData
from mse.settings.assessment import AssessmentSettings
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.plugins import Plugins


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
        if not estimator.fits_lengths_alone:
            with document.locating():
                settings.refuse_lengths_alone()
        data = read_real_data(settings, document, estimator.estimates_catch_gaps)
        for name in (name for name in data.other_kinds if not estimator.fits_kind(name)):
            warn(f"the {name} data are not fitted by this estimator, {estimator.name}.")
        task = cls(settings, estimator, data, document)
        with document.locating():
            cases = task.base_cases()
        with document.locating("estimator"):
            estimator.check(cases)
        return task

    def cases(self, life: LifeHistory | None, replicate: int = 0) -> Cases:
        """The data as a block of one, under the biology of one replicate of `life`."""
        years = self.data.years
        biology = yearly_biology(life, years, int(years[-1]), replicate) if life else None
        return Cases.of_data(self.data.observations(life, replicate), biology)

    def base_cases(self) -> Cases:
        """The data as a block of one, under the assessment's own biology."""
        stock = self.settings.stock
        return self.cases(LifeHistory(stock, Draws()) if stock else None)
