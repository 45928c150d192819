"""What one procedure gains when it is tuned again for each level of an uncertainty."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mse.decisions.histories import Histories, TuningTask, held_in
from mse.decisions.optimising import optimise
from mse.decisions.retuning import Bound, Goal, Level, Response, Tuned, pooled
from mse.decisions.uncertainties import (
    THIRDS,
    BetterData,
    drawn_levels,
    factor_levels,
    random_levels,
)
from mse.numerics.arrays import Floats, ratio
from mse.results.bootstrap import sample_counts
from mse.results.criteria import ROUNDING
from mse.results.robustness import TOO_CLOSE
from mse.results.summaries import margin
from mse.results.wording import listed

_FEWEST_REPLICATES = 10 * len(THIRDS)  # for a drawn parameter


class Valuer:
    """It adds its rows and notes to its task's. Only a tuning's first parameter is tuned again."""

    def __init__(self, task: TuningTask) -> None:
        self.task, bounds, plan = task, list(_bounds(task)), task.plan
        names = plan.maximise, *(bound.statistic for bound in bounds)
        statistics = {name: task.criteria.statistics[name] for name in names}
        self._parameter, (low, high) = next(iter(plan.ranges.items()))
        is_whole = bool(plan.parameters) and task.study.whole_numbers(task.name)[0]
        self._goal = Goal(plan.maximise, bounds, statistics, task.in_each, (low, high), is_whole)
        self._replicates = task.study.settings.replicates
        weights = task.usual.weights / task.usual.weights.sum()
        self._whole = Level("all", weights, weights >= 0, sample_counts(self._replicates))
        self._usual = self._response(task.usual, task.name)
        self._others: list[float] = []  # the values of any other parameters
        self._searched: list[float] = []  # the values that tuned it on the whole reference set

    def _response(self, histories: Histories, title: str) -> Response:
        def simulate(value: float) -> dict[str, Floats]:
            self.task.progress(f"{title}: {self._parameter} {value:g}")
            procedure = self.task.study.varied(self.task.name, [value, *self._others])
            return histories.measure(procedure, self._goal.statistics)

        return Response(self._goal, simulate)

    def tune(self) -> bool:
        """On the whole reference set. It says whether the goal is within reach."""
        task = self.task
        if len(task.plan.ranges) > 1:
            if (best := optimise(replace(task, rows={}, notes=[]))) is None:
                task.notes.append(f"{task.name} is left out, since it cannot meet its objectives")
                return False
            self._others = best[1:]
            self._usual.add(best[:1])
        self._usual.refine(self._whole)
        self._searched, tuned = list(self._usual.tried), self._usual.tuned(self._whole)
        if not self._is_reached(tuned):
            task.notes.append(f"{task.name} is left out, since its goal is out of its range")
            return False
        self._add_level("none", self._whole, tuned)
        return True

    def value_knowledge(self) -> None:
        """Of each factor and each drawn parameter, from the same simulations."""
        task, whole = self.task, self._whole
        variants = [task.study.grid_models[at].variant for at in held_in(task.study, task.plan)]
        factors = factor_levels(whole, variants)
        parameters = task.usual.drawn(task.study.procedures[task.name])
        drawn = {key: drawn_levels(whole, values) for key, values in parameters.items()}
        if drawn and self._replicates < _FEWEST_REPLICATES:
            note = f"drawn parameters need {_FEWEST_REPLICATES} replicates, so they are left out"
            task.notes.extend({note} - {*task.notes})
            drawn = {}
        for levels in (*factors.values(), *drawn.values()):
            for level in levels:
                self._usual.refine(level)
        for name, levels in factors.items():
            self._add(name, "factor", "its level is known", self._usual, levels)
        # Tuning on a third of the replicates fits their luck, which looks like a gain or a loss.
        luck = np.nanmean(self._gain(self._usual, random_levels(whole))[0]) if drawn else 0.0
        for name, levels in drawn.items():
            self._add(name, "parameter", "its third is known", self._usual, levels, float(luck))

    def value_data(self, source: BetterData, histories: Histories) -> None:
        """It is tuned on the same values with and without them, so that only the data differ."""
        better, usual = self._response(histories, f"{self.task.name}, {source.name}"), self._usual
        last = self._searched[-1]
        better.add([last])
        pairs = zip(better.tried[last].values(), usual.tried[last].values(), strict=True)
        if all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            better = usual  # it does not use these data
        better.add(self._searched)
        better.refine(self._whole)
        usual.add(better.tried)
        self._add(source.name, "data", source.change, better, [self._whole])

    def _gain(self, response: Response, levels: list[Level]) -> tuple[Floats, float]:
        """By sample, and the catch that it is added to.

        If a level cannot reach a bound, the usual procedure is given the same average miss.
        """
        tuned = [response.tuned(level) for level in levels]
        eased = 0.0 if self._goal.in_each else pooled(levels, [each.misses for each in tuned])
        whole = self._whole
        if levels[0].counts is not whole.counts:  # every sample is of the replicates as they are
            whole = replace(whole, counts=np.ones_like(whole.counts))
        usual = self._usual.tuned(whole, response.tried, eased).catch
        return pooled(levels, [each.catch for each in tuned]) - usual, usual[0]

    def _add(
        self,
        name: str,
        kind: str,
        change: str,
        response: Response,
        levels: list[Level],
        luck: float = 0.0,
    ) -> None:
        gains, usual = self._gain(response, levels)
        gain = gains[0] - luck
        error = float(np.nanstd(gains[1:])) if self._replicates > 1 else np.nan
        if np.nanmax(np.abs(gains - luck)) <= ROUNDING * abs(usual):
            gain, error, effect = 0.0, 0.0, "none"
        elif abs(gain) > margin(error, self._replicates):
            effect = "gain" if gain > 0 else "loss"
        else:
            effect = TOO_CLOSE
        row = {"uncertainty": name, "kind": kind, "if": change, "gain": gain, "se": error}
        share = float(ratio(gain, abs(usual), np.nan))
        self.task.add("value", row | {"relative_gain": share, "effect": effect})
        tuned = {level: response.tuned(level) for level in levels}
        for level in levels:
            self._add_level(name, level, tuned[level])
        self._note_misses(name, (key.name for key in tuned if not self._is_reached(tuned[key])))

    def _add_level(self, uncertainty: str, level: Level, tuned: Tuned) -> None:
        row = {"uncertainty": uncertainty, "level": level.name, "weight": level.share[0]}
        row |= {"parameter": self._parameter, "value": tuned.value[0]}
        names = self._goal.catch, *(bound.statistic for bound in self._goal.bounds)
        row["reached"] = self._is_reached(tuned)
        self.task.add(
            "levels", row | dict(zip(names, [tuned.catch[0], *tuned.held[0]], strict=True))
        )

    def _note_misses(self, uncertainty: str, levels: Iterable[str]) -> None:
        if missed := list(levels):
            self.task.notes.append(
                f"{self.task.name} cannot reach its goal for {uncertainty} ({listed(missed)}), so"
                f" it takes the nearest {self._parameter}; a wider range may change that gain"
            )

    def _is_reached(self, tuned: Tuned) -> bool:
        return bool((np.abs(tuned.misses[0]) <= [b.tolerance for b in self._goal.bounds]).all())


def _bounds(task: TuningTask) -> Iterator[Bound]:
    if (target := task.plan.target) is not None:
        sign = -1 if task.criteria.side(task.plan.statistic) == "lower" else 1
        yield Bound(task.plan.statistic, target, target, task.tolerance or ROUNDING, sign)
    for name, objective in task.objectives.items():
        if (low := objective.at_least) is not None:
            yield Bound(name, low, math.inf, task.usual_tolerance(name, low) or ROUNDING, 1)
        if (high := objective.at_most) is not None:
            yield Bound(name, -math.inf, high, task.usual_tolerance(name, high) or ROUNDING, -1)
