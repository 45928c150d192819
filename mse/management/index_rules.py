"""Rules that need no model: their base, and those that follow a trend or steer to a target."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.status import Status
from mse.management.index_levels import base_in, check_base, mean_of_known, recent_over, series
from mse.management.rule import Curve, Rule
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.settings.keys import Name, NonNegativeNumber, PositiveNumber, Years

_OVER_THE_LAST = "Advice / last TAC (ratio)"


class IndexRule(Rule):
    """A rule that reads the named indices, or else all of them."""

    uses_estimate = False
    no_advice: ClassVar[Status] = Status.TOO_FEW_DATA
    scales_last_tac: ClassVar[bool] = True  # whether its advice is always a multiple of that
    needed: ClassVar[dict[str, int]] = {}  # values, within the last years that each key counts

    indices: list[Name] | None = Field(default=None, min_length=1)

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        if not series(cases, self.indices):
            raise SettingError("this rule needs an index", "add one under observation.indices")
        if self.scales_last_tac:
            self._warn_if_closed(cases)

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        for key, least in self.needed.items():
            years, fix = getattr(self, key), "raise that, or sample more often"
            if all(sampled[name][-years:].sum() < least for name in self.indices or sampled):
                values = "a value" if least == 1 else f"{least} values"
                return f"no index has {values} within its {key} ({years}); {fix}"
        return None

    def _warn_if_closed(self, cases: Cases) -> None:
        if not cases.last_tac.all():
            warn(
                f"{self.name} scales the last TAC, which starts at 0 and so will stay there: set"
                " min_tac, or raise initial_tac or the last of the fixed_tacs."
            )


class _Change(IndexRule):
    """TAC = last TAC x (1 + change), and never below zero."""

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        return cases.last_tac * np.maximum(1.0 + self.change(cases), 0.0)

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"relative_change": self.change(cases)}

    def change(self, cases: Cases) -> Floats:
        """The relative change in the TAC, by replicate."""
        raise NotImplementedError


class IndexSlope(_Change):
    """Follows the trend: the slope of the log index over the last years, averaged over indices."""

    name = "index_slope"
    needed = {"slope_years": 2}

    slope_years: int = Field(default=5, ge=2)
    gain_up: NonNegativeNumber = 1.0
    gain_down: NonNegativeNumber = 2.0

    def as_curve(self) -> Curve:
        y = [max(1 - 0.2 * self.gain_down, 0), 1, 1 + 0.2 * self.gain_up]
        return Curve([-20, 0, 20], y, "Trend of the index (% a year)", _OVER_THE_LAST)

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"slope": self._slope(cases)} | super().inner_values(cases, stocks)

    def change(self, cases: Cases) -> Floats:
        slope = self._slope(cases)
        return slope * np.where(slope > 0, self.gain_up, self.gain_down)

    def _slope(self, cases: Cases) -> Floats:
        values = series(cases, self.indices).values()
        span = min(self.slope_years, *(index.shape[1] for index in values))
        recent = np.stack([index[:, -span:] for index in values], axis=1)
        recent = np.log(np.where(recent > 0, recent, np.nan))
        years = np.where(np.isnan(recent), np.nan, np.arange(recent.shape[-1]))
        years -= mean_of_known(years)[..., None]
        slopes = ratio(mean_of_known(years * recent), mean_of_known(dense(years**2)), np.nan)
        return mean_of_known(slopes)


class IndexTarget(_Change):
    """Steers to a level: `multiplier` x either `target`, or the mean index of `target_years`."""

    name = "index_target"
    needed = {"level_years": 1}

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
        if self.target is not None and len(series(cases, self.indices)) > 1:
            fix = "name one under 'indices', or use 'target_years'"
            raise SettingError("one number cannot serve several indices", fix, ("target",))
        check_base(cases, self.indices, self.target_years, "target_years")

    def as_curve(self) -> Curve:
        labels = "Index / its target (ratio)", _OVER_THE_LAST
        return Curve.of(lambda level: np.maximum(1 + self.gain * (level - 1), 0), *labels)

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"level": self._level(cases)} | super().inner_values(cases, stocks)

    def change(self, cases: Cases) -> Floats:
        return self.gain * (self._level(cases) - 1.0)

    def _level(self, cases: Cases) -> Floats:
        def target(values: Floats) -> Floats | float:
            return self.multiplier * (self.target or base_in(cases, self.target_years, values))

        return recent_over(target, cases, self.indices, self.level_years)


class IndexCombined(IndexSlope, IndexTarget):
    """The changes of both rules, added."""

    name = "index_combined"
    needed = IndexSlope.needed | IndexTarget.needed

    def as_curve(self) -> Curve:
        label = "Advice / last TAC, with no trend (ratio)"
        return IndexTarget.as_curve(self)._replace(y_label=label)

    def change(self, cases: Cases) -> Floats:
        return IndexSlope.change(self, cases) + IndexTarget.change(self, cases)
