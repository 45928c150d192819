"""The same fishing mortality, whatever the state of the stock."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from mse.biology.targets import MeanF, Target, parse_target
from mse.errors import SettingError
from mse.estimation.bsp import Bsp
from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Outlooks
from mse.estimation.estimator import Estimator
from mse.management.effort import effort_at_f
from mse.management.rule import Curve, Rule
from mse.numerics.arrays import Floats
from mse.settings.keys import NonNegativeNumber
from mse.settings.quantities import under

_OF_PRODUCTION = "MSY/K"


def _parse_target(given: Any) -> Target:
    if isinstance(given, dict | MeanF):
        return MeanF.model_validate(given)
    return _OF_PRODUCTION if given == _OF_PRODUCTION else parse_target(given)


class ConstantF(Rule):
    """The catch that a target F would take from the estimated stock."""

    name = "constant_f"
    reads_effort = True

    target: Annotated[Target, PlainValidator(_parse_target)]
    multiplier: NonNegativeNumber = 1.0
    quantile: float | None = Field(default=None, gt=0, lt=1)

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        if self.quantile is not None and self.sets == "effort":
            raise SettingError("this is a quantile of the catch", "remove it", ("quantile",))
        if self.quantile is not None and not (estimator and estimator.gives_draws):
            fix = "remove it, or use an estimator that samples, as {model: bsp, method: mcmc}"
            raise SettingError("there is no posterior to take a quantile of", fix, ("quantile",))
        if self.target == _OF_PRODUCTION and not isinstance(estimator, Bsp):
            raise SettingError("only the production model has a K", "choose another", ("target",))
        if estimator is not None:
            under("target", estimator.check_target, self.target)
        if isinstance(self.target, MeanF) and not (cases.biology and cases.biology.f_ages):
            fix = "give the stock its f_ages, such as [2, 6]"
            raise SettingError("the stock names no ages for a mean F", fix, ("target",))

    def advise_block(self, cases: Cases, stocks: Outlooks) -> Floats:
        stocks = stocks if self.quantile is None else stocks.draws()
        tacs = self.catch(stocks, self.target_f(stocks))
        if self.quantile is None:
            return tacs
        return np.quantile(tacs.reshape(len(cases), -1), self.quantile, axis=1)

    def effort_block(self, cases: Cases, stocks: Outlooks) -> Floats:
        f = self.apical(stocks, self.applied_f(stocks, self.target_f(stocks)))
        return effort_at_f(cases, f, stocks.last_f())

    def inner_values(self, cases: Cases, stocks: Outlooks) -> dict[str, Floats]:
        return {"target_f": self.target_f(stocks)}

    def as_curve(self) -> Curve:
        height, label = self.target_in_words()
        return Curve([0, 1], [height] * 2, "Estimated SSB / SSB0 (ratio)", label)

    def target_in_words(self) -> tuple[float, str]:
        """The target F on an axis, and the label of that axis."""
        if isinstance(self.target, str):
            return self.multiplier, f"F / {self.target} (ratio)"
        if isinstance(self.target, MeanF):
            return self.multiplier * self.target.mean_f, "Mean F (per year)"
        return self.multiplier * self.target, "F (per year)"

    def target_f(self, stocks: Outlooks) -> Floats:
        """By replicate, and on the target's own scale: a mean F, or else an apical one."""
        target = self.target.mean_f if isinstance(self.target, MeanF) else self.target
        return self.multiplier * stocks.reference_f(target)

    def apical(self, stocks: Outlooks, f: Floats) -> Floats:
        """An F on the target's scale, as the apical F that the stock's methods take."""
        return stocks.f_at_mean(f) if isinstance(self.target, MeanF) else f

    def applied_f(self, stocks: Outlooks, f: Floats) -> Floats:
        """What the rule makes of the target F."""
        return f

    def catch(self, stocks: Outlooks, f: Floats) -> Floats:
        """The TAC, given the target F."""
        return stocks.catch_at(self.apical(stocks, self.applied_f(stocks, f)))
