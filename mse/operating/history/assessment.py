"""A history taken from an age-structured fit, made under the operating model's own biology."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cached_property, partial

import numpy as np

from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.pooling import pooled_biology
from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, yearly
from mse.estimation.estimates.base import Estimate
from mse.estimation.fitting.slicing import Slicer
from mse.estimation.status import Status
from mse.estimation.task import AssessmentTask
from mse.numerics.arrays import Floats, Integers, dense, ratio, recent_mean
from mse.numerics.random import Streams
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.assessed_recruits import assessed_evidence
from mse.operating.history.fitted_recruits import Evidence, fit_curve
from mse.operating.history.source import (
    ImpossibleDraws,
    Living,
    Past,
    Source,
    check_future_farms,
    relive,
)
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.fleet import ages_by_fleet
from mse.settings.model import ModelSettings
from mse.settings.plugins import Plugins

_KEY = ("history", "assessment")
_WITH_A_CURVE = ("aspm", "integrated")


class Assessed(Source):
    """The numbers and F at age of the assessment that the history names."""

    name = "assessment"
    fits_recruitment = True

    def read(self, document: Document, plugins: Plugins) -> RealData:
        fitted, settings = document.section(*_KEY), self.settings
        stock, penalty = document.section("stock"), fitted.section("stock", "recruitment")
        for key in penalty.data or ():
            if stock.get("recruitment") and stock.get("recruitment", key) is None:
                stock = stock.replaced(("recruitment", key), penalty.section(key))
        if stock.get("recruitment", "fit") and fitted.get("estimator", "model") in _WITH_A_CURVE:
            problem = "this assessment draws its recruits towards a curve, so they cannot tell one"
            fix = "state the steepness, as a range or a grid"
            raise document.error(SettingError(problem, fix, ("stock", "recruitment", "fit")))
        if isinstance(fitted.get("estimator", "steepness"), int | float):
            fitted = fitted.replaced(("estimator", "steepness"), Document.of("assumed"))
        self.task = task = AssessmentTask.read(fitted.replaced(("stock",), stock), plugins)
        self.plugin_classes.append(type(task.estimator))
        with document.locating():
            _check_future_periods(settings, int(task.data.years[-1]))
            check_future_farms(settings, int(task.data.years[-1]))
            if not self.keeps_fleets:
                ages_by_fleet(settings.fleets, settings.stock.ages)
        for name, index in task.data.definitions.items():
            if index.fleet is not None and index.fleet not in settings.fleets:
                problem = "the operating model has no fleet of this name"
                fix = "give the model the assessment's fleets, or the index its ages"
                raise fitted.error(SettingError(problem, fix, ("indices", name, "fleet")))
        return task.data

    @property
    def years(self) -> Integers:
        return self.real.years

    @property
    def keeps_fleets(self) -> bool:
        """Whether the fleets are those of the assessment, rather than shares of its ages."""
        fleets = self.settings.fleets
        named = set(self.task.data.fleets) == set(fleets) and len(fleets) > 1
        return named and not any(fleet.ages for fleet in fleets.values())

    @cached_property
    def evidence(self) -> Evidence:
        """From the best fit under the base case's biology."""
        life = LifeHistory(self.settings.stock, Draws())
        cases = self.cases(assumed := self.assumed(life), 0)
        fit = _with_ages(self.task.estimator.fit_block(cases))
        ssb = yearly(cases).ssb(fit.numbers, fit.fishing_mortality)
        failed = _failures(fit.checked_status(cases))
        base = fit_curve(life, ssb, fit.numbers[:, :, 0], _KEY, failed)
        found = assessed_evidence(self.task.estimator, cases, fit, life, base)
        return replace(found, assumed=assumed.stock.recruitment)

    def assumed(self, life: LifeHistory) -> LifeHistory:
        """That life, with the assessment's own `sigma` and `rho` where the model states none."""
        curve = self.task.settings.stock and self.task.settings.stock.recruitment
        if self.history.assessment is None or "stock" not in self.history.assessment:
            return life
        return LifeHistory(life.stock.model_copy(update={"recruitment": curve}), life.draws)

    def remarks(self) -> dict[str, str]:
        return self.evidence.remarks()

    def cases(self, life: LifeHistory, row: int) -> Cases:
        """The data under one replicate's biology, and its steepness whatever the file says."""
        times = self.catch_multipliers(life)[row]
        if set(self.real.fleets) == set(self.settings.fleets):
            times = times[:, [*map(list(self.settings.fleets).index, self.real.fleets)]]
        elif (times != times[:, :1]).any():
            problem, fix = "the assessment has other fleets", "give one multiplier for them all"
            raise SettingError(problem, fix, ("history", "catch_multiplier"))
        else:
            times = times[:, :1]
        cases = replace(self.task, data=self.real.scaled(times)).cases(life, row)
        if "steepness" not in self.task.estimator.profilable(cases):
            return cases
        return replace(cases, held={"steepness": float(life.population().steepness[row])})

    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        """Fit the assessment for each distinct biology in the block, and draw about it if asked."""
        size, years, estimator = life.draws.size, self.years.tolist(), self.task.estimator
        numbers, ssb = np.zeros((size, len(years), life.ages.size)), np.zeros((size, len(years)))
        f = np.zeros((size, len(years), len(self.settings.fleets), life.ages.size))
        heavier, status, assumed = np.ones(f.shape), np.zeros(size, np.int64), self.assumed(life)
        for rows in _alike_rows(assumed, years, self.catch_multipliers(life)):
            cases, streams = self.cases(assumed, rows[0]), life.draws.streams
            if self.history.uncertainty and streams is not None:
                drawn = estimator.draw_block(cases, Streams(streams.seed, streams.replicates[rows]))
                estimate, cases = _with_ages(drawn), cases.copies(len(rows))
            else:
                estimate = _with_ages(estimator.fit_block(cases))
            status[rows], numbers[rows] = estimate.checked_status(cases), estimate.numbers
            ssb[rows] = yearly(cases).ssb(estimate.numbers, estimate.fishing_mortality)
            f[rows] = self._f_by_fleet(estimate, cases)
            if cases.data.catch_weight is not None:
                heavier[rows] = self._relative_weights(estimate, cases)

        recruits = fit_curve(life, ssb, numbers[:, :, 0], _KEY, _failures(status))
        found = self.evidence.conditioning(life, recruits, is_drawn=self.history.uncertainty)
        selectivity, weights = {}, {}
        for place, name in enumerate(self.settings.fleets):
            selectivity[name] = self._selectivity(name, f[:, :, place])
            if np.any(heavier != 1):
                weights[name] = dict(zip(years, heavier[:, :, place].swapaxes(0, 1), strict=True))
        found = replace(found, selectivity=selectivity, weights=weights)
        return found, partial(self._live, numbers, f)

    def _live(self, numbers: Floats, f: Floats, dynamics: Dynamics) -> Past:
        """The fitted numbers, at the fitted F by (replicate, year, fleet, age)."""
        (size, years, fleets, _), count = f.shape, self.history.recent_years

        def fish(year: int, alive: Floats, _: Floats) -> tuple[YearRecord, Declared]:
            record = fish_at(dynamics.population(year), alive, f[:, year].max(axis=2))
            return record, dynamics.regimes[year].farms.declare(year, record, {})

        recent = recent_mean(f.reshape(size, years, -1), count).reshape(size, fleets, -1)
        past = relive(fish, numbers[:, :, None, None], count, dynamics)
        return past._replace(recent_f=recent.max(axis=2))

    def _selectivity(self, name: str, f: Floats) -> dict[int, Floats]:
        """One fleet's for each year, and then its recent one, which an idle year also takes."""
        if not f.any():
            fix = "remove it, or change its ages"
            raise SettingError("this fleet caught nothing", fix, ("fleets", name))
        usual = recent_mean(f, self.history.recent_years)
        by_year = np.where(f.any(axis=2, keepdims=True), f, usual[:, None]).swapaxes(0, 1)
        curves = (part / part.max(axis=1, keepdims=True) for part in (*by_year, usual))
        return dict(enumerate(curves, int(self.years[0])))

    def _f_by_fleet(self, estimate: AgeEstimate, cases: Cases) -> Floats:
        """By (replicate, year, fleet, age): that of the assessment's fleets, or split by age."""
        fleets, total = self.settings.fleets, estimate.fishing_mortality[:, :, None]
        if not self.keeps_fleets:
            return total * ages_by_fleet(fleets, self.settings.stock.ages)
        if (f := estimate.fleet_mortality) is None:
            f = total * self._fleet_shares(estimate, cases)
        return f[:, :, [*map(self.real.fleets.index, fleets)]]

    def _relative_weights(self, estimate: AgeEstimate, cases: Cases) -> Floats:
        """The weights in the assessment's catch over the stock's, for the same fleets."""
        usual = yearly(cases).catch_weight
        times = ratio(dense(cases.data.catch_weight)[:, :, 0], usual[:, None], 1.0)
        if self.keeps_fleets:
            return times[:, [*map(self.real.fleets.index, self.settings.fleets)]]
        return (self._fleet_shares(estimate, cases) * times).sum(axis=-2, keepdims=True)

    def _fleet_shares(self, estimate: AgeEstimate, cases: Cases) -> Floats:
        """Each of the assessment's fleets' part of the catch, by (replicate, year, fleet, age)."""
        if estimate.fleet_mortality is not None:
            parts = estimate.fleet_mortality
        elif self.real.fleet_at_age is not None:
            parts = self.real.fleet_at_age[None]
        elif self.real.lengths is not None:
            z = estimate.fishing_mortality + yearly(cases).natural_mortality
            parts = Slicer(cases).slice(estimate.numbers, z)
        else:
            parts = cases.data.fleet_catch[..., None]
        return ratio(parts, parts.sum(axis=2, keepdims=True), 1 / parts.shape[2])


