"""Real series that stop earlier than they did in the tests, and tonnes that seem to be misread."""

from collections.abc import Iterator
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from mse.decisions.advice_task import AdviceTask
from mse.numerics.arrays import Booleans
from mse.observation.data import LENGTHS
from mse.settings.plugins import is_built_in

_OTHER_CATCH = 1.25  # the factor by which a revision may change the past catch
_OTHER_TAC = 10.0  # and that by which a TAC may differ from the catch, in the same unit


class Gap(NamedTuple):
    """The last value that a series has, and the last that was due."""

    series: str
    last: int | None  # the year of its last value
    due: int

    @property
    def is_missing(self) -> bool:
        """Whether it stops too early."""
        return self.last is None or self.last < self.due


def gaps(task: AdviceTask) -> Iterator[Gap]:
    """By the time that the catch is known, each series is due as far as its own lag."""
    plan, years = task.study.settings.projection, task.procedure.assumed.years
    year = min(task.year, task.last_catch_year + plan.data_lag)
    for name, present, sampled, lag in _tested_series(task):
        due = years[: sampled.size][sampled & (years[: sampled.size] <= year - lag)]
        seen = years[: present.size][present]
        if due.size:
            yield Gap(name, int(seen[-1]) if seen.size else None, int(due[-1]))


def _tested_series(task: AdviceTask) -> Iterator[tuple[str, Booleans, Booleans, int]]:
    """Each one's name, its real years, its tested years and its lag."""
    plan, observer, data = task.study.settings.projection, task.study.base.observer, task.data
    for name, index in task.indices.items():
        yield name, ~np.isnan(index.values[0]), observer.indices[name].sampled, plan.index_lag(name)
    for name, tally in data.other_kinds.items():
        dated, lag = observer.programmes[name].dated, observer.programmes[name].lag(plan)
        yield name, tally.seen[0], dated, lag
        for table in observer.programmes[name].tables_tested if tally.seen[0].any() else ():
            if getattr(task.settings.data, table) is None:
                yield table, np.zeros(0, dtype=bool), dated, lag
    if not (task.procedure.samples_read >= LENGTHS and task.procedure.assumed.length_composition):
        return
    # A plugin is given every sample, so only the tables show which of them it needs.
    is_ours = all(map(is_built_in, filter(None, [*task.procedure.rules, task.procedure.estimator])))
    for fleet, sampled in observer.length_years.items():
        if (sample := data.length_composition.get(fleet)) or is_ours:
            present = sample.shares[0].any(axis=1) if sample else np.zeros(0, dtype=bool)
            fished = data.fleet_catch[0, :, data.fleets.index(fleet)] > 0
            lag = max(plan.lags.lengths or 0, plan.data_lag)
            yield f"mean length of {fleet}", present, sampled[: fished.size] & fished, lag


def doubts(task: AdviceTask) -> Iterator[str]:
    """Catches or TACs of another size, and a catch that is out of date."""
    catch, first = (
        task.data.catch[0, : task.last_catch_year + 1 - task.data.years[0]],
        task.data.years[0],
    )
    tested = task.study.base.observer.past_catch[0].sum(axis=1)[: catch.size]
    if tested.any():
        times = catch[: tested.size].sum() / tested.sum()
        if not 1 / _OTHER_CATCH < times < _OTHER_CATCH:
            yield f"the catch of the history is {times:,.4g} times the scenario's; check its unit"
    for year in filterfalse(task.is_effort, task.settings.tacs):
        tac, caught = task.tac(year), catch[year - first if 0 <= year - first < catch.size else -1]
        if tac > 0 < caught and not 1 / _OTHER_TAC < tac / caught < _OTHER_TAC:
            beside = f"beside a catch of {caught:,.0f} t"
            yield f"the TAC of {year} is {tac:,.6g} t, {beside}; check its unit"
    if task.year - task.study.settings.projection.data_lag > task.last_catch_year:
        yield f"the catch ends in {task.last_catch_year}, so no later one is checked"
    if task.newest_year > task.year:
        yield f"the data go on to {task.newest_year}, and those after {task.year} are not reviewed"
