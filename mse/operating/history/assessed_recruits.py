"""Which of an assessment's recruits its data tell, and what they say of future ones."""

from dataclasses import replace

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, yearly
from mse.estimation.estimator import Estimator
from mse.estimation.integrated import Integrated
from mse.estimation.lbvpa import LbVpa
from mse.estimation.vpa import Vpa
from mse.numerics.arrays import Floats
from mse.operating.history import shrinkage
from mse.operating.history.fitted_recruits import Evidence, Recruits, fit_curve
from mse.operating.history.past_deviations import FULL_SAMPLE, sampled_cohorts
from mse.operating.history.source import ImpossibleDraws


def assessed_evidence(
    estimator: Estimator, cases: Cases, fit: AgeEstimate, life: LifeHistory, base: Recruits
) -> Evidence:
    """From the base case's fit. A VPA has no penalty to undo, and a user's own has none we know."""
    curve, sizes, biology = life.stock.recruitment, _sample_sizes(estimator, cases), yearly(cases)
    assert curve is not None
    z = fit.fishing_mortality[0] + biology.natural_mortality
    caught = fit.numbers[0] * fit.fishing_mortality[0] * -np.expm1(-z) / z
    found = Evidence.of(curve, cases.data.years, base, sampled_cohorts(caught, sizes))
    if not sizes.any():
        return found.without_use("a fit with no ages or lengths cannot tell how recruits vary")
    if isinstance(estimator, Vpa) and estimator.slicing:
        return found.without_use("ages sliced from lengths cannot tell how recruits vary")
    if not isinstance(estimator, Integrated | LbVpa):
        return found.unless_smoothed()
    if found.blind or (curve.sigma is not None and curve.rho is not None):
        return found

    def residuals(refit: AgeEstimate) -> Floats:
        ssb = biology.ssb(refit.numbers, refit.fishing_mortality)
        try:
            return np.asarray(fit_curve(life, ssb, refit.numbers[:, :, 0], ()).residuals[0])
        except ImpossibleDraws:
            return np.full(sizes.size, np.nan)

    if isinstance(estimator, Integrated):
        unshrunk = shrinkage.of_integrated(estimator, cases, found.is_used, residuals)
    else:
        unshrunk = shrinkage.of_lbvpa(estimator, cases, found.is_used, residuals)
    if unshrunk is None:
        return found.without_use("the fit's recruits are too uncertain to tell how they vary")
    return replace(found, unshrunk=unshrunk)


def _sample_sizes(estimator: Estimator, cases: Cases) -> Floats:
    """The fish aged or measured in each year, of those that the estimator fits."""
    data, sizes = cases.data, np.zeros(cases.data.years.size)
    samples = [*data.age_composition.values()]
    if isinstance(estimator, Integrated):
        samples = [each for name in data.fleets for each in estimator.samples(name, data) if each]
    elif data.catch_at_length is not None:
        sizes += FULL_SAMPLE * data.catch_at_length.numbers[0].any(axis=(1, 2, 3))
    for sample in samples:
        sizes += np.where(sample.shares[0].any(axis=1), sample.sample_size[0], 0.0)
    return sizes
