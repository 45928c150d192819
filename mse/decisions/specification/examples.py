"""The worked example of a procedure: its first successful decision, replayed in one replicate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from mse.biology.life_history import KG_PER_TONNE
from mse.decisions.account import failure
from mse.decisions.explaining import replay
from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate
from mse.estimation.estimates.age_outlook import AgeOutlooks
from mse.estimation.estimates.biomass import BiomassEstimate, BiomassOutlooks
from mse.estimation.estimates.outlook import Latest
from mse.estimation.report import Assessment
from mse.estimation.status import Status
from mse.management.index_levels import estimates
from mse.management.procedure import Decision, Procedure, Working, as_fitted
from mse.numerics.arrays import Floats, dense
from mse.observation.data import AGES, LENGTHS, filled_to
from mse.results.narrowing import for_tac
from mse.settings.limits import ChangeLimits, LeastChange
from mse.simulation.study import Study

Columns = dict[str, Any]
_MOST_TRIED = 200  # replicates, for one whose decision did not fail


@dataclass(frozen=True)
class Example:
    """One adviser's decision. `given` has the data before any composite or correction."""

    model: str
    replicate: int
    adviser: Procedure
    given: Cases
    decision: Decision
    working: Working
    drawn: tuple[str, ...]
    assessment: Assessment | None

    @property
    def cases(self) -> Cases:
        """As the estimator and the rule got them."""
        return self.working.cases

    @property
    def failure(self) -> str:
        """Why it failed, if it did."""
        return failure(self.decision)

    def data(self) -> Columns:
        """The catches and indices, by year."""
        data, count = self.given.data, self.given.data.years.size + self.given.years_ahead
        series = {"catch (t)": data.catch}
        for place, fleet in enumerate(data.fleets if data.fleets[1:] else ()):
            series[f"catch (t), {fleet}"] = data.fleet_catch[..., place]
        if self.adviser.correctors:
            series["corrected catch (t)"] = self.cases.data.catch
        for name, index in self.given.indices.items():
            series[f"index {name}"] = index.values
            if index.errors is not None:
                errors = filled_to(index.errors[None], index.values.shape[1])
                series[f"se, {name}"] = np.where(np.isnan(index.values), np.nan, errors)
        for name, values in estimates(self.given).items():
            series.setdefault(f"index {name}", values)
        columns = {name: filled_to(values, count)[0] for name, values in series.items()}
        return {"year": data.years[0] + np.arange(count), **columns}

    def composites(self) -> Columns:
        """Each by year."""
        made = {name: self.cases.indices[name].values for name in self.adviser.settings.composites}
        return self._by_year({name: values[0] for name, values in made.items()})

    def samples(self) -> Iterator[tuple[str, Columns]]:
        """Those that the procedure reads, by year."""
        data, read = self.cases.data, self.adviser.samples_read
        for kind, unit in ((AGES, "age {:g}"), (LENGTHS, "{:g} cm")):
            for fleet, sample in getattr(data, min(kind)).items() if kind <= read else ():
                columns = dict(zip(map(unit.format, sample.bins), sample.shares[0].T, strict=True))
                columns = {"year": data.years, "size": sample.sample_size[0], **columns}
                seen = sample.shares[0].any(axis=1)
                title = f"The {min(kind).replace('_', ' ')} of {fleet}, as shares"
                if seen.any():
                    yield title, {name: values[seen] for name, values in columns.items()}
        if read >= AGES and data.catch_at_age is not None:
            yield "The catch at age, in fish", self._by_age(data.catch_at_age[0])

    def assumed(self) -> Iterator[tuple[str, Columns]]:
        """The biology and the fleets that it assumes: one table by age, and those that vary."""
        data, biology = self.cases.data, self.cases.biology
        assert biology is not None
        yearly = biology.over(data.years)
        traits = {
            "M": yearly.natural_mortality,
            "weight (kg)": yearly.weight,
            "catch weight (kg)": yearly.catch_weight,
            "SSB of a fish (kg)": yearly.fecundity,
        }
        if biology.length is not None:
            middles = dense(biology.ages + 0.5)
            traits["length at mid-year (cm)"] = biology.length_at(middles)
            traits["its sd (cm)"] = biology.length_sd_at(middles)
        seasons = len(biology.catch_weights)
        for place, fleet in enumerate(data.fleets):
            if data.selectivity is not None:
                traits[f"selectivity, {fleet}"] = data.selectivity[:, place]
            for season in range(seasons):
                of = fleet + f", season {season + 1}" * (seasons > 1)
                if seasons > 1 and data.timing is not None:
                    traits[f"share of F, {of}"] = data.timing[:, place, season]
                if data.catch_weight is not None:
                    traits[f"catch kg, {of}"] = data.catch_weight[:, place, season]
                elif seasons > 1:
                    traits[f"catch kg, season {season + 1}"] = yearly.catch_weights[:, season]
        for name, index in data.indices.items():
            if index.vulnerability is not None:
                traits[f"v, {name}"] = index.vulnerability
        shape = data.years.size, biology.ages.size
        traits = {name: dense(values, shape) for name, values in traits.items()}
        last = {name: values[-1] for name, values in traits.items()}
        yield f"In {data.years[-1]}", {"age": biology.ages, **last}
        for name, values in traits.items():
            changes = np.r_[True, (np.nan_to_num(np.diff(values, axis=0)) != 0).any(axis=1)]
            if changes[1:].any():
                columns = {key: column[changes] for key, column in self._by_age(values).items()}
                yield f"From each year on: {name}", columns

    def derived(self) -> set[str]:
        """The estimator's options that follow from the data, whatever their defaults."""
        estimator = self.adviser.estimator
        return {*estimator.choices(as_fitted(estimator, self.cases))} if estimator else set()

    def priors(self) -> list[tuple[Any, ...]]:
        """Each one's name, kind and two numbers, as the data made them."""
        priors = self.assessment.priors if self.assessment else {}
        return [
            (name, *prior[: 3 - (prior.kind == "fixed")], "")[:4] for name, prior in priors.items()
        ]

    def parameters(self) -> dict[str, float]:
        """As the estimator reports them."""
        parameters = self.assessment.parameters if self.assessment else {}
        return {name: parameter.estimate for name, parameter in parameters.items()}

    def fit(self) -> Iterator[tuple[str, Columns]]:
        """The estimate, by year."""
        estimate = self.working.fit and self.working.fit[1]
        if isinstance(estimate, BiomassEstimate):
            series = {"B (t)": estimate.biomass[0]}
            if estimate.advised_biomass is not None:
                series["B for the rule (t)"] = estimate.advised_biomass[0]
            yield "The biomass at the start of each year", self._by_year(series)
        elif self.working.series:
            yield "The estimates", self._by_year(self.working.series)
        if isinstance(estimate, AgeEstimate):
            yield "N, at the start of each year", self._by_age(estimate.numbers[0])
            yield "F at age", self._by_age(estimate.fishing_mortality[0])

    def latest(self) -> dict[str, float]:
        """The estimates for the last year of the catch, which the limits use."""
        found = Latest(*self.decision.estimates[0].tolist())._asdict()
        return {name: value for name, value in found.items() if not np.isnan(value)}

    def forecast(self) -> tuple[dict[str, float], Columns]:
        """What the rule was given: single values, and any by age."""
        stocks = self.working.fit and self.working.fit[2]
        if isinstance(stocks, BiomassOutlooks):
            values = {
                "K (t)": stocks.k,
                "r": stocks.r,
                "m": stocks.shape,
                "B(y) (t)": stocks.biomass,
            }
            return {name: value[0] for name, value in values.items()}, {}
        if not isinstance(stocks, AgeOutlooks) or self.cases.biology is None:
            return {}, {}
        marks, population = stocks.benchmarks, stocks.fishery.population
        values = {"R0": stocks.yardstick.population.r0, "h": population.steepness}
        values |= {"SSB0 (t)": marks.ssb0, "SSBMSY (t)": marks.ssb_msy, "FMSY": marks.f_msy}
        columns = {"age": self.cases.biology.ages, "N(y)": stocks.numbers[0].sum(axis=(0, 1))}
        if stocks.numbers[0, ..., 0].size == 1:
            columns |= self._fleets_of(stocks)
        return {name: value[0] for name, value in values.items()}, columns

    def _fleets_of(self, stocks: AgeOutlooks) -> Columns:
        population, columns = stocks.fishery.population, {}
        exposure = population.exposure[0, :, :, 0, 0] * stocks.fishery.pattern[0, :, None]
        weight = dense(KG_PER_TONNE * population.catch_weight[0, :, :, 0], exposure.shape)
        seasons, count, _ = exposure.shape
        for season, fleet in np.ndindex(seasons, count):
            of = f", {self.cases.data.fleets[fleet]}" if count > 1 else ""
            of += f", season {season + 1}" * (seasons > 1)
            columns[f"s{of}"], columns[f"catch kg{of}"] = (
                a[season, fleet] for a in (exposure, weight)
            )
        return columns

    def steps(self) -> Iterator[tuple[str, dict[str, float]]]:
        """For each TAC: the one before, the advice, it after each step that it has, and itself."""
        decision, adviser = self.decision, self.adviser
        advised = decision.group_advice[0] if adviser.groups else decision.advice
        for place, (tac, limits) in enumerate(zip(adviser.tacs, adviser.limits, strict=False)):
            has = {
                "max_change": limits.max_change != ChangeLimits(),
                "min_change": limits.min_change != LeastChange(),
                "fallback": np.isnan(advised[place]),
                "min_tac": limits.min_tac > 0,
                "max_tac": limits.max_tac is not None,
            }
            bound, after = "_effort" if tac.is_effort else "_tac", decision.steps[place]
            found = {"T0": np.asarray(decision.last_tacs)[0, place], "A": advised[place]}
            found |= {f"T after {k.replace('_tac', bound)}": after[k][0] for k in has if has[k]}
            yield tac.name, found | {"the TAC": after["max_tac"][0]}

    def _by_year(self, series: dict[str, Floats]) -> Columns:
        count = max(map(len, series.values()), default=0)
        columns = {name: filled_to(values[None], count)[0] for name, values in series.items()}
        return {"year": self.given.data.years[0] + np.arange(count), **columns}

    def _by_age(self, values: Floats) -> Columns:
        assert self.cases.biology is not None
        ages = (f"age {age}" for age in self.cases.biology.ages)
        return self._by_year(dict(zip(ages, values.T, strict=True)))


