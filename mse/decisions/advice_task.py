"""An advice file, read: a tested procedure, real data, and the TACs that were set."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mse.decisions.real_indices import check_logarithms
from mse.decisions.tested_data import read_as_tested
from mse.errors import SettingError, choose_from
from mse.estimation.case import Cases
from mse.management.composite import check_composites
from mse.management.effort import MOST_EFFORT
from mse.management.procedure import Decision, Procedure
from mse.numerics.arrays import Floats, dense, read_only
from mse.observation.data import Composition, Index, Observations
from mse.observation.observer import at_lags, shortest_lag
from mse.settings.advice import AdviceSettings
from mse.settings.document import Document
from mse.settings.extending import require_format
from mse.settings.fleet import check_fleets
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles
from mse.simulation.advisers import REST
from mse.simulation.manager import keep_shares
from mse.simulation.procedures import check_procedure
from mse.simulation.study import Study
from mse.tables.account import listed


@dataclass(frozen=True)
class AdviceTask:
    """A procedure of a study, and the real data for its next decision."""

    settings: AdviceSettings
    document: Document
    whole: Study
    study: Study  # as the part of the procedure that sets this TAC has it
    data: Observations
    indices: dict[str, Index]  # with any values that come after the data's last year
    lengths: dict[str, Composition]  # likewise
    last_catch_year: int
    year: int
    _rests: dict[int, float] = field(default_factory=dict)  # replayed advice that no TAC took

    @classmethod
    def read(cls, file: Settings, plugins: PluginFiles, sets_tac: bool = True) -> "AdviceTask":
        """Check the file, its scenario and its tables. A review needs less than a TAC does."""
        document = require_format(Document.read(file))
        settings = document.validate(AdviceSettings)
        was_run = settings.results is not None
        if isinstance(settings.scenario, str):
            study = Study.read(document.file("scenario"), plugins=plugins, was_run=was_run)
        else:
            given = document.section("scenario")
            given = replace(given, data={"format": settings.format} | given.data)
            study = replace(Study.of(given, None, plugins, was_run), given=given)
        whole, study = (
            study,
            study.narrowed(settings.procedure, _adviser(settings, study, document)),
        )
        data, indices, lengths, last = read_as_tested(document, study, settings.procedure, sets_tac)
        years, lag = study.axes["year"], study.settings.projection.data_lag
        year = settings.year or last + lag
        task = cls(settings, document, whole, study, data, indices, lengths, last, year)
        if not sets_tac:
            task = task.under_review()
            task._check_tacs()
            return task
        with document.locating("year"):
            if not years[0] <= year <= years[-1]:
                fix = f"keep within {years[0]}-{years[-1]}, or lengthen the projection"
                raise SettingError(f"the procedure was not tested for {year}", fix)
            if task.decides and year - lag > last:
                problem = f"a TAC for {year} needs data to {year - lag}"
                raise SettingError(problem, f"add the years after {last}")
        task._check_tacs()
        if task.decides:
            task._check_data()
        else:
            task.tac(year)
        return task

    @property
    def procedure(self) -> Procedure:
        """As the study built it."""
        return self.study.procedures[self.settings.procedure]

    @property
    def calendar(self) -> range:
        """The years in which the simulations made decisions."""
        plan, years = self.study.settings.projection, self.study.axes["year"]
        interval = self.procedure.settings.interval or plan.interval
        return range(years[0] + len(plan.fixed_tacs), years[-1] + 1, interval)

    @property
    def catch_years(self) -> range:
        """Those of the real catch, before the year of the TAC."""
        return range(self.data.years[0], min(self.last_catch_year + 1, self.year))

    def _ends(self) -> Iterator[tuple[int, int]]:
        """The last year of each series, and its lag."""
        years, plan = self.procedure.assumed.years, self.study.settings.projection
        yield self.last_catch_year, plan.data_lag
        for name, index in self.indices.items():
            yield int(years[index.values[0] >= 0].max(initial=0)), plan.index_lag(name)
        for sample in self.lengths.values():
            is_seen = sample.shares[0].any(axis=1) & (years <= self.settings.data.years.last)
            yield int(years[is_seen].max(initial=0)), plan.data_lag

    @property
    def newest_year(self) -> int:
        """The last with any real data."""
        return max(last for last, _ in self._ends())

    @property
    def last_year(self) -> int:
        """The same, up to the year of the TAC."""
        return min(self.newest_year, self.year)

    def under_review(self) -> "AdviceTask":
        """Unless a year is stated, a review is for the first that has all of the data."""
        if self.settings.year or self.newest_year <= self.year:
            return self
        return replace(self, year=max(last + lag for last, lag in self._ends()))

    @property
    def decides(self) -> bool:
        """Whether a new TAC is set for the year."""
        is_asked = self.settings.between_decisions == "decide" and self.year >= self.calendar.start
        return is_asked or self.year in self.calendar

    def is_effort(self, year: int) -> bool:
        """Whether what is in force in a year is a multiple of the recent effort."""
        return self.procedure.sets_effort and year >= self.calendar.start

    def in_force(self, year: int) -> float | dict[str, float]:
        """A year's TAC or TACs: as given, or else held or taken from the history as in the loop."""
        plan, first = self.study.settings.projection, int(self.study.axes["year"][0])
        known: dict[int, float | dict[str, float]] = {**plan.fixed_tacs, **self.settings.tacs}
        if year in known:
            return known[year]
        if year in self.calendar:
            due = listed([decided for decided in self.calendar if decided < self.year])
            fix = f"give the TAC that was set for each of {due}"
            raise self.document.error(SettingError(f"the TAC of {year} is needed", fix, ("tacs",)))
        if year != first - 1:
            return self.in_force(year - 1 if year >= first else first - 1)
        if plan.initial_tac is not None:
            return plan.initial_tac
        if (seen := first - plan.data_lag) > self.last_catch_year:
            problem = SettingError(f"the catch of {seen} is needed", "add it", ("data",))
            raise self.document.error(problem)
        return float(self.data.catch[0, seen - self.data.years[0]])

    def tacs(self, year: int) -> dict[str, float]:
        """The same by name, if there are several."""
        tonnes, procedure = self.in_force(year), self.procedure
        if not isinstance(tonnes, dict) and procedure.groups and year >= self.calendar.start:
            tonnes = {procedure.tacs[0].name: tonnes}
        return tonnes if isinstance(tonnes, dict) else {}

    def tac(self, year: int) -> float:
        """The same, added up."""
        tonnes = self.in_force(year)
        return float(sum(tonnes.values()) if isinstance(tonnes, dict) else tonnes)

    def _total(self, year: int) -> float:
        """With the part of the advice then in force that was for catch which it does not limit."""
        decided = [each for each in self._rests if each <= year]
        return self.tac(year) + (self._rests[max(decided)] if decided else 0.0)

    def _check_data(self) -> None:
        cases, procedure = self.cases(self.year, {}), self.procedure
        with self.document.locating("data"):
            check_composites(cases, procedure.settings.composites)
            check_logarithms(cases, prepared := procedure.prepared(cases), procedure)
            if procedure.estimator is not None:
                procedure.estimator.check(prepared)
        first = self.cases(self.calendar.start, {})
        check_procedure(procedure, first, of_the_estimator=False)

    def _check_tacs(self) -> None:
        """Once a procedure with several TACs has advised, each of them must be given."""
        names = [tac.name for tac in self.procedure.tacs if self.procedure.groups]
        fix = f"give tonnes under each of {', '.join(names)}" if names else "give one number"
        last = self.year - 1 if self.decides else self.year
        for year, given in self.settings.tacs.items():
            if self.is_effort(year) and not isinstance(given, dict) and given > MOST_EFFORT:
                fix, key = "give the multiple of the recent effort that it set", ("tacs", year)
                raise self.document.error(SettingError("the procedure sets no tonnes", fix, key))
            is_split = len(names) > 1 and self.calendar.start <= year <= last
            if (given.keys() != set(names)) if isinstance(given, dict) else is_split:
                problem = SettingError("these are not the procedure's TACs", fix, ("tacs", year))
                raise self.document.error(problem)

    def cases(self, year: int, memory: dict[str, Any]) -> Cases:
        """What the procedure is told for a year, as in the loop."""
        plan = self.study.settings.projection
        seen = year - plan.data_lag
        biology = self.procedure.biology.as_of(seen, int(self.study.axes["history_year"][-1]))
        data, lagged = at_lags(self.data.until(year - shortest_lag(plan, self.data)), year, plan)
        if (last_tacs := self.tacs(year - 1)) and self.procedure.groups[len(last_tacs) :]:
            last_tacs = last_tacs | {REST: self._total(year - 1) - self.tac(year - 1)}
        return replace(
            Cases.of_data(data, biology, self.study.base.streams.seed),
            year=year,
            first_year=self.calendar.start,
            lagged_indices=lagged,
            last_tacs={name: dense([tonnes]) for name, tonnes in last_tacs.items()},
            last_tac=read_only(dense([self._total(year - 1)])),
            memory=[memory],
            interim_tac=dense([[self._total(between) for between in range(seen + 1, year)]]),
            max_f=plan.max_f,
            effort=self._effort(seen),
        )

    def _effort(self, year: int) -> Floats | None:
        """That which the fleets spent, if the rule needs it."""
        procedure, fleets = self.procedure, self.data.fleets
        if not (self.decides and procedure.sets_effort and procedure.rules[0].reads_effort):
            return None
        given, needed = self.settings.effort.get(year, {}), procedure.tacs[0].fleets
        spent = given if isinstance(given, dict) else dict.fromkeys(needed, given)
        with self.document.locating("effort"):
            check_fleets(spent, fleets, (year,))
            if lacking := [fleet for fleet in needed if fleet not in spent]:
                problem = f"the rule needs the effort that {listed(lacking)} spent in {year}"
                raise SettingError(problem, "give it as a multiple of the recent effort")
        return dense([[spent.get(fleet, 0.0) for fleet in fleets]])

    def decide(self) -> Decision:
        """Earlier decisions are replayed first, for whatever the procedure remembers of them."""
        memory: dict[str, Any] = {}
        standing = None
        for year in range(self.calendar.start, self.year, self.calendar.step):
            earlier = self.procedure.decide(self.cases(year, memory))
            keep_shares(earlier, standing, self.procedure)
            standing, self._rests[year] = earlier, earlier.tacs[0, len(self.procedure.tacs) :].sum()
        decision = replace(self.procedure, keeps_working=True).decide(self.cases(self.year, memory))
        keep_shares(decision, standing, self.procedure)
        return decision


def _adviser(settings: AdviceSettings, study: Study, document: Document) -> Procedure:
    """The part of the procedure that the data are for."""
    with document.locating("procedure"):
        if (name := settings.procedure) not in study.procedures:
            fix = choose_from(name, study.procedures)
            raise SettingError("the scenario has no such procedure", fix)
    with document.locating("tac"):
        adviser = study.procedures[name].deciding(settings.tac)
    with document.locating("procedure"):
        if adviser.sees_truth:
            fix = "choose another procedure"
            raise SettingError("the truth is known only in a simulation", fix)
        if adviser.correctors:
            fix = "correct the catch with 'mse farm', and name a procedure with no farm_correction"
            raise SettingError("farm records are not read here", fix)
    return adviser
