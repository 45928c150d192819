"""Results as the object that Slick, an R application, shows (Hordyk and others, version 1.0.3)."""

import datetime
import html
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import warn
from mse.numerics.arrays import Floats, dense
from mse.presentation.figures.styles import colour
from mse.presentation.history_sample import past_of
from mse.presentation.rds import S4, Stacked
from mse.presentation.slick_models import Rows, distinct, operating_models
from mse.presentation.slick_statistics import Indicator, Indicators
from mse.results.narrowing import each_stock, for_tac, has_several_stocks
from mse.results.scores import Scores
from mse.results.variables import NONE
from mse.results.wording import counted, listed, quoted, written_procedures
from mse.settings.yaml_files import to_yaml

_MOST_VALUES = 50_000_000  # in the time series
_AXES = ("replicate", "operating_model", "procedure")
_SERIES = {
    "ssb_ratio": "SSB/SSBMSY",
    "f_ratio": "F/FMSY",
    "depletion": "SSB/SSB0",
    "ssb": "SSB (t)",
    "catch": "Catch (t)",
    "tac": "TAC (t)",
}
# For text that Slick takes as HTML in one place and as plain text in another.
_NO_MARKUP = str.maketrans("<>&", "\u2039\u203a+")  # angle quotation marks


def slick_object(results: xr.Dataset, scores: Scores) -> S4:
    """Tables are of all replicates. Box plots and series are of as many as Slick can hold."""
    rows, years = Rows.of(scores), results.sizes["year"] + results.sizes["history_year"]
    series = sum(len(names) for *_, names in _parts(results))
    most = max(_MOST_VALUES // (rows.total * len(scores.summaries) * series * years), 1)
    results = results.isel(replicate=slice(most))
    shown = Indicators.of(results, scores, rows)
    omissions = shown.omissions
    if rows.is_pooled:
        omissions.append(
            "The grid's factors are left out of Slick, where a model can have its weight only by"
            " being repeated, and these weights would need too many repeats."
        )
    if most < scores.replicates:
        omissions.append(f"Slick's box plots and series have only the first {most:,} replicates.")
    for omission in omissions:
        warn(omission)
    risk = scores.criteria.statistics["risk"]
    is_on_kobe_scale = getattr(risk, "relative_to", "") == "SSBMSY"
    limit = getattr(risk, "limit", np.nan) if is_on_kobe_scale else np.nan
    shades, no_ends = ["darkblue", "lightblue"], np.full(len(shown.tables), np.nan)
    # The spider chart's key takes labels as HTML, and escapes only their angle brackets.
    spokes = [spoke._replace(label=spoke.label.replace("&", "+")) for spoke in shown.spokes]
    slots = {
        "Title": results.attrs["name"].translate(_NO_MARKUP),
        "Subtitle": "A management strategy evaluation by tuna-mse",
        "Date": datetime.date.today().isoformat(),
        **dict.fromkeys(("Author", "Email", "Institution"), ""),
        "Introduction": "\n\n".join(map(_as_markdown, [*_guide(scores, rows), *omissions])),
        "MPs": _procedures(results),
        "OMs": operating_models(scores, rows),
        "Boxplot": _chart("Boxplot", shown.boxes, Defaults=("overall", "boxplot")),
        "Kobe": _kobe(results, rows, limit),
        "Quilt": _chart("Quilt", shown.tables, Color=shades, MinValue=no_ends, MaxValue=no_ends),
        "Spider": _chart("Spider", spokes),
        "Timeseries": _series(results, rows, limit),
        "Tradeoff": _chart("Tradeoff", shown.tables),
    }
    return S4("Slick", "Slick", slots)


def _guide(scores: Scores, rows: Rows) -> list[str]:
    """What a reader needs in order to understand the charts."""
    models = int((scores.weights > 0).sum())
    sentences = [
        f"{counted(len(scores.summaries), 'procedure')}, over {counted(models, 'operating model')}"
        f" of {counted(scores.replicates, 'replicate')}. Higher is better in every statistic."
    ]
    if scores.criteria.stocks:
        sentences.append(
            "The Kobe plot has the lowest SSB and the highest F of any stock each year."
        )
    if rows.is_pooled:
        sentences.append(
            "The reference models are pooled. Each of their rows has the weighted statistics of"
            " them all, and their replicates are sampled by weight."
        )
    elif rows.reference > models:
        sentences.append("A model is listed more than once to give it its weight.")
    if rows.reference > 1:
        sentences.append(
            "The overall box plot averages each replicate over the models, so it is narrower than"
            " the range of outcomes."
        )
    if rows.total > rows.reference:
        sentences.append("Look at each robustness trial alone: it is no part of the reference set.")
    if told := [name for name, sees_truth in scores.sees_truth.items() if sees_truth]:
        sentences.append(f"Told the true stock, as a yardstick: {listed(map(quoted, told))}.")
    return sentences


def _as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]#~|$:@!])", r"\\\1", text.translate(_NO_MARKUP))


