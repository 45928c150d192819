"""The `vpa` plugin: its options, and its report."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, field_validator, model_validator

from mse.biology.assumed import Biology
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, require_biology, yearly
from mse.estimation.fitting.indices import TunedEstimator, by_index, chosen_indices
from mse.estimation.fitting.slicing import Slicer, last_distinct_age
from mse.estimation.fleets import fleet_selectivity, fleet_timing, yearly_mortality
from mse.estimation.report import Assessment, Parameter
from mse.estimation.status import Status
from mse.estimation.vpa.catches import catches_of, steady_stock
from mse.estimation.vpa.fit import HIGHEST_F, Catches, Fits, Settings, fit_block
from mse.estimation.vpa.fleets import Fleets
from mse.estimation.vpa.objective import Tuning
from mse.estimation.vpa.pooling import AUTOMATIC, ages_past_peak, fully_selected
from mse.estimation.vpa.remarks import doubts, remarks
from mse.numerics.arrays import dense
from mse.observation.data import AGES, EVERY_SAMPLE
from mse.settings.keys import AgeRange, NonNegativeNumber, Year, adapter
from mse.settings.quantities import check_overlap, interpolate

_SLICINGS = 10
_Ratio = Annotated[float, Field(ge=0.01, le=10)]
_RATIO, _RATIO_BY_YEAR = (
    adapter(_Ratio),
    adapter(Annotated[dict[Year, _Ratio], Field(min_length=1)]),
)


def _parse_ratio(given: Any) -> dict[int, float]:
    if isinstance(given, dict):
        return _RATIO_BY_YEAR.validate_python(given)
    return {0: _RATIO.validate_python(given)}


class Vpa(TunedEstimator):
    """Cohorts solved backwards from a terminal F, which is tuned to indices (Hsu 2007)."""

    name = "vpa"

    slicing: bool = False
    catch_equation: Literal["baranov", "pope"] = "baranov"
    plus_group_ratio: Annotated[dict[int, float], PlainValidator(_parse_ratio)] | None = None
    plus_group_age: int | None = None
    estimated_ages: AgeRange | None = None
    terminal_f: list[Annotated[float, Field(gt=0, le=HIGHEST_F)]] | None = None
    shrinkage: NonNegativeNumber = 4.0
    recent_years: int = Field(default=5, ge=1)

    @field_validator("slicing", mode="before")
    @classmethod
    def _is_not_cuts(cls, given: object) -> object:
        if given == "cuts":
            problem = "cuts gave a wrong SSB wherever ages overlap in length, and is withdrawn"
            raise SettingError(problem, "write slicing: true, which agrees where they do not")
        return given

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        given = self.model_fields_set
        if self.terminal_f is not None:
            for key in sorted(given & {"estimated_ages", "plus_group_age", "max_cv"}):
                raise SettingError(
                    "nothing is estimated when terminal_f is given", "remove it", (key,)
                )
        return self

    def check(self, cases: Cases) -> None:
        data, biology = cases.data, require_biology(cases.biology)
        ages = biology.ages
        catch, indices = self._first_catches(cases).total, chosen_indices(data, self.indices)
        if not indices and self.terminal_f is None:
            raise SettingError("a tuned VPA needs an index", "add one, or give terminal_f")
        self.check_weighting(data)
        for name, index in indices.items():
            if np.isnan(dense(index.vulnerability)).any():
                fix = "give the fleet a selectivity under 'fleets', or the index its ages"
                raise SettingError(f"index '{name}' follows a fleet with no selectivity", fix)
        if self.plus_group_ratio and 0 not in self.plus_group_ratio:
            check_overlap(self.plus_group_ratio, data.years, ("plus_group_ratio",))
        oldest = ages[-1] if self.plus_group_age is None else self.plus_group_age
        if not ages[0] < oldest <= ages[-1]:
            fix = f"keep within {ages[1]} to {ages[-1]}"
            raise SettingError("this cannot be the plus group", fix, ("plus_group_age",))
        first, last = self.estimated_ages or (ages[0], ages[0])
        if first < ages[0] or last >= oldest:
            fix = f"keep within {ages[0]} to {oldest - 1}; age {oldest} follows plus_group_ratio"
            raise SettingError("these ages cannot all be estimated", fix, ("estimated_ages",))
        if self.terminal_f is not None and len(self.terminal_f) != ages.size:
            fix = f"give {ages.size} values, one for each age"
            raise SettingError(f"there are {len(self.terminal_f)} values", fix, ("terminal_f",))
        for age in ages[catch[0, -1] == 0] if self.terminal_f else ():
            problem = f"no fish of age {age} was caught in the last year, so no F fits it"
            raise SettingError(problem, "remove terminal_f, to tune the VPA", ("terminal_f",))

    def profilable(self, cases: Cases) -> list[str]:
        ages = () if self.terminal_f else require_biology(cases.biology).ages[:-1]
        return [f"terminal_f_age_{age}" for age in ages]

    def choices(self, cases: Cases) -> dict[str, str]:
        return super().choices(cases) if self.terminal_f is None else {}

    def samples_read(self) -> frozenset[str]:
        return EVERY_SAMPLE if self.slicing else AGES

    def fit_block(self, cases: Cases) -> AgeEstimate:
        return self._as_estimate(self._solve(cases)[0], cases)

    def assess(self, cases: Cases) -> Assessment:
        (fits, catches), biology = self._solve(cases), require_biology(cases.biology)
        numbers, f, sd = fits.numbers[0], fits.f[0], fits.terminal_sd[0]
        final = max(np.flatnonzero(f.any(axis=1)), default=0)
        parameters = {
            f"terminal_f_age_{biology.ages[age]}": Parameter(f[final, age], sd[age])
            for age in np.flatnonzero(~np.isnan(sd))
        }
        details = {
            "biomass_cv": fits.biomass_cv[0],
            "ages": biology.ages,
            "plus_group_age": biology.ages[fits.link[0] + 1],
            "numbers_at_age": numbers,
            "f_at_age": f,
            "selectivity": fits.selectivity[0] / max(fits.selectivity[0].max(), 1e-300),
        }
        report = self.report(self._as_estimate(fits, cases), cases)
        warnings = report.warnings + remarks(fits, biology)
        if report.converged and self.terminal_f is None:
            has_ratio = self.plus_group_ratio is not None
            warnings += doubts(fits, catches, cases, self.indices, has_ratio, self.slicing)
        return replace(
            report,
            parameters=parameters,
            indices=self.index_fits(cases.data, fits.abundance[0]),
            details=details,
            choices=report.choices | self._chosen_ages(fits, biology),
            warnings=warnings,
        )

    def _as_estimate(self, fits: Fits, cases: Cases) -> AgeEstimate:
        is_tuned = self.terminal_f is None
        return AgeEstimate(
            status=fits.status,
            objective=fits.objective,
            numbers=fits.numbers,
            fishing_mortality=fits.f,
            selectivity=fits.selectivity,
            fitted_indices=by_index(cases.data, self.indices, fits.abundance) if is_tuned else {},
        )

    def _solve(self, cases: Cases) -> tuple[Fits, Catches]:
        """With `slicing: true`, each fit gives the ages by which the lengths are sliced again."""
        given = self._fleets(cases), self._tuning(cases), self._settings(cases)
        if not self.slicing:
            catches = self._first_catches(cases)
            return _fit(catches, *given), catches
        slicer, m = Slicer(cases), yearly(cases).natural_mortality
        numbers, z = steady_stock(cases)
        for _ in range(1 + _SLICINGS):
            catches = catches_of(cases, slicer.slice(numbers, z))
            fits = _fit(catches, *given)
            usable = np.isfinite(fits.numbers + fits.f).all(axis=(1, 2), keepdims=True)
            numbers, z = np.where(usable, fits.numbers, numbers), np.where(usable, m + fits.f, z)
        return fits, catches

    def _chosen_ages(self, fits: Fits, biology: Biology) -> dict[str, str]:
        if self.terminal_f is not None or not np.isfinite(fits.objective[0]):
            return {}
        tuned = biology.ages[~np.isnan(fits.terminal_sd[0])]
        found = {"plus_group_age": str(biology.ages[fits.link[0] + 1])}
        found |= {"estimated_ages": f"{tuned[0]} to {tuned[-1]}"} if tuned.size else {}
        return {key: words for key, words in found.items() if getattr(self, key) is None}

    def _first_catches(self, cases: Cases) -> Catches:
        sliced = Slicer(cases).slice(*steady_stock(cases)) if self.slicing else None
        return catches_of(cases, sliced)

    def _fleets(self, cases: Cases) -> Fleets:
        data, biology = cases.data, require_biology(cases.biology)
        oldest = np.full(data.years.size, np.nan)
        if self.plus_group_ratio is not None:
            oldest = interpolate(self.plus_group_ratio, data.years)
        if self.terminal_f is not None:
            oldest[-1] = self.terminal_f[-1] / self.terminal_f[-2]
        gear = fleet_selectivity(data, biology), fleet_timing(data, biology)
        is_known, is_own = not np.isnan(gear[0]).any(), data.years.size <= data.assessed_years
        return Fleets(*gear, oldest, is_known, is_own, cases.allocation is not None)

    def _settings(self, cases: Cases) -> Settings:
        biology = require_biology(cases.biology)
        ages, ends, oldest = biology.ages, self.estimated_ages, self.plus_group_age
        if self.terminal_f is not None:
            ends, oldest = [ages[0], ages[-2]], ages[-1]
        first, last, link = (
            AUTOMATIC if age is None else int(age - ages[0])
            for age in (*(ends or (None, None)), None if oldest is None else oldest - 1)
        )
        return Settings(
            natural_mortality=dense(yearly_mortality(cases.data, biology).T),
            weight=dense(biology.weight),
            pope=self.catch_equation == "pope",
            plus_group=biology.plus_group,
            link=link,
            past_peak=ages_past_peak(biology.natural_mortality),
            fully_selected=fully_selected(fleet_selectivity(cases.data, biology)),
            last_told_apart=last_distinct_age(biology) if self.slicing else ages.size,
            first=first,
            last=last,
            terminal_f=dense(self.terminal_f or []),
            max_cv=float(self.max_cv),
            held=dense([cases.held.get(f"terminal_f_age_{age}", 0.0) for age in ages]),
            jitters=cases.jitters(ages.size),
        )

    def _tuning(self, cases: Cases) -> Tuning:
        seen = [index.vulnerability for index in chosen_indices(cases.data, self.indices).values()]
        m = yearly_mortality(cases.data, require_biology(cases.biology))
        indices = self.kernel_indices(cases.data)
        left = dense(seen).reshape(len(seen), *m.shape) * np.exp(-indices.time[:, None, None] * m)
        return Tuning(
            indices,
            dense(np.fmax(left, 0.0).swapaxes(1, 2)),
            float(self.shrinkage),
            self.recent_years,
        )


def _fit(catches: Catches, fleets: Fleets, tuning: Tuning, settings: Settings) -> Fits:
    size, years, ages = catches.total.shape
    fits = Fits(
        status=np.full(size, Status.TOO_FEW_DATA.value, dtype=np.int64),
        objective=np.full(size, np.nan),
        numbers=np.full((size, years, ages), np.nan),
        f=np.full((size, years, ages), np.nan),
        selectivity=np.full((size, ages), np.nan),
        terminal_sd=np.full((size, ages), np.nan),
        biomass_cv=np.full(size, np.nan),
        link=np.zeros(size, dtype=np.int64),
        abundance=np.full((size, len(tuning.seen), years), np.nan),
        filled=np.zeros(size, dtype=np.int64),
    )
    fit_block(catches, fleets, tuning, settings, fits)
    return fits
