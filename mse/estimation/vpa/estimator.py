"""The `vpa` plugin: its options, and its report."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.biology.assumed import Biology
from mse.errors import SettingError
from mse.estimation.age_estimate import AgeEstimate, require_biology
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.index_fit import chosen_indices
from mse.estimation.report import Assessment, Parameter
from mse.estimation.vpa.cohorts import HIGHEST_F, Fishing
from mse.estimation.vpa.fit import Fits, Settings, fit_block
from mse.estimation.vpa.objective import EQUAL, ESTIMATED, FEWEST_VALUES, GIVEN, Tuning
from mse.estimation.vpa.plan import AUTOMATIC
from mse.inputs.keys import AgeRange, Name, NonNegativeNumber, PositiveNumber, Year, adapter
from mse.inputs.quantities import interpolate
from mse.numerics.arrays import Floats, dense

_Ratio = Annotated[float, Field(ge=0.01, le=10)]
_RATIO, _RATIO_BY_YEAR = (
    adapter(_Ratio),
    adapter(Annotated[dict[Year, _Ratio], Field(min_length=1)]),
)


def _parse_ratio(given: Any) -> dict[int, float]:
    if isinstance(given, dict):
        return _RATIO_BY_YEAR.validate_python(given)
    return {0: _RATIO.validate_python(given)}


class Vpa(Estimator):
    """Cohorts solved backwards from a terminal F, which is tuned to indices (Hsu 2007)."""

    name = "vpa"

    catch_equation: Literal["baranov", "pope"] = "baranov"
    plus_group_ratio: Annotated[dict[int, float], PlainValidator(_parse_ratio)] = Field({0: 1.0})
    estimated_ages: AgeRange | None = None
    terminal_f: list[Annotated[float, Field(gt=0, le=HIGHEST_F)]] | None = None
    indices: list[Name] | None = Field(default=None, min_length=1)
    weighting: Literal["equal", "estimated", "given"] = "equal"
    min_sigma: PositiveNumber = 0.05
    shrinkage: NonNegativeNumber = 4.0
    recent_years: int = Field(default=5, ge=1)
    max_cv: PositiveNumber = 1.0

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        given = self.model_fields_set
        if self.terminal_f is not None:
            for key in sorted(given & {"estimated_ages", "max_cv"}):
                raise SettingError(
                    "nothing is estimated when terminal_f is given", "remove it", (key,)
                )
        if self.weighting == "given" and "min_sigma" in given:
            raise SettingError("no variance is estimated", "remove it", ("min_sigma",))
        return self

    def check(self, cases: Cases) -> None:
        data, ages = cases.data, require_biology(cases.biology).ages
        if data.catch_at_age is None:
            fix = "give every fleet an observation.age_composition (in an assessment, catch_at_age)"
            raise SettingError("a VPA needs the catch at age", fix)
        indices = chosen_indices(data, self.indices)
        if not indices and self.terminal_f is None:
            raise SettingError("a tuned VPA needs an index", "add one, or give terminal_f")
        for name, index in indices.items():
            if self.weighting == "given" and not index.sigma:
                fix = "give it a sigma above zero, or choose another weighting"
                raise SettingError(f"index '{name}' has no stated error", fix, ("weighting",))
        first, last = self.estimated_ages or (ages[0], ages[0])
        if first < ages[0] or last >= ages[-1]:
            fix = f"keep within {ages[0]} to {ages[-2]}; age {ages[-1]} follows plus_group_ratio"
            raise SettingError("these ages cannot all be estimated", fix, ("estimated_ages",))
        if self.terminal_f is not None and len(self.terminal_f) != ages.size:
            fix = f"give {ages.size} values, one for each age"
            raise SettingError(f"there are {len(self.terminal_f)} values", fix, ("terminal_f",))

    def fit_block(self, cases: Cases) -> AgeEstimate:
        return _as_estimate(self._solve(cases))

    def assess(self, cases: Cases) -> Assessment:
        fits, biology = self._solve(cases), require_biology(cases.biology)
        numbers, f, sd = fits.numbers[0], fits.f[0], fits.terminal_sd[0]
        final = max(np.flatnonzero(f.any(axis=1)), default=0)
        parameters = {
            f"terminal_f_age_{biology.ages[age]}": Parameter(f[final, age], sd[age])
            for age in np.flatnonzero(~np.isnan(sd))
        }
        details = {
            "biomass_cv": fits.biomass_cv[0],
            "ages": biology.ages,
            "numbers_at_age": numbers,
            "f_at_age": f,
            "selectivity": fits.selectivity[0] / max(fits.selectivity[0].max(), 1e-300),
            "indices": self._index_fits(cases, numbers, f),
        }
        report = self.report(_as_estimate(fits), cases)
        return replace(report, objective=fits.objective[0], parameters=parameters, details=details)

    def _index_fits(self, cases: Cases, numbers: Floats, f: Floats) -> dict[str, dict[str, Any]]:
        z, fits = require_biology(cases.biology).natural_mortality + f, {}
        for name, index in chosen_indices(cases.data, self.indices).items():
            abundance = (numbers * np.exp(-index.time * z) * dense(index.vulnerability)).sum(axis=1)
            observed = index.values[0]
            seen = ~np.isnan(observed) & (abundance > 0)
            if seen.sum() >= FEWEST_VALUES:
                residuals = np.log(observed[seen] / abundance[seen])
                q = np.exp(residuals.mean())
                fitted = q * abundance
                fits[name] = {
                    "q": q,
                    "sigma": residuals.std(),
                    "observed": observed,
                    "fitted": fitted,
                }
        return fits

    def _solve(self, cases: Cases) -> Fits:
        biology, catch = require_biology(cases.biology), dense(cases.data.catch_at_age)
        size, _, ages = catch.shape
        ratio = interpolate(self.plus_group_ratio, cases.data.years)
        if self.terminal_f is not None:
            ratio[-1] = self.terminal_f[-1] / self.terminal_f[-2]
        pope, mortality = self.catch_equation == "pope", dense(biology.natural_mortality)
        fits = Fits(
            status=np.zeros(size, dtype=np.int64),
            objective=np.full(size, np.nan),
            numbers=np.full(catch.shape, np.nan),
            f=np.full(catch.shape, np.nan),
            selectivity=np.full((size, ages), np.nan),
            terminal_sd=np.full((size, ages), np.nan),
            biomass_cv=np.full(size, np.nan),
        )
        shared = Fishing(catch[0], mortality, ratio, pope, biology.plus_group)
        fit_block(catch, shared, self._tuning(cases, catch.shape), self._settings(biology), fits)
        return fits

    def _settings(self, biology: Biology) -> Settings:
        ends = self.estimated_ages
        if self.terminal_f is not None:
            ends = [biology.ages[0], biology.ages[-2]]
        first, last = [int(age - biology.ages[0]) for age in ends] if ends else [AUTOMATIC] * 2
        fixed = dense(self.terminal_f or [])
        return Settings(first, last, fixed, dense(biology.weight), float(self.max_cv))

    def _tuning(self, cases: Cases, shape: tuple[int, ...]) -> Tuning:
        indices, (size, years, ages) = chosen_indices(cases.data, self.indices).values(), shape
        values = dense([index.values for index in indices]).reshape(len(indices), size, years)
        vulnerability = dense([index.vulnerability for index in indices])
        return Tuning(
            log_index=dense(np.log(values).swapaxes(0, 1)),
            vulnerability=vulnerability.reshape(len(indices), years, ages),
            time=dense([index.time for index in indices]),
            sigma=dense([index.sigma or np.nan for index in indices]),
            weighting={"equal": EQUAL, "estimated": ESTIMATED, "given": GIVEN}[self.weighting],
            min_sigma=float(self.min_sigma),
            shrinkage=float(self.shrinkage),
            recent_years=self.recent_years,
        )


def _as_estimate(fits: Fits) -> AgeEstimate:
    return AgeEstimate(
        status=fits.status,
        numbers=fits.numbers,
        fishing_mortality=fits.f,
        selectivity=fits.selectivity,
    )
