"""Steering by the spawning potential ratio."""

import numpy as np
from pydantic import Field

from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Outlooks
from mse.estimation.estimator import Estimator
from mse.management.rule import Curve, Rule, as_first_seen
from mse.numerics.arrays import Floats, dense
from mse.settings.quantities import under

_LEAST = 0.05  # a lower SPR counts as this in the trend, since its ratios are mostly noise


class SprTarget(Rule):
    """Moves the last advice toward a target SPR, and with the SPR's trend.

    Lengths show a change in fishing only years later, so without the trend the rule overshoots.
    """

    name = "spr_target"

    target: float = Field(default=0.4, gt=0, lt=1)
    gain: float = Field(default=0.1, ge=0, le=1)
    trend: float = Field(default=0.5, ge=0, le=3)

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        if estimator is not None:
            under("model", estimator.check_target, "SPR")

    def advise_block(self, cases: Cases, stocks: Outlooks) -> Floats:
        spr = stocks.spr()
        floored = np.maximum(spr, _LEAST)
        before = as_first_seen(cases, "last_spr", floored)
        trend = (floored / before) ** self.trend
        for memory, value, change in zip(
            cases.memory, floored.tolist(), trend.tolist(), strict=True
        ):
            memory.update(last_spr=value, spr_trend=change)
        return cases.last_tac * self._for_level(spr) * trend

    def inner_values(self, cases: Cases, stocks: Outlooks) -> dict[str, Floats]:
        trend = dense([memory["spr_trend"] for memory in cases.memory])
        return {"change_for_level": self._for_level(stocks.spr()), "change_for_trend": trend}

    def as_curve(self) -> Curve:
        heights = self._for_level(dense([0, 1])).tolist()
        return Curve(
            [0, 1], heights, "Estimated SPR, if steady (ratio)", "Advice / the last (ratio)"
        )

    def _for_level(self, spr: Floats) -> Floats:
        return 1 + self.gain * (spr / self.target - 1)
