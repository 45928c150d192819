"""A run's stock-recruit curve, and how its recruits vary about it."""

import math
from typing import Any, NamedTuple

import numpy as np

from mse.importers.free_format import number
from mse.importers.imported import rounded
from mse.importers.mfcl.layout import Layout
from mse.importers.models.recruits import add_share_sigmas, variance_parts
from mse.numerics.arrays import Booleans, Floats, shares
from mse.operating.history import past_deviations as past

_ASSUMED = {"steepness": 0.8, "sigma": 0.5}  # for a run that does not tell
_VARIATION = ("sigma", "season_sigma", "rho", "multiplier")


class Curve(NamedTuple):
    """A year's mean recruits are alpha x SSB / (beta + SSB)."""

    alpha: float
    beta: float
    per_recruit: float  # unfished SSB

    @property
    def settings(self) -> dict[str, float]:
        """Our keys."""
        ssb0 = self.alpha * self.per_recruit - self.beta
        steepness = 0.2 * (self.beta + ssb0) / (self.beta + 0.2 * ssb0)
        return {"r0": rounded(ssb0 / self.per_recruit), "steepness": rounded(steepness)}

    def recruits(self, ssb: Floats) -> Floats:
        """Those expected."""
        return self.alpha * ssb / (self.beta + ssb)


def read_curves(layout: Layout, ssb: Floats, recruits: Floats) -> tuple[Curve, Curve | None]:
    """The fitted curve, and that of the report's equilibria. A run with none gets one fitted."""
    run = layout.run
    alive = np.exp(run.m - run.m.cumsum())
    alive[-1] /= -np.expm1(-run.m[-1])
    per_recruit = float(alive @ (run.kg * run.maturity)) / 1000 / run.steps
    alpha, beta = (number(run.report.stated(name)) for name in ("alpha", "beta"))
    if alpha is None or beta is None:
        return _assumed_curve(layout, ssb, recruits, per_recruit), None
    if run.age_flag(161):
        alpha *= math.exp(0.5 * min(_variance(layout, alpha, beta), 10))
    is_annual = bool(run.age_flag(182))
    curve = Curve(alpha * (1 if is_annual else run.steps), beta, per_recruit)
    if not 0 < beta < curve.alpha * per_recruit:
        raise run.report.damaged("under its stock-recruit curve, the stock cannot replace itself")
    return curve, curve._replace(beta=beta / run.steps if is_annual else beta)


def _variance(layout: Layout, alpha: float, beta: float) -> float:
    """That of the log residuals to which the curve was fitted. Early releases do not state it."""
    report = layout.run.report
    if (stated := number(report.stated("variance"))) is not None:
        return stated
    ssb = report.array("Observed spawning Biomass")
    recruits = report.array("Observed recruitment", ssb.size)
    residuals = past.log_residuals(recruits, alpha * ssb / (beta + ssb))
    periods = np.arange(layout.periods - ssb.size, layout.periods)
    is_fitted = np.isin(periods, layout.counted_back(199, 200) or periods)
    return float(np.nanvar(residuals[is_fitted]))


def _assumed_curve(layout: Layout, ssb: Floats, recruits: Floats, per_recruit: float) -> Curve:
    """It gives as many recruits in all as the run has."""
    from scipy.optimize import brentq

    steepness = _ASSUMED["steepness"]
    layout.notes.append(f"the run has no stock-recruit curve, so steepness is ASSUMED: {steepness}")

    def curve(alpha: float) -> Curve:
        return Curve(alpha, alpha * per_recruit * (1 - steepness) / (4 * steepness), per_recruit)

    def excess(alpha: float) -> float:
        return float(curve(alpha).recruits(ssb).sum() - recruits.sum())

    if excess(most := 1000 * recruits.sum() / ssb.size) < 0:
        raise layout.run.refuse("no stock-recruit curve, and so few spawners")
    return curve(brentq(excess, 1e-6 * most, most))


def fitted_years(layout: Layout) -> Booleans:
    """Those to which the curve was fitted, less any whose recruits were fixed at the mean."""
    periods = layout.counted_back(199, 200) or range(layout.periods)
    is_fitted = np.isin(np.arange(layout.periods), periods)
    is_fitted[max(layout.periods - layout.run.parest_flag(400), 0) :] = False
    found = np.asarray(is_fitted.reshape(-1, layout.steps).all(axis=1))
    return found if found.any() else ~found


def recruitment_settings(
    layout: Layout, curve: Curve, ssb: Floats, recruits: Floats
) -> dict[str, Any]:
    """From recruits by (year, sex, birth season, area)."""
    found: dict[str, Any] = {"model": "beverton_holt", **curve.settings}
    if layout.steps > 1 and layout.first_age == 0:
        found["same_year"] = True
    expected = np.r_[np.full(layout.first_age, np.nan), curve.recruits(ssb)][: ssb.size]
    by_step = recruits.sum(axis=(1, 3))
    totals, is_fitted = by_step.sum(axis=1), fitted_years(layout)
    is_used = is_fitted & past.estimated_years(totals, expected) & (by_step > 0).all(axis=1)
    if (count := int(is_used.sum())) < past.FEWEST_FOR_RHO:
        found |= {"sigma": _ASSUMED["sigma"], "rho": 0.0, "multiplier": 1.0}
        layout.notes.append(
            f"only {count} years have recruits of their own, so sigma is ASSUMED: {found['sigma']}"
        )
    else:
        found |= _variation(np.where(is_used[:, None], by_step, np.nan), expected)
        found["multiplier"] = round(past.lasting_level(totals, expected, is_used), 2)
        first, last = layout.years[is_used][[0, -1]]
        keys = ", ".join(f"{key} {found[key]:g}" for key in _VARIATION if key in found)
        layout.notes.append(
            f"future recruits vary as those of {first}-{last} do about the run's curve, with"
            f" {keys}. A fit smooths its recruits, so they may vary too little"
        )
    add_share_sigmas(layout, recruits[is_fitted], found)
    return found


def _variation(recruits: Floats, expected: Floats) -> dict[str, float]:
    """From recruits by (year, season), so that future years' totals vary as much as theirs do.

    Some seasons have next to none, which would swamp a log sd, so theirs comes from their CV. One
    season may make up for another, so at least half of a year's variance is taken to be shared.
    """
    yearly, seasons = past.log_residuals(recruits.sum(axis=1), expected), recruits.shape[1]
    relative = shares(recruits) / shares(np.nansum(recruits, axis=0))
    within = relative - relative.mean(axis=1, keepdims=True)
    lasting, brief, rho = variance_parts(yearly[:, None] + within)
    total = past.sd_and_correlation(yearly)[0] ** 2
    if lasting < total / 2:
        lasting, rho = total / 2, rho * lasting / (total / 2)
    brief = min(brief, seasons * max(total - lasting, 0.0))
    found = {"sigma": round(math.sqrt(lasting), 3), "rho": round(rho, 2)}
    return found | ({"season_sigma": round(math.sqrt(math.log1p(brief)), 3)} if brief else {})
