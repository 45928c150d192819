"""From scores to a choice: differences, objectives, dominance and what drives the outcome."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mse.results.analysis import Analysis
from mse.results.cautions import cautions
from mse.results.criteria import KEY_STATISTICS
from mse.results.scores import PerformanceSettings, Results, Scores, opened
from mse.results.statistics.estimation import pools_decisions
from mse.results.storage import files_of
from mse.results.summaries import QUANTILES, standard_error
from mse.results.wording import listed, quoted
from mse.settings.performance import Objective
from mse.settings.plugins import PluginFiles

_Rows = Iterator[dict[str, Any]]
_TELLING = ("p_green", "risk", "mean_catch")
_MOST_PAIRS = 4
_ROUNDING = 1e-6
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
        performance: Statistics and objectives in place of the scenario's: a mapping, or a file with
            a `performance` section.
        limit: The limit for risk, as a multiple of SSBMSY, in place of the scenario's.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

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
    }
    warnings = (
        *scores.foregone,
        *_doubts(scores, tables),
        *_wild_estimates(scores),
        *(note.rstrip(".") for note in notes),
    )
    return Analysis(name, {}, {key: own for key, own in tables.items() if len(own)}, warnings)


def margin(scores: Scores, error: float) -> float:
    """Half the width of a 95% interval."""
    return float(stdtrit(max(scores.replicates - 1, 1), 0.975)) * error


def slack(objective: Objective, values: Any) -> Any:
    """How far values lie inside an objective's bounds; below 0 if outside."""
    low = -np.inf if objective.at_least is None else objective.at_least
    high = np.inf if objective.at_most is None else objective.at_most
    return np.minimum(values - low, high - values) + _ROUNDING * np.abs(values)


def _judged(scores: Scores) -> list[str]:
    names = dict.fromkeys([*scores.criteria.objectives, *KEY_STATISTICS])
    return [name for name in names if name in scores.criteria.statistics]


def _statistics(scores: Scores) -> _Rows:
    for procedure, own in scores.summaries.items():
        for name, found in own.items():
            row = {"procedure": procedure, "statistic": name, "estimate": found.estimate}
            spread = {
                f"q{100 * q:02.0f}": v for q, v in zip(QUANTILES, found.quantiles, strict=True)
            }
            yield row | {"se": standard_error(found.influence)} | spread


def _differences(scores: Scores) -> _Rows:
    for (first, a), (second, b) in itertools.combinations(scores.summaries.items(), 2):
        for name in a:
            gap = a[name].estimate - b[name].estimate
            error = standard_error(a[name].influence - b[name].influence)
            row = {"procedure": first, "minus": second, "statistic": name, "difference": gap}
            yield row | {"se": error, "separated": bool(abs(gap) > margin(scores, error))}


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
    for procedure, own in scores.summaries.items():
        for name, objective in scores.criteria.objectives.items():
            room, error = slack(objective, own[name].estimate), standard_error(own[name].influence)
            model, value = _worst_model(scores, procedure, name)
            yield {
                "procedure": procedure,
                "statistic": name,
                **dict(objective),
                "estimate": own[name].estimate,
                "se": error,
                "passes": bool(room >= 0),
                "too_close_to_call": bool(abs(room) < margin(scores, error)),
                "worst_model": model,
                "worst_value": value,
            }


