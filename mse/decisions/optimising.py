"""Choosing several parameters of a procedure, for the most catch that meets every objective."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from mse.decisions.histories import TuningTask
from mse.errors import InputError
from mse.numerics.arrays import Floats, dense
from mse.presentation.panels import BLUE, RED, grid
from mse.results.analysis import Analysis
from mse.results.criteria import ROUNDING, Criteria, meets
from mse.results.summaries import Summary, standard_error
from mse.settings.performance import Tuning

_TRIALS_EACH = 60  # for each parameter, unless the user says how many
_MEMBERS_EACH = 5  # of the population that evolves, for each parameter
_EVOLVING = 0.7  # the share of the trials
_FRESH_SEEDS = 3
_FAR = 1e3  # the margin by which a trial with no result misses

_Values = tuple[float, ...]


def optimise(task: TuningTask) -> list[float] | None:
    """Differential evolution finds the best region, and COBYLA then moves up to the objectives.

    All trials meet the same random numbers. The result is the best of them that meets every bound,
    or None.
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
    if not trials.whole.all():
        _polish(trials, max(budget - len(trials.tried), count + 2))
    return _outcome(task, trials)


class _Trials:
    """The statistics of every set of values that has been tried."""

    def __init__(self, task: TuningTask) -> None:
        self._task = task
        named = dict.fromkeys([task.plan.maximise, *task.objectives, "risk"])
        self.statistics = {key: task.criteria.statistics[key] for key in named}
        self.ranges = dense([*task.plan.ranges.values()])
        self.whole = np.array(task.study.whole_numbers(task.name))
        self.bounds = [  # the sign is 1 for a lower bound, and -1 for an upper
            (key, sign, bound)
            for key, objective in task.objectives.items()
            for sign, bound in ((1, objective.at_least), (-1, objective.at_most))
            if bound is not None
        ]
        self.tried: dict[_Values, dict[str, Summary]] = {}
        self.refusals: list[str] = []

    def score(self, point: Any) -> dict[str, Summary]:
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
            found = self.tried[values] = task.usual.score(procedure, self.statistics)
            given = ", ".join(f"{value:g}" for value in values)
            shown = (f"{key} {self.statistics[key].show(found[key].estimate)}" for key in found)
            task.progress(f"{task.name}: {given} gives {', '.join(shown)}")
        return self.tried[values]

    def cost(self, point: Any) -> float:
        """Minus the statistic that is maximised."""
        found = self.score(point)
        return -float(np.nan_to_num(found[self._task.plan.maximise].estimate)) if found else 0.0

    def margins(self, point: Any) -> Floats:
        """How far inside each bound the values lie, as a share of that bound."""
        found, margins = self.score(point), []
        for key, sign, bound in self.bounds:
            estimate = found[key].estimate if found else np.nan
            inside = sign * (estimate - bound) + ROUNDING * abs(estimate)
            margins.append(inside / (abs(bound) or 1.0))
        return np.nan_to_num(dense(margins), nan=-_FAR)

    def meets_all(self, point: Any) -> bool:
        """Whether the values lie within every bound."""
        return bool((self.margins(point) >= 0).all())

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


def _outcome(task: TuningTask, trials: _Trials) -> list[float] | None:
    plan, best = task.plan, trials.best()
    found, reached = trials.score(best), trials.meets_all(best)
    unchecked = {"fresh_estimate": np.nan, "fresh_se": np.nan}
    columns = {key: {"estimate": s.estimate, "se": s.se, **unchecked} for key, s in found.items()}
    if reached:
        procedure, seeds = task.study.varied(task.name, best), range(1, _FRESH_SEEDS + 1)
        again = [task.fresh(later).score(procedure, trials.statistics) for later in seeds]
        for key, row in columns.items():
            row["fresh_estimate"] = float(np.mean([run[key].estimate for run in again]))
            row["fresh_se"] = standard_error(np.concatenate([run[key].influence for run in again]))
    aim = {"statistic": plan.maximise, "target": np.nan, "reached": reached}
    aim |= columns.get(plan.maximise, {})
    for key, value in zip(plan.ranges, best, strict=True):
        task.add("tuning", {"parameter": key, "value": value} | aim)
    for key, objective in task.objectives.items():
        passes = {"passes": key in found and meets(objective, found[key].estimate)}
        task.add("objectives", {"statistic": key} | dict(objective) | columns.get(key, {}) | passes)
    for values, scores in trials.tried.items():
        if scores:
            row = dict(zip(plan.ranges, values, strict=True))
            row |= {key: summary.estimate for key, summary in scores.items()}
            row |= {"meets": trials.meets_all(values), "chosen": reached and values == best}
            task.add("candidates", row)
    task.notes.extend(f"{task.name}: {note}" for note in _remarks(trials, plan, columns))
    return list(best) if reached else None


def _remarks(trials: _Trials, plan: Tuning, columns: dict[str, dict[str, float]]) -> Iterator[str]:
    best = trials.best()
    if trials.refusals:
        yield f"{len(trials.refusals)} trials were passed over, because {trials.refusals[0]}"
    for (key, sign, bound), margin in zip(trials.bounds, trials.margins(best), strict=True):
        row, show = columns.get(key, {"estimate": np.nan}), trials.statistics[key].show
        if margin < 0:
            nearest = f"the nearest has a {key} of {show(row['estimate'])}"
            yield f"no trial meets every objective; {nearest}, against {show(bound)}"
        elif sign * (bound - row["fresh_estimate"]) > 2 * row["fresh_se"]:
            fresh = f"{key} is {show(row['fresh_estimate'])} on fresh seeds"
            yield f"{fresh}, which misses {show(bound)}; add replicates"
    for (key, ends), value in zip(plan.ranges.items(), best, strict=True):
        if min(abs(value - end) for end in ends) <= 0.005 * (ends[1] - ends[0]):
            yield f"{key} lies at the end of its range, {value:g}; a wider one may do better"


def draw_frontiers(
    plans: Mapping[str, Tuning], criteria: Criteria, analysis: Analysis
) -> dict[str, Figure]:
    """What the trials gained against what they risked, in a panel for each procedure."""
    if (table := analysis.tables.get("candidates")) is None:
        return {}
    groups = table.groupby("procedure", sort=False)
    figure, cells = grid(len(groups))
    figure.set_figheight(1.3 * figure.get_figheight())
    for (name, trials), axes in zip(groups, cells, strict=True):
        plan = plans[str(name)]
        objectives = plan.objectives or criteria.objectives
        risks = (key for key in objectives if criteria.statistics[key].name.startswith("risk"))
        x, y = next(risks, "risk"), plan.maximise
        ordered = trials.sort_values([x, y], ascending=[True, False])
        front = ordered[ordered[y] >= np.fmax.accumulate(ordered[y])]
        axes.step(front[x], front[y], where="post", color="black", lw=1, label="the frontier")
        for rows, look in (
            (trials[~trials["meets"]], {"c": "0.7", "s": 10, "label": "misses an objective"}),
            (trials[trials["meets"]], {"c": BLUE, "s": 10, "label": "meets them all"}),
            (trials[trials["chosen"]], {"c": RED, "s": 110, "marker": "*", "label": "chosen"}),
        ):
            axes.scatter(rows[x], rows[y], **look)  # type: ignore[arg-type]
        if x in objectives and (bound := objectives[x].at_most) is not None:
            axes.axvline(bound, color=RED, lw=1, ls=":")
        axes.set(title=str(name), xlabel=criteria.title(x), ylabel=criteria.title(y))
    cells[0].legend(loc="lower right")
    return {"frontier": figure}
