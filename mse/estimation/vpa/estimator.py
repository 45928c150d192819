"""The `vpa` plugin: its options, and its report."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, field_validator, model_validator

from mse.biology.assumed import Biology
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, require_biology, yearly
from mse.estimation.fitting.cautions import stale_indices, vague_size
from mse.estimation.fitting.indices import TunedEstimator, by_index, chosen_indices
from mse.estimation.fitting.slicing import Slicer, last_distinct_age
from mse.estimation.fleets import fleet_selectivity, fleet_timing, yearly_mortality
from mse.estimation.report import Assessment, Parameter
from mse.estimation.status import Status
from mse.estimation.vpa.catches import catches_of, steady_stock
from mse.estimation.vpa.fit import HIGHEST_F, Catches, Fits, Settings, fit_block
from mse.estimation.vpa.fleets import Fleets
from mse.estimation.vpa.objective import Tuning
from mse.estimation.vpa.pooling import AUTOMATIC, BLURRED_AGES, ages_past_peak, fully_selected
from mse.numerics.arrays import dense
from mse.observation.data import AGES, EVERY_SAMPLE
from mse.settings.keys import AgeRange, NonNegativeNumber, PositiveNumber, Year, adapter
from mse.settings.quantities import check_overlap, interpolate

_SLICINGS = 10  # after the first, each with the numbers of the last fit
_LIGHT_F = 0.5  # the mean F of the old ages over their M; twice this with small samples
_SMALL_SAMPLE = 500  # fish a year
_HARDLY_CAUGHT = 0.1  # of the highest F at age
_MOST_UNSEEN = 0.3  # of the SSB, in ages that are hardly caught
_Ratio = Annotated[float, Field(ge=0.01, le=10)]
_RATIO = adapter(_Ratio)
_RATIO_BY_YEAR = adapter(Annotated[dict[Year, _Ratio], Field(min_length=1)])


def _parse_ratio(given: Any) -> dict[int, float]:
    if isinstance(given, dict):
        return _RATIO_BY_YEAR.validate_python(given)
    return {0: _RATIO.validate_python(given)}


class Vpa(TunedEstimator):
    """Cohorts solved backwards from a terminal F, which is tuned to indices (Hsu 2007)."""

    name = "vpa"
    max_cv: PositiveNumber = 1.0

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
        idle = self.model_fields_set & {"estimated_ages", "plus_group_age", "max_cv"}
        if self.terminal_f is not None and idle:
            problem = "nothing is estimated when terminal_f is given"
            raise SettingError(problem, "remove it", (min(idle),))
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
        if self.terminal_f and (uncaught := ages[catch[0, -1] == 0]).size:
            problem = f"no fish of age {uncaught[0]} was caught in the last year, so no F fits it"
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
        warnings = report.warnings + _remarks(fits, biology)
        if report.converged and self.terminal_f is None:
            warnings += self._doubts(fits, catches, cases)
        return replace(
            report,
            parameters=parameters,
            indices=self.index_fits(cases.data, fits.abundance[0]),
            details=details,
            choices=report.choices | self._chosen_ages(fits, biology),
            warnings=warnings,
        )

    def _doubts(self, fits: Fits, catches: Catches, cases: Cases) -> tuple[str, ...]:
        """What a converged fit rests on that its errors do not show."""
        biology, link, f = require_biology(cases.biology), fits.link[0], fits.f[0]
        found = vague_size(fits.biomass_cv[0], "the last biomass", "")
        found += stale_indices(cases.data, self.indices)
        is_unknown = np.isnan(fleet_selectivity(cases.data, biology)).any()
        if self.plus_group_ratio is None and is_unknown:
            found += (
                f"F is taken to be flat from age {biology.ages[link]} on. If the fleets catch older"
                " fish less, the stock is larger; give their selectivity, or a plus_group_ratio",
            )
        spawners, usual = fits.numbers[0, -1] * biology.fecundity, f.mean(axis=0)
        is_unseen = (np.arange(usual.size) > link) & (usual < _HARDLY_CAUGHT * usual.max())
        if (unseen := spawners[is_unseen].sum() / spawners.sum()) > _MOST_UNSEEN:
            found += (
                f"{unseen:.0%} of the SSB is of old fish that are taken to be hardly caught, so its"
                " size rests on the assumed selectivity; try another dome",
            )
        if self.slicing and link > (distinct := last_distinct_age(biology)) + BLURRED_AGES:
            found += (
                f"lengths hardly tell apart the ages from {biology.ages[distinct + 1]} on, but the"
                f" catch is older, so the pool starts at {biology.ages[link + 1]}; SSB can be out"
                " by a quarter, so compare it with a length-based VPA",
            )
        is_small = catches.sampled.min() < _SMALL_SAMPLE
        if f[:, link].mean() < _LIGHT_F * (1 + is_small) * biology.natural_mortality[link]:
            found += (
                "the stock is lightly fished, so error in the catch at age can put it far too low;"
                " compare it with an ASPM",
            )
        return found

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
        curves, timing = fleet_selectivity(data, biology), fleet_timing(data, biology)
        is_known, is_fitted = not np.isnan(curves).any(), data.years.size <= data.assessed_years
        return Fleets(curves, timing, oldest, is_known, is_fitted, cases.allocation is not None)

    def _settings(self, cases: Cases) -> Settings:
        biology = require_biology(cases.biology)
        ages, ends, oldest = biology.ages, self.estimated_ages, self.plus_group_age
        if self.terminal_f is not None:
            ends, oldest = [ages[0], ages[-2]], ages[-1]
        first, last = (int(age - ages[0]) for age in ends) if ends else (AUTOMATIC, AUTOMATIC)
        return Settings(
            natural_mortality=dense(yearly_mortality(cases.data, biology).T),
            weight=dense(biology.weight),
            pope=self.catch_equation == "pope",
            plus_group=biology.plus_group,
            link=AUTOMATIC if oldest is None else int(oldest - 1 - ages[0]),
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
        left = dense(np.fmax(left, 0.0).swapaxes(1, 2))
        return Tuning(indices, left, float(self.shrinkage), self.recent_years)


def _remarks(fits: Fits, biology: Biology) -> tuple[str, ...]:
    """Pooled ages, filled zeros, and what may mend a failure."""
    found = []
    if (oldest := biology.ages[fits.link[0] + 1]) < biology.ages[-1]:
        found.append(f"ages {oldest} and over were pooled, under one level of F")
    if fits.filled[0]:
        found.append(f"{fits.filled[0]} zero catch(es) at old ages had to be filled in")
    if fits.status[0] in (Status.UNDETERMINED, Status.AT_BOUND):
        found.append("more shrinkage, fewer estimated_ages or more indices may help")
    return tuple(found)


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
