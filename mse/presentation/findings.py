"""The comparison in plain words."""

from collections.abc import Iterator

import pandas as pd

from mse.results.criteria import ROUNDING, bounds_in_words
from mse.results.ranking import CHANGES, HOLDS
from mse.results.robustness import PASSES, TOO_CLOSE
from mse.results.scores import Scores
from mse.results.wording import listed, quoted

_OFTEN = 0.1  # the share of failed decisions that is worth a sentence
MOSTLY = 0.5  # and that which rules a procedure out
_CONFOUNDED = 1.25  # the sum of the factors' shares of variance, if they change together
_MOST_PLACES = 5  # that a sentence names


def objective_in_words(scores: Scores, name: str) -> str:
    """Such as "Green at least 60.0%"."""
    criteria = scores.criteria
    bounds = bounds_in_words(criteria.objectives[name], criteria.statistics[name])
    return f"{criteria.title(name)} {bounds}"


def findings(scores: Scores, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """Sentences. A procedure that sees the truth is a yardstick, and never a candidate."""
    criteria, table = scores.criteria, scores.table()
    failed = table.get("failed_fits", 0.0 * table["sees_truth"]).fillna(0.0)
    for name in table.index[failed > _OFTEN]:
        fate = ", so it is left out of these findings" * bool(failed[name] > MOSTLY)
        yield f"{quoted(name)} failed to give advice in {failed[name]:.0%} of its decisions{fate}."
    real = table[~table["sees_truth"] & (failed <= MOSTLY)]
    verdicts = tables["verdicts"].set_index("procedure").loc[real.index]

    def best(among: pd.DataFrame, name: str) -> str:
        first, second, *_ = among[name].sort_values(ascending=False, kind="stable").index
        gap, error = scores.difference(first, second, name)
        doubt = "" if gap > scores.margin(error) else f", too close to tell from {quoted(second)}"
        shown = criteria.statistics[name].show(among[name][first])
        return f"{quoted(first)} ({shown}{' t' * ('catch' in name)}{doubt})"

    if criteria.objectives and len(real):
        stated = listed([objective_in_words(scores, name) for name in criteria.objectives])
        passing = real[verdicts["passes"].to_numpy(dtype=bool)]
        yield f"The objectives are {stated}."
        if len(passing):
            yield f"They are met by {listed(map(quoted, passing.index))}."
        else:
            yield "None of the procedures compared meets them all."
        if len(passing) > 1:
            yield f"Of those, the highest catch is that of {best(passing, 'mean_catch')}."
    if len(real) > 1:
        yield (
            f"{'All stocks are' if criteria.stocks else 'The stock is'} most often in the green"
            f" zone under {best(real, 'p_green')}, and the"
            f" catch is highest under {best(real, 'mean_catch')}."
        )
    if beaten := list(verdicts.index[verdicts["dominated_by"] != ""]):
        yield (
            f"Another procedure is at least as good as {listed(map(quoted, beaten))} in every"
            " main statistic and objective, and clearly better in status, risk, catch or an"
            " objective."
        )
    yield from _constant_catches(scores, list(real.index))
    yield from _drivers(scores, tables, list(real.index))
    yield from _ranking(scores, tables, list(real.index))
    yield from _trials(scores, tables, list(real.index))
    if told := list(table.index[table["sees_truth"]]):
        why = f"which {'are' if len(told) > 1 else 'is'} told the true stock"
        yield f"These findings leave out {listed(map(quoted, told))}, {why}."


def _constant_catches(scores: Scores, among: list[str]) -> Iterator[str]:
    """The corner of the Kobe II matrix. With several stocks, the worst one counts."""
    last = scores.kobe_matrix.query("year == year.max() and procedure in @among")
    chances = last.groupby("constant_tac")["p_green"].min()
    if len(chances) > 1:
        goal = f"{'each stock ' * bool(scores.criteria.stocks)}an even chance of green"
        goal += f" in {last['year'].max()}"
        if len(enough := chances[chances >= 0.5 - ROUNDING]):
            highest = f"{enough.index[-1]:,.0f} t ({enough.iloc[-1]:.0%})"
            yield f"Of the constant TACs, the highest that gives {goal} is {highest}."
        else:
            yield f"None of the constant TACs gives {goal}."


def _ranking(scores: Scores, tables: dict[str, pd.DataFrame], among: list[str]) -> Iterator[str]:
    for name in ("p_green", "mean_catch") if "ranking" in tables and among[1:] else ():
        rows, title = tables["ranking"].query("statistic == @name"), scores.criteria.title(name)
        places = [*map(quoted, rows["where"][rows["verdict"] == CHANGES])]
        everywhere = "model or trial" if scores.trials else "model"
        if places:
            where = listed(places, _MOST_PLACES)
            yield f"The order of the procedures in {title} changes in {where}."
            regrets = tables["regrets"].query("statistic == @name and procedure in @among")
            worst = regrets.groupby("procedure", sort=False)["regret"].max()
            least = scores.criteria.statistics[name].show(worst.min())
            least = least.replace("%", " percentage points") + " t" * ("catch" in name)
            who, behind = quoted(worst.idxmin()), f"is it more than {least} behind the best"
            if worst.min() > 0:
                yield f"{who} has the least regret in that: in no {everywhere} {behind}."
            else:
                yield f"Even so, {who} is the best in every {everywhere}."
        elif len(rows):
            clearly = "clearly " * bool((rows["verdict"] != HOLDS).any())
            yield f"No {everywhere} {clearly}changes the order of the procedures in {title}."


def _drivers(scores: Scores, tables: dict[str, pd.DataFrame], among: list[str]) -> Iterator[str]:
    """A factor with a level for each model only names them, and explains all by definition."""
    models = scores.models[scores.weights > 0]
    shared = [factor for factor in scores.factors if models[factor].nunique() < len(models)]
    for name in ("p_green", "mean_catch") if len(scores.factors) > 1 else ():
        rows = tables["factors"].query("statistic == @name and procedure in @among")
        rows = rows[rows["factor"].isin(shared)]
        shares = rows.groupby("factor")["share_of_variance"].mean().dropna()
        if len(shares) and shares.sum() < _CONFOUNDED:
            yield (
                f"Of the grid's factors, {shares.idxmax()} matters most to"
                f" {scores.criteria.title(name)}: it explains {shares.max():.0%} of the variance"
                " among operating models, on average over the procedures."
            )


def _trials(scores: Scores, tables: dict[str, pd.DataFrame], among: list[str]) -> Iterator[str]:
    for trial in scores.trials if among else ():
        rows = tables["trials"].query("trial == @trial and procedure in @among")
        if said := [*_trial_verdict(tables, trial, among), *_largest_falls(scores, rows)]:
            yield f"In the robustness trial {trial}, {'. '.join(said)}."
        elif rows["effect"].notna().any():
            yield f"In the robustness trial {trial}, neither green nor catch clearly falls."


def _trial_verdict(tables: dict[str, pd.DataFrame], trial: str, among: list[str]) -> Iterator[str]:
    if "trial_verdicts" in tables:
        rows = tables["trial_verdicts"].query("trial == @trial and procedure in @among")
        passing, close = (
            [*map(quoted, rows["procedure"][rows["verdict"] == verdict])]
            for verdict in (PASSES, TOO_CLOSE)
        )
        met = f"the objectives are {'clearly ' * bool(close)}met by "
        doubt = f"; it is too close to call for {listed(close)}" if close else ""
        yield f"{met}{listed(passing or ['no procedure'])}{doubt}"


def _largest_falls(scores: Scores, rows: pd.DataFrame) -> Iterator[str]:
    """The largest clear fall in green, and that in catch."""
    for name in ("p_green", "mean_catch"):
        falls = rows[(rows["statistic"] == name) & (rows["effect"] == "lower")]
        if len(falls):
            row, show = falls.loc[falls["change"].idxmin()], scores.criteria.statistics[name].show
            yield (
                f"{scores.criteria.title(name)} falls most under {quoted(row['procedure'])},"
                f" from {show(row['reference'])} to {show(row['estimate'])}"
            )
