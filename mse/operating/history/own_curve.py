"""A stock-recruit curve that each replicate draws, given its history's own recruits."""

from dataclasses import replace

import numpy as np

from mse.biology.curve_draws import Curves, central, posterior
from mse.biology.life_history import LifeHistory
from mse.biology.population import HOCKEY_STICK, STOCK_RECRUIT_CURVES
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, dense
from mse.operating.history.source import ImpossibleDraws
from mse.settings.quantities import Distribution, JointDraws, Limits
from mse.settings.recruitment import Recruitment

_KEY = "stock.recruitment"
_FEWEST_YEARS = 8
_SAMPLE = 400  # curves, which stand for the base case's posterior in the results
_CHANCE = Distribution("uniform", 0.0, 1.0, Limits())


def years_to_fit(is_informed: Booleans, is_paired: Booleans, curve: Recruitment) -> Booleans:
    """The informed years. If hardly any is, the recruits lie on a curve, which they all give."""
    is_on_a_curve = curve.deviation_years is None and not is_informed.any()
    years = is_paired if is_on_a_curve else is_informed
    if (count := int(years.sum())) < _FEWEST_YEARS:
        problem = f"only {count} years of recruits can tell the curve, which needs {_FEWEST_YEARS}"
        fix = "state the curve, or name more years under deviation_years"
        raise SettingError(problem, fix, (*_KEY.split("."), "fit"))
    return years


def with_own_curve(life: LifeHistory, spawners: Floats, recruits: Floats) -> LifeHistory:
    """From the pairs by (replicate, year). The base case has the central curve."""
    curve, draws = life.stock.recruitment, life.draws
    assert curve is not None
    per_recruit = life.population().unfished_per_recruit
    chances = replace(draws, drawn={}).value(_CHANCE, f"{_KEY}.curve")
    is_drawn = curve.uncertainty and draws.streams is not None
    pairs = np.column_stack([spawners, recruits, per_recruit])
    _, firsts, groups = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    found = Curves(np.zeros(draws.size, np.int64), *np.full((3, draws.size), np.nan))
    for group, row in enumerate(firsts):
        curves = _posterior(curve, spawners[row], recruits[row], per_recruit[row])
        rows = groups.ravel() == group
        if curves.weight.size:
            chosen = curves.at(chances[rows]) if is_drawn else central(curves)
            for whole, part in zip(found, chosen, strict=True):
                whole[rows] = part
    if (failed := np.isnan(found.r0)).any():
        problem = "no such curve fits the history and lets the stock replace itself unfished"
        fix = "check M, maturity and any breakpoint_tonnes, or state the curve"
        raise ImpossibleDraws(failed, SettingError(problem, fix, (*_KEY.split("."), "fit")))
    sample = curves.at((np.arange(_SAMPLE) + 0.5) / _SAMPLE) if curve.uncertainty else chosen
    for key, values in _recorded(curve, sample, per_recruit[:1]).items():
        draws.drawn[key] = JointDraws(key, tuple(values.tolist()), float(np.median(values)))
    fitted = {"curve": dense(found.kind), "steepness": found.steepness}
    fitted |= _recorded(curve, found, per_recruit)
    return LifeHistory(life.stock, replace(draws, fitted=fitted))


def _posterior(
    curve: Recruitment, spawners: Floats, recruits: Floats, per_recruit: float
) -> Curves:
    weights = curve.model if isinstance(curve.model, dict) else dict.fromkeys(curve.models)
    kinds = {STOCK_RECRUIT_CURVES.index(name): weight for name, weight in weights.items()}
    tonnes, known = curve.breakpoint_tonnes, (spawners > 0) & (recruits > 0)
    return posterior(spawners[known], recruits[known], kinds, tonnes and tonnes / per_recruit)


def _recorded(curve: Recruitment, curves: Curves, per_recruit: Floats) -> dict[str, Floats]:
    """What the results keep, among the drawn parameters. A mixture has a 0 or 1 for each kind."""
    is_stick, kinds = curves.kind == HOCKEY_STICK, curve.models
    found = {"r0": curves.r0, "steepness": curves.steepness.clip(max=np.where(is_stick, 1, np.inf))}
    if "hockey_stick" in kinds:
        found["breakpoint_tonnes"] = is_stick * 0.2 / curves.steepness * curves.r0 * per_recruit
    for name in kinds if len(kinds) > 1 else ():
        found[f"model.{name}"] = 1.0 * (curves.kind == STOCK_RECRUIT_CURVES.index(name))
    return {f"{_KEY}.{key}": values for key, values in found.items()}
