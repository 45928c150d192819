"""The objectives that a tuned procedure misses, in the reference set and in robustness trials."""

from mse.decisions.histories import Histories, TuningTask
from mse.management.procedure import Procedure
from mse.results.criteria import bounds_in_words, meets
from mse.settings.performance import Objective

_Bounds = list[tuple[str, Objective]]  # each on the statistic that it names


def note_misses(task: TuningTask, procedure: Procedure) -> None:
    """Add rows and warnings for what the search left aside."""

    def missed(bounds: _Bounds, histories: Histories, table: str, **labels: str) -> list[str]:
        statistics, words = {key: task.criteria.statistics[key] for key, _ in bounds}, []
        scores = histories.score(procedure, statistics) if bounds else {}
        for key, objective in bounds:
            estimate, statistic = scores[key].estimate, statistics[key]
            row = {**labels, "statistic": key, **dict(objective), "estimate": estimate}
            task.add(table, row | {"se": scores[key].se, "passes": meets(objective, estimate)})
            if not meets(objective, estimate):
                wanted = bounds_in_words(objective, statistic)
                words.append(f"a {key} of {wanted} (it has {statistic.show(estimate)})")
        return words

    sought = list(task.objectives.items())
    others = [bound for bound in task.criteria.objectives.items() if bound not in sought]
    for words in missed(others, task.usual, "objectives"):
        task.notes.append(f"{task.name} misses {words}")
    bounds = [*sought, *others, *_target_as_bound(task)]
    for place, model in enumerate(task.study.grid_models):
        if bounds and not model.variant.weight:
            trial, histories = model.variant.name, task.of_trial(place)
            if words := " and ".join(missed(bounds, histories, "robustness", trial=trial)):
                task.notes.append(f"in the robustness trial {trial}, {task.name} misses {words}")


def _target_as_bound(task: TuningTask) -> _Bounds:
    """Where no objective bounds its statistic, a trial misses a target by being worse than it."""
    name, target = task.plan.statistic, task.plan.target
    better = task.criteria.statistics[name].better
    if target is None or better is None or task.criteria.bounds_on(name):
        return []
    if better == "higher":
        return [(name, Objective(at_least=target - task.tolerance))]
    return [(name, Objective(at_most=target + task.tolerance))]
