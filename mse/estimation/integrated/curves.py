"""Curves of selectivity as they are chosen, and how they are laid out for the kernels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.estimation.integrated.layout import BY_AGE, FREE, HALF_NORMALS, LOGISTIC, AgeModel, Setup
from mse.numerics.arrays import Floats, Integers, dense

_SHAPES = {
    "logistic": LOGISTIC,
    "flat": HALF_NORMALS,
    "bell": HALF_NORMALS,  # that falls to nothing
    "dome": HALF_NORMALS,  # that falls to a level
    "free": FREE,
    "by_age": FREE,
}
_USUAL_WIDTH = 0.1  # of a limb, as a share of the whole range
_WIDTH_SD = 2.0  # of its log; it matters only for a limb that the samples do not show
_LEVEL_SD = 10.0  # of a free curve's log; it only pins the level, on which nothing depends
_BOUND = 30.0
_KNOTS = (0.002, 0.02, 0.1, 0.25, 0.45, 0.65, 0.8, 0.92, 0.98)  # quantiles of the fish sampled


class Form(NamedTuple):
    """A kind of curve, by age or by length."""

    name: str  # a key of `_SHAPES`
    basis: int

    @property
    def is_flat(self) -> bool:
        """Whether it stays at its top."""
        return self.name in ("logistic", "flat")

    def __str__(self) -> str:
        shape = "free" if _SHAPES[self.name] == FREE else "asymptotic" if self.is_flat else "domed"
        return f"{shape} by {'age' if self.basis == BY_AGE else 'length'}"


class Curve(NamedTuple):
    """One fleet's selectivity, from one year until its next curve."""

    fleet: int
    start: int  # the place of that year
    form: Form = Form("", BY_AGE)
    x: Floats = np.zeros(0)
    knots: Floats = np.zeros((0, 0))  # (age or bin, parameter), of a free curve

    def prior(self) -> Floats:
        """The centre and the precision of each parameter's normal prior."""
        found = np.zeros((2, self.x.size))
        if self.knots.size:
            found[1] = _LEVEL_SD**-2
        else:
            found[0, 1:3], found[1, 1:3] = math.log(_USUAL_WIDTH), _WIDTH_SD**-2
        return found


def first_guesses(
    forms: Sequence[Form], like: Curve, fish: Sequence[Floats], model: AgeModel
) -> list[Curve]:
    """Curves that roughly match the fish sampled, by age and by bin. `like` stays as it is."""
    curves = []
    for form in forms:
        positions = model.fleets.positions[form.basis, : fish[form.basis].size]
        below = (fish[form.basis] + 1e-12).cumsum()
        if form == like.form:
            curves.append(like)
        elif _SHAPES[form.name] == FREE:
            places = np.flatnonzero(model.fleets.timing[BY_AGE, 0, like.fleet].any(axis=0))
            if form.name == "free":
                places = np.array(sorted({0, *below.searchsorted(_KNOTS).tolist()}))
            among = np.interp(np.arange(positions.size), places, order := np.arange(places.size))
            knots = np.maximum(1 - np.abs(among[:, None] - order), 0)
            curves.append(Curve(like.fleet, like.start, form, np.zeros(places.size), knots))
        else:
            quantiles = np.interp((0.1, 0.5, 0.9), below - fish[form.basis] / 2, positions)
            x = _from_quantiles(form.name, quantiles, positions[1] - positions[0])
            curves.append(Curve(like.fleet, like.start, form, np.array(x)))
    return curves


def _from_quantiles(name: str, quantiles: Floats, step: float) -> list[float]:
    """A curve's parameters, from where 10%, 50% and 90% of the fish lie below."""
    low, middle, high = quantiles.tolist()
    place = (low + middle) / 2 if name == "logistic" else middle
    rise = [math.log(place / (1 - place)), math.log(middle - low + step / 2)]
    fall = math.log(2 * (high - middle) + step)
    return rise + {"bell": [fall], "dome": [fall, -1.0]}.get(name, [])


def lay_out(
    curves: Sequence[Curve], model: AgeModel, offset: int, which: Integers, weights: Floats
) -> tuple[Setup, Floats]:
    """A setup whose curves start at `offset`, with the priors and ranges of those curves alone."""
    counts = [curve.x.size for curve in curves]
    knots = np.zeros((len(curves), model.fleets.positions.shape[1], max(counts, default=1)))
    for place, curve in enumerate(curves):
        knots[place, : len(curve.knots), : curve.knots.shape[1]] = curve.knots
    centre, precision = np.hstack([np.zeros((2, 0)), *(curve.prior() for curve in curves)])
    setup = Setup(
        which=which,
        shape=np.array([_SHAPES[curve.form.name] for curve in curves], dtype=np.int64),
        basis=np.array([curve.form.basis for curve in curves], dtype=np.int64),
        first=offset + np.cumsum([0, *counts]),
        knots=knots,
        weights=weights,
        dispersion=np.full(weights.shape, -1),
        centre=dense(centre),
        precision=dense(precision),
    )
    x = np.concatenate([[], *(curve.x for curve in curves)])
    return setup, dense([x, np.full(x.size, -_BOUND), np.full(x.size, _BOUND)])
