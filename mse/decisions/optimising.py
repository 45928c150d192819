"""Choosing several parameters of a procedure, for the most catch that meets every objective."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from mse.decisions.histories import Histories
from mse.decisions.tuned import FreshHistories, Tuned
from mse.errors import InputError
from mse.numerics.arrays import Floats, dense
from mse.results.choice import slack
from mse.results.summaries import Summary, standard_error
from mse.settings.performance import Objective
from mse.simulation.study import Study

_TRIALS_EACH, _MEMBERS_EACH = 60, 5  # for each parameter
_EVOLVING = 0.7  # the share of the trials
_FRESH_SEEDS = 3
_FAR = 1e3  # the margin by which a trial with no result misses

_Values = tuple[float, ...]


def optimise(
    study: Study,
    name: str,
    usual: Histories,
    fresh: FreshHistories,
    progress: Callable[[str], None],
) -> Tuned:
    """Differential evolution finds the best region, and COBYLA then moves up to the objectives.

    All trials meet the same random numbers. The result is the best of them that meets every bound.
    """
    trials = _Trials(study, name, usual, progress)
    count = trials.whole.size
    budget = trials.plan.trials or _TRIALS_EACH * count
    differential_evolution(
        trials.cost,
        trials.ranges,
        constraints=NonlinearConstraint(trials.margins, 0, np.inf),
        integrality=trials.whole,
        popsize=_MEMBERS_EACH,
        maxiter=max(round(_EVOLVING * budget / (_MEMBERS_EACH * count)) - 1, 1),
        tol=0,
        polish=False,
        seed=study.settings.seed % 2**32,
    )
    if not trials.whole.all():
        _polish(trials, max(budget - len(trials.tried), count + 2))
    return _outcome(trials, fresh)


class _Trials:
    """The statistics of every set of values that has been tried."""

    def __init__(
        self, study: Study, name: str, histories: Histories, progress: Callable[[str], None]
    ) -> None:
        self.study, self.name, self._histories, self._progress = study, name, histories, progress
        self.plan, criteria = study.settings.tuning[name], study.criteria()
        self.objectives = self.plan.objectives or criteria.objectives
        named = dict.fromkeys([self.plan.maximise, *self.objectives, "risk"])
        self.statistics = {key: criteria.statistics[key] for key in named}
        self.ranges, self.whole = (
            dense([*self.plan.ranges.values()]),
            np.array(study.whole_numbers(name)),
        )
        self.tried: dict[_Values, dict[str, Summary]] = {}
        self.refusals: list[str] = []

    def score(self, x: Any) -> dict[str, Summary]:
        """Empty for values that the procedure refuses, such as a limit above its trigger."""
        within = np.clip(x, *self.ranges.T).tolist()
        values = tuple(
            round(v) if own else float(f"{v:.5g}")
            for v, own in zip(within, self.whole, strict=True)
        )
        if values not in self.tried:
            try:
                procedure = self.study.varied(self.name, values)
            except InputError as error:
                self.refusals.append(error.problem)
                return self.tried.setdefault(values, {})
            found = self.tried[values] = self._histories.score(procedure, self.statistics)
            shown = (
                f"{key} {self.statistics[key].show(own.estimate)}" for key, own in found.items()
            )
            self._progress(
                f"{self.name}: {', '.join(f'{v:g}' for v in values)} gives {', '.join(shown)}"
            )
        return self.tried[values]

    def cost(self, x: Any) -> float:
        """Minus the statistic that is maximised."""
        found = self.score(x)
        return -float(np.nan_to_num(found[self.plan.maximise].estimate)) if found else 0.0

    def margins(self, x: Any) -> Floats:
        """How far inside each bound the values lie, as a share of that bound."""
        found = self.score(x)
        margins = [
            slack(
                Objective(at_least=bound) if sign > 0 else Objective(at_most=bound),
                found[key].estimate,
            )
            / (abs(bound) or 1.0)
            if found
            else np.nan
            for key, sign, bound in self.bounds()
        ]
        return np.nan_to_num(dense(margins), nan=-_FAR)

    def bounds(self) -> Iterator[tuple[str, int, float]]:
        """Each statistic, 1 for a lower bound or -1 for an upper, and that bound."""
        for key, own in self.objectives.items():
            for sign, bound in ((1, own.at_least), (-1, own.at_most)):
                if bound is not None:
                    yield key, sign, bound

    def best(self) -> _Values:
        """Of those that meet every bound, or else the nearest."""
        return min(self.tried, key=lambda at: (-self.margins(at).clip(max=0).sum(), self.cost(at)))


def _polish(trials: _Trials, budget: int) -> None:
    """Each parameter that is no whole number runs from 0 to 1 across its range."""
    start, free = dense(trials.best()), ~trials.whole
    low, high = trials.ranges[free].T
    scale = abs(trials.cost(start)) or 1.0

    def values(shares: Floats) -> Floats:
        found = start.copy()
        found[free] = low + shares * (high - low)
        return found

    minimize(
        lambda shares: 10 * trials.cost(values(shares)) / scale,
        (start[free] - low) / (high - low),
        method="COBYLA",
        bounds=[(0, 1)] * low.size,
        constraints={"type": "ineq", "fun": lambda shares: trials.margins(values(shares)) - 1e-3},
        options={"rhobeg": 0.1, "tol": 1e-3, "maxiter": budget},
    )


def _outcome(trials: _Trials, fresh: FreshHistories) -> Tuned:
    name, plan, best = trials.name, trials.plan, trials.best()
    found, reached = trials.score(best), bool((trials.margins(best) >= 0).all())
    columns = {
        key: {
            "estimate": own.estimate,
            "se": standard_error(own.influence),
            "fresh_estimate": np.nan,
            "fresh_se": np.nan,
        }
        for key, own in found.items()
    }
    if reached:
        procedure = trials.study.varied(name, best)
        again = [
            fresh(seed + 1).score(procedure, trials.statistics) for seed in range(_FRESH_SEEDS)
        ]
        for key, own in columns.items():
            own["fresh_estimate"] = float(np.mean([each[key].estimate for each in again]))
            own["fresh_se"] = standard_error(
                np.concatenate([each[key].influence for each in again])
            )
    head = {"statistic": plan.maximise, "target": np.nan, "reached": reached}
    rows = {
        "tuning": [
            {"procedure": name, "parameter": key, "value": value}
            | head
            | columns.get(plan.maximise, {})
            for key, value in zip(plan.ranges, best, strict=True)
        ],
        "objectives": [
            {"procedure": name, "statistic": key, **dict(objective), **columns.get(key, {})}
            | {"passes": key in found and bool(slack(objective, found[key].estimate) >= 0)}
            for key, objective in trials.objectives.items()
        ],
        "candidates": [
            {"procedure": name, **dict(zip(plan.ranges, at, strict=True))}
            | {key: summary.estimate for key, summary in own.items()}
            | {"meets": bool((trials.margins(at) >= 0).all()), "chosen": reached and at == best}
            for at, own in trials.tried.items()
            if own
        ],
    }
    notes = [f"{name}: {note}" for note in _remarks(trials, best, columns)]
    return Tuned(list(best) if reached else None, rows, notes)


def _remarks(trials: _Trials, best: _Values, columns: dict[str, dict[str, float]]) -> Iterator[str]:
    if trials.refusals:
        yield f"{len(trials.refusals)} trials were passed over, because {trials.refusals[0]}"
    for (key, sign, bound), margin in zip(trials.bounds(), trials.margins(best), strict=True):
        own, show = columns.get(key, {"estimate": math.nan}), trials.statistics[key].show
        if margin < 0:
            yield (
                f"no trial meets every objective; the nearest has a {key} of"
                f" {show(own['estimate'])}, against {show(bound)}"
            )
        elif sign * (bound - own["fresh_estimate"]) > 2 * own["fresh_se"]:
            yield (
                f"{key} is {show(own['fresh_estimate'])} on fresh seeds, which misses"
                f" {show(bound)}; add replicates"
            )
    for (key, ends), value in zip(trials.plan.ranges.items(), best, strict=True):
        if min(abs(value - end) for end in ends) <= 0.005 * (ends[1] - ends[0]):
            yield f"{key} lies at the end of its range, {value:g}; a wider one may do better"
