"""How a report's recruits varied about its curve, in the years that its compositions inform."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from mse.importers.free_format import number
from mse.importers.imported import rounded
from mse.importers.models.recruits import variance_parts
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import Report
from mse.numerics.arrays import Booleans, Floats, Integers, dense
from mse.operating.history import past_deviations as past

_FITS = {"Length_comp": "FIT_LEN_COMPS", "Age_comp": "FIT_AGE_COMPS", "SizeFreq": "FIT_SIZE_COMPS"}
_YOUNG_YEARS = 5  # those in which a sample shows a cohort's strength
_LEAST_SHARE = 0.2  # of a deviation's prior variance, that the data must remove
_STATUSES = ("act", "OK", "LO", "HI", "BOUND", "CHECK", "NO_MOVE")  # its sd comes next


def variation_settings(layout: Layout, recruits: Floats, expected: Floats) -> dict[str, Any]:
    """From the recruits by (year, the report's step in it), and our curve's by year."""
    report, totals = layout.report, recruits.sum(axis=1)
    assumed, autocorrelation = report.parameter("SR_sigmaR"), report.parameter("SR_autocorr", 0)
    errors, is_informed = _informed_years(layout, assumed)
    is_informed &= (recruits > 0).all(axis=1) & (expected > 0)
    is_informed &= past.estimated_years(totals, expected) | ~np.isnan(errors)
    if (count := int(is_informed.sum())) < past.FEWEST_FOR_RHO:
        report.note(
            f"ages or lengths inform the recruits of {count} years, which is too few to go by. So"
            " future recruits average the stock-recruit curve, and vary as the report ASSUMES:"
            f" SR_sigmaR is {assumed:g}, and SR_autocorr is {autocorrelation:g}"
        )
        return _as_assumed(assumed, autocorrelation, layout.steps) | {"multiplier": 1.0}

    residuals = past.log_residuals(recruits, expected[:, None])
    lasting, brief, rho = variance_parts(np.where(is_informed[:, None], residuals, np.nan))
    shown = _shown_sigma(lasting + brief, errors[is_informed].mean(), assumed)
    log_error = math.sqrt((1 + rho**2) / (1 - rho**2) / (2 * (count - 1)))
    sigma = round(shown, 2) if abs(math.log(shown / assumed)) > 2 * log_error else assumed
    found = {"sigma": sigma, "rho": round(rho, 2)}
    if autocorrelation:
        found = _as_assumed(sigma, autocorrelation, layout.steps)
    elif layout.steps > 1:  # the variation that a fit misses is that between neighbouring steps
        found["sigma"] = round(math.sqrt(lasting * min(sigma**2 / (lasting + brief), 1.0)), 3)
        found["season_sigma"] = round(math.sqrt(max(sigma**2 - found["sigma"] ** 2, 0.0)), 3)
    level = round(past.lasting_level(totals, expected, is_informed), 2)

    first, last = layout.years[is_informed][[0, -1]]
    report.note(
        f"ages or lengths inform the recruits of {count} years in {first}-{last}. Future recruits"
        f" have a yearly correlation of {found['rho']:g}, from "
        + ("SR_autocorr" if autocorrelation else "those years")
        + f", and a log sd of {sigma:g}, from "
        + ("SR_sigmaR" if sigma == assumed else f"those years, in place of SR_sigmaR {assumed:g}")
    )
    if level != 1:
        report.note(
            f"those recruits average {level:g} of the stock-recruit curve, and SO DO FUTURE ONES."
            " R0 and the reference points stay the report's; 'multiplier: 1' returns to the curve"
        )
    return found | {"multiplier": level}


def _as_assumed(sigma: float, rho: float, steps: int) -> dict[str, Any]:
    """The part of a step's deviation that lasts is the year's, and the rest its own."""
    if steps == 1:
        return {"sigma": sigma, "rho": rho}
    lasting = max(rho, 0.0)
    return {
        "sigma": rounded(sigma * math.sqrt(lasting)),
        "rho": rounded(lasting**steps),
        "season_sigma": rounded(sigma * math.sqrt(1 - lasting)),
    }


def _shown_sigma(variance: float, error: float, sigma: float) -> float:
    """The sigma behind estimates of this variance, whose errors have that one.

    It is the root of their sum (Methot and Taylor 2011). That falls short if the penalty was too
    tight: estimates shrunk by a = 1 - error / sigma^2 have the variance a^2 true^2 + a error. With
    no errors, the estimates can show only that sigma is too low.
    """
    if math.isnan(error):
        return max(math.sqrt(variance), sigma)
    kept = max(1 - error / sigma**2, 0.5)
    return math.sqrt(max(variance + error, (variance - kept * error) / kept**2))


def _informed_years(layout: Layout, sigma: float) -> tuple[Floats, Booleans]:
    """The variance of each year's deviations' errors, NaN if unknown; and whether it is informed.

    Its cohort must be sampled when young. The data must remove half as much of the prior's variance
    as they do in the best known year; or, where there are no errors, sample the cohort twice.
    """
    report, births = layout.report, np.array(layout.reported_years) - layout.first_age
    rows = report.lines(r"\d+ (?:Main|Early|Late)_RecrDev_(\d+)[ \t](.*)")
    sds = {int(row[1]): _standard_error(row[2].split()) for row in rows}
    samples = _young_samples(report, births, layout.steps) * np.isin(births, [*sds] or births)
    errors = dense([sds.get(step, np.nan) for step in births.tolist()]).reshape(-1, layout.steps)
    errors, samples = (errors**2).mean(axis=1), samples.reshape(errors.shape).min(axis=1)
    if sigma <= 0 or np.isnan(errors).all():
        return errors, (samples >= 2) & (sigma > 0)
    removed = np.nan_to_num(1 - errors / sigma**2)
    return errors, (samples >= 1) & (removed >= max(0.5 * removed.max(), _LEAST_SHARE))


def _standard_error(cells: list[str]) -> float:
    """From a parameter's row. A run with no Hessian gives none, or 0."""
    pairs = pairwise(cells)
    return next((number(sd) for status, sd in pairs if status in _STATUSES), None) or math.nan


def _young_samples(report: Report, births: Integers, steps: int) -> Integers:
    """In how many of each cohort's first years there are samples that the report fits.

    If its likelihood has a kind of sample that it does not list, any year may have them.
    """
    sampled = set[int]()
    for component, section in _FITS.items():
        if (likelihood := report.value(component, math.nan)) == 0:
            continue
        blocks = [rows for rows in report.blocks(section) if "Yr" in rows]
        if not blocks and not math.isnan(likelihood):
            return np.full(births.size, _YOUNG_YEARS)
        for rows in blocks:
            fitted = rows[rows["Use"] != "skip"] if "Use" in rows else rows
            sampled |= {int(year) for year in fitted["Yr"].dropna()}
    ages = (np.array([*sampled], dtype=int) - births[:, None]) // steps
    return np.asarray(sum((ages == age).any(axis=1) for age in range(_YOUNG_YEARS)))
