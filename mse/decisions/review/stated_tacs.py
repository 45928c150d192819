"""Each TAC that is said to have been set, beside those that the procedure could have set."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.decisions.advice_task import AdviceTask
from mse.decisions.real_indices import ROUNDING
from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Latest
from mse.management.constant_catch import ConstantCatch
from mse.management.limits import limited
from mse.numerics.arrays import dense
from mse.settings.limits import ChangeLimits

_FAR = 1.5  # the factor by which a TAC may lie beyond all the simulated ones of its year
_FEWEST = 20  # simulations, from which to tell that


class Bounds(NamedTuple):
    """What a TAC had to lie within, and why."""

    reason: str
    lower: float
    upper: float


class StatedTac(NamedTuple):
    """A TAC or an effort of the advice file, and the first bounds that it breaks."""

    name: str  # if it is one of several
    year: int
    value: float
    is_effort: bool
    broken: Bounds | None


def stated_tacs(task: AdviceTask, results: xr.Dataset | None) -> Iterator[StatedTac]:
    """Those of the tested years. `results` are of the procedure, if it was simulated."""
    names = [tac.name for tac in task.procedure.tacs]
    is_named = len(task.whole.procedures[task.settings.procedure].tacs) > 1
    for year in sorted({*task.settings.tacs} & {*task.study.axes["year"].tolist()}):
        if year > task.year:
            return
        is_advised = year >= task.calendar.start
        by_name = task.tacs(year) if is_advised else {}
        if is_advised and len(names) > 1 and by_name.keys() != set(names):
            continue  # it is not yet in force
        for place, name in enumerate(names if is_advised else [""]):
            value = by_name.get(name, task.tac(year))
            bounds = [*_by_the_rules(task, year, place), *_simulated(task, results, year, name)]
            broken = next((each for each in bounds if not _holds(each, value)), None)
            yield StatedTac(name * is_named, year, value, task.is_effort(year), broken)


def _holds(bounds: Bounds, value: float) -> bool:
    return bounds.lower * (1 - ROUNDING) <= value <= bounds.upper * (1 + ROUNDING)


def _by_the_rules(task: AdviceTask, year: int, place: int) -> Iterator[Bounds]:
    """For the TAC at this place among the procedure's."""
    if year < task.calendar.start:
        fixed = task.study.settings.projection.fixed_tacs[year]
        yield Bounds("the tests fixed it at", fixed, fixed)
    elif year not in task.calendar:
        last = _last(task, year, place)
        yield Bounds("no decision was due, so the procedure keeps it at", last, last)
    elif not (task.is_effort(year) and year == task.calendar.start):
        yield _of_a_decision(task, year, place)


def _last(task: AdviceTask, year: int, place: int) -> float:
    """That of the year before. Until the first decision, several TACs are parts of one."""
    procedure = task.procedure
    if not procedure.groups:
        return task.tac(year - 1)
    last = task.tacs(year - 1) or procedure.prepared(task.cases(year, {})).last_tacs
    return float(np.sum(last[procedure.tacs[place].name]))


def _of_a_decision(task: AdviceTask, year: int, place: int) -> Bounds:
    """What the limits make of any advice that the rule could give, whether or not they lapse."""
    procedure, constant = task.procedure, _constant_advice(task, place)
    advice = [0.0, np.inf, np.nan] if constant is None else [constant]
    advice += [0.0] * (procedure.settings.close_below is not None)
    limits = procedure.limits[place]
    changes = [limits.max_change.model_copy(update={"lapse_below": None})]
    changes += [ChangeLimits()] * (limits.max_change.lapse_below is not None)
    cases = Cases.of_data(task.data, procedure.biology, task.study.base.streams.seed)
    cases = replace(cases, last_tac=dense([_last(task, year, place)]))
    unknown = Latest(*np.full((len(Latest._fields), 1), np.nan))
    fallback = procedure.settings.fallback.multiplier
    each_limits = (limits.model_copy(update={"max_change": change}) for change in changes)
    tacs = [limited(dense(advice), cases, unknown, each, fallback) for each in each_limits]
    possible = dense([steps["max_tac"] for steps in tacs])
    reason = "the procedure's limits allow" if constant is None else "the procedure sets"
    return Bounds(reason, float(possible.min()), float(possible.max()))


def _constant_advice(task: AdviceTask, place: int) -> float | None:
    """The tonnes of a constant-catch rule, if they are for this TAC alone."""
    procedure, first = task.procedure, task.calendar.start
    of_tac = procedure.groups[place].rule if procedure.groups else None
    rule = of_tac or (procedure.rule if len(procedure.groups) < 2 else None)
    if not isinstance(rule, ConstantCatch) or procedure.sets_effort:
        return None
    if rule.catch != "current":
        return rule.multiplier * rule.catch
    if first - task.study.settings.projection.data_lag > task.last_catch_year:
        return None
    cases = procedure.prepared(task.cases(first, {}))
    return float(
        rule.advise_block(procedure.groups[place].cases(cases) if of_tac else cases, None)[0]
    )


def _simulated(
    task: AdviceTask, results: xr.Dataset | None, year: int, name: str
) -> Iterator[Bounds]:
    if results is None or task.is_effort(year) or year < task.calendar.start:
        return
    is_split = "tac_name" in results.dims
    tacs = (results["tac_tonnes"].sel(tac_name=name) if is_split else results["tac"]).sel(year=year)
    if tacs.count() >= _FEWEST:
        reason = "even with a wide margin, the TACs that were simulated for that year span only"
        yield Bounds(reason, float(tacs.min()) / _FAR, float(tacs.max()) * _FAR)
