"""Filling the report's template."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from mse.presentation.figures import quotas, trajectories
from mse.presentation.figures.histories import history_figures
from mse.presentation.figures.styles import colour
from mse.presentation.findings import findings, objective_in_words
from mse.presentation.history_sample import drawn_rows, history_rows, weighted_histories
from mse.presentation.page import cells, charts, estimators, standings
from mse.presentation.page.packing import Hold, scripts
from mse.presentation.page.pictures import embedded
from mse.presentation.page.procedures import in_words
from mse.presentation.page.scoring import offer_the_rest, scoring
from mse.presentation.page.tracing import traced
from mse.results.analysis import Analysis
from mse.results.cautions import cautions, notes_of_the_run
from mse.results.choice import judge
from mse.results.scores import Scores
from mse.results.wording import counted, labelled, written_procedures, written_scenario
from mse.settings.plugins import PluginFiles
from mse.text.json_text import plain

_MOST_MODELS_LISTED = 50


def written_page(stored: xr.Dataset, scores: Scores, plugins: PluginFiles) -> str:
    """The `scores` are of the results under the procedures' labels."""
    results = labelled(stored)
    analysis = judge(scores, results.attrs["name"], cautions(results))
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.globals |= {"counted": counted, "colour": colour, "error_in_words": cells.error_in_words}
    pages.filters |= {"embedded": embedded, "in_parts": cells.in_parts, "plain": plain}
    return pages.get_template("report.html").render(
        scores=scores,
        analysis=analysis,
        scripts=scripts(),
        **_about(stored, scores),
        **_tables(scores, analysis),
        **_live_parts(stored, scores, analysis, plugins),
    )


def _about(stored: xr.Dataset, scores: Scores) -> dict[str, Any]:
    """What no choice changes."""
    scenario, histories = written_scenario(stored), weighted_histories(stored)
    interval, trials = scenario.get("projection", {}).get("interval", 1), scenario.get("robustness")
    most = {"drawn": trajectories.MOST_TRAJECTORIES, "quotas": quotas.MOST_TRAJECTORIES}
    most["estimated"] = estimators.MOST_REPLICATES
    models = histories.sizes["operating_model"]
    first_models = histories.isel(operating_model=slice(_MOST_MODELS_LISTED))
    notes = tuple(note.rstrip(".") for note in notes_of_the_run(stored))
    return {
        "about": stored.attrs,
        "description": scenario.get("description", ""),
        "years": stored["year"].values,
        "notes": Analysis("", {}, {}, notes).warnings,
        "replicates": {name: max(count // models, 1) for name, count in most.items()},
        "procedures": [in_words(keys, interval) for keys in written_procedures(stored).values()],
        "trial_words": {
            name: cells.trial_in_words((trials or {}).get(name, {})) for name in scores.trials
        },
        "histories": [*history_rows(first_models)],
        "drawn": [*drawn_rows(histories)],
        "inputs": json.loads(stored.attrs["input_hashes"]),
        "versions": json.loads(stored.attrs["versions"]),
    }


def _tables(scores: Scores, analysis: Analysis) -> dict[str, Any]:
    """The sentences and cells of the whole study."""
    first, shown = charts.first_statistics(scores), scores.telling
    failures = (
        analysis.tables["trials"].query("statistic == 'failed_fits'") if scores.trials else None
    )
    has_failures = failures is not None and failures["estimate"].any()
    return {
        "findings": [*findings(scores, analysis.tables)],
        "headline": [*dict.fromkeys([*scores.criteria.objectives, *shown])],
        "first_statistics": first,
        "in_trials": [*dict.fromkeys([*first, *["failed_fits"] * bool(has_failures)])],
        "shades": dict(cells.shades(scores)),
        "verdicts": [*cells.verdicts(scores, analysis.tables)],
        "trial_verdicts": dict(cells.trial_verdicts(scores, analysis.tables)),
        "trial_cells": dict(cells.trial_cells(scores, analysis.tables)),
        "orders": [*standings.order_cells(analysis.tables)],
        "regrets": dict(standings.regret_cells(scores, analysis.tables)),
        "kobe_tables": [*standings.kobe_tables(scores)],
        "worst_model": partial(cells.worst_model, scores),
        "objective_in_words": objective_in_words,
    }


def _live_parts(
    stored: xr.Dataset, scores: Scores, analysis: Analysis, plugins: PluginFiles
) -> dict[str, Any]:
    """The figures, and the `study` that the scripts read. The most needed takes its room first."""
    results, hold = labelled(stored), Hold()
    study = standings.standings(results, scores, hold)
    study |= scoring(results, scores, analysis.tables, hold)
    figures = [*charts.of_scores(stored, scores, plugins), *charts.of_status(results, hold)]
    offer_the_rest(study, scores, hold)
    figures += charts.over_time(results, hold)
    past = [*history_figures(results)]
    figures += [charts.Chart(name, figure, traced(figure)) for name, _, _, figure in past]
    rows = [
        (procedure, sentences, errors)
        for procedure, sentences, by_stock in estimators.estimator_rows(stored)
        for errors in by_stock
    ]
    study["figures"] = [chart.content for chart in figures]
    study["estimators"] = [
        {
            name: charts.spread([ratios[..., None]], errors.weights, hold, estimators.SPREAD, 2)
            for name, ratios in errors.ratios.items()
        }
        for _, _, errors in rows
    ]
    return {"study": study, "charts": figures, "history_figures": past, "estimators": rows}