def _named(codes: Sequence[str], labels: Sequence[str], meanings: Sequence[str]) -> dict[str, Any]:
    codes = distinct(code.translate(_NO_MARKUP) for code in codes)
    return {"Code": codes, "Label": distinct(labels), "Description": list(meanings)}


def _chart(kind: str, shown: Sequence[Indicator], axis: int | None = None, **slots: Any) -> S4:
    """`axis` is where Slick has the statistics, if not last."""
    blank = Indicator("", "", "", dense(np.nan, (1,)))
    codes, labels, meanings, values = zip(*shown or [blank], strict=True)
    named = _named(codes, labels, meanings) | {"Value": Stacked(values, axis or values[0].ndim)}
    return S4(kind, "Slick", named | {"Preset": (), **slots, "Misc": ()})


def _procedures(results: xr.Dataset) -> S4:
    written = written_procedures(results)
    named = _named(
        list(written),
        [keys.get("label") or name for name, keys in written.items()],
        [keys.get("description") or to_yaml(keys).strip() for keys in written.values()],
    )
    return S4("MPs", "Slick", named | {"Color": [*map(colour, range(len(written)))], "Preset": ()})


def _trajectories(results: xr.Dataset, rows: Rows, name: str, past: Floats | None) -> Indicator:
    """Slick takes the descriptions of these as HTML."""
    values = results[name].where(results[name] != NONE).transpose(*_AXES, "year").values
    values = values if past is None else np.concatenate([past, values], axis=3)
    meaning = html.escape(results[name].attrs.get("long_name", ""))
    return Indicator(name, _SERIES[name], meaning, rows.replicates(values))


def _kobe(results: xr.Dataset, rows: Rows, limit: float) -> S4:
    return _chart(
        "Kobe",
        [_trajectories(results, rows, name, None) for name in ("ssb_ratio", "f_ratio")],
        axis=3,
        Time=dense(results["year"]),
        TimeLab="Year",
        Target=dense([1.0]),
        Limit=dense([limit, np.nan]),
        Defaults=(),
        TimeTerminal=dense([]),
    )


def _parts(results: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, list[str]]]:
    """The name and results of each stock and each of their TACs, and the series that it has."""
    for stock, part in each_stock(results).items():
        yield stock, part, [name for name in _SERIES if not stock or name != "tac"]
    for tac in map(str, results["tac_name"].values) if has_several_stocks(results) else ():
        yield f"TAC {tac}", for_tac(results, tac), ["catch", "tac"]


def _series(results: xr.Dataset, rows: Rows, limit: float) -> S4:
    """The past is set against the reference points of the first projected year."""
    series, kinds = [], []
    for suffix, part, names in _parts(results):
        first = part.isel(year=0, drop=True)
        for name in names:
            past = past_of(part, name) if "ssb" in names else None
            past = results["history_ssb"] * np.nan if past is None else past
            past = past.broadcast_like(first[name]).transpose(*_AXES, "history_year")
            found = _trajectories(part, rows, name, past.values)
            code, label = f"{name} {suffix}".strip(), found.label + f", {suffix}" * bool(suffix)
            series.append(found._replace(code=code, label=label))
            kinds.append(name)
    return _chart(
        "Timeseries",
        series,
        axis=3,
        Time=dense([*results["history_year"].values, *results["year"].values]),
        TimeNow=dense(results["history_year"][-1:]),
        TimeLab="Year",
        Target=dense([1.0 if name == "ssb_ratio" else np.nan for name in kinds]),
        Limit=dense([{"ssb_ratio": limit, "f_ratio": 1.0}.get(name, np.nan) for name in kinds]),
        RefPoints=(),
    )
