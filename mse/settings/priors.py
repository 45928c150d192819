"""The keys of a prior for a positive parameter."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from mse.errors import SettingError
from mse.numerics.arrays import Floats
from mse.numerics.priors import KINDS
from mse.settings.checks import refuse_unknown
from mse.settings.quantities import NON_NEGATIVE, POSITIVE, Distribution, under


class Prior(NamedTuple):
    """A kind of distribution and its two numbers. A normal one is cut off at zero."""

    kind: str
    first: float
    second: float = 0.0

    def coded(self) -> tuple[float, float, float]:
        """As the kernels take it."""
        return KINDS.index(self.kind), self.first, self.second

    @classmethod
    def of_coded(cls, coded: Floats) -> "Prior":
        """The reverse of `coded`."""
        return cls(KINDS[int(coded[0])], float(coded[1]), float(coded[2]))

    def scaled(self, unit: float) -> "Prior":
        """The prior of `unit` times the parameter."""
        first = self.first * (1.0 if self.kind == "inverse_gamma" else unit)
        return Prior(self.kind, first, self.second * (1.0 if self.kind == "lognormal" else unit))

    def density(self, x: Floats) -> Floats:
        """The probability density."""
        from scipy import stats

        a, b = self.first, self.second
        if self.kind == "normal":
            return stats.truncnorm.pdf(x, -a / b, np.inf, a, b)
        return {
            "uniform": lambda: stats.uniform(a, b - a),
            "log_uniform": lambda: stats.loguniform(a, b),
            "lognormal": lambda: stats.lognorm(b, scale=a),
            "inverse_gamma": lambda: stats.invgamma(a, scale=b),
        }[self.kind]().pdf(x)


def _parse(given: Any) -> Prior:
    if not isinstance(given, dict):
        return Prior("fixed", NON_NEGATIVE.number(given))
    refuse_unknown(given, KINDS, "unknown prior")
    if list(given) == ["fixed"]:
        return Prior("fixed", under("fixed", NON_NEGATIVE.number, given["fixed"]))
    if list(given) == ["inverse_gamma"]:
        pair = under("inverse_gamma", POSITIVE.numbers, given["inverse_gamma"])
        if len(pair) != 2:
            raise SettingError("this needs two numbers", "write {inverse_gamma: [shape, scale]}")
        return Prior("inverse_gamma", *pair)
    found = Distribution.parse(given, NON_NEGATIVE)
    if "uniform" in found.kind and found.first == found.second:
        raise SettingError("the range is empty", f"write {{fixed: {found.first:g}}}")
    return Prior(found.kind, found.first, found.second)


def _parse_positive(given: Any) -> Prior:
    prior = _parse(given)
    if prior == Prior("fixed", 0.0):
        raise SettingError("this cannot be fixed at zero", "give a value above 0")
    return prior


PositivePrior = Annotated[Prior, PlainValidator(_parse_positive)]
NonNegativePrior = Annotated[Prior, PlainValidator(_parse)]
