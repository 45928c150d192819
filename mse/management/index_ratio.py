"""The recent catch, scaled by the level of the index."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.management.index_rule import LEVEL, LevelRule
from mse.management.rule import Curve
from mse.numerics.arrays import Floats
from mse.settings.keys import NonNegativeNumber


class IndexRatio(LevelRule):
    """The recent mean catch, times the recent index over its base, held within `bounds`."""

    name, gives_way = "index_ratio", True

    bounds: list[NonNegativeNumber] | None = Field(default=None, min_length=2, max_length=2)

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.bounds and self.bounds[0] > self.bounds[1]:
            raise SettingError("this is no range", "give [lowest, highest]", ("bounds",))
        return self

    def as_curve(self) -> Curve:
        x = np.linspace(0, 2, 201)
        y = np.clip(self.multiplier * x, *(self.bounds or (0.0, np.inf)))
        return Curve(x.tolist(), y.tolist(), LEVEL, "Advice / recent catch (ratio)")

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        low, high = self.bounds or (0.0, np.inf)
        catch = cases.data.catch[:, -self.recent_years :].mean(axis=1)
        return np.clip(self.multiplier * self.level(cases), low, high) * catch
