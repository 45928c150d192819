"""The report: one HTML file that needs no network."""

import base64
import io
import json
import os
import warnings
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.errors import InputError
from mse.output.places import OutputFile
from mse.presentation.figures.histories import history_figures
from mse.presentation.figures.rules import rules
from mse.presentation.figures.statistics import box_plots, by_factor, trade_offs
from mse.presentation.figures.styles import colour
from mse.presentation.figures.trajectories import estimated_status, kobe, kobe_shares, ribbons
from mse.presentation.findings import findings, objective_in_words
from mse.presentation.history_sample import drawn_rows, history_rows, weighted_histories
from mse.presentation.page.controls import controls
from mse.presentation.page.procedures import in_words
from mse.results.cautions import cautions
from mse.results.choice import judge
from mse.results.scores import PerformanceSettings, Results, Scores, opened
from mse.results.storage import FILE_NAME
from mse.results.wording import counted, labelled, written_procedures, written_scenario
from mse.settings.plugins import PluginFiles
from mse.text.shown_figure import styled

_COLUMNS_ON_A_PAGE = 8
_MOST_MODELS_LISTED = 50
_OF_RULES = "How each rule's advice depends on what it is told of the stock, before any limits."


def report(
    results: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
) -> Path:
    """Write the report as one HTML file, and return its path.

    Args:
        results: A run's folder, or its results as a dataset.
        output: The file. By default it is `report.html` beside the results.
        performance: Statistics and objectives in place of the scenario's: a mapping, or a file with
            a `performance` section.
        limit: The limit for risk, as a multiple of SSBMSY, in place of the scenario's.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> mse.report("outputs/my_stock", "for_the_meeting.html")
    """
    with opened(results) as stored:
        place = _destination(stored, output)
        data, scenario = labelled(stored), written_scenario(stored)
        interval = scenario.get("projection", {}).get("interval", 1)
        scores = Scores.of(data, performance, plugins, limit)
        analysis = judge(scores, data.attrs["name"], cautions(data))
        loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
        pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
        criteria, headline = scores.criteria, scores.telling
        rest = [name for name in criteria.statistics if name not in headline]
        histories = weighted_histories(data)
        page = pages.get_template("report.html").render(
            about=data.attrs,
            scores=scores,
            description=scenario.get("description", ""),
            procedures=[in_words(keys, interval) for keys in written_procedures(stored).values()],
            shown=headline,
            counted=counted,
            controls=controls(scores),
            years=data["year"].values,
            colours={name: colour(place) for place, name in enumerate(scores.summaries)},
            findings=list(findings(scores, analysis.tables)),
            warnings=analysis.warnings,
            headline=list(_shaded(scores, headline)),
            others=list(_shaded(scores, rest)),
            verdicts=list(_verdicts(scores, analysis.tables["verdicts"])),
            objectives=_objectives(scores, analysis.tables.get("objectives")),
            trials=list(_trials(scores)),
            figures=[(*words, _embedded(figure)) for *words, figure in _figures(data, scores)],
            rules=[("", _OF_RULES, _embedded(rules(stored, plugins=plugins)))],
            histories=list(islice(history_rows(histories), _MOST_MODELS_LISTED)),
            drawn=list(drawn_rows(histories)),
            history_figures=[(*words, _embedded(fig)) for _, *words, fig in history_figures(data)],
            inputs=json.loads(data.attrs["input_hashes"]),
            versions=json.loads(data.attrs["versions"]),
        )
    return place.write(page.encode(errors="backslashreplace"))


def _destination(results: xr.Dataset, output: str | os.PathLike[str] | None) -> OutputFile:
    if output is None and "source" not in results.encoding:
        fix = "name the file to write"
        raise InputError("these results come from no folder", fix, key="output")
    file = Path(results.encoding["source"]).parent if output is None else Path(output)
    file = file / "report.html" if file.is_dir() or not file.suffix else file
    made_from = FILE_NAME if file.name == "report.html" else None
    place = OutputFile(file, "report", made_from=made_from)
    place.check()
    return place


