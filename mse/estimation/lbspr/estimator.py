"""The spawning potential ratio, from each year's lengths alone."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from mse.biology.curves import logistic
from mse.biology.targets import Target
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.spr import SERIES, SprEstimate
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.catch_lengths import catch_lengths, common_classes
from mse.estimation.lbspr.stock import (
    REACH,
    Method,
    Output,
    SampleResult,
    SteadyStock,
    Traits,
    effective_size,
)
from mse.estimation.report import Assessment, Parameter, SampleFit
from mse.estimation.status import Status
from mse.numerics.arrays import dense
from mse.observation.data import LENGTHS, Composition
from mse.settings.checks import cross_check
from mse.settings.keys import Names, PositiveNumber, Section
from mse.tables.account import listed

_FEWEST_CLASSES = 4  # that hold fish, since three parameters are fitted
_TOO_LONG = 0.02  # the share of fish beyond the largest group that is worth a warning
_Z = 1.96

_Results = dict[tuple[int, int], SampleResult]
"""By the places of the replicate and the year."""


class Maturity(Section):
    """The lengths in cm at which 50% and 95% of fish are mature."""

    at50: PositiveNumber
    at95: PositiveNumber

    @cross_check
    def _rises(self) -> None:
        if self.at95 <= self.at50:
            raise SettingError("at95 is not above at50", "swap them", ("at95",))


class Lbspr(Estimator):
    """The spawning potential ratio, from lengths alone. It assumes a steady stock."""

    name = "lbspr"
    fits_lengths_alone = True

    fleets: Names | None = None
    recent_years: int = Field(default=3, ge=1)
    l_inf: PositiveNumber | None = None
    cv: float | None = Field(default=None, ge=0.01, lt=0.45)
    m_over_k: float | None = Field(default=None, ge=0.05, le=20)
    maturity: Maturity | None = None
    method: Method = "groups"

    def samples_read(self) -> frozenset[str]:
        return LENGTHS

    def check_target(self, target: Target) -> None:
        if target != "SPR":
            problem = "lbspr gives a spawning potential ratio, and no size of stock"
            raise SettingError(
                problem, "steer by the SPR, as spr_target does, or use another estimator"
            )

    def check(self, cases: Cases) -> None:
        if len(self.fleets or cases.data.length_composition) > 1 and not cases.data.catch.any():
            fix = "give their catch, or name one of them under 'fleets'"
            raise SettingError("the lengths of several fleets cannot be weighed together", fix)
        sample, traits = catch_lengths(cases.data, self.fleets), self.traits(cases)
        middles = sample.bins + 0.5 * (sample.bins[1] - sample.bins[0])
        commonest = middles[sample.shares.sum(axis=(0, 1)).argmax()]
        if sample.shares.any() and not 0.11 < commonest / traits.l_inf < 1.5:
            problem = f"most fish are near {commonest:g} cm, and l_inf is {traits.l_inf:.4g} cm"
            raise SettingError(problem, "give both in cm")
        at_l_inf, at_most = self._output(cases)(traits.l_inf * dense([1, 100]))
        if not at_l_inf > 0.05 * at_most:
            fix = "check maturity and l_inf, and give both in cm"
            raise SettingError("hardly any fish grows long enough to spawn", fix)

    def choices(self, cases: Cases) -> dict[str, str]:
        traits = self.traits(cases)._asdict()
        left = [name for name in traits if getattr(self, name) is None]
        return {name: f"{traits[name]:.4g}" for name in left}

    def fit_block(self, cases: Cases) -> SprEstimate:
        """Only the years that a rule would see are fitted."""
        sample = catch_lengths(cases.data, self.fleets)
        results = self._fits(self._stock(cases, sample), sample, cases, self.recent_years)
        return self._estimate(results, sample)

    def assess(self, cases: Cases) -> Assessment:
        sample, years = catch_lengths(cases.data, self.fleets), cases.data.years
        stock = self._stock(cases, sample)
        results = self._fits(stock, sample, cases, years.size)
        fit = self.report(self._estimate(results, sample), cases)
        good = {year: found for (_, year), found in results.items() if found.status == Status.OK}
        fit = replace(fit, warnings=tuple(self._doubts(cases, sample, [*good])))
        return self._with_errors(fit, stock, sample, good, cases) if good else fit

    def traits(self, cases: Cases) -> Traits:
        """As stated, or else from the assumed biology."""
        given = {name: getattr(self, name) for name in Traits._fields}
        stated = {name: value for name, value in given.items() if value is not None}
        traits = Traits.of(cases.biology)._replace(**stated)
        traits = traits._replace(cv=float(np.clip(np.nan_to_num(traits.cv, nan=0.1), 0.01, 0.45)))
        for name in (name for name, value in traits._asdict().items() if np.isnan(value)):
            fix = "state it, or give the stock a growth curve that levels off"
            raise SettingError("this is not known", fix, (name,))
        return traits

    def _output(self, cases: Cases) -> Output:
        if self.maturity is not None:
            at50, at95 = dense(self.maturity.at50), dense(self.maturity.at95)
            return partial(logistic, at50=at50, at95=at95)
        if cases.biology is None or (curve := cases.biology.output_at_length) is None:
            fix = "state it, as {at50: 66, at95: 70}, or give the stock its growth"
            raise SettingError("maturity at length is not known", fix, ("maturity",))
        return lambda lengths: dense(np.interp(lengths, curve[0], curve[1]))

    def _stock(self, cases: Cases, sample: Composition) -> SteadyStock:
        return SteadyStock.of(self.traits(cases), self._output(cases), sample.bins, self.method)

    def _fits(self, stock: SteadyStock, sample: Composition, cases: Cases, years: int) -> _Results:
        """Each sample of the last years that has enough to fit."""
        classes = common_classes(cases.data, self.fleets)
        is_wanted = np.count_nonzero(sample.shares, axis=2) >= _FEWEST_CLASSES
        is_wanted[:, :-years] = False
        return {
            (row, year): stock.fit(sample.shares[row, year], classes[row, year])
            for row, year in np.argwhere(is_wanted).tolist()
        }

    def _estimate(self, results: _Results, sample: Composition) -> SprEstimate:
        """It stands if any year has a fit, and else fails as the latest did."""
        status = np.full(len(sample.shares), Status.TOO_FEW_DATA.value)
        values = np.full((len(SERIES), *sample.shares.shape[:2]), np.nan)
        for (row, year), found in results.items():
            if status[row] != Status.OK:
                status[row] = found.status
            if found.status == Status.OK:
                values[:, row, year] = found.values
        by_year = dict(zip(SERIES, values, strict=True))
        return SprEstimate(status=status, by_year=by_year, recent_years=self.recent_years)

    def _doubts(self, cases: Cases, sample: Composition, fitted: list[int]) -> Iterator[str]:
        observed, traits = sample.shares[0], self.traits(cases)
        sampled = np.flatnonzero(observed.any(axis=1))
        if failed := cases.data.years[np.setdiff1d(sampled, fitted)].tolist():
            yield f"the lengths of {listed(failed)} could not be fitted"
        longest = traits.l_inf * (1 + REACH * traits.cv)
        beyond = observed[:, sample.bins >= longest].sum() / max(sampled.size, 1)
        if beyond > _TOO_LONG:
            yield (
                f"{beyond:.0%} of the fish are over {longest:.4g} cm, which the model's fish never"
                " reach. If l_inf or its cv is too low, the SPR is too high"
            )

    def _with_errors(
        self,
        fit: Assessment,
        stock: SteadyStock,
        sample: Composition,
        good: dict[int, SampleResult],
        cases: Cases,
    ) -> Assessment:
        """With intervals, the fitted lengths, and the last sample's values as the parameters."""
        counted, places = sample.sample_size[0], [*good]
        sizes = [effective_size(found, counted[year]) for year, found in good.items()]
        errors = np.full((len(SERIES), fit.years.size), np.nan)
        errors[:, places] = np.transpose([*map(stock.errors, good.values(), sizes)])
        series, parameters = dict(fit.series), {}
        for name, error in zip(SERIES, errors, strict=True):
            value, highest = series[name], 1.0 if name == "spr" else np.inf
            ends = np.clip([value - _Z * error, value + _Z * error], 0.0, highest)
            series[f"{name}_lower"], series[f"{name}_upper"] = ends
            parameters[name] = Parameter(*(float(a[places[-1]]) for a in (value, error, *ends)))
        fleets = ", ".join(self.fleets or cases.data.length_composition)
        shares = dense([(found.observed, found.fitted) for found in good.values()]).swapaxes(0, 1)
        lengths = fit.years[places], sample.bins, dense(sizes), shares[0], shares[1]
        return replace(
            fit,
            series=series,
            parameters=parameters,
            samples=(SampleFit("lengths", fleets, *lengths),),
            objective=float(sum(counted[year] * good[year].fit.objective for year in good)),
        )
