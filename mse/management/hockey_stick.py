"""Fishing that is cut back as the stock falls."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Outlooks, Yardstick
from mse.estimation.estimator import Estimator
from mse.management.constant_f import ConstantF
from mse.management.rule import Curve
from mse.numerics.arrays import Floats
from mse.settings.keys import NonNegativeNumber, PositiveNumber, Share
from mse.settings.quantities import under

_MOST_OVER_SSBMSY = 20.0  # a higher trigger must be meant as tonnes
_AXES = {
    "tonnes": "Estimated SSB (t)",
    "unfished": "Estimated SSB / that with no fishing (ratio)",
    "RP0": "Estimated potential / RP0 (ratio)",
}


class HockeyStick(ConstantF):
    """The target F above `trigger`, its `floor` below `limit`, and a straight line between.

    The defaults are the 40-10 rule. With `ramp: catch` it is the catch that falls in a straight
    line, as in that rule's original form.
    """

    name = "hockey_stick"

    limit: NonNegativeNumber = 0.1
    trigger: PositiveNumber = 0.4
    relative_to: Yardstick = "SSB0"
    ramp: Literal["f", "catch"] = "f"
    floor: Share = 0.0  # of the target F, at the limit and below
    min_f: float = Field(default=0.0, ge=0, le=10)

    @model_validator(mode="after")
    def _rises(self) -> Self:
        self._check_units()
        if self.trigger <= self.limit:
            fix = f"put the trigger above the limit, which is {self.limit:g}"
            raise SettingError("the trigger is not above the limit", fix, ("trigger",))
        if self.ramp != "f" and self.sets == "effort":
            raise SettingError("a rule that sets effort ramps F", "remove it", ("ramp",))
        if self.ramp != "f" and (unused := self.model_fields_set & {"floor", "min_f"}):
            raise SettingError("this applies only to 'ramp: f'", "remove it", (min(unused),))
        return self

    def _check_units(self) -> None:
        if self.relative_to == "tonnes":
            for key in ("trigger", "limit"):
                if 0 < getattr(self, key) <= 1:
                    fix = f"state the {key} in tonnes" + ", or as 0" * (key == "limit")
                    raise SettingError(f"a {key} of {getattr(self, key):g} is a ratio", fix, (key,))
        elif self.trigger > (_MOST_OVER_SSBMSY if self.relative_to == "SSBMSY" else 1):
            fix = "give a fraction (0.4 for 40%), or set relative_to to tonnes or SSBMSY"
            raise SettingError("the trigger is above the unfished stock", fix, ("trigger",))

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        if estimator is not None and self.relative_to == "RP0":
            under("relative_to", estimator.check_target, self.relative_to)

    def inner_values(self, cases: Cases, stocks: Outlooks) -> dict[str, Floats]:
        found = super().inner_values(cases, stocks)
        status = self._status(stocks, found["target_f"])
        share = self._share(status)
        name = (
            "stock_in_tonnes" if self.relative_to == "tonnes" else f"stock_over_{self.relative_to}"
        )
        found |= {name: status, "share_of_target": share}
        if self.ramp == "f":
            found["applied_f"] = np.maximum(share * found["target_f"], self.min_f)
        return found

    def as_curve(self) -> Curve:
        (height, label), x = self.target_in_words(), np.linspace(0, max(1.5 * self.trigger, 1), 301)
        share = np.interp(x, [self.limit, self.trigger], [self.floor, 1.0])
        if self.ramp == "catch":
            share *= self.trigger / np.clip(x, 1e-9, self.trigger)
        elif not isinstance(self.target, str) and height > 0:  # so the axis is F itself
            share = np.maximum(share, self.min_f / height)
        x_label = _AXES.get(self.relative_to, f"Estimated SSB / {self.relative_to} (ratio)")
        return Curve(x.tolist(), (height * share).tolist(), x_label, label)

    def applied_f(self, stocks: Outlooks, f: Floats) -> Floats:
        if self.ramp == "catch":
            return f
        return np.maximum(self._share(self._status(stocks, f)) * f, self.min_f)

    def catch(self, stocks: Outlooks, f: Floats) -> Floats:
        if self.ramp == "f":
            return super().catch(stocks, f)
        status = self._status(stocks, f)
        share = self._share(status) * self.trigger / np.clip(status, 1e-300, self.trigger)
        return super().catch(stocks, f) * share

    def _status(self, stocks: Outlooks, f: Floats) -> Floats:
        return stocks.status(self.relative_to, self.apical(stocks, f))

    def _share(self, status: Floats) -> Floats:
        risen = np.clip((status - self.limit) / (self.trigger - self.limit), 0.0, 1.0)
        return self.floor + (1 - self.floor) * risen
