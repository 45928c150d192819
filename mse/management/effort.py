"""Advice that is a multiple of the fleets' recent effort."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.errors import KeyPath, SettingError
from mse.estimation.case import Cases
from mse.management.limits import stated_effort
from mse.numerics.arrays import Booleans, Floats, dense, ratio, read_only
from mse.settings.limits import TacLimits
from mse.settings.procedure import ProcedureSettings

MOST_EFFORT = 20.0  # to which advice is held
ABSURD_EFFORT = 100.0  # a larger multiple is a fault, such as advice in tonnes


def effort_limits(settings: ProcedureSettings, fleets: Sequence[str]) -> TacLimits:
    """A procedure's limits, with its bounds on these fleets' effort in place of those on a TAC."""
    stated = stated_effort(settings, fleets, MOST_EFFORT)
    most = MOST_EFFORT if stated is None else float(stated.max())
    return settings.model_copy(update={"min_tac": settings.min_effort, "max_tac": most})


def refuse_tonnes(settings: ProcedureSettings) -> None:
    """For a procedure whose rule sets effort."""
    change, problem = settings.max_change, "the rule sets effort, so there is no TAC"
    stated: dict[KeyPath, object] = {
        **{(key,): getattr(settings, key) for key in ("min_tac", "allocation")},
        ("max_tac",): settings.max_tac is not None,
        ("banking",): settings.banking.is_allowed,
        ("control",): settings.control != "tac",
        ("farm_correction", "payback"): getattr(settings.farm_correction, "payback", 0),
        ("close_below", "tac"): settings.close_below and settings.close_below.tac,
        ("min_change", "tonnes"): settings.min_change.tonnes,
        ("max_change", "lapse_below", "tac"): change.lapse_below and change.lapse_below.tac,
        **{("max_change", key): True for key in change.model_fields_set if "tonnes" in key},
    }
    if key := next((key for key, value in stated.items() if value), None):
        fix = "remove this; effort is limited by fractions, min_effort and max_effort"
        raise SettingError(problem, fix, key)


def under_effort(cases: Cases, members: Booleans) -> Cases:
    """For a rule that sets the effort of these fleets, from cases whose TACs are such multiples.

    Before its first advice the multiple is 1. Between the data and the decision, its fleets are
    taken to catch in proportion to their effort, and the others as they last did.
    """
    caught, first = cases.data.fleet_catch[:, -1], cases.first_year or cases.year
    spent = dense(1.0 if cases.effort is None else cases.effort, caught.shape) * members
    rate = ratio(caught, spent).sum(axis=1)
    is_advised = np.arange(cases.year - cases.interim_tac.shape[1], cases.year) >= first
    expected = rate[:, None] * cases.interim_tac + (caught * ~members).sum(axis=1, keepdims=True)
    return replace(
        cases,
        last_tac=cases.last_tac if cases.year > first else read_only(np.ones(len(cases))),
        interim_tac=np.where(is_advised, expected, cases.interim_tac),
        effort=spent,
    )


def effort_to_take(cases: Cases, tonnes: Floats) -> Floats:
    """The multiple that would give a catch by all the fleets, at the last reported catch rate."""
    return _in_proportion(cases, tonnes, cases.data.catch[:, -1])


def effort_at_f(cases: Cases, f: Floats, last_f: Floats) -> Floats:
    """The multiple that would give an F, from the F that is estimated for the last effort."""
    return _in_proportion(cases, f, last_f)


def _in_proportion(cases: Cases, wanted: Floats, last: Floats) -> Floats:
    """After a year with no fishing, the proportion of the decision before stands."""
    caught, spent = cases.data.fleet_catch[:, -1], dense(cases.effort)
    level = ratio((caught * (spent > 0)).sum(axis=1), ratio(caught, spent).sum(axis=1))
    for memory, unit in zip(cases.memory, ratio(level, last).tolist(), strict=True):
        if unit > 0:
            memory["mse.effort_for_each"] = unit
    units = dense([memory.get("mse.effort_for_each", np.nan) for memory in cases.memory])
    return np.minimum(wanted * units, MOST_EFFORT)
