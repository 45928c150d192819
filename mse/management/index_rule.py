"""What the rules that need no model have in common."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from mse.errors import SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.status import Status
from mse.management.index_levels import check_base, relative_level, series
from mse.management.rule import Rule
from mse.numerics.arrays import Booleans, Floats
from mse.settings.keys import Name, NonNegativeNumber, Years

LEVEL, OVER_THE_LAST = "Recent index / its base (ratio)", "Advice / last TAC (ratio)"


class IndexRule(Rule):
    """A rule that reads the named indices, or else all of them."""

    uses_estimate = False
    no_advice: ClassVar[Status] = Status.TOO_FEW_DATA

    indices: list[Name] | None = Field(default=None, min_length=1)

    @property
    def scales_last_tac(self) -> bool:
        """Whether its advice is a multiple of the last TAC."""
        return True

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        if not series(cases, self.indices):
            raise SettingError("this rule needs an index", "add one under observation.indices")
        if self.scales_last_tac and not cases.last_tac.all():
            warn(
                f"{self.name} scales the last TAC, which starts at 0 and so will stay there: set"
                " min_tac, or raise initial_tac or the last of the fixed_tacs."
            )

    def lacks(self, sampled: Mapping[str, Booleans], key: str, least: int) -> str | None:
        """What is wrong if no index has this many values in the last years that `key` counts."""
        years, names = getattr(self, key), self.indices or sampled
        if any(sampled[name][-years:].sum() >= least for name in names):
            return None
        values = "a value" if least == 1 else f"{least} values"
        return f"no index has {values} within its {key} ({years}); raise that, or sample more often"


class LevelRule(IndexRule):
    """One that goes by x: the mean index of the `recent_years`, over that of the `base_years`."""

    base_years: Years
    recent_years: int = Field(default=3, ge=1)
    multiplier: NonNegativeNumber = 1.0

    @property
    def scales_last_tac(self) -> bool:
        return False

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        super().check(cases, estimator)
        check_base(cases, self.indices, self.base_years)

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        return self.lacks(sampled, "recent_years", 1)

    def inner_values(self, cases: Cases, stocks: object) -> dict[str, Floats]:
        return {"index_over_base": self.level(cases)}

    def level(self, cases: Cases) -> Floats:
        """x, by replicate."""
        return relative_level(cases, self.indices, self.base_years, self.recent_years)
