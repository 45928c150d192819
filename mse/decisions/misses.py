"""The objectives that a tuned procedure misses, in the reference set and in robustness trials."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from mse.decisions.histories import Histories
from mse.decisions.tuned import Tuned, tolerance_of
from mse.management.procedure import Procedure
from mse.results.choice import slack
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary, standard_error
from mse.settings.performance import Objective
from mse.simulation.study import Study


class _Bound(NamedTuple):
    statistic: str
    objective: Objective


def with_misses(
    found: Tuned, study: Study, name: str, usual: Histories, of_trial: Callable[[int], Histories]
) -> Tuned:
    """With rows and warnings for what the search left aside. `of_trial` takes a model's place."""
    if found.values is None:
        return found
    plan, criteria = study.settings.tuning[name], study.criteria()
    procedure, statistics = study.varied(name, found.values), criteria.statistics
    sought = [*map(_Bound._make, (plan.objectives or criteria.objectives).items())]
    sought = sought if plan.parameters else []
    others = [
        bound for item in criteria.objectives.items() if (bound := _Bound(*item)) not in sought
    ]
    objectives = [*_judged(usual, procedure, others, statistics)]
    notes = [f"{name} misses {words}" for words in _in_words(objectives, statistics)]
    bounds, robustness = [*sought, *others, *_target_as_bound(study, name)], []
    for place, model in enumerate(study.grid_models):
        if bounds and not model.variant.weight:
            trial, rows = (
                model.variant.name,
                [*_judged(of_trial(place), procedure, bounds, statistics)],
            )
            robustness += [{"procedure": name, "trial": trial} | row for row in rows]
            if missed := " and ".join(_in_words(rows, statistics)):
                notes.append(f"in the robustness trial {trial}, {name} misses {missed}")
    objectives = found.rows.get("objectives", []) + [
        {"procedure": name} | row for row in objectives
    ]
    tables = found.rows | {"objectives": objectives, "robustness": robustness}
    return Tuned(found.values, tables, found.notes + notes)


def _target_as_bound(study: Study, name: str) -> list[_Bound]:
    """Where no objective bounds its statistic, a trial misses a target by being worse than it."""
    plan, criteria = study.settings.tuning[name], study.criteria()
    statistic = criteria.statistics[plan.statistic]
    if plan.target is None or statistic.better is None or criteria.bounds_on(plan.statistic):
        return []
    tolerance = tolerance_of(plan, statistic)
    if statistic.better == "higher":
        return [_Bound(plan.statistic, Objective(at_least=plan.target - tolerance))]
    return [_Bound(plan.statistic, Objective(at_most=plan.target + tolerance))]


def _judged(
    histories: Histories,
    procedure: Procedure,
    bounds: list[_Bound],
    statistics: Mapping[str, Statistic],
) -> Iterator[dict[str, Any]]:
    wanted = {key: statistics[key] for key, _ in bounds}
    scores: dict[str, Summary] = histories.score(procedure, wanted) if wanted else {}
    for key, objective in bounds:
        estimate, error = scores[key].estimate, standard_error(scores[key].influence)
        row = {"statistic": key, **dict(objective), "estimate": estimate, "se": error}
        yield row | {"passes": bool(slack(objective, estimate) >= 0)}


def _in_words(rows: list[dict[str, Any]], statistics: Mapping[str, Statistic]) -> Iterator[str]:
    for row in rows:
        show = statistics[row["statistic"]].show
        limits = " and ".join(
            f"{key.replace('_', ' ')} {show(row[key])}"
            for key in Objective.model_fields
            if row[key] is not None
        )
        if not row["passes"]:
            yield f"a {row['statistic']} of {limits} (it has {show(row['estimate'])})"
