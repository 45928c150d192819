"""Selectivity and maturity as functions of age or length."""

import math
from typing import Any, Self

import numpy as np

from mse.numerics.arrays import Floats, dense
from mse.settings.curves import Dome, Logistic, Points
from mse.settings.draws import Draws


class Estimated(Points):
    """Points by (replicate, point), which a fit gave."""

    @classmethod
    def of(cls, by: str, at: Floats, values: Floats) -> Self:
        """They are arrays, and are not checked."""
        return cls.model_construct(None, **dict[str, Any](by=by, at=at, values=values))


def logistic(x: Floats, at50: Floats, at95: Floats) -> Floats:
    """1 / (1 + 19^(-(x - at50) / (at95 - at50)))."""
    found = np.asarray((x - at50) * (-math.log(19) / (at95 - at50)))  # large, so used again
    np.exp(np.minimum(found, 700.0, out=found), out=found)
    found += 1.0
    return np.reciprocal(found, out=found)


def dome(x: Floats, peak: Floats, sd_left: Floats, sd_right: Floats, final: Floats) -> Floats:
    """exp(-((x - peak) / sd)^2 / 2), with an sd for each side; the right side ends at `final`."""
    bell = np.exp(-0.5 * ((x - peak) / np.where(x < peak, sd_left, sd_right)) ** 2)
    return np.where(x < peak, bell, final + (1.0 - final) * bell)


def evaluate(curve: Logistic | Dome | Points, x: Floats, draws: Draws, key: str) -> Floats:
    """The curve at `x`, whose first axis is the replicate."""

    def drawn(name: str) -> Floats:
        return draws.value(getattr(curve, name), f"{key}.{name}").reshape(-1, *[1] * (x.ndim - 1))

    if isinstance(curve, Logistic):
        return logistic(x, drawn("at50"), drawn("at95"))
    if isinstance(curve, Dome):
        return dome(x, drawn("peak"), drawn("sd_left"), drawn("sd_right"), drawn("final"))
    if isinstance(curve, Estimated) and len(curve.at) > 1:
        each = np.broadcast_to(x, (len(curve.at), *x.shape[1:]))
        return dense([*map(np.interp, each, curve.at, curve.values)])
    if isinstance(curve, Estimated):
        return np.interp(x, dense(curve.at)[0], dense(curve.values)[0])
    return np.interp(x, curve.at, curve.values)
