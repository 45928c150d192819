"""An estimate of the spawning potential ratio, which says nothing of the stock's size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.base import Estimate
from mse.estimation.estimates.outlook import Latest, Outlooks, Yardstick
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio

SERIES = ("spr", "f_over_m", "sl50", "sl95")


@dataclass(frozen=True)
class SprOutlooks(Outlooks):
    """Only the recent ratio exists."""

    recent: Floats

    def reference_f(self, target: str | float) -> Floats:
        return self._unknown

    def catch_at(self, f: Floats) -> Floats:
        return self._unknown

    def status(self, relative_to: Yardstick, f: Floats) -> Floats:
        return self._unknown

    def latest(self) -> Latest:
        return Latest(**dict.fromkeys(Latest._fields, self._unknown) | {"spr": self.recent})

    def take(self, rows: Integers) -> "SprOutlooks":
        return SprOutlooks(self.recent[rows])

    @property
    def _unknown(self) -> Floats:
        return np.full(self.recent.shape, np.nan)


@dataclass(frozen=True, kw_only=True)
class SprEstimate(Estimate):
    """The `SERIES` by (replicate, year), with NaN in a year that has no fit."""

    by_year: Mapping[str, Floats]
    recent_years: int  # over which a rule is given the mean

    def is_usable(self, cases: Cases) -> Booleans:
        return np.asarray((self.by_year["spr"] >= 0).any(axis=1))

    def outlook(self, cases: Cases) -> SprOutlooks:
        recent = dense(self.by_year["spr"][:, -self.recent_years :])
        return SprOutlooks(ratio(np.nansum(recent, axis=1), (recent >= 0).sum(axis=1), np.nan))

    def series(self, cases: Cases) -> dict[str, Floats]:
        return dict(self.by_year)
