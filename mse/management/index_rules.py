"""Rules that need no model: they move the TAC with the trend or the level of the indices."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.status import Status
from mse.management.rule import Rule
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.settings.keys import Name, NonNegativeNumber, PositiveNumber, Years


def _mean_of_known(values: Floats, axis: int = -1) -> Floats:
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0.0).sum(axis=axis), known.sum(axis=axis), np.nan)


class _IndexRule(Rule):
    """TAC = last TAC x (1 + change), and never below zero."""

    uses_estimate = False
    no_advice: ClassVar[Status] = Status.TOO_FEW_DATA

    indices: list[Name] | None = Field(default=None, min_length=1)

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        if not chosen_indices(cases.data, self.indices):
            raise SettingError("this rule needs an index", "add one under observation.indices")
        if not cases.last_tac.all():
            warn(
                f"{self.name} scales the last TAC, which starts at 0 and so will stay there: set"
                " min_tac, or raise initial_tac or the last of the fixed_tacs."
            )

    def _lacks(self, sampled: Mapping[str, Booleans], key: str, least: int) -> str | None:
        """What is wrong if no index has this many values in the last years that `key` counts."""
        years, names = getattr(self, key), self.indices or sampled
        if any(sampled[name][-years:].sum() >= least for name in names):
            return None
        values = "a value" if least == 1 else f"{least} values"
        return f"no index has {values} within its {key} ({years}); raise that, or sample more often"

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        series = [index.values for index in chosen_indices(cases.data, self.indices).values()]
        return cases.last_tac * np.maximum(1.0 + self.change(np.stack(series, axis=1), cases), 0.0)

    def change(self, values: Floats, cases: Cases) -> Floats:
        """The relative change in the TAC, from indices by (replicate, index, year)."""
        raise NotImplementedError


class IndexSlope(_IndexRule):
    """Follows the trend: the slope of the log index over the last years, averaged over indices."""

    name = "index_slope"

    slope_years: int = Field(default=5, ge=2)
    gain_up: NonNegativeNumber = 1.0
    gain_down: NonNegativeNumber = 2.0

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return self._lacks(sampled, "slope_years", 2)

    def change(self, values: Floats, cases: Cases) -> Floats:
        recent = np.log(values[..., -self.slope_years :])
        years = np.where(np.isnan(recent), np.nan, np.arange(recent.shape[-1]))
        years -= _mean_of_known(years)[..., None]
        slopes = ratio(_mean_of_known(years * recent), _mean_of_known(dense(years**2)), np.nan)
        slope = _mean_of_known(slopes)
        return slope * np.where(slope > 0, self.gain_up, self.gain_down)


class IndexTarget(_IndexRule):
    """Steers to a level: `multiplier` x either `target`, or the mean index of `target_years`."""

    name = "index_target"

    target: PositiveNumber | None = None
    target_years: Years | None = None
    multiplier: PositiveNumber = 1.0
    level_years: int = Field(default=3, ge=1)
    gain: NonNegativeNumber = 0.5

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.target is None) == (self.target_years is None):
            raise SettingError("the rule needs one target", "give 'target' or 'target_years'")
        return self

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        indices = chosen_indices(cases.data, self.indices)
        if self.target is not None and len(indices) > 1:
            fix = "name one under 'indices', or use 'target_years'"
            raise SettingError("one number cannot serve several indices", fix, ("target",))
        if self.target_years is not None and self.target_years.last > cases.data.years[-1]:
            fix = f"end them by {cases.data.years[-1]}"
            raise SettingError("the first decision cannot see these years", fix, ("target_years",))
        levels = {name: self._level(index.values, cases) for name, index in indices.items()}
        absent = [name for name, level in levels.items() if np.isnan(level).any()]
        if absent and (self.indices or len(absent) == len(indices)):
            problem = f"index '{absent[0]}' has no value in these years"
            raise SettingError(problem, "choose other years or indices", ("target_years",))

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return self._lacks(sampled, "level_years", 1)

    def change(self, values: Floats, cases: Cases) -> Floats:
        recent = _mean_of_known(values[..., -self.level_years :])
        return self.gain * (_mean_of_known(recent / self._level(values, cases)) - 1.0)

    def _level(self, values: Floats, cases: Cases) -> Floats:
        if self.target_years is None:
            return dense(self.multiplier * (self.target or np.nan))
        years, span = cases.data.years, self.target_years
        chosen = dense(values[..., (years >= span.first) & (years <= span.last)])
        return self.multiplier * _mean_of_known(chosen)


class IndexCombined(IndexSlope, IndexTarget):
    """The changes of both rules, added."""

    name = "index_combined"

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return IndexSlope.check_sampling(self, sampled) or IndexTarget.check_sampling(self, sampled)

    def change(self, values: Floats, cases: Cases) -> Floats:
        return IndexSlope.change(self, values, cases) + IndexTarget.change(self, values, cases)