def _with_ages(estimate: Estimate) -> AgeEstimate:
    if not isinstance(estimate, AgeEstimate):
        raise SettingError("this assessment has no ages", "use an age-structured estimator", _KEY)
    return estimate


def _failures(status: Integers) -> ImpossibleDraws:
    fix = "find settings that converge with 'mse assess', under this model's stock"
    reason = SettingError(f"the assessment fails: {Status(status.max()).meaning}", fix, _KEY)
    return ImpossibleDraws(status != Status.OK, reason)


def _alike_rows(life: LifeHistory, years: list[int], catch: Floats) -> Iterable[list[int]]:
    """The replicates, in groups whose biology and catch are the same in every year."""
    lives = dict.fromkeys([life, *(life.in_year(year, years[-1]) for year in years)])
    groups = defaultdict(list)
    for row in range(life.draws.size):
        biologies = [pooled_biology(traits, row) for traits in lives]
        values = [getattr(biology, key.name) for biology in biologies for key in fields(biology)]
        numbers = [np.asarray(value) for value in values if isinstance(value, np.ndarray | float)]
        groups[b"".join(array.tobytes() for array in (*numbers, catch[row]))].append(row)
    return groups.values()


def _check_future_periods(settings: ModelSettings, last_year: int) -> None:
    for name, fleet in settings.fleets.items():
        for year, (_, key) in fleet.periods(name).items():
            if 0 < year <= last_year:
                problem = f"the assessment decides selectivity up to {last_year}"
                raise SettingError(problem, "start this period later", key)