def _verdicts(scores: Scores) -> _Rows:
    criteria, judged = scores.criteria, _judged(scores)
    keys = [name for name in KEY_STATISTICS if name in criteria.statistics]
    signs = [1.0 if criteria.statistics[name].better == "higher" else -1.0 for name in keys]
    merits = {
        procedure: np.array(
            [sign * own[name].estimate for sign, name in zip(signs, keys, strict=True)]
            + [slack(bounds, own[name].estimate) for name, bounds in criteria.objectives.items()]
        )
        for procedure, own in scores.summaries.items()
    }
    for procedure, own in scores.summaries.items():
        mine, leeway = merits[procedure], _ROUNDING * np.abs(merits[procedure])
        better = [
            other
            for other, theirs in merits.items()
            if not scores.sees_truth[other]
            and np.all((theirs >= mine - leeway) | np.isnan(mine))
            and np.any(theirs > mine + leeway)
        ]
        missed = [n for n, o in criteria.objectives.items() if not slack(o, own[n].estimate) >= 0]
        yield {
            "procedure": procedure,
            "passes": not missed if criteria.objectives else None,
            "misses": "; ".join(missed),
            "dominated_by": "; ".join(better),
            "worst_model": _worst_model(scores, procedure, judged[0])[0] if judged else None,
        }


def _factors(scores: Scores) -> _Rows:
    """Each factor's share of the weighted variance among the operating models."""
    for procedure, name in itertools.product(scores.summaries, _judged(scores)):
        values = scores.summaries[procedure][name].by_model
        used = (scores.weights > 0) & ~np.isnan(values)
        for factor in scores.factors if used.any() else ():
            levels = scores.by_level(procedure, name, factor)
            whole = np.cov(values[used], aweights=scores.weights[used], ddof=0)
            part = np.cov(levels["mean"], aweights=levels["weight"], ddof=0)
            varies = whole > (_ROUNDING * np.abs(values[used]).max()) ** 2
            row = {"procedure": procedure, "statistic": name, "factor": factor}
            yield row | {
                "share_of_variance": float(part / whole) if varies else np.nan,
                "range": float(np.ptp(levels["mean"])),
            }


def _by_model(scores: Scores) -> pd.DataFrame:
    labels = {"operating_model": scores.models.index, "weight": scores.weights}
    labels["is_trial"] = scores.weights == 0
    parts = (
        pd.DataFrame({"procedure": procedure, **labels, **{n: s.by_model for n, s in own.items()}})
        for procedure, own in scores.summaries.items()
    )
    return pd.concat(parts, ignore_index=True)


def _wild_estimates(scores: Scores) -> Iterator[str]:
    """The tail that a median hides."""
    for name in scores.criteria.headline:
        if pools_decisions(scores.criteria.statistics[name]):
            for procedure, summaries in scores.summaries.items():
                if (times := 1 + summaries[name].quantiles[-1]) > _WILD * max(
                    1 + summaries[name].estimate, 1
                ):
                    yield (
                        f"{scores.criteria.title(name)} is a median, but in {1 - QUANTILES[-1]:.0%}"
                        f" of the replicates {quoted(procedure)} mostly estimates"
                        f" {times:,.0f} times the truth or more"
                    )


def _doubts(scores: Scores, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    if scores.replicates < 2:
        yield "one replicate gives no Monte Carlo error, so no procedures can be told apart"
        return
    if len(differences := tables["differences"]):
        telling = differences[
            differences["statistic"].isin([*_TELLING, *scores.criteria.objectives])
        ]
        apart = telling.groupby(["procedure", "minus"], sort=False)["separated"].any()
        titles = ", ".join(map(scores.criteria.title, telling["statistic"].unique()))
        if pairs := [
            f"{quoted(first)} from {quoted(second)}" for first, second in apart.index[~apart]
        ]:
            if len(pairs) > _MOST_PAIRS:
                pairs = [*pairs[: _MOST_PAIRS - 1], f"{len(pairs) - _MOST_PAIRS + 1} more pairs"]
            yield f"the replicates cannot separate {listed(pairs)} in any of {titles}"
    close: dict[str, list[str]] = {}
    for row in tables["objectives"].itertuples():
        if row.too_close_to_call:
            close.setdefault(row.statistic, []).append(quoted(row.procedure))
    for statistic, names in close.items():
        verb = "is" if len(names) == 1 else "are"
        yield (
            f"{listed(names)} {verb} within Monte Carlo error of the bound on"
            f" {scores.criteria.title(statistic)}"
        )
