"""Rules that need no model: they move the TAC with the trend or the level of the indices."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.management.index_levels import check_base, in_years, mean_of_known, series
from mse.management.index_rule import OVER_THE_LAST, IndexRule
from mse.management.rule import Curve
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.settings.keys import NonNegativeNumber, PositiveNumber, Years


class _Change(IndexRule):
    """TAC = last TAC x (1 + change), and never below zero."""

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        change = self.change([*series(cases, self.indices).values()], cases)
        return cases.last_tac * np.maximum(1.0 + change, 0.0)

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"relative_change": self.change([*series(cases, self.indices).values()], cases)}

    def change(self, values: list[Floats], cases: Cases) -> Floats:
        """The relative change in the TAC, from each index by (replicate, year)."""
        raise NotImplementedError


class IndexSlope(_Change):
    """Follows the trend: the slope of the log index over the last years, averaged over indices."""

    name = "index_slope"

    slope_years: int = Field(default=5, ge=2)
    gain_up: NonNegativeNumber = 1.0
    gain_down: NonNegativeNumber = 2.0

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return self.lacks(sampled, "slope_years", 2)

    def as_curve(self) -> Curve:
        y = [max(1 - 0.2 * self.gain_down, 0), 1, 1 + 0.2 * self.gain_up]
        return Curve([-20, 0, 20], y, "Trend of the index (% a year)", OVER_THE_LAST)

    def change(self, values: list[Floats], cases: Cases) -> Floats:
        span = min(self.slope_years, *(own.shape[1] for own in values))
        recent = np.stack([index[:, -span:] for index in values], axis=1)
        recent = np.log(np.where(recent > 0, recent, np.nan))
        years = np.where(np.isnan(recent), np.nan, np.arange(recent.shape[-1]))
        years -= mean_of_known(years)[..., None]
        slopes = ratio(mean_of_known(years * recent), mean_of_known(dense(years**2)), np.nan)
        slope = mean_of_known(slopes)
        return slope * np.where(slope > 0, self.gain_up, self.gain_down)


class IndexTarget(_Change):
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
        indices = series(cases, self.indices)
        if self.target is not None and len(indices) > 1:
            fix = "name one under 'indices', or use 'target_years'"
            raise SettingError("one number cannot serve several indices", fix, ("target",))
        check_base(cases, self.indices, self.target_years, "target_years")

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return self.lacks(sampled, "level_years", 1)

    def as_curve(self) -> Curve:
        x = np.linspace(0, 2, 201)
        y = np.maximum(1 + self.gain * (x - 1), 0)
        return Curve(x.tolist(), y.tolist(), "Index / its target (ratio)", OVER_THE_LAST)

    def change(self, values: list[Floats], cases: Cases) -> Floats:
        ratios = [
            ratio(mean_of_known(index[:, -self.level_years :]), self._level(index, cases), np.nan)
            for index in values
        ]
        return self.gain * (mean_of_known(np.stack(ratios, axis=1)) - 1.0)

    def _level(self, values: Floats, cases: Cases) -> Floats:
        if self.target_years is None:
            return dense(self.multiplier * (self.target or np.nan))
        return self.multiplier * mean_of_known(in_years(values, cases, self.target_years))


class IndexCombined(IndexSlope, IndexTarget):
    """The changes of both rules, added."""

    name = "index_combined"

    def as_curve(self) -> Curve:
        return IndexTarget.as_curve(self)._replace(
            y_label="Advice / last TAC, with no trend (ratio)"
        )

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return IndexSlope.check_sampling(self, sampled) or IndexTarget.check_sampling(self, sampled)

    def change(self, values: list[Floats], cases: Cases) -> Floats:
        return IndexSlope.change(self, values, cases) + IndexTarget.change(self, values, cases)
