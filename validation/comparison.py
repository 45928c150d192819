"""One of our figures beside an outside one."""

import math
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "operating_models"
_GROWTH = 1.1  # of a known miss: room for its rounding, and for another processor


@dataclass(frozen=True)
class Comparison:
    """It holds if `ours` lies from `low` to `high`. A figure that is NaN never holds."""

    what: str
    ours: float
    theirs: float
    low: float
    high: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.low) or math.isfinite(self.high)):
            raise ValueError(f"'{self.what}' has no tolerance, so it could never fail")

    @classmethod
    def within(cls, what: str, ours: float, theirs: float, share: float) -> "Comparison":
        """Within a share of their figure."""
        return cls.near(what, ours, theirs, abs(theirs) * share)

    @classmethod
    def near(cls, what: str, ours: float, theirs: float, margin: float) -> "Comparison":
        """Within a margin of their figure."""
        return cls(what, float(ours), float(theirs), theirs - margin, theirs + margin)

    @classmethod
    def coverage(cls, what: str, ours: float, claimed: float) -> "Comparison":
        """A risk is read off an interval's tails, so they must hold their claim within a half."""
        return cls.near(what, ours, claimed, (1 - claimed) / 2)

    @classmethod
    def at_most(cls, what: str, ours: float, limit: float, ideal: float = 0.0) -> "Comparison":
        """An error, or a share of failures."""
        return cls(what, float(ours), ideal, -math.inf, limit)

    @classmethod
    def at_least(cls, what: str, ours: float, limit: float, ideal: float = 1.0) -> "Comparison":
        """A share of successes."""
        return cls(what, float(ours), ideal, limit, math.inf)

    @property
    def holds(self) -> bool:
        """Whether our figure is in tolerance."""
        return self.low <= self.ours <= self.high

    def is_no_worse_than(self, miss: float) -> bool:
        """Whether our figure is out on the same side as a known miss, and no further."""
        return 0 < (self.ours - self.theirs) / (miss - self.theirs) <= _GROWTH

    @property
    def tolerance(self) -> str:
        """The tolerance in words."""
        if self.low == -math.inf:
            return f"at most {self.high:.4g}"
        if self.high == math.inf:
            return f"at least {self.low:.4g}"
        return f"{self.low:.5g} to {self.high:.5g}"
