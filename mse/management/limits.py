"""From a rule's advice to a limit on the fleets: a TAC, or a multiple of their recent effort."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Latest
from mse.estimation.estimator import Estimator
from mse.management.index_levels import base_in, check_base, recent_over
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.settings.limits import Level, TacLimits
from mse.settings.procedure import ProcedureSettings


def limited(
    advice: Floats, cases: Cases, latest: Latest, limits: TacLimits, fallback: float
) -> dict[str, Floats]:
    """The TAC after each step, by the key that sets it. The last is the TAC.

    A fraction does not limit the rise from a TAC of zero, or a closed fishery could never reopen.
    """
    change, least, last, tac = limits.max_change, limits.min_change, cases.last_tac, advice
    if change.up is not None:
        most = np.maximum((1 + change.up) * last, last + change.free_tonnes)
        tac = np.where(last > 0, np.minimum(tac, most), tac)
    if change.down is not None:
        tac = np.maximum(tac, np.minimum((1 - change.down) * last, last - change.free_tonnes))
    if change.up_tonnes is not None:
        tac = np.minimum(tac, last + change.up_tonnes)
    if change.down_tonnes is not None:
        tac = np.maximum(tac, last - change.down_tonnes)
    tac = np.where(is_below(change.lapse_below, cases, latest), advice, tac)
    steps = {"max_change": tac}
    is_slight = np.abs(tac - last) < np.maximum(least.fraction * last, least.tonnes) * (1 - 1e-12)
    steps["min_change"] = tac = np.where(is_slight, last, tac)
    steps["fallback"] = tac = np.where(np.isnan(advice), fallback * last, tac)
    steps["min_tac"] = tac = np.maximum(tac, limits.min_tac)
    steps["max_tac"] = tac if limits.max_tac is None else np.minimum(tac, limits.max_tac)
    return steps


def is_below(level: Level | None, cases: Cases, latest: Latest) -> Booleans:
    """By replicate. In a gap, the index's latest value counts. What is not known is not below."""
    if level is None:
        return np.zeros(len(cases), dtype=bool)
    if level.index is not None:
        found = np.full(len(cases), np.nan)
        base = partial(base_in, cases, level.base_years, lowest=level.base == "lowest")
        for years in range(level.recent_years, level.recent_years + cases.data.years.size):
            found = np.where(np.isnan(found), recent_over(base, cases, level.indices, years), found)
            if not np.isnan(found).any():
                break
        return found < level.index
    if level.tac is not None:
        return cases.last_tac < level.tac
    if level.ssb is not None:
        return latest.ssb < level.ssb
    if level.spr is not None:
        return latest.spr < level.spr
    if level.depletion is not None:
        return latest.depletion < level.depletion
    return latest.ssb_ratio < (level.ssb_ratio or 0.0)


def check_level(level: Level | None, cases: Cases, estimator: Estimator | None) -> None:
    """Refuse a level that the procedure could never know."""
    if level is not None and level.index is not None:
        check_base(cases, level.indices, level.base_years)
    elif level is not None and level.tac is None:
        if estimator is None:
            fix = "add an estimator, or give a level of the index"
            raise SettingError("nothing estimates the stock", fix)
        estimator.check_target("SSB" if level.spr is None else "SPR")


def stated_effort(settings: ProcedureSettings, fleets: Sequence[str], none: float) -> Floats | None:
    """`max_effort` by fleet, with `none` for a fleet that it leaves out."""
    if (given := settings.max_effort) is None:
        return None
    return dense([given.get(name, none) if isinstance(given, dict) else given for name in fleets])


def effort_for(
    tac: Floats, catch: Floats, effort: Floats, shares: Sequence[float] | None
) -> Floats:
    """The effort that would take a TAC, at each fleet's catch rate when it was last seen to fish.

    `catch`, as reported, and `effort` are by (replicate, year, fleet). With no `shares` of the TAC,
    the fleets keep their recent proportions.
    """
    rates = ratio(catch, effort)
    last = rates.shape[1] - 1 - np.argmax(rates[:, ::-1] > 0, axis=1)
    rates = np.take_along_axis(rates, last[:, None], axis=1)[:, 0]
    if shares is None:
        return dense(ratio(tac, rates.sum(axis=1))[:, None], rates.shape)
    return ratio(tac[:, None] * dense(shares), rates)
