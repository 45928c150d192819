"""An imported stock-recruit curve, which can be restated for another biology."""

import math
from typing import Any, NamedTuple

from mse.biology.population import STOCK_RECRUIT_CURVES
from mse.biology.recruitment import expected_recruits
from mse.importers.imported import rounded
from mse.numerics.arrays import Floats, dense

_ROUNDING = 2e-5  # of the report's figures


class Curve(NamedTuple):
    """It passes through (ssb0, r0). A hockey stick's steepness is 0.2 over its breakpoint."""

    model: str
    steepness: float
    r0: float  # in the report's thousands
    ssb0: float

    def settings(self, fish: float) -> dict[str, Any]:
        """Its keys, where each of the report's recruits stands for so many of our fish."""
        shape = {"steepness": rounded(self.steepness)}
        if self.model == "hockey_stick":
            shape = {"breakpoint": rounded(0.2 / self.steepness)}
        return {"model": self.model, **shape, "r0": rounded(fish * self.r0)}

    def recruits(self, ssb: Floats) -> Floats:
        """By year."""
        kind, spawners = STOCK_RECRUIT_CURVES.index(self.model), self.r0 * ssb / self.ssb0
        r0, steepness = dense([self.r0]), dense([self.steepness])
        return dense(expected_recruits(dense([spawners]), r0, steepness, kind)[0])

    def restated(self, per_recruit: float) -> "Curve":
        """The same curve, through the unfished point of fish that give this SSB for each recruit.

        Its r0 is not positive if such fish cannot replace themselves.
        """
        change, h = per_recruit * self.r0 / self.ssb0, self.steepness
        if abs(change - 1) < _ROUNDING:
            recruits = 1.0
        elif self.model == "ricker":
            recruits = (1 + math.log(change) / (1.25 * math.log(5 * h))) / change
            h *= change**0.8
        elif self.model == "hockey_stick":
            h *= change
            recruits = float(h > 0.2)
        else:
            recruits = (4 * h - (1 - h) / change) / (5 * h - 1)
            recruits = min(recruits, 1.0) if self.model == "flat_top" else recruits
            h = change * h / (1 - h + change * h)
        return Curve(self.model, h, recruits * self.r0, recruits * self.r0 * per_recruit)
