"""An operating model's settings, with the tables that its history needs."""

from dataclasses import dataclass

import numpy as np

from mse.errors import KeyPath, SettingError
from mse.estimation.assess import AssessmentTask
from mse.inputs.document import Document
from mse.inputs.keys import OpenYears
from mse.inputs.length_tables import read_catch_at_length
from mse.inputs.model import History, Model, ages_by_fleet
from mse.inputs.plugins import Plugins
from mse.inputs.quantities import check_overlap
from mse.inputs.series import read_catch, read_indices
from mse.numerics.arrays import Floats, Integers
from mse.observation.real import RealData, check_real_index, tonnes_at_length
from mse.operating.behaviour import Behaviour, read_behaviours


@dataclass(frozen=True)
class Blueprint:
    """All that is needed to build the operating model for any block of replicates."""

    settings: Model
    history: History
    years: Integers  # of the history
    real: RealData | None
    assessment: AssessmentTask | None
    document: Document
    behaviours: dict[tuple[str, str], Behaviour]

    @property
    def keeps_fleets(self) -> bool:
        """Whether the fleets are those of the assessment, rather than shares of its ages."""
        fleets = self.settings.fleets
        named = self.real is not None and set(self.real.fleets) == set(fleets) and len(fleets) > 1
        return named and not any(fleet.ages for fleet in fleets.values())

    @property
    def plugin_classes(self) -> list[type]:
        """The plugins that the model depends on."""
        agents = [own.kind for own in self.behaviours.values()]
        return agents + ([type(self.assessment.estimator)] if self.assessment else [])

    @classmethod
    def read(cls, settings: Model, document: Document, plugins: Plugins) -> "Blueprint":
        """Read the tables of a model, whose `document` has been through `complete_model`."""
        history, behaviours = settings.history, read_behaviours(settings, document, plugins)
        if history is None:
            fix = "add 'history', from fishing_mortality, catch or an assessment"
            raise document.error(SettingError("this key is missing", fix, ("history",)))
        if history.years is None:
            fitted = document.section("history", "assessment")
            task = AssessmentTask.read(
                fitted.replaced(("stock",), document.section("stock")), plugins
            )
            with document.locating():
                _check_future_periods(settings, int(task.data.years[-1]))
                _check_future_farms(settings, int(task.data.years[-1]))
                blueprint = cls(
                    settings, history, task.data.years, task.data, task, document, behaviours
                )
                if not blueprint.keeps_fleets:
                    ages_by_fleet(settings.fleets, settings.stock.ages)
            for name, index in task.data.definitions.items():
                if index.fleet is not None and index.fleet not in settings.fleets:
                    problem = "the operating model has no fleet of this name"
                    fix = "give the model the assessment's fleets, or the index its ages"
                    raise fitted.error(SettingError(problem, fix, ("indices", name, "fleet")))
            return blueprint

        years, fleets = (
            np.arange(history.years.first, history.years.last + 1),
            tuple(settings.fleets),
        )
        catch, lengths, stock = None, None, settings.stock
        if history.catch_at_length is not None:
            key: KeyPath = ("history", "catch_at_length")
            file = document.file(*key)
            lengths = read_catch_at_length(file, history.years, stock.seasons, fleets)
            with document.locating():
                if stock.areas:
                    raise SettingError("this cannot be shared among areas", "use one area", key)
                catch = tonnes_at_length(lengths, stock, key)
        if isinstance(history.catch, str):
            catch = read_catch(document.file("history", "catch"), history.years, fleets)[2]
        indices = (
            read_indices(document.file("history", "indices"), years, OpenYears())
            if history.indices
            else {}
        )
        with document.locating():
            if isinstance(history.catch, dict):
                catch = np.stack([_listed_catch(history.catch, f, years) for f in fleets], axis=1)
            for fleet, points in (history.fishing_mortality or {}).items():
                check_overlap(points, years, ("history", "fishing_mortality", fleet))
                for year in sorted(year for year in points if year >= years[-1])[1:]:
                    key = ("history", "fishing_mortality", fleet, year)
                    raise SettingError(f"the history ends in {years[-1]}", "remove this year", key)
            for name in indices:
                check_real_index(name, indices, ("history", "indices"))
        real = RealData(years, fleets, catch, None, indices, {}, lengths=lengths)
        return cls(settings, history, years, real, None, document, behaviours)


def _listed_catch(catch: dict[str, dict[int, float]], fleet: str, years: Integers) -> Floats:
    for year in years.tolist():
        if year not in catch[fleet]:
            fix = "give every year's catch, with 0 if there was none"
            raise SettingError(f"there is no catch for {year}", fix, ("history", "catch", fleet))
    return np.array([catch[fleet][year] for year in years.tolist()], dtype=np.float64)


def _check_future_periods(settings: Model, last_year: int) -> None:
    for name, fleet in settings.fleets.items():
        for year, (_, key) in fleet.periods.items():
            if 0 < year <= last_year:
                problem = f"the assessment decides selectivity up to {last_year}"
                raise SettingError(problem, "start this period later", ("fleets", name, *key))


def _check_future_farms(settings: Model, last_year: int) -> None:
    for name, fleet in settings.fleets.items():
        if fleet.farm is not None and (fleet.farm.first_year or 0) <= last_year:
            problem = f"the assessment takes the catch up to {last_year} to be the true one"
            fix = f"set first_year to {last_year + 1} or later, or take the history from catches"
            raise SettingError(problem, fix, ("fleets", name, "farm", "first_year"))