def _shaded(scores: Scores, names: list[str]) -> Iterator[dict[str, Any]]:
    """Tables narrow enough to print. A cell is darker the better it is."""
    table, criteria = scores.table(), scores.criteria
    for part in np.array_split(names, -(-len(names) // _COLUMNS_ON_A_PAGE)) if names else ():
        rows: dict[str, list[Any]] = {procedure: [] for procedure in table.index}
        for name in part.tolist():
            statistic, values = criteria.statistics[name], table[name]
            merit = values - values.min() if statistic.better == "higher" else values.max() - values
            varies = statistic.better and values.map(statistic.show).nunique() > 1
            shades = (0.45 * merit / merit.max()).fillna(0) if varies else values.isna() * 0.0
            for procedure, cells in rows.items():
                error = scores.summaries[procedure][name].se
                shown = "" if np.isnan(error) else f"± {statistic.show(error)}"
                value, place = float(values[procedure]), list(criteria.statistics).index(name)
                cells.append((statistic.show(value), shown, shades[procedure], value, place))
        yield {"titles": [criteria.title(name) for name in part.tolist()], "rows": rows}


def _verdicts(scores: Scores, table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """With the statistics' titles, and no worst operating model if all are alike."""
    first = next(iter([*scores.criteria.objectives, "p_green"]))
    for row in table.to_dict("records"):
        summaries = scores.summaries[row["procedure"]]
        missed = (scores.criteria.title(name) for name in row["misses"].split("; ") if name)
        differ = first in summaries and np.ptp(summaries[first].by_model[scores.weights > 0]) > 0
        failed = summaries["failed_fits"].estimate if "failed_fits" in summaries else 0.0
        worst = row["worst_model"] if differ else ""
        yield row | {"misses": ", ".join(missed), "worst_model": worst, "failed": failed}


def _objectives(scores: Scores, table: pd.DataFrame | None) -> list[dict[str, Any]]:
    rows = [] if table is None else table.to_dict("records")
    for row in rows:
        show = scores.criteria.statistics[row["statistic"]].show
        row |= {key: show(row[key]) for key in ("estimate", "worst_value")}
        row["words"] = objective_in_words(scores, row["statistic"])
    return rows


def _trials(scores: Scores) -> Iterator[dict[str, Any]]:
    criteria = scores.criteria
    names = list(dict.fromkeys([*criteria.objectives, "p_green", "risk", "mean_catch"]))
    for place in np.flatnonzero(scores.weights == 0):
        rows: dict[str, list[Any]] = {procedure: [] for procedure in scores.summaries}
        for procedure, name in product(rows, names):
            value = scores.summaries[procedure][name].by_model[place]
            rows[procedure].append((criteria.statistics[name].show(value), "", 0, value, None))
        titles = [*map(criteria.title, names)]
        yield {"name": scores.models.index[place], "titles": titles, "rows": rows}


def _figures(data: xr.Dataset, scores: Scores) -> Iterator[tuple[str, str, Figure]]:
    """The title, caption and figure of each."""
    bands = (
        "The grey part is the past. The thick line is the median, and the bands hold 50% and 90% of"
        " the replicates. The thin lines are three single replicates, the same in each panel."
    )
    words = f"Spawning biomass. At the dashed line it is at its MSY level. {bands}"
    yield "The stock over time", words, ribbons(data, "ssb_ratio")
    yield "The catch over time", bands, ribbons(data, "catch")
    words = (
        "Each point is a procedure. Bars are 95% Monte Carlo intervals, and dashed lines are"
        " objectives."
    )
    yield "Trade-offs", words, trade_offs(scores)
    words = (
        "The Kobe plot. In the green corner the stock is large and fishing is light; in the red one"
        " it is overfished, and still fished too hard. Points are medians, and bars hold 90% of the"
        " replicates; they may run off the plot."
    )
    yield "Where the stock ends", words, kobe(data)
    words = "The share of replicates in each zone, year by year."
    yield "The chance of each Kobe zone", words, kobe_shares(data)
    words = "The line is the median. The box holds 50% of the replicates, and the whiskers 90%."
    yield "The range of outcomes", words, box_plots(scores)
    if scores.factors:
        words = "The weighted mean at each level of each factor of the grid."
        yield "What the uncertainties do", words, by_factor(scores)
    if scores.table()["estimator_bias"].notna().any():
        words = "Each dot is one decision; estimates are cut at 3. A production model's is B / K."
        yield "Estimated against true status", words, estimated_status(data)


def _embedded(figure: Figure) -> str:
    """SVG, whose text the browser draws in whatever script it is."""
    picture, fixed = io.BytesIO(), {"svg.fonttype": "none", "svg.hashsalt": "mse"}
    with styled(), mpl.rc_context(fixed), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None})
    return base64.b64encode(picture.getvalue()).decode()
