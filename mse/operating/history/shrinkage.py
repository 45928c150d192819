"""Sigma and rho from fits whose penalty on recruitment hides some of its variation.

Each function takes the years to go by, and a function that gives a fit's log residuals. It returns
None if the fit cannot tell.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, require_biology
from mse.estimation.integrated import Integrated
from mse.estimation.lbvpa import LbVpa
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans, Floats, dense
from mse.numerics.random import Streams
from mse.operating.history.past_deviations import FEWEST_FOR_RHO, sd_and_correlation

Residuals = Callable[[AgeEstimate], Floats]

_FIRST_SIGMA = 0.6  # of the first fit
_SIGMAS = 0.02, 3.0  # the range that is searched
_MOST_RHO = 0.9  # so that the series stays stationary
_MOST_REFITS = 8  # of the EM algorithm
_SETTLED = 0.01  # the change in sigma and rho that ends the refits
_DRAWS = 200  # about each fit, for its errors
_FEWEST_DRAWS = 20  # of those, that must be usable
_RULED_OUT = 4.0  # in twice the log likelihood, which is two standard errors
_NUDGE = 0.02  # of a log recruitment
_VAGUE = 10.0  # a variance that says nothing of one
_MOST_ERROR = 0.5  # the share of sigma^2 that may be the fit's error
_SMALL_ERROR = 0.2**2  # a variance of that error which is always allowed


def of_integrated(
    estimator: Integrated, cases: Cases, is_used: Booleans, residuals: Residuals
) -> tuple[float, float] | None:
    """By the EM algorithm, so the answer does not depend on the assessment's own penalty.

    True deviations have the variance of the estimates plus that of their errors, and likewise the
    covariance. The fit is repeated under the sigma and rho that this gives, until they settle.
    """
    estimator = estimator.model_copy(update={"recruitment_variance": None, "recruitment_rho": None})
    sigma, rho, places = _FIRST_SIGMA, 0.0, np.flatnonzero(is_used)
    for _ in range(_MOST_REFITS):
        trial = _assuming(cases, sigma, rho)
        fit = estimator.fit_block(trial)
        drawn = estimator.draw_block(trial, Streams(0, np.arange(_DRAWS))).numbers[:, places, 0]
        drawn = drawn[((drawn > 0) & np.isfinite(drawn)).all(axis=1)]
        sd, correlation = sd_and_correlation(np.where(is_used, residuals(fit), np.nan))
        if fit.checked_status(trial)[0] != Status.OK or len(drawn) < _FEWEST_DRAWS or sd == 0:
            return None
        error, near = _error_moments(np.cov(np.log(drawn), rowvar=False), is_used)
        before, sigma = (sigma, rho), float(np.sqrt(sd**2 + error))
        most = _MOST_RHO * (places.size >= FEWEST_FOR_RHO)
        rho = float(np.clip((correlation * sd**2 + near) / sigma**2, -most, most))
        if np.allclose(before, (sigma, rho), rtol=0, atol=_SETTLED):
            break
    return None if error > max(_MOST_ERROR * sigma**2, _SMALL_ERROR) else (sigma, rho)


def of_lbvpa(
    estimator: LbVpa, cases: Cases, is_used: Booleans, residuals: Residuals
) -> tuple[float, float] | None:
    """By marginal likelihood, since its penalty is a random walk, which no sigma and rho can match.

    In the normal approximation, the log recruits x have the precision D + Q, from the data and from
    the walk. With Q taken out, residuals r whose covariance is S have the likelihood
    |I + S D|^(-1/2) exp(h' (I + S D)^-1 S h / 2), where h = D r + Q x.
    """
    from scipy.optimize import minimize

    cases, count = _assuming(cases, _FIRST_SIGMA, 0.0), is_used.size
    fit = estimator.fit_block(cases)
    covariance, fitted = _by_holding(estimator, cases), residuals(fit)
    if not np.isfinite(covariance).all() or np.isnan(fitted[is_used]).any():
        return None
    steps = np.diff(np.eye(count), axis=0)
    walk = steps.T * estimator.walk_weight(cases)[1 - count :] @ steps
    values, vectors = np.linalg.eigh(np.linalg.pinv(covariance) - walk)
    precision = vectors * np.maximum(values, 0.0) @ vectors.T
    pull = precision @ np.nan_to_num(fitted) + walk @ np.log(fit.numbers[0, :, 0])
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    free = _VAGUE * (1.0 + np.diag(~is_used))  # the mean, and each year that is not used

    def cost(trial: Floats) -> float:
        spread = trial[0] ** 2 * trial[1] ** apart + free
        whole = np.eye(count) + spread @ precision
        return float(np.linalg.slogdet(whole)[1] - pull @ np.linalg.solve(whole, spread @ pull))

    most = _MOST_RHO * (is_used.sum() >= FEWEST_FOR_RHO)
    sigma, rho = minimize(cost, [_FIRST_SIGMA, 0.0], bounds=[_SIGMAS, (-most, most)]).x.round(3)
    is_told = cost(dense([2 * sigma + 0.1, rho])) > cost(dense([sigma, rho])) + _RULED_OUT
    return (float(sigma), float(rho)) if is_told else None


def _assuming(cases: Cases, sigma: float, rho: float) -> Cases:
    """The same data, whose fit starts from the last one."""
    biology = replace(require_biology(cases.biology), recruitment_sigma=sigma, recruitment_rho=rho)
    return replace(cases, biology=biology)


def _by_holding(estimator: LbVpa, cases: Cases) -> Floats:
    """The covariance of log recruits. If one is held off its estimate, the rest move by theirs."""
    fit, rows = estimator.assess(cases), []
    recruits = fit.series["recruitment"]
    if not fit.converged:
        return np.full((recruits.size, recruits.size), np.nan)
    sds = np.log(fit.series["recruitment_upper"] / recruits) / 1.96
    for year, value, sd in zip(fit.years, recruits, sds, strict=True):
        held = {f"recruitment_{year}": value * np.exp(_NUDGE)}
        moved = estimator.fit_block(replace(cases, held=held, memory=[dict(cases.memory[0])]))
        rows.append(sd**2 * np.log(moved.numbers[0, :, 0] / recruits) / _NUDGE)
    return (dense(rows) + dense(rows).T) / 2


def _error_moments(covariance: Floats, is_used: Booleans) -> tuple[float, float]:
    """The used years' mean variance, and covariance with the next, apart from what all share."""
    places = np.flatnonzero(is_used)
    apart = np.abs(places[:, None] - places)
    shared = covariance[apart > 0].mean()
    near = covariance[apart == 1].mean() if (apart == 1).any() else shared
    return float(covariance.diagonal().mean() - shared), float(near - shared)
