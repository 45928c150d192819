"""Choosing several parameters of a procedure, for the most catch that meets every objective."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize
from scipy.stats import qmc

from mse.decisions.frontier import Aims, Frontier
from mse.decisions.histories import Score, TuningTask
from mse.errors import InputError
from mse.numerics.arrays import Floats, dense
from mse.results.criteria import ROUNDING, meets, slack
from mse.results.summaries import Summary
from mse.settings.performance import Objective, Tuning

_TRIALS_EACH = 60  # for each parameter, unless the user says how many
_MEMBERS_EACH = 5  # of the population that evolves, for each parameter
_EVOLVING = 0.7  # the share of the trials
_TRACING = 0.5  # the trials that are added to trace the frontier, as a share of the rest
_STEP = 0.15  # of a range: the usual size of a step along the frontier
_FRESH_SEEDS = 3
_FAR = 1e3  # the margin by which a trial with no result misses

_Values = tuple[float, ...]


class _Estimates(NamedTuple):
    """All that is kept of a trial's `Score`."""

    average: float
    held: Floats


def optimise(task: TuningTask) -> list[float] | None:
    """Differential evolution finds the best region, and COBYLA then moves up to the objectives.

    All trials meet the same random numbers. The result is the best of them that meets every bound,
    or None. Those that trace the frontier come before COBYLA, since one may be a better start.
    """
    trials = _Trials(task)
    count = trials.whole.size
    budget = task.plan.trials or _TRIALS_EACH * count
    differential_evolution(
        trials.cost,
        trials.ranges,
        constraints=NonlinearConstraint(trials.margins, 0, np.inf),
        integrality=trials.whole,
        popsize=_MEMBERS_EACH,
        maxiter=max(round(_EVOLVING * budget / (_MEMBERS_EACH * count)) - 1, 1),
        tol=0,
        polish=False,
        seed=task.study.settings.seed % 2**32,
    )
    left = max(budget - len(trials.tried), count + 2)
    _trace(trials, round(_TRACING * budget), task.study.settings.seed)
    if not trials.whole.all():
        _polish(trials, left)
    return _outcome(task, trials)


class _Trials:
    """The statistics of every set of values that has been tried."""

    def __init__(self, task: TuningTask) -> None:
        self._task, self._aims = task, Aims.of(task.plan, task.criteria)
        named = dict.fromkeys([task.plan.maximise, *task.objectives, *self._aims])
        self.statistics = {key: task.criteria.statistics[key] for key in named}
        self.ranges = dense([*task.plan.ranges.values()])
        self.whole = np.array(task.study.whole_numbers(task.name))
        self.bounds = [  # the sign is 1 for a lower bound, and -1 for an upper
            (key, sign, bound)
            for key, objective in task.objectives.items()
            for sign, bound in ((1, objective.at_least), (-1, objective.at_most))
            if bound is not None
        ]
        self.tried: dict[_Values, dict[str, _Estimates]] = {}
        self.frontier = Frontier()
        self.refusals: list[str] = []

    def score(self, point: Any) -> dict[str, _Estimates]:
        """Empty for values that the procedure refuses, such as a limit above its trigger."""
        task, within = self._task, np.clip(point, *self.ranges.T).tolist()
        values = tuple(
            round(value) if is_whole else float(f"{value:.5g}")
            for value, is_whole in zip(within, self.whole, strict=True)
        )
        if values not in self.tried:
            try:
                procedure = task.study.varied(task.name, values)
            except InputError as error:
                self.refusals.append(error.problem)
                return self.tried.setdefault(values, {})
            scores = task.score(procedure, self.statistics).items()
            kept = {key: _Estimates(s.average.estimate, s.estimates) for key, s in scores}
            self.tried[values], found = kept, {key: self._judged(key, kept[key]) for key in kept}
            self.frontier.offer(values, dense([found[key] for key in self._aims]) * [1, -1, -1])
            given = ", ".join(f"{value:g}" for value in values)
            shown = (f"{key} {self.statistics[key].show(found[key])}" for key in found)
            task.progress(f"{task.name}: {given} gives {', '.join(shown)}")
        return self.tried[values]

    def _judged(self, key: str, estimates: _Estimates) -> float:
        """The average of what is maximised, and the worst place's value of anything else."""
        if key == self._task.plan.maximise:
            return estimates.average
        objective = self._task.objectives.get(key)
        merits = slack(objective, estimates.held) if objective else -estimates.held
        return float(estimates.held[np.argmin(merits)])

    def columns(self, values: _Values) -> dict[str, float]:
        """A trial's averages, and its worst values if it must hold in each model."""
        found = self.tried[values]
        worst = {f"worst_{key}": self._judged(key, found[key]) for key in list(found)[1:]}
        return {key: found[key].average for key in found} | (worst if self._task.in_each else {})

    def cost(self, point: Any) -> float:
        """Minus the statistic that is maximised."""
        found = self.score(point)
        gain = found[self._task.plan.maximise].average if found else 0.0
        return -float(np.nan_to_num(gain))

    def margins(self, point: Any) -> Floats:
        """How far inside each bound the worst place lies, as a share of that bound."""
        found = self.score(point)
        margins = [
            _inside(found[key].held, sign, bound).min() if found else np.nan
            for key, sign, bound in self.bounds
        ]
        return np.nan_to_num(dense(margins), nan=-_FAR)

    def meets_all(self, point: Any) -> bool:
        """Whether the values lie within every bound."""
        return bool((self.margins(point) >= 0).all())

    def best(self) -> _Values:
        """Of those that meet every bound, or else the nearest."""
        return min(self.tried, key=lambda at: (-self.margins(at).clip(max=0).sum(), self.cost(at)))


