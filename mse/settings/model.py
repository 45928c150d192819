"""The keys of an operating model."""

from typing import Literal

from pydantic import Field

from mse.errors import KeyPath, SettingError
from mse.settings.checks import cross_check, missing, unwanted
from mse.settings.fleet import Fleet, Survey, check_fleets
from mse.settings.history import History, by_fleet_and_year
from mse.settings.keys import Format, Name, Section
from mse.settings.stock import Stock
from mse.settings.varying import check_in_use, is_by_year
from mse.tables.by_age import Values

_WITH_RECRUITS = ("at_age", "assessment")


class ModelSettings(Section):
    """An operating model."""

    format: Format = 1
    name: Name = "operating model"
    stock: Stock
    fleets: dict[Name, Fleet] = Field(min_length=1)
    surveys: dict[Name, Survey] = {}
    history: History | None = None
    tac_limits: Literal["landings", "dead_catch"] = "landings"

    @cross_check
    def _fits_together(self) -> None:
        if self.stock.recruitment is None:
            fix = "add it, as {model: beverton_holt, r0: 1e6, steepness: 0.75, sigma: 0.4}"
            raise missing("stock", "recruitment", fix=fix)
        if self.stock.recruitment.fit and getattr(self.history, "source", "") not in _WITH_RECRUITS:
            problem = "this history has no recruits of its own to fit a curve to"
            fix = "state the curve, or take the history from at_age or an assessment"
            raise SettingError(problem, fix, ("stock", "recruitment", "fit"))
        for name, fleet in self.fleets.items():
            fleet.check(self.stock, name)
            if fleet.retention is not None:
                self.check_vessels_can_discard(name, ("fleets", name, "retention"))
        for name, survey in self.surveys.items():
            if name in self.fleets:
                raise SettingError("a fleet has this name", "rename it", ("surveys", name))
            survey.check(self.stock, name)
        source = self.history and self.history.source
        if source == "assessment":
            self._check_for_assessment()
        elif source == "at_age":
            self._check_for_tables()
        else:
            self._check_for_simulation()
        if self.history is not None:
            self.stock.ages.check_list(self.history.twin_start, ("history", "twin_start"))
            check_fleets(self.history.recent_f, self.fleets, ("history", "recent_f"))
            if isinstance(given := self.history.catch_multiplier, dict) and not is_by_year(given):
                check_fleets(map(str, given), self.fleets, ("history", "catch_multiplier"))
            if self.history.fit is not None and not self.is_fitted:
                fix = "give the history catches, with indices or samples, and no r0 or depletion"
                raise SettingError("this history is not fitted", fix, ("history", "fit"))
            if self.history.years is not None:
                self._check_years(self.history.years.first)

    @property
    def gears(self) -> dict[str, Fleet]:
        """What an index may follow."""
        return {**self.fleets, **self.surveys}

    @property
    def is_fitted(self) -> bool:
        """Whether the history has catches and other data, and nothing else says how large it is."""
        history, curve = self.history, self.stock.recruitment
        if history is None or not history.has_catches or not history.has_data:
            return False
        return history.depletion is None and curve is not None and curve.r0 is None

    @property
    def fitted_fleets(self) -> list[str]:
        """Those whose past selectivity is fitted, since they state none."""
        if (
            not (self.is_fitted and self.history and self.history.years)
            or self.history.source != "catch"
        ):
            return []
        last = self.history.years.last
        return [n for n, fleet in self.fleets.items() if min(fleet.periods(n), default=9999) > last]

    def check_vessels_can_discard(self, fleet: str, key: KeyPath) -> None:
        """Vessels are paid for all that counts against their quota, so that must be landed."""
        if self.fleets[fleet].vessels is not None and self.tac_limits == "dead_catch":
            problem = f"the vessels of '{fleet}' cannot discard while the TAC limits the dead catch"
            raise SettingError(problem, "set tac_limits to landings, or remove the vessels", key)

    def _check_years(self, first: int) -> None:
        self.stock.check_years(first)
        for name, fleet in self.fleets.items():
            for setting in ("retention", "catch_weight"):
                check_in_use(fleet.periods(name, setting), first)
            if fleet.farm and isinstance(dated := fleet.farm.excess, dict) and max(dated) < first:
                problem, fix = "none of these years is in use", f"give years from {first} on"
                raise SettingError(problem, fix, ("fleets", name, "farm", "excess"))

    def _check_size(self) -> None:
        """One thing sets the size of the stock: `r0`, a depletion, or the indices."""
        history, curve, key = self.history, self.stock.recruitment, ("stock", "recruitment", "r0")
        has_r0 = curve is not None and curve.r0 is not None
        if self.is_fitted:
            for name in ("initial_numbers", "recruits", "screen"):
                if getattr(history, name):
                    problem = "the history is fitted to its data"
                    fix = "remove this, or give stock.recruitment.r0"
                    raise SettingError(problem, fix, ("history", name))
        elif history is not None and history.depletion is not None and history.has_catches:
            if has_r0:
                raise unwanted("history.depletion decides this", *key)
        elif not has_r0:
            fix = "add 'r0', the unfished number of recruits"
            if history is not None and history.has_catches:
                fix += "; or give the history 'indices' to be fitted to, or a 'depletion'"
            raise missing(*key, fix=fix)

    def _check_for_simulation(self) -> None:
        self._check_size()
        years = self.history.years if self.history else None
        numbers = self.history.initial_numbers if self.history else None
        self.stock.ages.check_list(numbers, ("history", "initial_numbers"))
        if isinstance(numbers, dict):
            self.stock.check_by_sex(numbers, ("history", "initial_numbers"))
        for name, fleet in self.fleets.items():
            key = ("fleets", name, "selectivity")
            if name in self.fitted_fleets and self.history and self.history.has_samples:
                if fleet.retention is not None:
                    fix = "add 'selectivity', since samples do not show the fish that survive"
                    raise missing(*key, fix=fix)
                continue
            if fleet.selectivity is None:
                is_sampled = self.history is not None and self.history.has_samples
                fix = "add it; or have it fitted, with no r0, and any depletion under fit.priors"
                raise missing(*key, fix=fix) if is_sampled else missing(*key)
            if years is not None and min(fleet.periods(name)) > years.first:
                fix = f"start the first period in {years.first}"
                raise SettingError(f"there is no selectivity for {years.first}", fix, key)
        self._refuse_ages()
        if self.history is not None:
            self._check_fleets_of(self.history)

    def _refuse_ages(self) -> None:
        if aged := [name for name, fleet in self.fleets.items() if fleet.ages is not None]:
            problem = "this shares out an assessment's catch, and there is no assessment"
            raise unwanted(problem, "fleets", aged[0], "ages")

    def _check_fleets_of(self, history: History) -> None:
        """Each fleet has a past: its F, or its catch in tonnes or else in numbers."""
        check_fleets(history.initial_f, self.fleets, ("history", "initial_f"))
        counted = by_fleet_and_year(history.catch_numbers or {}, self.fleets)
        check_fleets(counted, self.fleets, ("history", "catch_numbers"))
        given = history.fishing_mortality if history.source != "catch" else history.catch or {}
        if isinstance(given, dict | Values):
            key, named = ("history", history.source), by_fleet_and_year(given, self.fleets)
            check_fleets(named, self.fleets, key)
            if absent := self.fleets.keys() - named.keys() - counted.keys():
                fix = "add it, with zeros if it did not fish"
                raise SettingError(f"fleet '{min(absent)}' is missing", fix, key)
            if twice := named.keys() & counted.keys():
                problem = "this fleet's catch is also in numbers"
                raise SettingError(problem, "keep one", (*key, min(twice)))
        elif counted.keys() == self.fleets.keys():
            raise unwanted("every fleet's catch is in numbers", "history", "catch")
        for name, fleet in self.fleets.items():
            if name in counted and fleet.farm is not None:
                problem, fix = "a farm hides weight, and not numbers", "give its catch in tonnes"
                raise SettingError(problem, fix, ("history", "catch_numbers", name))
            if fleet.retention is not None and history.source == "catch_at_length":
                problem = "a history of catch_at_length cannot have discards"
                fix = "remove it, or take the history from catches"
                raise SettingError(problem, fix, ("fleets", name, "retention"))

    def _check_for_tables(self) -> None:
        self._refuse_ages()
        for name, fleet in self.fleets.items():
            if fleet.retention is not None and fleet.selectivity is None:
                fix = "add 'selectivity', since F at age does not show the fish that survive"
                raise missing("fleets", name, "selectivity", fix=fix)

    def _check_for_assessment(self) -> None:
        stock = self.stock
        for name, present in (
            ("sexes", stock.sexes is not None),
            ("areas", bool(stock.areas)),
            ("seasons", stock.seasons > 1),
            ("weigh_by_length", stock.weigh_by_length),
        ):
            if present:
                fix = "remove this, or take the history from catches or F"
                raise SettingError(f"the assessment has no {name}", fix, ("stock", name))
        for name, fleet in self.fleets.items():
            if fleet.retention or fleet.catch_weight:
                key = "retention" if fleet.retention else "catch_weight"
                problem = f"a history from an assessment cannot have a fleet's {key}"
                fix = "remove this, or take the history from tables under at_age"
                raise SettingError(problem, fix, ("fleets", name, key))
