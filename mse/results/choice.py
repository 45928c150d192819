"""From scores to a choice: differences, objectives, dominance and what drives the outcome."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mse.results.analysis import Analysis
from mse.results.cautions import cautions
from mse.results.criteria import ROUNDING, meets, slack
from mse.results.ranking import ranking_tables
from mse.results.robustness import trial_tables
from mse.results.scores import PerformanceSettings, Results, Scores, opened
from mse.results.statistics.estimation import pools_decisions
from mse.results.storage import files_of
from mse.results.summaries import QUANTILES
from mse.results.wording import listed, quoted
from mse.settings.plugins import PluginFiles

_Rows = Iterator[dict[str, Any]]
_TELLING = ("p_green", "risk", "mean_catch")
_MOST_PAIRS = 4
_WILD = 5.0  # times the truth


def evaluate(
    results: Results,
    *,
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
) -> Analysis:
    """The comparison in full: errors, paired differences, objectives, factors and trials.

    Args:
        results: A run's folder, or its results as a dataset.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        limit: The limit for risk, as a multiple of SSBMSY, in place of the scenario's.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> mse.evaluate("outputs/my_stock").tables["objectives"]
    """
    with opened(results) as data:
        scores = Scores.of(data, performance, plugins, limit)
        analysis = judge(scores, data.attrs.get("name", "results"), cautions(data))
        return replace(analysis, _inputs=files_of(data))


def judge(scores: Scores, name: str, notes: list[str]) -> Analysis:
    """The tables of `evaluate`. Those with no rows are left out."""
    tables = {
        "comparison": scores.table().reset_index(),
        "statistics": pd.DataFrame(_statistics(scores)),
        "differences": pd.DataFrame(_differences(scores)),
        "objectives": pd.DataFrame(_objectives(scores)),
        "verdicts": pd.DataFrame(_verdicts(scores)),
        "factors": pd.DataFrame(_factors(scores)),
        "operating_models": _by_model(scores),
        **trial_tables(scores),
        **ranking_tables(scores),
        "kobe_matrix": scores.kobe_matrix,
    }
    doubts = *scores.foregone, *_doubts(scores, tables), *_wild_estimates(scores)
    filled = {key: table for key, table in tables.items() if len(table)}
    return Analysis(name, {}, filled, (*doubts, *(note.rstrip(".") for note in notes)))


def _statistics(scores: Scores) -> _Rows:
    labels = [f"q{100 * chance:02.0f}" for chance in QUANTILES]
    for procedure, summaries in scores.summaries.items():
        for name, summary in summaries.items():
            row = {"procedure": procedure, "statistic": name, "estimate": summary.estimate}
            yield row | {"se": summary.se} | dict(zip(labels, summary.quantiles, strict=True))


def _differences(scores: Scores) -> _Rows:
    for first, second in itertools.combinations(scores.summaries, 2):
        for name in scores.criteria.statistics:
            gap, error = scores.difference(first, second, name)
            row = {"procedure": first, "minus": second, "statistic": name, "difference": gap}
            yield row | {"se": error, "separated": bool(abs(gap) > scores.margin(error))}


def _worst_model(scores: Scores, procedure: str, name: str) -> tuple[str | None, float]:
    values, criteria = scores.summaries[procedure][name].by_model, scores.criteria
    if name in criteria.objectives:
        merit = slack(criteria.objectives[name], values)
    else:
        merit = -values if criteria.statistics[name].better == "lower" else values
    merit = np.where(scores.weights > 0, merit, np.nan)
    if np.isnan(merit).all():
        return None, np.nan
    return str(scores.models.index[np.nanargmin(merit)]), values[np.nanargmin(merit)]


def _objectives(scores: Scores) -> _Rows:
    for procedure, summaries in scores.summaries.items():
        for name, objective in scores.criteria.objectives.items():
            estimate, error = summaries[name].estimate, summaries[name].se
            model, value = _worst_model(scores, procedure, name)
            yield {
                "procedure": procedure,
                "statistic": name,
                **dict(objective),
                "estimate": estimate,
                "se": error,
                "passes": meets(objective, estimate),
                "too_close_to_call": scores.is_close(name, summaries[name]),
                "worst_model": model,
                "worst_value": value,
            }


def telling_statistics(scores: Scores) -> list[str]:
    """Those in which procedures must differ beyond their error, to be told apart."""
    wanted = {*_TELLING, *scores.criteria.objectives}
    return [name for name in scores.criteria.statistics if name in wanted]


def counted_statistics(scores: Scores) -> list[str]:
    """Those in which a procedure that outdoes another is no worse, beside the objectives."""
    return [name for name in scores.criteria.main if scores.criteria.statistics[name].better]


def _dominance(scores: Scores) -> Iterator[list[str]]:
    """For each procedure, those that are no worse on any count, and clearly better on one."""
    criteria, table, counted = scores.criteria, scores.table(), counted_statistics(scores)
    signs = [1.0 if criteria.statistics[name].better == "higher" else -1.0 for name in counted]
    slacks = [slack(objective, table[name]) for name, objective in criteria.objectives.items()]
    merits = np.column_stack([table[counted] * signs, *slacks])  # by (procedure, count)
    names, telling = [*counted, *criteria.objectives], telling_statistics(scores)
    for procedure, mine in zip(table.index, merits, strict=True):
        leeway = ROUNDING * np.abs(mine)
        is_as_good = ((merits >= mine - leeway) | np.isnan(mine)).all(axis=1) & ~table["sees_truth"]
        yield [
            rival
            for rival, leads in zip(table.index[is_as_good], merits[is_as_good] - mine, strict=True)
            if any(
                lead > least and lead > scores.margin(scores.difference(rival, procedure, name)[1])
                for name, lead, least in zip(names, leads, leeway, strict=True)
                if name in telling
            )
        ]


def _verdicts(scores: Scores) -> _Rows:
    criteria, judged, table = scores.criteria, scores.criteria.judged, scores.table()
    for procedure, better in zip(table.index, _dominance(scores), strict=True):
        missed = [n for n, o in criteria.objectives.items() if not meets(o, table[n][procedure])]
        yield {
            "procedure": procedure,
            "passes": not missed if criteria.objectives else None,
            "misses": "; ".join(missed),
            "dominated_by": "; ".join(better),
            "worst_model": _worst_model(scores, procedure, judged[0])[0] if judged else None,
        }


def _factors(scores: Scores) -> _Rows:
    """Each factor's share of the weighted variance among the operating models."""
    for procedure, name in itertools.product(scores.summaries, scores.criteria.judged):
        values = scores.summaries[procedure][name].by_model
        used = (scores.weights > 0) & ~np.isnan(values)
        values, weights = values[used], scores.weights[used]
        for factor in scores.factors if used.any() else ():
            models = pd.DataFrame({"weight": weights, "total": weights * values})
            levels = models.groupby(scores.models[factor].to_numpy()[used], sort=False).sum()
            means = levels["total"] / levels["weight"]
            whole = np.cov(values, aweights=weights, ddof=0)
            part = np.cov(means, aweights=levels["weight"], ddof=0)
            varies = whole > (ROUNDING * np.abs(values).max()) ** 2
            share = float(part / whole) if varies else np.nan
            row = {"procedure": procedure, "statistic": name, "factor": factor}
            yield row | {"share_of_variance": share, "range": float(np.ptp(means))}


