"""The comparison in plain words."""

from collections.abc import Iterator

import pandas as pd

from mse.results.choice import margin, slack
from mse.results.scores import Scores
from mse.results.summaries import standard_error
from mse.results.wording import listed, quoted

_OFTEN, _MOSTLY = 0.1, 0.5  # shares of the decisions


def objective_in_words(scores: Scores, name: str) -> str:
    """Such as "Green at least 60.0%"."""
    show = scores.criteria.statistics[name].show
    bounds = scores.criteria.objectives[name]
    parts = [f"{key.replace('_', ' ')} {show(end)}" for key, end in bounds if end is not None]
    return f"{scores.criteria.title(name)} {' and '.join(parts)}"


def findings(scores: Scores, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """Sentences. A procedure that sees the truth is a yardstick, and never a candidate."""
    criteria, table = scores.criteria, scores.table()
    failed = table.get("failed_fits", 0.0 * table["sees_truth"]).fillna(0.0)
    for name in table.index[failed > _OFTEN]:
        fate = ", so it is left out of these findings" * bool(failed[name] > _MOSTLY)
        yield f"{quoted(name)} failed to give advice in {failed[name]:.0%} of its decisions{fate}."
    real = table[~table["sees_truth"] & (failed <= _MOSTLY)]
    verdicts = tables["verdicts"].set_index("procedure").loc[real.index]

    def best(among: pd.DataFrame, name: str) -> str:
        show = criteria.statistics[name].show
        first, *others = among[name].sort_values(ascending=False, kind="stable").index
        a, b = (scores.summaries[procedure][name] for procedure in (first, others[0]))
        clear = a.estimate - b.estimate > margin(scores, standard_error(a.influence - b.influence))
        doubt = "" if clear else f", too close to tell from {quoted(others[0])}"
        return f"{quoted(first)} ({show(a.estimate)}{' t' * ('catch' in name)}{doubt})"

    if criteria.objectives and len(real):
        stated = listed([objective_in_words(scores, name) for name in criteria.objectives])
        passing = real[verdicts["passes"].to_numpy(dtype=bool)]
        yield f"The objectives are {stated}."
        if len(passing):
            yield f"They are met by {listed(map(quoted, passing.index))}."
        else:
            yield "No procedure meets them all."
        if len(passing) > 1:
            yield f"Of those, the highest catch is that of {best(passing, 'mean_catch')}."
    if len(real) > 1:
        yield (
            f"The stock is most often in the green zone under {best(real, 'p_green')}, and the"
            f" catch is highest under {best(real, 'mean_catch')}."
        )
    if beaten := list(verdicts.index[verdicts["dominated_by"] != ""]):
        yield (
            f"Another procedure is at least as good as {listed(map(quoted, beaten))} in status,"
            " risk, catch, stability and every objective, and better in one."
        )
    yield from _drivers(scores, tables)
    yield from _trials(scores, list(real.index))
    if told := list(table.index[table["sees_truth"]]):
        yield f"These findings leave out {listed(map(quoted, told))}, which is told the true stock."


def _drivers(scores: Scores, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for name in ("p_green", "mean_catch") if len(scores.factors) > 1 else ():
        own = tables["factors"][tables["factors"]["statistic"] == name]
        shares = own.groupby("factor")["share_of_variance"].mean().dropna()
        if len(shares):
            yield (
                f"Of the grid's factors, {shares.idxmax()} matters most to"
                f" {scores.criteria.title(name)}: it explains {shares.max():.0%} of the variance"
                " among operating models, on average over the procedures."
            )


def _trials(scores: Scores, procedures: list[str]) -> Iterator[str]:
    objectives = scores.criteria.objectives
    for place, trial in enumerate(scores.models.index) if objectives and procedures else ():
        if scores.weights[place] == 0:
            passing = [
                procedure
                for procedure in procedures
                if all(
                    slack(objective, scores.summaries[procedure][name].by_model[place]) >= 0
                    for name, objective in objectives.items()
                )
            ]
            who = listed(map(quoted, passing)) if passing else "no procedure"
            yield f"In the robustness trial {trial}, the objectives are met by {who}."
