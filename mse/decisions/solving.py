"""Solving one parameter of a procedure, so that a statistic meets its target."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mse.decisions.histories import Histories
from mse.decisions.tuned import FreshHistories, Tuned
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary, standard_error
from mse.settings.performance import Tuning
from mse.simulation.study import Study

_MOST_TRIALS, _SCAN = 20, 5
_SHARE_TOLERANCE, _RELATIVE_TOLERANCE = 0.005, 0.005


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
    found, reached = search.tried[value], search.gap(value) == 0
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
    """The trials of one procedure, all on the same random numbers."""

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
        usual = _RELATIVE_TOLERANCE * abs(self._target)
        self._tolerance = plan.tolerance or (
            _SHARE_TOLERANCE if statistic.unit == "share" else usual
        )
        self.tried: dict[float, Summary] = {}

    def gap(self, value: float) -> float:
        """The statistic less its target; 0 within the tolerance, which ends the search."""
        if (value := float(f"{value:.6g}")) not in self.tried:
            procedure = self._study.varied(self._name, [value])
            (found,) = self._histories.score(procedure, {"": self._statistic}).values()
            self.tried[value], shown = found, self._statistic.show(found.estimate)
            self._progress(f"{self._name}: {self._plan.parameter} {value:g} gives {shown}")
        gap = self.tried[value].estimate - self._target
        return 0.0 if abs(gap) <= self._tolerance else gap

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
        return min(self.tried, key=lambda value: abs(np.nan_to_num(self.gap(value), nan=math.inf)))

    def remarks(self, row: dict[str, Any]) -> list[str]:
        """Why the target was missed, or that the fresh seed disagrees."""
        show, plan, gaps = self._statistic.show, self._plan, [*map(self.gap, self.tried)]
        start = f"{self._name}: {plan.statistic} of {show(self._target)}"
        if row["reached"]:
            error = math.hypot(row["se"], row["fresh_se"])
            off = abs(row["fresh_estimate"] - row["estimate"]) > 2 * error
            again = f"{start} becomes {show(row['fresh_estimate'])} on a fresh seed; add replicates"
            return [again] * off
        nearest = f"the nearest is {show(row['estimate'])}, at {row['value']:g}"
        if any(gap < 0 for gap in gaps) and any(gap > 0 for gap in gaps):
            return [f"{start} is jumped over; {nearest}. Add replicates, or widen the tolerance"]
        return [f"{start} is out of reach from {self._low:g} to {self._high:g}; {nearest}"]
