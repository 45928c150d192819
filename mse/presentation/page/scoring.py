"""What the page's scripts need, to score any choice of procedures and operating models."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.numerics.arrays import Floats, dense
from mse.presentation.figures.styles import colour, look, symbol
from mse.presentation.findings import objective_in_words
from mse.presentation.page.packing import Hold
from mse.results.bootstrap import sample_counts
from mse.results.cautions import rejections, tallies
from mse.results.choice import counted_statistics, telling_statistics
from mse.results.criteria import Criteria
from mse.results.measuring import measure, summary_of
from mse.results.scores import Scores
from mse.results.statistics.estimation import pools_decisions
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.status import RiskEver, RiskWorstYear
from mse.results.statistics.yields import LargestTacChange, MedianTacChange

_ACROSS = {
    MedianTacChange.across: "median",
    LargestTacChange.across: "largest",
    RiskWorstYear.across: "worstYear",
}
_MOST_MEASURED = 4_000_000  # values beyond the main statistics; more would not fit on a page
_IN_A_TRIAL = ["estimate", "se", "reference", "change", "change_se"]


def scoring(
    results: xr.Dataset, scores: Scores, tables: dict[str, pd.DataFrame], hold: Hold
) -> dict[str, Any]:
    """With the values of the main statistics, as far as there is room."""
    rejected, kept = rejections(results)
    statistics = {name: _statistic(scores, name, hold) for name in scores.criteria.statistics}
    has_choice = np.sum(scores.weights > 0) > 1
    samples = hold.offer(dense(sample_counts(scores.replicates)[1:])) if has_choice else None
    telling = telling_statistics(scores)
    main = [*dict.fromkeys([*scores.criteria.objectives, *telling, *scores.criteria.main])]
    for name in main if has_choice else ():
        _offer_values(statistics[name], [part[name] for part in scores.values.values()], hold)
    return {
        "name": results.attrs["name"],
        "replicates": scores.replicates,
        "margin": scores.margin(1.0),
        "procedures": [
            {"name": name, "seesTruth": scores.sees_truth[name], "colour": colour(place)}
            | {"symbol": symbol(look(place)["marker"])}
            for place, name in enumerate(scores.summaries)
        ],
        "models": [*map(str, scores.models.index)],
        "weights": scores.weights,
        "groups": [*_groups(scores)],
        "statistics": [*statistics.values()],
        "samples": samples,
        "objectives": [*scores.criteria.objectives],
        "main": scores.criteria.main,
        "counted": counted_statistics(scores),
        "telling": telling,
        "hasSeveralStocks": bool(scores.criteria.stocks),
        "changes": _changed_models(results),
        "trials": [*_trials(scores, tables)],
        "tallies": [tally._asdict() for tally in tallies(results)],
        "rejected": {"byModel": rejected, "kept": kept},
        "foregone": scores.foregone,
    }


def offer_the_rest(study: dict[str, Any], scores: Scores, hold: Hold) -> None:
    """Add the other statistics to what `scoring` gave: each model's, and then each replicate's."""
    rest = [each for each in study["statistics"] if each["name"] not in scores.criteria.main]
    if np.sum(scores.weights > 0) < 2:
        return
    for each in rest:
        summaries = [part[each["name"]] for part in scores.summaries.values()]
        each["byModel"] = hold.offer([summary.by_model for summary in summaries], 8)
        each["counted"] = hold.offer([summary.counted for summary in summaries], 8)
    by_name = {each["name"]: each for each in rest}
    for name in next(iter(scores.values.values())):
        if name in by_name:
            _offer_values(by_name[name], [part[name] for part in scores.values.values()], hold)


def in_full(brief: Scores, results: xr.Dataset, criteria: Criteria) -> Scores:
    """With the other statistics too, and the values of as many as a page could hold."""
    rest = {name: each for name, each in criteria.statistics.items() if name not in criteria.main}
    years = {
        name: results.sizes["year"] if kind in ("decisions", "worstYear") else 1
        for name, statistic in rest.items()
        if (kind := _kind(statistic))
    }
    names = sorted(years, key=years.__getitem__)
    most = _MOST_MEASURED / (brief.weights.size * brief.replicates * len(brief.summaries))
    kept = [*itertools.compress(names, np.cumsum([years[name] for name in names]) <= most)]
    summaries, values = {}, {}
    for place, (procedure, known) in enumerate(brief.summaries.items()):
        found = measure(results.isel(procedure=place, drop=True), rest)
        values[procedure] = brief.values[procedure] | {name: found[name] for name in kept}
        summaries[procedure] = {
            name: known.get(name) or summary_of(statistic, found.pop(name), brief.weights)
            for name, statistic in criteria.statistics.items()
        }
    return replace(brief, criteria=criteria, summaries=summaries, values=values)


def _kind(statistic: Statistic) -> str | None:
    """Which of the summaries in `summaries.js` is its own. None is, for a plugin's `across`."""
    if statistic.is_across:
        return _ACROSS.get(type(statistic).across)
    if pools_decisions(statistic):
        return "decisions"
    return "mean" if statistic.quantile is None else "quantile"


