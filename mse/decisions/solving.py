"""Solving one parameter of a procedure, so that a statistic meets its target."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mse.decisions.histories import Histories
from mse.decisions.tuned import FreshHistories, Tuned, tolerance_of
from mse.results.choice import slack
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary, standard_error
from mse.settings.performance import Tuning
from mse.simulation.study import Study

_MOST_TRIALS, _SCAN = 20, 5


def solve(
    study: Study,
    name: str,
    usual: Histories,
    fresh: FreshHistories,
    progress: Callable[[str], None],
) -> Tuned:
    """By Brent's method, with a check on the next seed."""
    plan = study.settings.tuning[name]
    statistic = study.criteria().statistics[plan.statistic]
    search = _Search(study, name, plan, statistic, usual, progress)
    value = search.solve()
    found, reached = search.tried[value], search.is_reached(value)
    row = {"procedure": name, "parameter": plan.parameter, "value": value}
    row |= {"statistic": plan.statistic, "target": plan.target, "reached": reached}
    row |= {"estimate": found.estimate, "se": standard_error(found.influence)}
    row |= {"fresh_estimate": np.nan, "fresh_se": np.nan}
    if reached:
        (again,) = fresh(1).score(study.varied(name, [value]), {"": statistic}).values()
        row |= {"fresh_estimate": again.estimate, "fresh_se": standard_error(again.influence)}
    trials = [
        {"procedure": name, "value": at, "estimate": own.estimate}
        for at, own in search.tried.items()
    ]
    return Tuned(
        [value] if reached else None, {"tuning": [row], "trials": trials}, search.remarks(row)
    )


class _Search:
    """The trials of one procedure, all on the same random numbers.

    Where the target lies on an objective's bound, only a value that passes will do.
    """

    def __init__(
        self,
        study: Study,
        name: str,
        plan: Tuning,
        statistic: Statistic,
        histories: Histories,
        progress: Callable[[str], None],
    ) -> None:
        self._study, self._name, self._plan, self._statistic = study, name, plan, statistic
        self._histories, self._progress = histories, progress
        self._target, (self._low, self._high) = plan.target or 0.0, plan.ranges[plan.parameter]
        self._tolerance = tolerance_of(plan, statistic)
        self._bounds = [
            objective
            for objective in study.criteria().bounds_on(plan.statistic).values()
            if abs(slack(objective, self._target)) <= self._tolerance
        ]
        self.tried: dict[float, Summary] = {}

    def gap(self, value: float) -> float:
        """The statistic less its target; 0 within the tolerance, which ends the search."""
        if (value := float(f"{value:.6g}")) not in self.tried:
            procedure = self._study.varied(self._name, [value])
            (found,) = self._histories.score(procedure, {"": self._statistic}).values()
            self.tried[value], shown = found, self._statistic.show(found.estimate)
            self._progress(f"{self._name}: {self._plan.parameter} {value:g} gives {shown}")
        estimate = self.tried[value].estimate
        if abs(gap := estimate - self._target) > self._tolerance:
            return gap
        if self._passes(value):
            return 0.0
        is_low = any(b.at_least is not None and estimate < b.at_least for b in self._bounds)
        return -self._tolerance if is_low else self._tolerance

    def is_reached(self, value: float) -> bool:
        """If the statistic jumps over a bound, the nearest value that passes it will do."""
        is_beside = bool(self._bounds) and self._is_jumped() and self._passes(value)
        return self.gap(value) == 0 or is_beside

    def _passes(self, value: float) -> bool:
        return all(slack(bound, self.tried[value].estimate) >= 0 for bound in self._bounds)

    def _is_jumped(self) -> bool:
        gaps = [*map(self.gap, self.tried)]
        return any(gap < 0 for gap in gaps) and any(gap > 0 for gap in gaps)

    def solve(self) -> float:
        """The best value tried. If the ends do not bracket the target, points between them may."""
        scan = np.linspace(self._low, self._high, _SCAN).tolist()
        known: list[float] = []
        for value in (scan[0], scan[-1], *scan[1:-1]):
            if (gap := self.gap(value)) == 0:
                break
            if across := [other for other in known if self.gap(other) * gap < 0]:
                nearest = min(across, key=lambda other: abs(other - value))
                with suppress(ValueError):  # the statistic does not apply at some point between
                    brentq(self.gap, nearest, value, rtol=1e-5, maxiter=_MOST_TRIALS, disp=False)
                break
            known.append(value)
        passing = [value for value in self.tried if self._passes(value)]
        failing = [value for value in self.tried if value not in passing]

        def distance(value: float) -> tuple[float, float]:
            """Of values that score alike, the best is next to the bound."""
            to_failing = min((abs(value - other) for other in failing), default=0.0)
            return abs(np.nan_to_num(self.gap(value), nan=math.inf)), to_failing

        return min(passing or failing, key=distance)

    def remarks(self, row: dict[str, Any]) -> list[str]:
        """Why the target was missed, or that the fresh seed disagrees."""
        show = self._statistic.show
        start = f"{self._name}: {self._plan.statistic} of {show(self._target)}"
        nearest = "the nearest" + " that passes" * (row["reached"] and bool(self._bounds))
        nearest += f" is {show(row['estimate'])}, at {row['value']:g}"
        jumped = f"{start} is jumped over; {nearest}. Add replicates, or widen the tolerance"
        if row["reached"]:
            error = math.hypot(row["se"], row["fresh_se"])
            off = abs(row["fresh_estimate"] - row["estimate"]) > 2 * error
            again = f"{start} becomes {show(row['fresh_estimate'])} on a fresh seed; add replicates"
            return [jumped] * (self.gap(row["value"]) != 0) + [again] * off
        if self._is_jumped():
            return [jumped]
        return [f"{start} is out of reach from {self._low:g} to {self._high:g}; {nearest}"]
