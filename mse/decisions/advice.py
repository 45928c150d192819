"""Applying a tested procedure to real data."""

from typing import Any

import numpy as np
import pandas as pd

from mse.decisions.account import account, as_effort, draw_decision, failure, in_multiples
from mse.decisions.advice_task import AdviceTask
from mse.decisions.review.reviewing import reviewed
from mse.errors import collecting_warnings
from mse.results.analysis import Analysis
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles
from mse.tables.account import listed

_Outcome = tuple[dict[str, Any], dict[str, pd.DataFrame], list[str]]
"""The summary, the tables and the warnings."""


def advise(file: Settings, *, plugins: PluginFiles = ()) -> Analysis:
    r"""The TAC that a scenario's procedure sets from real data, and the review of those data.

    In a year with no decision, it gives the TAC that stays in force.

    Args:
        file: An advice file, which names a scenario, a procedure and real data; or the same as a
            mapping.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> advice = mse.advise("advice.yaml")
        >>> print(advice.summary["tac"], *advice.summary["account"], sep="\n")
    """
    with collecting_warnings(also_raises=True) as raised:
        task = AdviceTask.read(file, plugins)
        summary, tables, notes = _decided(task) if task.decides else _held(task)
    return reviewed(task, Analysis("", summary, tables, (*raised, *notes), _draw=draw_decision))


def _decided(task: AdviceTask) -> _Outcome:
    decision, notes = task.decide(), []
    if cause := failure(decision):
        is_fallback = np.isnan(decision.advice[0])
        notes.append(f"{cause}, so this TAC is the fallback" if is_fallback else cause)
    if task.procedure.settings.control == "effort":
        notes.append("the procedure was tested by setting the effort that would take this TAC")
    if any(limits.banking.is_allowed for limits in task.procedure.limits):
        notes.append("this TAC, and its forecast, leave out any tonnes that are banked or borrowed")
    if drawn := task.procedure.drawn:
        notes.append(
            "the simulations drew from each distribution under 'assumed', and this advice takes"
            f" its median: {', '.join(drawn)}"
        )
    if task.year not in task.calendar:
        usual = f"every {task.calendar.step} years from {task.calendar.start}"
        notes.append(f"the simulations set a TAC {usual}, not in {task.year}")
    notes += _cut_at_lags(task)
    return (*account(task.procedure, decision), notes)


def _cut_at_lags(task: AdviceTask) -> list[str]:
    """A sentence for each lag that leaves out some of the data."""
    data, plan = task.data, task.study.settings.projection
    series = [("the catch", plan.data_lag, data.years <= task.last_catch_year)]
    for name, index in task.indices.items():
        series.append((f"the index '{name}'", plan.index_lag(name), ~np.isnan(index.values[0])))
    for kind, lag, samples in (
        ("ages", plan.lags.ages, data.age_composition),
        ("lengths", plan.lags.lengths, data.length_composition),
    ):
        for fleet, sample in samples.items():
            is_given = sample.shares[0].any(axis=1)
            series.append((f"the {kind} of '{fleet}'", max(lag or 0, plan.data_lag), is_given))
    for name, tally in data.other_kinds.items():
        lag = task.study.base.observer.programmes[name].lag(plan)
        series.append((f"the {name} data", lag, tally.seen[0]))
    cut: dict[int, list[str]] = {}
    for label, lag, is_given in series:
        if is_given[data.years[0] + np.arange(is_given.size) > task.year - lag].any():
            cut.setdefault(task.year - lag, []).append(label)
    return [
        f"as in the simulations, these are cut after {seen}: {listed(labels, len(labels))}"
        for seen, labels in cut.items()
    ]


def _held(task: AdviceTask) -> _Outcome:
    """A year with no decision, in the form of a decision's account."""
    year, calendar, tacs = task.year, task.calendar, task.tacs(task.year)
    due = max(calendar.start, year + (calendar.start - year) % calendar.step)
    row = {"year": year, "tac": task.tac(year), "advice": np.nan, "last_tac": task.tac(year - 1)}
    summary = row | {"status": "no_decision", "limited_by": "", "next_decision": due}
    what = "effort" if task.procedure.sets_effort else "TAC"
    sentences = [f"No decision is due for {year}. The procedure sets its next {what} for {due}."]
    if task.is_effort(year):
        sentences.append(f"The effort in force is {in_multiples(task.tac(year))}.")
        summary = as_effort(summary)
    tables = {"advice": pd.DataFrame([summary])}
    if tacs:
        tables["tacs"] = pd.DataFrame({"name": list(tacs), "tac": list(tacs.values())})
    for name, tac in (tacs or ({} if task.is_effort(year) else {"": task.tac(year)})).items():
        sentences.append(f"The TAC in force{f' for {name}' if name else ''} is {tac:,.7g} t.")
    series = {f"index_{name}": index.values[0] for name, index in task.data.indices.items()}
    catch = np.where(task.data.years <= task.last_catch_year, task.data.catch[0], np.nan)
    tables["data"] = pd.DataFrame({"year": task.data.years, "catch": catch, **series})
    return summary | {"account": sentences}, tables, []
