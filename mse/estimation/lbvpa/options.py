"""The options of the length-based VPA, and what both of its models take from them."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError, choose_from
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.index_likelihood import GIVEN, Indices
from mse.estimation.fitting.indices import Weighting, chosen_indices
from mse.estimation.fitting.length_keys import require_lengths
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.data import Observations
from mse.settings.keys import Name, NonNegativeNumber, PositiveNumber, Year

_EARLY_SD = 0.2  # of a step in log recruitment, for cohorts born before the data
_LATER_SD = 0.5  # for the rest, if the stock states no sigma


class LbVpaOptions(Estimator):
    """The weights of the objective's parts, and how fish grow."""

    indices: list[Name] | None = Field(default=None, min_length=1)
    weighting: Literal["mean", "root", "equal", "estimated"] | None = None
    mean_cpue: dict[Name, PositiveNumber] | None = None
    age_weight: NonNegativeNumber | None = None
    max_sample_size: PositiveNumber | None = None
    use_selectivity: bool = False
    recruitment_sd: Annotated[dict[Year, PositiveNumber], Field(min_length=1)] | None = None
    growth_sd: float | None = Field(default=None, gt=0, le=0.3)
    growth_stops: int | None = Field(default=None, ge=1)
    cohort_lengths: dict[Year, list[NonNegativeNumber]] | None = Field(default=None, min_length=1)
    max_cv: PositiveNumber = 1.0

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        idle = self.model_fields_set & {"max_sample_size", "use_selectivity"}
        if self.has_pulses and idle:
            problem = "the paper's model, which growth_sd selects, has no use for this"
            raise SettingError(problem, "remove one of them", (min(idle),))
        if self.weighting == "estimated" and self.mean_cpue is not None:
            raise SettingError("the indices' errors are estimated", "remove it", ("mean_cpue",))
        return self

    def check(self, cases: Cases) -> None:
        biology, indices = require_biology(cases.biology), chosen_indices(cases.data, self.indices)
        lengths = require_lengths(cases)
        if self.has_pulses and biology.plus_group:
            fix = "remove it, or set plus_group: false with a last age that few fish reach"
            raise SettingError("the paper's model has no plus group", fix, ("growth_sd",))
        if self.has_pulses and biology.varying:
            problem = f"the paper's model cannot take {min(biology.varying)} by year"
            raise SettingError(problem, "remove it", ("growth_sd",))
        if self.has_pulses and lengths.times.size > 2:
            fix = "remove it, or use one season or two"
            raise SettingError("the paper's model has two catches a year", fix, ("growth_sd",))
        is_pooled = any(ages.pooled is not None for ages in cases.data.age_composition.values())
        if self.has_pulses and is_pooled and self.age_weight != 0:
            problem = "the paper's model cannot fit ages that are pooled below the stock's last"
            raise SettingError(problem, "remove it, or set age_weight: 0", ("growth_sd",))
        if not indices:
            raise SettingError("a length-based VPA needs an index", "add one")
        for name, index in indices.items():
            if self.has_pulses and (inside := set(index.lengths or ()) - set(lengths.bins)):
                problem = f"index '{name}' has a bound at {min(inside):g} cm"
                fix = f"use the bins' edges: {', '.join(f'{edge:g}' for edge in lengths.bins)}"
                raise SettingError(f"{problem}, which is inside a length bin", fix)
            if self.mean_cpue is not None and name not in self.mean_cpue:
                raise SettingError(f"index '{name}' is missing", "add it", ("mean_cpue",))
        if unknown := (self.mean_cpue or {}).keys() - cases.data.indices.keys():
            fix = choose_from(min(unknown), cases.data.indices)
            raise SettingError("there is no such index", fix, ("mean_cpue", min(unknown)))
        for year, listed in (self.cohort_lengths or {}).items():
            if len(listed) != biology.ages.size or np.any(np.diff(listed) < 0):
                fix = f"give {biology.ages.size} lengths, one for each age, that never fall"
                raise SettingError("these are not lengths at age", fix, ("cohort_lengths", year))

    @property
    def has_pulses(self) -> bool:
        """Whether the model is the paper's."""
        return self.growth_sd is not None

    @property
    def weights_by_level(self) -> bool:
        """Whether the indices have the paper's fixed weights, and not estimated errors."""
        stated = self.weighting or ("mean" if self.has_pulses or self.mean_cpue else "estimated")
        return stated != "estimated"

    @property
    def by_errors(self) -> Weighting:
        """The weighting by errors, which also gives the indices' intervals."""
        return Weighting("estimated" if self.weighting or self.weights_by_level else None)

    def choices(self, cases: Cases) -> dict[str, str]:
        return self.by_errors.choice(chosen_indices(cases.data, self.indices))

    def birth_years(self, cases: Cases) -> Integers:
        """Of every cohort, from the oldest alive in the first year."""
        ages, years = require_biology(cases.biology).ages, cases.data.years
        return np.arange(years[0] - ages.size + 1, years[-1] + 1) - ages[0]

    def mean_lengths(self, cases: Cases, ages: Floats) -> tuple[Floats, Integers]:
        """Mean length by (kind of growth, age), and each cohort's kind."""
        biology, born = require_biology(cases.biology), self.birth_years(cases)
        at = np.minimum(ages, self.growth_stops or np.inf)
        if self.cohort_lengths is None:
            return biology.length_at(at)[None], np.zeros(born.size, dtype=np.int64)
        years = sorted(self.cohort_lengths)
        curves = dense([np.interp(at, biology.ages, self.cohort_lengths[year]) for year in years])
        by_cohort = np.column_stack([np.interp(born, years, column) for column in curves.T])
        means, kind = np.unique(by_cohort, axis=0, return_inverse=True)
        return means, kind.ravel().astype(np.int64)

    def walk_weight(self, cases: Cases) -> Floats:
        """1 / the variance of the step in log recruitment from each cohort to the next."""
        biology, born, later = require_biology(cases.biology), self.birth_years(cases), _LATER_SD
        first = int(cases.data.years[0])
        if not self.has_pulses:
            first -= int(biology.ages[0])
            if not np.isnan(sigma := biology.recruitment_sigma):
                later = max(sigma * np.sqrt(2 * (1 - biology.recruitment_rho)), _EARLY_SD)
        periods = dict(sorted((self.recruitment_sd or {0: _EARLY_SD, first: later}).items()))
        period = np.maximum(np.searchsorted(list(periods), born, side="right") - 1, 0)
        return dense(list(periods.values()))[period] ** -2

    def kernel_indices(self, data: Observations) -> Indices:
        """Fixed weights are those of equation 5, and average one.

        Without `mean_cpue` they come from the first replicate, so replicates are fitted singly.
        """
        indices = chosen_indices(data, self.indices)
        if not self.weights_by_level:
            return self.by_errors.kernel_indices(data, indices.values())
        values = np.stack([index.values for index in indices.values()], axis=1)
        logs, times = dense(np.log(values)), dense([index.time for index in indices.values()])
        seen = ~np.isnan(values[0])
        level = np.where(seen, values[0], 0).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
        if self.mean_cpue is not None:
            level = dense([self.mean_cpue[name] for name in indices])
        weight = level ** {"mean": 1.0, "root": 0.5, "equal": 0.0}[self.weighting or "mean"]
        weight = dense(2 * weight[:, None] / max(weight.mean(), 1e-300), values.shape[1:])
        return Indices(logs, weight, np.ones(len(indices), dtype=bool), times, GIVEN, 0.0)
