"""One of our figures beside an outside one."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "operating_models"


class Comparison(NamedTuple):
    """It holds if `ours` lies from `low` to `high`. A figure that is NaN never holds."""

    what: str
    ours: float
    theirs: float
    low: float
    high: float

    @classmethod
    def within(cls, what: str, ours: float, theirs: float, share: float) -> "Comparison":
        """Within a share of their figure."""
        margin = abs(theirs) * share
        return cls(what, float(ours), float(theirs), theirs - margin, theirs + margin)

    @classmethod
    def at_most(cls, what: str, ours: float, limit: float, ideal: float = 0.0) -> "Comparison":
        """An error, or a share of failures."""
        return cls(what, float(ours), ideal, -float("inf"), limit)

    @classmethod
    def at_least(cls, what: str, ours: float, limit: float, ideal: float = 1.0) -> "Comparison":
        """A share of successes."""
        return cls(what, float(ours), ideal, limit, float("inf"))

    @property
    def holds(self) -> bool:
        """Whether our figure is in tolerance."""
        return self.low <= self.ours <= self.high

    @property
    def tolerance(self) -> str:
        """The tolerance in words."""
        if self.low == -self.high == -float("inf"):
            return "none"
        if self.low == -float("inf"):
            return f"at most {self.high:.4g}"
        if self.high == float("inf"):
            return f"at least {self.low:.4g}"
        return f"{self.low:.5g} to {self.high:.5g}"