def _statistic(scores: Scores, name: str, hold: Hold) -> dict[str, Any]:
    criteria, statistic = scores.criteria, scores.criteria.statistics[name]
    summaries = [part[name] for part in scores.summaries.values()]
    found: dict[str, Any] = {
        "name": name,
        "title": criteria.title(name),
        "unit": statistic.unit,
        "better": statistic.better,
        "kind": _kind(statistic),
        "quantile": statistic.quantile,
        "isCount": isinstance(statistic, RiskEver | RiskWorstYear),
        "isHeadline": name in criteria.headline,
        "whole": [
            {"estimate": each.estimate, "se": each.se, "quantiles": each.quantiles}
            for each in summaries
        ],
    }
    if name in criteria.main:
        found["byModel"] = hold.keep([each.by_model for each in summaries], 8)
        found["counted"] = hold.keep([each.counted for each in summaries], 8)
    if name in telling_statistics(scores):
        found["influence"] = hold.keep([each.influence for each in summaries], 8)
    if name in criteria.objectives:
        words = objective_in_words(scores, name)
        found["objective"] = dict(criteria.objectives[name]) | {"words": words}
    return found


def _offer_values(statistic: dict[str, Any], parts: list[Floats], hold: Hold) -> None:
    if not statistic["kind"] or not hold.has_room(sum(part.size for part in parts)):
        return
    values = np.array(parts)
    if statistic["kind"] == "decisions":
        is_used = ~np.isnan(values).all(axis=(0, 1, 2))
        values = values[..., is_used] if is_used.any() else values[..., :1]
    statistic["values"] = hold.offer(values)


def _groups(scores: Scores) -> Iterator[dict[str, Any]]:
    """The sets of boxes by which operating models are chosen, and each model's level in them."""
    models = scores.models[scores.weights > 0]
    columns = [(name, name, models[name].map(_level)) for name in scores.factors]
    if len(models) > 1 and not any(column.is_unique for _, _, column in columns):
        columns.append(("operating_model", "Operating models", models.index.to_series()))
    for key, title, column in columns:
        places, levels = pd.factorize(column)
        is_factor = key in scores.factors
        yield {"key": key, "title": title, "levels": [*levels], "of": places, "isFactor": is_factor}


def _level(value: object) -> str:
    is_whole = isinstance(value, float) and math.isfinite(value) and value.is_integer()
    return f"{value:.0f}" if is_whole else str(value)


def _changed_models(results: xr.Dataset) -> list[int]:
    """For each model of a trial, the place of the weighted model that it changes; or else -1."""
    names = results["operating_model"].values
    weighted = {name: place for place, name in enumerate(names[results["weight"].values > 0])}
    changed = results["trial_of"].values if "trial_of" in results else [None] * names.size
    return [weighted.get(name, -1) for name in changed]


def _trials(scores: Scores, tables: dict[str, pd.DataFrame]) -> Iterator[dict[str, Any]]:
    for name, trial in scores.trials.items():
        rows = tables["trials"][tables["trials"]["trial"] == name]
        by_procedure = rows.groupby("procedure", sort=False)
        yield {
            "name": name,
            "weights": trial.weights,
            "isOfGrid": trial.reference is not None and bool(trial.reference @ scores.weights),
            "whole": [part[_IN_A_TRIAL].to_dict("records") for _, part in by_procedure],
        }
