"""The objectives that a tuned procedure misses, in the reference set and in robustness trials."""

from mse.decisions.histories import Histories, TuningTask
from mse.management.procedure import Procedure
from mse.results.criteria import bounds_in_words, meets, slack
from mse.settings.performance import Objective

_Bounds = list[tuple[str, Objective]]  # each on the statistic that it names


def note_misses(task: TuningTask, procedure: Procedure) -> None:
    """Add rows and warnings for what the search left aside."""

    def missed(bounds: _Bounds, histories: Histories, table: str, **labels: str) -> list[str]:
        statistics, words = {key: task.criteria.statistics[key] for key, _ in bounds}, []
        in_each = task.in_each and histories is task.usual
        scores = histories.score(procedure, statistics, in_each) if bounds else {}
        for key, objective in bounds:
            model, summary = scores[key].worst(slack(objective, scores[key].estimates))
            estimate, statistic = summary.estimate, statistics[key]
            row = {**labels, "statistic": key, **dict(objective), "estimate": estimate}
            row |= {"se": summary.se, "passes": meets(objective, estimate)}
            task.add(table, row | (task.naming(model) if in_each else {}))
            if not meets(objective, estimate):
                wanted = bounds_in_words(objective, statistic)
                found = statistic.show(estimate) + f" in {model}" * in_each
                words.append(f"a {key} of {wanted} (it has {found})")
        return words

    sought = list(task.objectives.items())
    others = [bound for bound in task.criteria.objectives.items() if bound not in sought]
    for words in missed(others, task.usual, "objectives"):
        task.notes.append(f"{task.name} misses {words}")
    bounds = [*sought, *others, *_target_as_bound(task)]
    is_frail = False
    for trial, places in task.study.trials.items() if bounds else ():
        words = " and ".join(missed(bounds, task.histories(0, places), "robustness", trial=trial))
        if words and task.plan.holds_in != "each_trial":
            task.notes.append(f"in the robustness trial {trial}, {task.name} misses {words}")
            is_frail = True
    if is_frail:
        task.notes.append(f"to make {task.name} hold in the trials, add holds_in: each_trial")


def _target_as_bound(task: TuningTask) -> _Bounds:
    """Where no objective bounds its statistic, a trial misses a target by being worse than it."""
    name, target = task.plan.statistic, task.plan.target
    better = task.criteria.statistics[name].better
    if target is None or better is None or task.criteria.bounds_on(name):
        return []
    if better == "higher":
        return [(name, Objective(at_least=target - task.tolerance))]
    return [(name, Objective(at_most=target + task.tolerance))]
