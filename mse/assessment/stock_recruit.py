"""An assessment's stock-recruit curve: its own, or one fitted to its results (Hsu 2007, part 4)."""

from typing import Any

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.curve_fit import fit_curve, on_curve
from mse.biology.population import BEVERTON_HOLT, RICKER, STOCK_RECRUIT_CURVES
from mse.biology.recruitment import fit_r0
from mse.estimation.report import TAILS, Assessment
from mse.numerics.arrays import dense

_FEWEST_YEARS = 5
_ENDS = ("estimate", "lower", "upper")


def stock_recruit(fit: Assessment, biology: Biology | None) -> dict[str, Any]:
    """The JSON's `stock_recruit`. It is empty if the fit failed, or has too few recruits."""
    if biology is None or not fit.converged or not {"ssb", "recruitment"} <= fit.series.keys():
        return {}
    recruits, model = (
        fit.series["recruitment"],
        RICKER if biology.curve == RICKER else BEVERTON_HOLT,
    )
    parents = np.r_[np.full(biology.recruitment_lag, np.nan), fit.series["ssb"]][: recruits.size]
    if (paired := (parents > 0) & (recruits > 0)).sum() < _FEWEST_YEARS:
        return {}
    stated, reach = None, np.nanmax(parents)
    if {"r0", "ssb0", "steepness"} <= fit.parameters.keys():
        parameters = {
            name: dense([getattr(fit.parameters[name], end) for end in _ENDS])
            for name in ("steepness", "r0", "ssb0")
        }
        r0, ssb0, steepness = (parameters[name][0] for name in ("r0", "ssb0", "steepness"))
        per_recruit, ssb = ssb0 / r0, np.linspace(0, 1.05 * max(reach, ssb0), 101)
    else:
        per_recruit = biology.population(np.ones((1, biology.ages.size))).unfished_per_recruit[0]
        spawners, young = parents[paired] / per_recruit, recruits[paired]
        r0, steepness, parameters = fit_curve(spawners, young, model, TAILS)
        parameters["ssb0"] = per_recruit * parameters["r0"]
        ssb = np.linspace(0, 1.2 * reach, 101)
        if not np.isnan(biology.steepness):
            size = fit_r0(spawners[None], young[None], dense([biology.steepness]), biology.curve)[0]
            stated = on_curve(ssb / per_recruit, size, biology.steepness, biology.curve)
    return {
        "model": STOCK_RECRUIT_CURVES[model],
        "parameters": {n: dict(zip(_ENDS, ends, strict=True)) for n, ends in parameters.items()},
        "parents": parents,
        "expected": on_curve(parents / per_recruit, r0, steepness, model),
        "curve_ssb": ssb,
        "curve_recruits": on_curve(ssb / per_recruit, r0, steepness, model),
        "stated_recruits": stated,
    }
