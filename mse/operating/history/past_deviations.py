"""What a fit's log recruitment residuals can tell. Each is one series by year, NaN in a gap."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse.numerics.arrays import Booleans, Floats, shares
from mse.numerics.series import describe

FEWEST_FOR_SIGMA = 5  # years
FEWEST_FOR_RHO = 8  # years
FULL_SAMPLE = 100.0  # the most fish that count in a year
_FEWEST_FISH = 10.0  # of a cohort, in all the samples
_SAME = 0.001  # the gap between two log values that are taken for one
_ALIKE = 0.005  # and between three or more, which chance seldom gives
_STRAIGHT = 0.01  # a second difference that is no bend
_STRAIGHT_SHARE = 0.1  # or else this share of their usual size
_STANDARD_ERRORS = 2.0  # within which chance explains a level of recruitment
_SMOOTHED = 5.41  # twice a log likelihood ratio, which chance passes in 1% of long series
_ROUGH_ERRORS = 1.5  # standard errors, by which a rough series turns back
_SMOOTH_RHO = 0.3  # fits to an index alone seldom give less
_ROUGH_RHO = 0.2  # and hardly ever less than this


def sd_and_correlation(residuals: Floats) -> tuple[float, float]:
    """The second is between successive years, and is 0 if too few tell it."""
    count = np.count_nonzero(~np.isnan(residuals))
    if count < 2:
        return 0.0, 0.0
    _, (sd,), (rho,) = describe(residuals[None])
    return float(sd), float(rho) if count >= FEWEST_FOR_RHO else 0.0


def estimated_years(recruits: Floats, expected: Floats) -> Booleans:
    """The years that have a deviation of their own.

    The rest repeat one number of recruits, or follow a curve. That may have another steepness than
    ours, or a ramp of bias correction, so a run of residuals that barely bends is left out too.
    """
    logs = np.log(np.where(recruits > 0, recruits, np.nan))
    residuals = log_residuals(recruits, expected)
    known = np.flatnonzero(~np.isnan(residuals))
    logs, residuals, is_estimated = logs[known], residuals[known], np.zeros(recruits.size, bool)
    if known.size < 3:
        return is_estimated
    bends = np.abs(np.diff(residuals, 2))
    is_flat = _in_runs(bends < max(_STRAIGHT, _STRAIGHT_SHARE * np.sqrt(np.mean(bends**2))), 3, 2)
    for series in (residuals, logs):
        steps = np.abs(np.diff(series))
        is_flat |= _in_runs(steps < _ALIKE, 2, 1)
        is_flat[:2] |= steps[0] < _SAME
        is_flat[-2:] |= steps[-1] < _SAME
    is_flat[-1] |= abs(residuals[-1]) < _SAME
    is_estimated[known] = ~is_flat
    return is_estimated


def sampled_cohorts(caught: Floats, sizes: Floats) -> Booleans:
    """The years whose recruits are well seen, from the catch by (year, age) and each year's sample.

    Such a cohort is in two samples or more, and has half as many fish in them as the best seen one.
    Each is taken to be of the usual strength, since leaving out weak ones would narrow the spread.
    """
    usual, sizes = shares(shares(caught).sum(axis=0)), np.minimum(sizes, FULL_SAMPLE)
    fish, samples = (
        np.correlate(np.pad(by_year, (0, usual.size - 1)), by_age)
        for by_year, by_age in ((sizes, usual), (1.0 * (sizes > 0), 1.0 * (usual > 0)))
    )
    return np.asarray((fish >= max(0.5 * fish.max(), _FEWEST_FISH)) & (samples >= 2))


def log_residuals(recruits: Floats, expected: Floats) -> Floats:
    """NaN in a year with no recruits, or no spawners."""
    recruits, expected = (np.where(fish > 0, fish, np.nan) for fish in (recruits, expected))
    return np.log(recruits / expected)


def is_smoothed(residuals: Floats) -> bool:
    """Whether neighbouring years share their shocks, as in a fit that cannot tell cohorts apart.

    It tests x[t] = rho x[t - 1] + e[t] + blur e[t - 1] against a blur of 0, by restricted
    likelihood. Error in the recruits makes the blur negative, so it does not pass for smoothing.
    """
    from scipy.optimize import minimize

    if sd_and_correlation(residuals)[1] < _SMOOTH_RHO:
        return False
    known = np.flatnonzero(~np.isnan(residuals))
    apart = np.abs(known[:, None] - known)
    columns = np.stack([np.ones(known.size), residuals[known]], axis=1)

    def cost(trial: Floats) -> float:
        rho, blur = trial
        near = (rho + blur) * (1 + rho * blur) / (1 + 2 * rho * blur + blur**2)
        correlations = np.where(apart == 0, 1.0, near * rho ** np.maximum(apart - 1, 0))
        (ones, both), (_, squares) = columns.T @ np.linalg.solve(correlations, columns)
        spread = (known.size - 1) * np.log(squares - both**2 / ones)
        return float(np.linalg.slogdet(correlations)[1] + np.log(ones) + spread)

    plain, blurred = (
        minimize(cost, [0.5, most / 2], method="SLSQP", bounds=[(-0.5, 0.98), (0, most)]).fun
        for most in (0, 0.95)
    )
    return bool(plain - blurred > _SMOOTHED)


def is_rough(residuals: Floats) -> bool:
    """Whether they jump about too much to come from a fit that cannot tell cohorts apart.

    In such a fit each year's step tends to go on from the last. In rough ones it turns back.
    """
    steps = np.diff(residuals)
    turning = -sd_and_correlation(steps)[1] * np.sqrt(np.count_nonzero(~np.isnan(steps)))
    return bool(turning > _ROUGH_ERRORS or sd_and_correlation(residuals)[1] < _ROUGH_RHO)


def lasting_level(recruits: Floats, expected: Floats, is_used: Booleans) -> float:
    """Those years' recruits over the curve's, or 1 if chance can explain the difference.

    The log of that ratio has the variance (exp(sd^2) - 1) / n x (1 + rho) / (1 - rho). Here rho is
    raised by (1 + 4 rho) / n, which is the bias of a sample's correlation.
    """
    if (count := np.count_nonzero(is_used)) < FEWEST_FOR_SIGMA:
        return 1.0
    sd, rho = sd_and_correlation(np.where(is_used, log_residuals(recruits, expected), np.nan))
    rho = np.clip(rho + (1 + 4 * rho) / count, 0.0, (count - 1) / (count + 1))
    error = np.sqrt(np.expm1(sd**2) / count * (1 + rho) / (1 - rho))
    level = float(recruits[is_used].sum() / expected[is_used].sum())
    return level if abs(np.log(level)) > max(_STANDARD_ERRORS * error, _STRAIGHT) else 1.0


def _in_runs(holds: Booleans, length: int, order: int) -> Booleans:
    """The years behind each run of `length` differences, of this order, of which a thing holds."""
    if holds.size < length:
        return np.zeros(holds.size + order, dtype=bool)
    starts = sliding_window_view(holds, length).all(axis=1)
    return np.convolve(starts, np.ones(length + order)) > 0
