"""The base class of harvest control rules."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mse.estimation.case import Case, Cases
from mse.estimation.estimates.outlook import Outlook, Outlooks
from mse.estimation.estimator import Estimator
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans, Floats, dense
from mse.settings.plugins import Plugin


class Rule(Plugin):
    """Turns data, and perhaps an estimate, into a TAC. Write either `advise` or `advise_block`.

    A rule that sets `uses_estimate = False` needs no estimator, and is passed None for the stock.
    """

    uses_estimate: ClassVar[bool] = True
    no_advice: ClassVar[Status | None] = None  # what a NaN from this rule means, if it knows

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        """Raise `SettingError` if the rule can never work here. Called before any run."""

    def check_sampling(self, sampled: Mapping[str, Booleans]) -> str | None:
        """What would stop a decision, if each index had values in just these years of its data."""
        return None

    def advise(self, case: Case, stock: Outlook | Any) -> float | Mapping[str, float]:
        """The TAC in tonnes for one replicate, before the procedure's limits.

        It may instead give tonnes under the name of every fleet, or of each of several TACs.
        """
        raise NotImplementedError(f"{type(self).__name__} defines neither advise nor advise_block")

    def advise_block(self, cases: Cases, stocks: Outlooks | Any) -> Floats | Mapping[str, Floats]:
        """The TACs for a block. A replicate's TAC must not depend on the others."""
        each: list[Any] = [
            self.advise(case, stocks and Outlook(stocks.take(np.array([row]))))
            for row, case in enumerate(cases.each("rule"))
        ]
        if not isinstance(each[0], Mapping):
            return dense([float(own) for own in each])
        names = dict.fromkeys(name for own in each for name in own)
        return {name: dense([float(own[name]) for own in each]) for name in names}