def _inside(estimate: Any, sign: int, bound: float) -> Any:
    return (sign * (estimate - bound) + ROUNDING * abs(estimate)) / (abs(bound) or 1.0)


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


def _trace(trials: _Trials, budget: int, seed: int) -> None:
    """Fill the frontier's widest gaps, by steps from the trials that stand most alone on it."""
    random, (low, high) = np.random.default_rng(seed), trials.ranges.T
    spread = qmc.scale(qmc.Halton(low.size, seed=random).random(budget // 3), low, high)
    for point in spread:
        trials.score(point)
    for _ in range(budget - len(spread)):
        if trials.frontier.merits:
            step = random.normal(0, _STEP, low.size) * (high - low)
            trials.score(trials.frontier.lonely_point(random) + step)


def _outcome(task: TuningTask, trials: _Trials) -> list[float] | None:
    plan, best = task.plan, trials.best()
    reached, runs = trials.meets_all(best), []
    if trials.score(best):
        procedure, seeds = task.study.varied(task.name, best), range(1 + _FRESH_SEEDS * reached)
        runs = [task.score(procedure, trials.statistics, later) for later in seeds]
    found, *again = runs or [{}]
    fresh = {key: _joined([run[key] for run in again]) for key in found if again}
    aim = {"statistic": plan.maximise, "target": np.nan, "reached": reached}
    if found:
        aim |= _columns(
            found[plan.maximise].average, fresh[plan.maximise].average if fresh else None
        )
    for key, value in zip(plan.ranges, best, strict=True):
        task.add("tuning", {"parameter": key, "value": value} | aim)
    for key, objective in task.objectives.items():
        row: dict[str, Any] = {"statistic": key} | dict(objective)
        if found:
            model, summary = _worst(found[key], objective)
            row |= _columns(summary, _worst(fresh[key], objective)[1] if fresh else None)
            row |= task.naming(model)
        task.add("objectives", row | {"passes": meets(objective, row.get("estimate", np.nan))})
    _add_candidates(task, trials, best if reached else None)
    task.notes.extend(f"{task.name}: {note}" for note in _remarks(trials, plan, found, fresh))
    return list(best) if reached else None


def _worst(score: Score, objective: Objective) -> tuple[str, Summary]:
    return score.worst(slack(objective, score.estimates))


def _joined(runs: list[Score]) -> Score:
    """The mean of several seeds' estimates, with its error."""

    def mean(summaries: list[Summary]) -> Summary:
        influence = np.concatenate([run.influence - run.influence.mean() for run in summaries])
        estimate = float(np.mean([run.estimate for run in summaries]))
        return summaries[0]._replace(estimate=estimate, influence=influence)

    held = {name: mean([run.held[name] for run in runs]) for name in runs[0].held}
    return Score(mean([run.average for run in runs]), held)


def _columns(usual: Summary, fresh: Summary | None) -> dict[str, float]:
    again = (fresh.estimate, fresh.se) if fresh else (np.nan, np.nan)
    names = "estimate", "se", "fresh_estimate", "fresh_se"
    return dict(zip(names, (usual.estimate, usual.se, *again), strict=True))


def _add_candidates(task: TuningTask, trials: _Trials, chosen: _Values | None) -> None:
    frontier = trials.frontier.merits
    for values, scores in trials.tried.items():
        if scores:
            row = dict(zip(task.plan.ranges, values, strict=True)) | trials.columns(values)
            row |= {"meets": trials.meets_all(values), "on_frontier": values in frontier}
            task.add("candidates", row | {"chosen": values == chosen})


def _remarks(
    trials: _Trials, plan: Tuning, found: dict[str, Score], fresh: dict[str, Score]
) -> Iterator[str]:
    best = trials.best()
    if trials.refusals:
        yield f"{len(trials.refusals)} trials were passed over, because {trials.refusals[0]}"
    for key, sign, bound in trials.bounds if found else ():
        show = trials.statistics[key].show
        model, summary = found[key].worst(sign * found[key].estimates)
        if not _inside(summary.estimate, sign, bound) >= 0:
            nearest = f"the nearest has a {key} of {show(summary.estimate)}{_within(model)}"
            yield f"no trial meets every objective; {nearest}, against {show(bound)}"
        for model, summary in fresh[key].held.items() if fresh else ():
            if sign * (bound - summary.estimate) > 2 * summary.se:
                again = f"{key} is {show(summary.estimate)}{_within(model)} on fresh seeds"
                yield f"{again}, which misses {show(bound)}; add replicates"
    for (key, ends), value in zip(plan.ranges.items(), best, strict=True):
        if min(abs(value - end) for end in ends) <= 0.005 * (ends[1] - ends[0]):
            yield f"{key} lies at the end of its range, {value:g}; a wider one may do better"


def _within(model: str) -> str:
    return f" in {model}" if model else ""
