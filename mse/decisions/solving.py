"""Solving one parameter of a procedure, so that a statistic meets its target."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from mse.decisions.histories import TuningTask
from mse.results.criteria import meets, slack
from mse.results.summaries import Summary

_MOST_TRIALS = 20  # once the target is bracketed
_SCAN = 5  # points across the range, at which a bracket is sought


def solve(task: TuningTask) -> list[float] | None:
    """By Brent's method, with a check on the next seed. None if no value will do."""
    plan, search = task.plan, _Search(task)
    value = search.solve()
    found, reached = search.tried[value], search.is_reached(value)
    again = search.score(value, later=1)[1] if reached else None
    row = {"parameter": plan.parameter, "value": value, "statistic": plan.statistic}
    row |= {"target": plan.target, "reached": reached, "estimate": found.estimate, "se": found.se}
    row["fresh_estimate"], row["fresh_se"] = (again.estimate, again.se) if again else [np.nan] * 2
    task.add("tuning", row | task.naming(search.worst_models[value]))
    for tried, summary in search.tried.items():
        task.add("trials", {"value": tried, "estimate": summary.estimate})
    task.notes.extend(search.remarks(value, again))
    return [value] if reached else None


class _Search:
    """The trials of one procedure, all on the same random numbers.

    Where the target lies on an objective's bound, only a value that passes will do.
    """

    def __init__(self, task: TuningTask) -> None:
        self._task, self._plan = task, task.plan
        self._statistic = task.criteria.statistics[task.plan.statistic]
        self._target, self._tolerance = task.plan.target or 0.0, task.tolerance
        self._low, self._high = task.plan.ranges[task.plan.parameter]
        self._bounds = [
            objective
            for objective in task.criteria.bounds_on(task.plan.statistic).values()
            if abs(slack(objective, self._target)) <= self._tolerance
        ]
        is_lower = task.in_each and task.criteria.better_end(task.plan.statistic) == "lower"
        self._sign = -1 if is_lower else 1
        self.tried: dict[float, Summary] = {}
        self.worst_models: dict[float, str] = {}

    def score(self, value: float, later: int = 0) -> tuple[str, Summary]:
        """The statistic at this value, in the worst of the places where it must hold."""
        procedure, name = self._task.study.varied(self._task.name, [value]), self._plan.statistic
        score = self._task.score(procedure, {name: self._statistic}, later)[name]
        return score.worst(self._sign * score.estimates)

    def gap(self, value: float) -> float:
        """The statistic less its target; 0 within the tolerance, which ends the search."""
        if (value := float(f"{value:.6g}")) not in self.tried:
            self.worst_models[value], self.tried[value] = self.score(value)
            shown = self._statistic.show(self.tried[value].estimate)
            self._task.progress(
                f"{self._task.name}: {self._plan.parameter} {value:g} gives {shown}"
            )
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
        return all(meets(bound, self.tried[value].estimate) for bound in self._bounds)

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

    def remarks(self, value: float, again: Summary | None) -> Iterator[str]:
        """Why the target was missed, or that `again`, the fresh seed's result, disagrees."""
        show, found = self._statistic.show, self.tried[value]
        start = f"{self._task.name}: {self._plan.statistic} of {show(self._target)}"
        start += " in the worst model" * self._task.in_each
        nearest = "the nearest that passes" if again and self._bounds else "the nearest"
        nearest += f" is {show(found.estimate)}, at {value:g}"
        if not again and not self._is_jumped():
            yield f"{start} is out of reach from {self._low:g} to {self._high:g}; {nearest}"
        elif self.gap(value) != 0:
            yield f"{start} is jumped over; {nearest}. Add replicates, or widen the tolerance"
        if again and abs(again.estimate - found.estimate) > 2 * math.hypot(found.se, again.se):
            yield f"{start} becomes {show(again.estimate)} on a fresh seed; add replicates"
