"""Results as the object that Slick, an R application, shows (Hordyk and others, version 1.0.3)."""

import datetime
import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import warn
from mse.numerics.arrays import Floats, dense, ratio
from mse.results.figures.procedure_styles import colour
from mse.results.past import past_of
from mse.results.rds import S4, data_frame
from mse.results.scores import Scores
from mse.results.summaries import measure
from mse.results.wording import written_procedures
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
_Names = Mapping[str, tuple[str, str]]  # a label and a description, by code


def slick_object(results: xr.Dataset, scores: Scores) -> S4:
    """Tables are of all replicates. Box plots and series are of as many as Slick can hold."""
    weights = scores.weights[scores.weights > 0]
    if not np.allclose(weights, weights[0]):
        warn("Slick has no weights for operating models, so its means will differ from ours.")
    years = results.sizes["year"] + results.sizes["history_year"]
    each = len(scores.models) * len(scores.summaries) * len(_SERIES) * years
    if (most := max(_MOST_VALUES // each, 1)) < scores.replicates:
        warn(f"Slick's box plots and series have only the first {most:,} replicates.")
    results, criteria = results.isel(replicate=slice(most)), scores.criteria
    names = {key: (criteria.title(key), criteria.describe(key)) for key in criteria.headline}
    table = dense([[own[key].by_model for key in names] for own in scores.summaries.values()])
    table = table.transpose(2, 0, 1)
    limit = getattr(criteria.statistics["risk"], "limit", np.nan)
    if getattr(criteria.statistics["risk"], "relative_to", "") != "SSBMSY":
        limit = np.nan
    slots = {
        "Title": html.escape(results.attrs["name"]),
        "Subtitle": "A management strategy evaluation by tuna-mse",
        "Date": datetime.date.today().isoformat(),
        **dict.fromkeys(("Author", "Email", "Institution"), ""),
        "Introduction": f"{len(scores.summaries)} procedures, over {len(scores.models)} models.",
        "MPs": _procedures(results),
        "OMs": _models(scores),
        "Boxplot": _chart(
            "Boxplot", names, _by_replicate(results, scores), Defaults=("overall", "boxplot")
        ),
        "Kobe": _kobe(results, limit),
        "Quilt": _chart(
            "Quilt",
            names,
            table,
            Color=["darkblue", "lightblue"],
            MinValue=dense([np.nan]),
            MaxValue=dense([np.nan]),
        ),
        "Spider": _spider(scores, names, table),
        "Timeseries": _series(results, limit),
        "Tradeoff": _chart("Tradeoff", names, table),
    }
    return S4("Slick", "Slick", slots)


def _named(names: _Names) -> dict[str, Any]:
    labels, descriptions = zip(*names.values(), strict=True)
    return {
        "Code": list(names),
        "Label": list(labels),
        "Description": [*map(html.escape, descriptions)],
    }


def _chart(kind: str, names: _Names, values: Floats, **slots: Any) -> S4:
    return S4(kind, "Slick", _named(names) | {"Value": values, "Preset": (), **slots, "Misc": ()})


def _procedures(results: xr.Dataset) -> S4:
    names = {
        name: (own.get("label") or name, own.get("description") or to_yaml(own).strip())
        for name, own in written_procedures(results).items()
    }
    return S4(
        "MPs", "Slick", _named(names) | {"Color": [*map(colour, range(len(names)))], "Preset": ()}
    )


def _models(scores: Scores) -> S4:
    """Robustness trials are levels of a factor of their own, which a preset leaves out."""
    is_trial, names = scores.weights == 0, [str(name) for name in scores.models.index]
    design = {
        factor: np.where(is_trial, "base", scores.models[factor].astype(str)).tolist()
        for factor in scores.factors
    }
    if is_trial.any() or not design:
        design["Set of models"] = np.where(is_trial, names, "reference").tolist()
    levels = {factor: list(dict.fromkeys(own)) for factor, own in design.items()}
    pairs = [(factor, level) for factor, own in levels.items() for level in own]
    factors = {
        "Factor": [f for f, _ in pairs],
        "Level": [own for _, own in pairs],
        "Description": [""] * len(pairs),
    }
    reference = tuple(
        1 + np.flatnonzero(np.isin(own, np.array(design[factor])[~is_trial]))
        for factor, own in levels.items()
    )
    preset = {"Reference": reference} if is_trial.any() else {}
    return S4(
        "OMs",
        "Slick",
        {"Factors": data_frame(factors), "Design": data_frame(design), "Preset": preset},
    )


def _by_replicate(results: xr.Dataset, scores: Scores) -> Floats:
    chosen = {key: scores.criteria.statistics[key] for key in scores.criteria.headline}
    places = range(results.sizes["procedure"])
    found = [[*measure(results.isel(procedure=at, drop=True), chosen).values()] for at in places]
    return dense(found).transpose(3, 2, 0, 1)


def _spider(scores: Scores, names: _Names, table: Floats) -> S4:
    """Every spoke runs from 0 to 1, with the better end outward."""
    spokes, values = {}, []
    for (key, (label, meaning)), own in zip(names.items(), np.moveaxis(table, 2, 0), strict=True):
        statistic = scores.criteria.statistics[key]
        if statistic.better is None or not (own >= 0).all():
            continue
        if statistic.unit != "share":
            own, label = ratio(own, own.max()), f"{label}, over the highest"
        is_turned = statistic.better == "lower"
        spokes[key] = (f"1 - {label}", f"one less the {meaning}") if is_turned else (label, meaning)
        values.append(np.clip(1 - own if is_turned else own, 0, 1))
    return _chart("Spider", spokes, np.stack(values, axis=2))


def _meanings(results: xr.Dataset, keys: Sequence[str]) -> _Names:
    return {key: (_SERIES[key], results[key].attrs.get("long_name", "")) for key in keys}


def _future(results: xr.Dataset, key: str) -> Floats:
    return results[key].transpose(*_AXES, "year").values


def _kobe(results: xr.Dataset, limit: float) -> S4:
    keys = "ssb_ratio", "f_ratio"
    return _chart(
        "Kobe",
        _meanings(results, keys),
        np.stack([_future(results, key) for key in keys], axis=3),
        Time=dense(results["year"]),
        TimeLab="Year",
        Target=dense([1.0]),
        Limit=dense([limit, np.nan]),
        Defaults=(),
        TimeTerminal=dense([]),
    )


def _series(results: xr.Dataset, limit: float) -> S4:
    """The past is set against the reference points of the first projected year."""
    first, values = results.isel(year=0, drop=True), []
    for key in _SERIES:
        past = past_of(results, key)
        past = results["history_ssb"] * np.nan if past is None else past
        past = past.broadcast_like(first[key]).transpose(*_AXES, "history_year")
        values.append(np.concatenate([past.values, _future(results, key)], axis=3))
    none = [np.nan] * (len(_SERIES) - 2)
    return _chart(
        "Timeseries",
        _meanings(results, list(_SERIES)),
        np.stack(values, axis=3),
        Time=dense([*results["history_year"].values, *results["year"].values]),
        TimeNow=dense(results["history_year"][-1:]),
        TimeLab="Year",
        Target=dense([1.0, np.nan, *none]),
        Limit=dense([limit, 1.0, *none]),
        RefPoints=(),
    )
