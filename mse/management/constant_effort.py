"""The same effort every year."""

from typing import Literal

import numpy as np
from pydantic import Field

from mse.estimation.case import Cases
from mse.management.effort import MOST_EFFORT
from mse.management.rule import Curve, Rule
from mse.numerics.arrays import Floats


class ConstantEffort(Rule):
    """A multiple of each fleet's recent effort, with no TAC."""

    name = "constant_effort"
    uses_estimate = False

    sets: Literal["effort"] = "effort"
    effort: float = Field(default=1.0, ge=0, le=MOST_EFFORT)

    def as_curve(self) -> Curve:
        return Curve([0, 1], [self.effort] * 2, "SSB / SSB0 (ratio)", "Effort / the recent (ratio)")

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        return np.full(len(cases), self.effort)
