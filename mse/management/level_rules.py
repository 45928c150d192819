"""Rules that set the TAC by the level of the index against some base years."""

from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.management.effort import effort_to_take
from mse.management.index_levels import base_in, check_base, in_years, recent_over
from mse.management.index_rules import IndexRule
from mse.management.rule import Curve
from mse.numerics.arrays import Floats, dense, ratio
from mse.settings.checks import missing, unwanted
from mse.settings.keys import NonNegativeNumber, PositiveNumber, Section, Share, Years
from mse.settings.quantities import NON_NEGATIVE, under

_LEVEL = "Recent index / its base (ratio)"
_OF_THE_RAMP = {"limit", "floor", "capped", "level_multiplier"}
_ROUNDING = 1e-12  # so that a level on the edge of a step has reached it


class _LevelRule(IndexRule):
    """Its level is the mean index of the `recent_years`, over that of the `base_years`."""

    scales_last_tac = False
    needed = {"recent_years": 1}

    base_years: Years
    recent_years: int = Field(default=3, ge=1)
    multiplier: NonNegativeNumber = 1.0

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        check_base(cases, self.indices, self.base_years)

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"index_over_base": self._level(cases)}

    def _level(self, cases: Cases) -> Floats:
        base = partial(base_in, cases, self.base_years)
        return recent_over(base, cases, self.indices, self.recent_years)


class IndexRatio(_LevelRule):
    """The recent mean catch, times the recent index over its base, held within `bounds`."""

    name = "index_ratio"

    bounds: list[NonNegativeNumber] | None = Field(default=None, min_length=2, max_length=2)

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.bounds and self.bounds[0] > self.bounds[1]:
            raise SettingError("this is no range", "give [lowest, highest]", ("bounds",))
        return self

    def as_curve(self) -> Curve:
        return Curve.of(self._change, _LEVEL, f"Advice / recent {self.sets} (ratio)")

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        catch = cases.data.catch[:, -self.recent_years :].mean(axis=1)
        return self._change(self._level(cases)) * catch

    def effort_block(self, cases: Cases, stocks: object) -> Floats:
        return self._change(self._level(cases))

    def _change(self, level: Floats) -> Floats:
        low, high = self.bounds or (0.0, np.inf)
        return np.clip(self.multiplier * level, low, high)


class Tonnes(Section):
    """A step that is a catch in itself."""

    tonnes: NonNegativeNumber


def _parse_step(given: Any) -> float | Tonnes:
    return Tonnes.model_validate(given) if isinstance(given, dict) else NON_NEGATIVE.number(given)


def _parse_steps(given: Any) -> dict[float, float | Tonnes]:
    if not isinstance(given, dict) or 0 not in given:
        fix = "give each step under the level at which it starts, from 0, as {0: 0.5, 0.75: 1}"
        raise SettingError("the steps do not start at 0", fix)
    steps = {NON_NEGATIVE.number(at): under(at, _parse_step, step) for at, step in given.items()}
    return dict(sorted(steps.items()))


class IndexSteps(_LevelRule):
    """`catch` x `multiplier` x the step that the recent index, over its base, has reached."""

    name = "index_steps"

    catch: NonNegativeNumber | None = None
    steps: Annotated[dict[float, float | Tonnes], PlainValidator(_parse_steps)]

    @model_validator(mode="after")
    def _has_one_unit(self) -> Self:
        if self.sets == "catch" and self.catch is None:
            raise missing("catch")
        in_tonnes = any(isinstance(step, Tonnes) for step in self.steps.values())
        if self.sets == "effort" and (in_tonnes or self.catch is not None):
            raise unwanted("steps of effort have no tonnes", "steps" if in_tonnes else "catch")
        return self

    def as_curve(self) -> Curve:
        corners = np.repeat([*self.steps, max(*self.steps, 1) * 1.25], 2)[1:-1]
        label = "Advice (t)" if self.sets == "catch" else "Advice / recent effort (ratio)"
        return Curve(corners.tolist(), self._tacs().repeat(2).tolist(), _LEVEL, label)

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        level = self._level(cases)
        reached = np.searchsorted(list(self.steps), level + _ROUNDING, side="right") - 1
        return np.where(np.isnan(level), np.nan, self._tacs()[reached])

    def _tacs(self) -> Floats:
        usual = self.multiplier * (1.0 if self.catch is None else self.catch)
        steps = self.steps.values()
        return dense([step.tonnes if isinstance(step, Tonnes) else usual * step for step in steps])


class ConstantExploitation(_LevelRule):
    """Aims at `multiplier` x the base years' catch over index, and at less below a `trigger`."""

    name = "constant_exploitation"
    reads_effort = True

    scales: Literal["catch", "last_tac"] = "catch"
    trigger: PositiveNumber | None = None
    limit: NonNegativeNumber = 0.0
    floor: Share = 0.0
    capped: bool = True
    level_multiplier: PositiveNumber = 1.0

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.sets == "effort" and self.scales == "last_tac":
            raise unwanted("a rule that sets effort has no TAC to scale", "scales")
        if self.trigger is None and (unused := self.model_fields_set & _OF_THE_RAMP):
            raise SettingError("this needs a 'trigger'", "add one, or remove this", (min(unused),))
        if self.trigger is not None and self.trigger <= self.limit:
            fix = f"put the trigger above the limit, which is {self.limit:g}"
            raise SettingError("the trigger is not above the limit", fix, ("trigger",))
        return self

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        if self.scales == "last_tac":
            self._warn_if_closed(cases)
        years, span = cases.data.years, self.base_years
        is_seen = years[0] <= span.first and span.last <= years[-1]
        if not (is_seen and in_years(cases.data.catch, cases, span).any()):
            problem = "the first decision has no catch for these years"
            fix = f"choose years with a catch, within {years[0]}-{years[-1]}"
            raise SettingError(problem, fix, ("base_years",))

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        """With U = catch / index, the target U x the recent index is the base catch x the level."""
        level, catch = self._level(cases), cases.data.catch
        tac = self.multiplier * in_years(catch, cases, self.base_years).mean(axis=1) * level
        tac *= self._share(level)
        if self.scales == "last_tac":
            tac *= ratio(cases.last_tac, catch[:, -self.recent_years :].mean(axis=1), 1.0)
        return tac

    def effort_block(self, cases: Cases, stocks: object) -> Floats:
        return effort_to_take(cases, self.advise_block(cases, stocks))

    def as_curve(self) -> Curve:
        label = "Exploitation / its base (ratio)"
        return Curve.of(lambda level: self.multiplier * self._share(level), _LEVEL, label)

    def _share(self, level: Floats) -> Floats:
        if self.trigger is None:
            return np.ones(level.shape)
        share = (level / self.level_multiplier - self.limit) / (self.trigger - self.limit)
        return self.floor + (1 - self.floor) * np.clip(share, 0.0, 1.0 if self.capped else np.inf)
