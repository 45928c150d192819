"""Fitting each form of curve to one fleet's samples, and scoring them."""

from typing import NamedTuple

import numpy as np

from mse.estimation.estimates.age import require_biology
from mse.estimation.integrated.curve_fit import try_curves
from mse.estimation.integrated.curves import Curve, Form, first_guesses, lay_out
from mse.estimation.integrated.layout import AGES, BY_AGE, BY_LENGTH, LENGTHS, NUMBER
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.numerics.arrays import Floats, Integers, shares, weighted_sum

_COST = 1.5  # in log likelihood, for each parameter: between Akaike's and Schwarz's
_FREE_COST = 3.0  # twice that, since a free curve can also hide a wrong stock
_LEAST_DISPERSION = 0.1  # so that exact data do not call for every parameter
_RCM_FORMS = {"logistic": "flat", "dome": "bell"}


class Tried(NamedTuple):
    """A curve that was fitted to a fleet's samples alone."""

    curve: Curve
    misfit: float
    dispersion: float  # the best curve's deviance for each degree of freedom

    @property
    def cost(self) -> float:
        """What its parameters must gain, to be worth estimating."""
        each = _FREE_COST if self.curve.form.name == "free" else _COST
        return self.dispersion * each * self.curve.x.size

    @property
    def score(self) -> float:
        """The lowest is the best."""
        return self.misfit + self.cost


def allowed_forms(replicate: Replicate, fleet: int) -> list[Form]:
    """Those that a fleet's curve may have. A named one goes by what is sampled."""
    options, cases = replicate.problem.options, replicate.problem.cases
    name = options.form(cases.data.fleets[fleet], cases.data)
    if name == "by_age":
        return [Form(name, BY_AGE)]
    bases = np.flatnonzero(replicate.sampled[:, :, fleet].any(axis=1)).tolist()
    if options.selectivity_by:
        bases = [BY_AGE if options.selectivity_by == "age" else BY_LENGTH]
    elif name == "chosen" and require_biology(cases.biology).length is not None:
        bases = [BY_AGE, BY_LENGTH]
    if name == "chosen":
        return [Form(each, basis) for each in ("logistic", "dome", "free") for basis in bases]
    return [Form(_RCM_FORMS[name] if basis == BY_LENGTH else name, basis) for basis in bases]


def try_forms(
    replicate: Replicate,
    forms: list[Form],
    like: Curve,
    years: Integers,
    mean: Floats,
    weights: Floats,
) -> list[Tried]:
    """Curves for the fleet and period of `like`, on a stock with these mean numbers; best first."""
    model, row, fleet = replicate.problem.model, replicate.row, like.fleet
    observed = [samples.shares[row, years, fleet] for samples in replicate.samples]
    fish = [shares(values.sum(axis=0)) for values in observed]
    key = model.lengths.keys[model.lengths.key[years[0]], NUMBER].mean(axis=0)
    if not fish[AGES].any():
        fish[AGES] = weighted_sum(shares(key.T * mean[years].sum(axis=(0, 1))).T, fish[LENGTHS])
    elif not fish[LENGTHS].any():
        fish[LENGTHS] = weighted_sum(key.T, fish[AGES])
    curves = first_guesses(forms, like, fish, model)
    setup, ranges = lay_out(curves, model, 0, np.zeros((1, 1), np.int64), weights)
    misfits = try_curves(model, setup, row, fleet, years, mean, ranges)
    misfits[np.isnan(misfits)] = np.inf
    freedom = sum(np.count_nonzero(part) - part.any(axis=1).sum() for part in observed)
    dispersion = max(2 * misfits.min() / max(freedom, 1), _LEAST_DISPERSION)
    found = [
        Tried(curve._replace(x=ranges[0, first:end]), misfit, dispersion)
        for curve, misfit, first, end in zip(
            curves, misfits, setup.first, setup.first[1:], strict=False
        )
    ]
    return sorted(found, key=lambda tried: tried.score)


def on_fitted_stock(
    replicate: Replicate, solution: Solution, forms: list[Form], like: Curve, years: Integers
) -> list[Tried]:
    """`try_forms`, on the stock of a fit."""
    history = solution.fit.history
    selectivity = history.f[years, like.fleet].sum(axis=0) + 1e-12
    mean = history.mean / weighted_sum(history.mean.sum(axis=1), selectivity)[:, None, None]
    return try_forms(replicate, forms, like, years, mean, solution.plan.setup.weights)