def _by_model(scores: Scores) -> pd.DataFrame:
    labels = {"operating_model": scores.models.index, "weight": scores.weights}
    labels["is_trial"] = scores.weights == 0
    parts = (
        pd.DataFrame({"procedure": procedure, **labels, **{n: s.by_model for n, s in row.items()}})
        for procedure, row in scores.summaries.items()
    )
    return pd.concat(parts, ignore_index=True)


def _wild_estimates(scores: Scores) -> Iterator[str]:
    """The tail that a median hides."""
    criteria = scores.criteria
    medians = [name for name in criteria.headline if pools_decisions(criteria.statistics[name])]
    for name, procedure in itertools.product(medians, scores.summaries):
        summary = scores.summaries[procedure][name]
        times = 1 + summary.quantiles[-1]
        if times > _WILD * max(1 + summary.estimate, 1):
            yield (
                f"{criteria.title(name)} is a median, but in {1 - QUANTILES[-1]:.0%} of the"
                f" replicates {quoted(procedure)} mostly estimates {times:,.0f} times the truth"
                " or more"
            )


def _doubts(scores: Scores, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    if scores.replicates < 2:
        yield "one replicate gives no Monte Carlo error, so no procedures can be told apart"
        return
    if len(differences := tables["differences"]):
        telling = differences[differences["statistic"].isin(telling_statistics(scores))]
        apart = telling.groupby(["procedure", "minus"], sort=False)["separated"].any()
        titles = "; ".join(map(scores.criteria.title, telling["statistic"].unique()))
        if pairs := [" from ".join(map(quoted, pair)) for pair in apart.index[~apart]]:
            if len(pairs) > _MOST_PAIRS:
                pairs = [*pairs[: _MOST_PAIRS - 1], f"{len(pairs) - _MOST_PAIRS + 1} more pairs"]
            yield f"the replicates cannot separate {listed(pairs)} in any of {titles}"
    close: dict[str, list[str]] = {}
    for row in tables["objectives"].itertuples():
        if row.too_close_to_call:
            close.setdefault(row.statistic, []).append(quoted(row.procedure))
    for statistic, names in close.items():
        who = f"{listed(names)} {'is' if len(names) == 1 else 'are'}"
        yield f"{who} within Monte Carlo error of the bound on {scores.criteria.title(statistic)}"