def examples_of(study: Study, results: xr.Dataset, name: str) -> list[Example]:
    """One for each adviser: its earliest decision that succeeded in the first model, if any did."""
    model, whole, found = str(results["operating_model"].values[0]), study.procedures[name], []
    tried = results.sel(operating_model=model, procedure=name).isel(replicate=slice(_MOST_TRIED))
    for adviser in whole.parts:
        year, row = _first_success(
            for_tac(tried, adviser.tacs[0].name) if whole.advisers else tried
        )
        stored, place = tried.isel(replicate=row).load(), year - int(study.base_model.years[0])
        manager = replay(study, stored, adviser, year).manager
        decision, drawn = manager.decisions[place], [each.drawn for each in manager.assessors]
        assert decision.working is not None
        where = model, int(stored["replicate"]), adviser, manager.cases(place)
        assessment = _assessment(adviser, decision.working)
        found.append(Example(*where, decision, decision.working, sum(drawn, ()), assessment))
    return found


def _first_success(stored: xr.Dataset) -> tuple[int, int]:
    """Its year and its replicate's place; or those of the first decision, if all failed."""
    is_due = stored["advice_due"] > 0
    merit = (1 + (stored["fit_status"] == Status.OK)) * is_due
    by_year = merit.transpose("year", "replicate").values
    place, row = np.unravel_index(by_year.argmax(), by_year.shape)
    return int(stored["year"][place]), int(row)


def _assessment(adviser: Procedure, working: Working) -> Assessment | None:
    """The same fit again, for its parameters, priors and choices."""
    if working.fit is None or adviser.estimator is None or adviser.sees_truth:
        return None
    return adviser.estimator.assess(replace(working.fit[0], memory=[{}]))
