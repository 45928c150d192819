"""Priors for positive parameters, on a scale z with no bounds.

z is the logit of a uniform or log-uniform prior's range, and otherwise the parameter's log. A
prior is three numbers: its kind, and that kind's two parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel

KINDS = ("fixed", "uniform", "log_uniform", "normal", "lognormal", "inverse_gamma")
FIXED, UNIFORM, LOG_UNIFORM, NORMAL, LOGNORMAL, INVERSE_GAMMA = range(6)


class Valued(NamedTuple):
    """A parameter at some z."""

    value: float
    slope: float  # of its log, in z
    cost: float  # minus the log density of z, without constants
    cost_slope: float
    curvature: float  # of the cost; always positive


@inner
def at(prior: Floats, z: float) -> Valued:
    """The parameter and its prior. A fixed one ignores z, which is then standard normal."""
    kind, a, b = prior[0], prior[1], prior[2]
    if kind == FIXED:
        return Valued(a, 0.0, 0.5 * z * z, z, 1.0)
    if kind == UNIFORM or kind == LOG_UNIFORM:
        share = 1.0 / (1.0 + math.exp(-z))
        spread, cost = share * (1.0 - share), abs(z) + 2.0 * math.log1p(math.exp(-abs(z)))
        if kind == UNIFORM:
            value = a + (b - a) * share
            slope = (b - a) * spread / value
        else:
            value, slope = a * (b / a) ** share, math.log(b / a) * spread
        return Valued(value, slope, cost, 2.0 * share - 1.0, 2.0 * spread + 1e-3)
    value = math.exp(z)
    if kind == LOGNORMAL:
        gap = (z - math.log(a)) / b
        return Valued(value, 1.0, 0.5 * gap * gap, gap / b, 1.0 / (b * b))
    if kind == NORMAL:
        gap, scale = (value - a) / b, value / b
        return Valued(value, 1.0, 0.5 * gap * gap - z, gap * scale - 1.0, scale * scale + 1.0)
    return Valued(value, 1.0, a * z + b / value, a - b / value, b / value + 1e-3)


@inner
def position(prior: Floats, value: float) -> float:
    """The z of a value, moved well inside the prior's range if it has one."""
    kind, a, b = prior[0], prior[1], prior[2]
    if kind == FIXED:
        return 0.0
    if kind != UNIFORM and kind != LOG_UNIFORM:
        return math.log(value)
    share = (value - a) / (b - a) if kind == UNIFORM else math.log(value / a) / math.log(b / a)
    share = min(max(share, 0.03), 0.97)
    return math.log(share / (1.0 - share))


@inner
def centre(prior: Floats) -> float:
    """The z at which the prior is highest."""
    kind, a, b = prior[0], prior[1], prior[2]
    if kind == NORMAL:
        return math.log(0.5 * (a + math.sqrt(a * a + 4.0 * b * b)))
    if kind == LOGNORMAL:
        return math.log(a)
    return math.log(b / a) if kind == INVERSE_GAMMA else 0.0


def values(prior: Floats, z: Floats) -> Floats:
    """The parameter at each z."""
    return each_value(dense(prior, (z.size, 3)), z)


@kernel
def each_value(priors: Floats, z: Floats) -> Floats:
    """The parameter at each z, under a prior of its own."""
    found = np.zeros(z.size)
    for i in range(z.size):
        found[i] = at(priors[i], z[i]).value
    return found
