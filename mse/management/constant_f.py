"""The same fishing mortality, whatever the state of the stock."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from mse.biology.targets import parse_target
from mse.errors import SettingError
from mse.estimation.bsp import Bsp
from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Outlooks
from mse.estimation.estimator import Estimator
from mse.management.rule import Curve, Rule
from mse.numerics.arrays import Floats
from mse.settings.keys import NonNegativeNumber
from mse.settings.quantities import under

_OF_PRODUCTION = "MSY/K"


def _parse_target(given: Any) -> str | float:
    return _OF_PRODUCTION if given == _OF_PRODUCTION else parse_target(given)


class ConstantF(Rule):
    """The catch that a target F would take from the estimated stock."""

    name = "constant_f"

    target: Annotated[str | float, PlainValidator(_parse_target)]
    multiplier: NonNegativeNumber = 1.0
    quantile: float | None = Field(default=None, gt=0, lt=1)

    def check(self, cases: Cases, estimator: Estimator | None) -> None:
        if self.quantile is not None and not (estimator and estimator.gives_draws):
            fix = "remove it, or use an estimator that samples, as {model: bsp, method: mcmc}"
            raise SettingError("there is no posterior to take a quantile of", fix, ("quantile",))
        if self.target == _OF_PRODUCTION and not isinstance(estimator, Bsp):
            raise SettingError("only the production model has a K", "choose another", ("target",))
        if estimator is not None:
            under("target", estimator.check_target, self.target)

    def advise_block(self, cases: Cases, stocks: Outlooks) -> Floats:
        stocks = stocks if self.quantile is None else stocks.draws()
        tacs = self.catch(stocks, self.multiplier * stocks.reference_f(self.target))
        if self.quantile is None:
            return tacs
        return np.quantile(tacs.reshape(len(cases), -1), self.quantile, axis=1)

    def inner_values(self, cases: Cases, stocks: Outlooks) -> dict[str, Floats]:
        return {"target_f": self.multiplier * stocks.reference_f(self.target)}

    def as_curve(self) -> Curve:
        height, label = self.target_in_words()
        return Curve([0, 1], [height] * 2, "Estimated SSB / SSB0 (ratio)", label)

    def target_in_words(self) -> tuple[float, str]:
        """The target F on an axis, and the label of that axis."""
        if isinstance(self.target, str):
            return self.multiplier, f"F / {self.target} (ratio)"
        return self.multiplier * self.target, "F (per year)"

    def catch(self, stocks: Outlooks, f: Floats) -> Floats:
        """The TAC, given the target F."""
        return stocks.catch_at(f)
