"""The report: one HTML file that needs no network."""

import base64
import io
import json
import math
import os
import warnings
from collections.abc import Iterator
from itertools import islice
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
from mse.presentation.figures.candidates import draw_grids, grids
from mse.presentation.figures.histories import history_figures
from mse.presentation.figures.quotas import uptake
from mse.presentation.figures.rules import rules
from mse.presentation.figures.statistics import box_plots, by_factor, trade_offs
from mse.presentation.figures.styles import colour
from mse.presentation.figures.trajectories import estimated_status, kobe, kobe_shares, ribbons
from mse.presentation.findings import findings, objective_in_words
from mse.presentation.history_sample import drawn_rows, history_rows, weighted_histories
from mse.presentation.page.controls import controls
from mse.presentation.page.estimators import estimator_rows
from mse.presentation.page.procedures import in_words
from mse.results.cautions import cautions
from mse.results.choice import judge
from mse.results.narrowing import each_stock, has_several_stocks
from mse.results.scores import PerformanceSettings, Results, Scores, opened
from mse.results.storage import FILE_NAME
from mse.results.summaries import weighted_sample
from mse.results.wording import counted, labelled, written_procedures, written_scenario
from mse.settings.plugins import PluginFiles
from mse.text.shown_figure import styled

_COLUMNS_ON_A_PAGE = 8
_MOST_MODELS_LISTED = 50
_SAMPLE = 2000  # replicates, in which any estimate would show


def write_report(
    results: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
) -> Path:
    """Write the report, and return its path. `mse.report` describes the arguments."""
    with opened(results) as stored:
        place = destination(stored, output, "report")
        data, scenario = labelled(stored), written_scenario(stored)
        interval = scenario.get("projection", {}).get("interval", 1)
        scores = Scores.of(data, performance, plugins, limit)
        analysis = judge(scores, data.attrs["name"], cautions(data))
        histories = weighted_histories(data)
        heat_map = draw_grids(found, scores) if (found := grids(stored)) else None
        loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
        pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
        pages.globals |= {"counted": counted, "objective_in_words": objective_in_words}
        pages.filters |= {"embedded": _embedded, "in_parts": _in_parts}
        page = pages.get_template("report.html").render(
            about=data.attrs,
            scores=scores,
            analysis=analysis,
            description=scenario.get("description", ""),
            procedures=[in_words(keys, interval) for keys in written_procedures(stored).values()],
            estimators=list(estimator_rows(stored)),
            controls=controls(scores),
            years=data["year"].values,
            colours={name: colour(place) for place, name in enumerate(scores.summaries)},
            shades=dict(_shades(scores)),
            findings=list(findings(scores, analysis.tables)),
            verdicts=list(_verdicts(scores, analysis.tables["verdicts"])),
            figures=_figures(data, scores)
            | {"rules": rules(stored, plugins=plugins), "heat_map": heat_map},
            by_stock={name: _of_stock(part) for name, part in each_stock(data).items()},
            histories=list(islice(history_rows(histories), _MOST_MODELS_LISTED)),
            drawn=list(drawn_rows(histories)),
            history_figures=history_figures(data),
            inputs=json.loads(data.attrs["input_hashes"]),
            versions=json.loads(data.attrs["versions"]),
        )
    return place.write(page.encode(errors="backslashreplace"))


def destination(
    results: xr.Dataset, output: str | os.PathLike[str] | None, kind: str
) -> OutputFile:
    """The place of a report or a specification, which by default is named for its kind."""
    if output is None and "source" not in results.encoding:
        fix = "name the file to write"
        raise InputError("these results come from no folder", fix, key="output")
    file = Path(results.encoding["source"]).parent if output is None else Path(output)
    file = file / f"{kind}.html" if file.is_dir() or not file.suffix else file
    made_from = FILE_NAME if file.name == f"{kind}.html" else None
    place = OutputFile(file, "report", made_from=made_from)
    place.check()
    return place


def _in_parts(names: list[str]) -> list[list[str]]:
    """The columns of tables that are narrow enough to print."""
    count = math.ceil(len(names) / _COLUMNS_ON_A_PAGE)
    return [part.tolist() for part in np.array_split(names, count)] if names else []


def _shades(scores: Scores) -> Iterator[tuple[str, pd.Series]]:
    """Of each statistic, by procedure. A cell is darker the better it is."""
    table = scores.table()
    for name, statistic in scores.criteria.statistics.items():
        values = table[name]
        merit = values - values.min() if statistic.better == "higher" else values.max() - values
        varies = statistic.better and values.map(statistic.show).nunique() > 1
        yield name, (0.45 * merit / merit.max()).fillna(0) if varies else values.isna() * 0.0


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


def _figures(data: xr.Dataset, scores: Scores) -> dict[str, Figure | None]:
    """None for one that these results cannot show."""
    return {
        "trade_offs": trade_offs(scores),
        "uptake": uptake(data) if has_several_stocks(data) else None,
        "box_plots": box_plots(scores),
        "by_factor": by_factor(scores) if scores.factors else None,
    }


def _of_stock(data: xr.Dataset) -> dict[str, Figure | None]:
    has_estimates = bool(weighted_sample(data, _SAMPLE)["estimated_depletion"].max() >= 0)
    return {
        "stock": ribbons(data, "ssb_ratio"),
        "catch": ribbons(data, "catch"),
        "kobe": kobe(data),
        "kobe_shares": kobe_shares(data),
        "estimated_status": estimated_status(data) if has_estimates else None,
    }


def _embedded(figure: Figure) -> str:
    """SVG, whose text the browser draws in whatever script it is."""
    picture, fixed = io.BytesIO(), {"svg.fonttype": "none", "svg.hashsalt": "mse"}
    with styled(), mpl.rc_context(fixed), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None})
    return base64.b64encode(picture.getvalue()).decode()
