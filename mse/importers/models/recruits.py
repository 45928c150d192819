"""An imported model's numbers, by (area, year, season, group, class), and how its recruits vary."""

from typing import Any

import numpy as np

from mse.importers.models.age_table import AgeTable
from mse.importers.models.frame import Frame
from mse.numerics.arrays import Floats
from mse.operating.history import past_deviations as past

_RECENT_YEARS = 20  # whose shares of recruits show how those vary
_MOST_RHO = 0.9  # of the part of a deviation that lasts


def recruits_of(frame: Frame, numbers: Floats) -> Floats:
    """By (year, sex, birth season, area)."""
    found = np.moveaxis(numbers[:, :, frame.born, np.arange(frame.born.size), 0], 0, 2)
    return found.reshape(len(found), len(frame.sexes), len(frame.births), frame.areas)


def numbers_table(frame: Frame, numbers: Floats, is_whole: bool) -> str:
    """The first year's fish and each year's recruits; or, if it `is_whole`, each year's fish."""
    table, is_recruit = AgeTable(frame), frame.exact_ages == frame.first_age
    is_start = np.arange(frame.seasons)[:, None, None] == 0
    for place, year in enumerate(frame.years.tolist()):
        wanted = is_recruit | (is_start & (is_whole or place == 0))
        for name, fish in zip(frame.area_names, numbers[:, place], strict=True):
            labels = {"area": name} if frame.areas > 1 else {}
            table.add(np.where(wanted, fish, np.nan), year, **labels)
    return table.text(shorten=False)


def variance_parts(residuals: Floats) -> tuple[float, float, float]:
    """The variance that a year's steps share, that of each step alone, and the former's rho."""
    sd, correlation = past.sd_and_correlation(residuals.mean(axis=1))
    if (steps := residuals.shape[1]) == 1:
        return sd**2, 0.0, correlation
    known = residuals[~np.isnan(residuals[:, 0])]
    brief = float((known - known.mean(axis=0)).var(axis=1, ddof=1).mean())
    covariance = max(correlation, 0.0) * sd**2
    lasting = max(sd**2 - brief / steps, covariance / _MOST_RHO, 1e-12)
    return lasting, brief, covariance / lasting


def add_share_sigmas(frame: Frame, recruits: Floats, found: dict[str, Any]) -> None:
    """Give the keys of a recruitment the noise by area and by season, unless they have it."""
    recent = recruits[-_RECENT_YEARS:].sum(axis=1)
    for key, totals in (("area_sigma", recent.sum(axis=1)), ("season_sigma", recent.sum(axis=2))):
        if key not in found and (spread := _spread(totals)) > 0.01:
            found[key] = round(spread, 3)
            note = f"{key} is the spread of the report's shares in its last {len(recent)} years"
            frame.notes.append(note)


def _spread(totals: Floats) -> float:
    """The log sd that would give shares by (year, kind) their variation."""
    logs = np.log(totals[:, (totals > 0).all(axis=0)])
    if min(logs.shape) < 2:
        return 0.0
    logs = logs - logs.mean(axis=1, keepdims=True)
    return float(np.sqrt(logs.var(axis=0, ddof=1).sum() / (logs.shape[1] - 1)))
