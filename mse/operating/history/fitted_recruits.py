"""The recruitment process that a fitted history implies."""

from typing import NamedTuple

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.recruitment import expected_recruits, fit_r0, pair_with_recruits
from mse.errors import KeyPath, SettingError
from mse.numerics.arrays import Floats, ratio
from mse.numerics.series import describe
from mse.operating.history.source import ImpossibleDraws

_KEY = ("stock", "recruitment")


class RecruitmentProcess(NamedTuple):
    """By replicate, as in `Conditioning`."""

    r0: Floats
    sigma: Floats
    rho: Floats
    last_residual: Floats


def fit_recruitment(
    life: LifeHistory,
    ssb: Floats,
    recruits: Floats,
    last_year: int,
    key: KeyPath,
    failed: ImpossibleDraws | None = None,
) -> RecruitmentProcess:
    """From SSB and recruits by (replicate, year). `failed` marks those that have no fit."""
    population, curve = life.population(), life.stock.recruitment
    assert curve is not None
    spawners, recruits = pair_with_recruits(population, life.recruitment_lag, ssb, recruits)
    if recruits.shape[1] < 3:
        raise SettingError("fewer than 3 recruitments are estimated", "give more years", key)
    r0, steepness = population.r0, population.steepness
    if curve.r0 is None:
        r0 = fit_r0(spawners, recruits, steepness, population.curve)
    if failed is not None and failed.rows.any():
        raise ImpossibleDraws(failed.rows | np.isnan(r0), failed.reason)
    if np.isnan(r0).any():
        h = steepness[np.isnan(r0)].max()
        name, value, move = (
            ("steepness", h, "raise") if curve.steepness else ("breakpoint", 0.2 / h, "lower")
        )
        problem = f"at {name} {value:.3g}, the assessment has too many recruits for its spawners"
        raise ImpossibleDraws(
            np.isnan(r0), SettingError(problem, f"{move} the {name}, or give r0", (*_KEY, name))
        )

    expected = expected_recruits(spawners, r0, steepness, population.curve)
    residuals = np.log(ratio(np.where(recruits > 0, recruits, np.nan), expected, np.nan))
    if (span := curve.deviation_years) is not None:
        years = last_year + 1 + np.arange(-residuals.shape[1], 0)
        if span.first < years[0] or span.last > last_year or span.last < span.first + 2:
            fix = f"give three or more years within {years[0]}-{last_year}"
            raise SettingError(
                "these years have no deviations to go by", fix, (*_KEY, "deviation_years")
            )
    is_used = True if span is None else (years >= span.first) & (years <= span.last)
    mean, sigma, rho = describe(np.where(is_used, residuals, np.nan))
    if curve.sigma is None and sigma.max() < 0.01:
        fix = "add 'sigma', since the assessment's recruitment has no variation to go by"
        raise SettingError("this key is missing", fix, (*_KEY, "sigma"))
    last = np.nan_to_num((residuals[:, -1] - mean) / np.maximum(sigma, 0.01))
    return RecruitmentProcess(r0, sigma, rho, last)
