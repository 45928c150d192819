"""An estimate of numbers and F at age."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.equilibrium import equilibrium
from mse.biology.fishery import Benchmarks, Fishery
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.long_term import assumed_variation
from mse.biology.population import HOCKEY_STICK
from mse.biology.recruitment import crash_spr, fit_r0, pair_with_recruits
from mse.biology.renewal import renew
from mse.biology.reproduction import leslie_rate, reproductive_values
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age_outlook import (
    AgeOutlooks,
    forecast,
    like_recent_years,
    unfished_ssb,
)
from mse.estimation.estimates.base import Estimate, all_possible
from mse.estimation.estimates.partial_f import RECENT_YEARS, PartialF
from mse.estimation.estimates.twin import twin_at_age
from mse.numerics.arrays import Booleans, Floats, dense, ratio, recent_mean, weighted_sum

_CURVE = "r0", "steepness", "unfished_per_recruit"
_MOST_F = 10.0  # in any year, as a mean over the ages that is weighted by their biomass


def require_biology(biology: Biology | None) -> Biology:
    """The assumed biology, which an age-structured estimator cannot do without."""
    if biology is None:
        raise SettingError("this estimator needs the stock's biology", "add a 'stock' section")
    if biology.has_seasonal_mortality:
        problem = "this estimator takes M to be even all year, and the stock gives it by season"
        fix = "give it one natural_mortality for the whole year, under the procedure's 'assumed'"
        raise SettingError(problem, fix)
    return biology


def yearly(cases: Cases) -> Biology:
    """The assumed biology, by the years of the data."""
    return require_biology(cases.biology).over(cases.data.years)


def _biomass_at_msy(fishery: Fishery, marks: Benchmarks, biology: Biology) -> Floats:
    """The tonnes of all ages at the start of the year."""
    at_msy = equilibrium(fishery.population, fishery.pattern * marks.f_msy[:, None])
    return marks.ssb_msy * ratio(biology.biomass(at_msy.numbers[:, 0, 0]), at_msy.ssb_per_recruit)


@dataclass(frozen=True, kw_only=True)
class AgeEstimate(Estimate):
    """The stock by (year, age), over the years of the data.

    Attributes:
        numbers: The fish at the start of each year.
        fishing_mortality: F, per year.
        selectivity: That of the forecast, by age. By default it is the mean F of the last years.
        status: A `Status`, to report a failed fit.
        fitted_indices: What it expects of each index that it was fitted to, by year, in any unit.

    Examples:
        >>> import numpy as np
        >>> mse.AgeEstimate(numbers=np.full((16, 5), 1e5), fishing_mortality=np.full((16, 5), 0.2))
    """

    _unfitted_leeway = 3.0  # a catch at age gives an estimate with no index at all
    numbers: Floats  # at the start of the year
    fishing_mortality: Floats
    selectivity: Floats | None = None  # (age); by default the mean F of the last years fished
    fleet_mortality: Floats | None = None  # (year, fleet, age)
    r0: Floats | float | None = None  # with `steepness`, if the fit has a curve of its own
    steepness: Floats | float | None = None
    mortality_scale: Floats | float | None = None  # a multiplier on M, if that is estimated
    catch_weight: Floats | None = None  # (fleet, season, age): the last year's kg, if estimated

    def without_last(self, years: int) -> Self:
        numbers, f = self.numbers[:, :-years], self.fishing_mortality[:, :-years]
        by_fleet = None if self.fleet_mortality is None else self.fleet_mortality[:, :-years]
        return replace(self, numbers=numbers, fishing_mortality=f, fleet_mortality=by_fleet)

    def is_usable(self, cases: Cases) -> Booleans:
        shape = len(cases), cases.data.years.size, require_biology(cases.biology).ages.size
        if not self.numbers.shape == self.fishing_mortality.shape == shape:
            raise ValueError(f"numbers and fishing_mortality must have the shape {shape[1:]}")
        selectivity = self._selectivity()
        possible = all_possible(self.numbers, self.fishing_mortality, selectivity)
        return possible & (selectivity > 0).any(axis=1)

    def is_plausible(self, biomass: Floats, cases: Cases) -> Booleans:
        found, f = super().is_plausible(biomass, cases), self.fishing_mortality
        if f.max() <= _MOST_F:
            return found
        rows = np.flatnonzero((f > _MOST_F).reshape(len(f), -1).any(axis=1))  # or no mean can be
        numbers, weight = self.numbers[rows], yearly(cases).weight
        mean_f = ratio(weighted_sum(numbers * weight, f[rows]), weighted_sum(numbers, weight))
        found[rows] &= ~(mean_f > _MOST_F).any(axis=1)
        return found

    def catchable(self, cases: Cases) -> Floats:
        return self._yearly(cases).most_catch(self.numbers)

    def abundances(self, cases: Cases) -> dict[str, Floats]:
        z = self._yearly(cases).natural_mortality + self.fishing_mortality
        return {
            name: weighted_sum(self.numbers * np.exp(-z * index.time), index.vulnerability)
            for name, index in cases.data.indices.items()
            if index.vulnerability is not None
        }

    def series(self, cases: Cases) -> dict[str, Floats]:
        biology, fleets = self._yearly(cases), self._fleets(cases)
        series = {
            "ssb": biology.ssb(self.numbers, self.fishing_mortality, fleets.before_spawning()),
            "biomass": biology.biomass(self.numbers),
            "recruitment": self.numbers[:, :, 0],
            "f": self.fishing_mortality.max(axis=2),
        }
        if biology.f_ages is not None:
            series["mean_f"] = self.fishing_mortality[:, :, biology.f_places].mean(axis=2)
        has_curve = self.steepness is not None or not np.isnan(biology.steepness)
        if not (has_curve and self.is_usable(cases).any()):
            return series
        marks = (fishery := self._fishery(fleets, series["ssb"])).benchmarks()
        b_msy = _biomass_at_msy(fishery, marks, fleets.biology)
        return series | {
            "depletion": ratio(series["ssb"], marks.ssb0[:, None], np.nan),
            "ssb_ratio": ratio(series["ssb"], marks.ssb_msy[:, None], np.nan),
            "f_ratio": series["f"] / marks.f_msy[:, None],
            "biomass_ratio": ratio(series["biomass"], b_msy[:, None], np.nan),
        }

    def reproduction(self, cases: Cases) -> dict[str, Any]:
        """A year's Leslie matrix takes that year's recruits for each tonne of their parents."""
        usual = require_biology(cases.biology).scaling_mortality(self.mortality_scale)
        biology = usual.over(cases.data.years)
        numbers, f, lag = self.numbers[0], self.fishing_mortality[0], biology.recruitment_lag
        z = biology.natural_mortality.reshape(f.shape) + f
        population = usual.population(f)
        population = population._replace(fecundity=dense(biology.fecundity[:, None] / KG_PER_TONNE))
        values = reproductive_values(population, dense(z[:, None, None, None]))[:, 0, 0]
        parents = np.r_[np.full(lag, np.nan), biology.ssb(numbers, f).ravel()][: len(f)]
        ssb_per_fish = biology.fecundity * np.exp(-z * biology.spawning_time) / KG_PER_TONNE
        young = ratio(numbers[:, 0], parents, np.nan)[:, None] * ssb_per_fish
        rates = [
            leslie_rate(survival, fertility, lag, biology.plus_group)
            for survival, fertility in zip(np.exp(-z), young, strict=True)
        ]
        return {
            "ages": biology.ages,
            "value_at_age": KG_PER_TONNE * values,
            "potential": (numbers * values).sum(axis=1),
            "rate_of_increase": dense(rates),
        }

    def quantities(self, cases: Cases) -> dict[str, Floats]:
        stocks = self.outlook(cases)
        found = {name: stocks.reference_f(name) for name in ("F0.1", "F25%")}
        population, marks, latest = stocks.yardstick.population, stocks.benchmarks, stocks.latest()
        if np.isnan(population.steepness).all():
            return found
        highest = np.where(population.curve == HOCKEY_STICK, 1.0, np.inf)
        exists = np.where(marks.msy_at_max_f, np.nan, 1.0)
        b_msy = exists * _biomass_at_msy(stocks.yardstick, marks, require_biology(cases.biology))
        biomass = yearly(cases).biomass(self.numbers)
        return {
            "ssb0": marks.ssb0,
            "r0": population.r0,
            "steepness": np.minimum(population.steepness, highest),
            "msy": exists * marks.msy,
            "f_msy": exists * marks.f_msy,
            "ssb_msy": exists * marks.ssb_msy,
            "b_msy": b_msy,
            "depletion": latest.depletion,
            "biomass_over_first": ratio(biomass[:, -1], biomass[:, 0], np.nan),
            "biomass_ratio": ratio(biomass[:, -1], b_msy, np.nan),
            "ssb_ratio": exists * latest.ssb_ratio,
            "f_ratio": exists * self.fishing_mortality[:, -1].max(axis=1) / marks.f_msy,
            "crash_spr": crash_spr(population.steepness, population.curve),
            **found,
        }

    def outlook(self, cases: Cases) -> AgeOutlooks:
        """The forecast takes its recruits from the fit's own curve, or else from recent years."""
        biology, fleets = self._yearly(cases), self._fleets(cases)
        selectivity = self._unit_selectivity()
        ssb = biology.ssb(self.numbers, self.fishing_mortality, fleets.before_spawning())
        fishery, lag = self._fishery(fleets, ssb), biology.recruitment_lag
        marks, reference = fishery.benchmarks(), fishery
        if biology.future is not None:
            future_traits = biology.future.scaling_mortality(self.mortality_scale)
            ahead = replace(fleets, biology=future_traits).population(selectivity)
            curve = {name: getattr(fishery.population, name) for name in _CURVE}
            fishery = fishery._replace(population=ahead._replace(**curve))
        future = fishery.population
        if self.r0 is None:
            future = like_recent_years(future, lag, ssb, self.numbers[:, :, 0])
        numbers, f = self.numbers[:, -1], self.fishing_mortality[:, -1]
        survivors = (numbers * np.exp(-biology.natural_mortality[..., -1, :] - f))[:, None, None]
        earlier = ssb[:, np.arange(-1 - lag, -1).clip(min=-ssb.shape[1])]
        state = renew(future, earlier, survivors, ssb[:, -1], np.ones(len(cases)))
        state = forecast(fishery._replace(population=future), state, cases.interim_tac)

        # The apical F on the smoothed selectivity, which one thinly sampled age cannot drive.
        weight = numbers * biology.catch_weight[-1]
        apical = ratio((f * weight).sum(axis=1), (selectivity * weight).sum(axis=1))

        @cache
        def twin() -> Floats:
            after = twin_at_age(biology, reference.population, future, ssb, self.numbers[:, :, 0])
            found = unfished_ssb(future, after, cases.interim_tac.shape[1])
            return np.where(np.isnan(marks.ssb0), np.nan, found)

        stock = state.numbers, ssb[:, -1], apical, twin
        return AgeOutlooks(fishery, marks, *stock, reference, biology.f_places)

    def _yearly(self, cases: Cases) -> Biology:
        return self._fleets(cases).biology.over(cases.data.years)

    def _fleets(self, cases: Cases) -> PartialF:
        biology = require_biology(cases.biology).scaling_mortality(self.mortality_scale)
        weights = self.catch_weight
        if weights is None and cases.data.catch_weight is not None:
            weights = cases.data.catch_weight[-1:]
        mortality = self.fishing_mortality, self.fleet_mortality
        return PartialF(cases, biology, self.numbers, *mortality, weights)

    def _fishery(self, fleets: PartialF, ssb: Floats) -> Fishery:
        """With no curve of its own, the fit's recruits give R0 at the assumed steepness."""
        biology, size, recruits = fleets.biology, len(ssb), self.numbers[:, :, 0]
        population = fleets.population(self._unit_selectivity())
        if self.steepness is not None:
            population = population._replace(steepness=dense(self.steepness, (size,)))
        if self.r0 is None:
            pairs = pair_with_recruits(population, biology.recruitment_lag, ssb, recruits)
            r0 = fit_r0(*pairs, population.steepness, population.curve)
        else:
            r0 = dense(self.r0, (size,))
        population = population._replace(r0=r0)
        return fleets.fishery(population, assumed_variation(biology, population, ssb, recruits))

    def _unit_selectivity(self) -> Floats:
        selectivity = self._selectivity()
        return ratio(selectivity, selectivity.max(axis=1, keepdims=True))

    def _selectivity(self) -> Floats:
        if self.selectivity is not None:
            return self.selectivity
        return recent_mean(self.fishing_mortality, RECENT_YEARS)
