"""What the report's script needs, to work out the statistics over the reader's choice of models."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mse.numerics.arrays import Floats
from mse.results.scores import Scores
from mse.results.statistics.estimation import pools_decisions
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.status import RiskWorstYear
from mse.results.statistics.yields import MEDIAN, LargestTacChange, MedianTacChange
from mse.results.summaries import Summary, thinned

_MOST_LISTED = 100  # operating models that get a box each
_MOST_VALUES = 400_000  # on the page
_MOST_DECISIONS = 30_000  # on the page, for the medians of them
_FEWEST_KEPT = 25  # of an operating model's decisions


def controls(scores: Scores) -> dict[str, Any]:
    """The `choices` to offer, the `data`, and the `script` with the `hash` that lets it run.

    A study with too many values for a page offers no choice of models.
    """
    used, statistics = scores.weights > 0, scores.criteria.statistics
    models = scores.models[used]
    cells = len(models) * len(scores.summaries)
    size = sum(scores.replicates if statistic.quantile else 2 for statistic in statistics.values())
    can_choose = len(models) > 1 and size * cells <= _MOST_VALUES
    pooled = [name for name, statistic in statistics.items() if pools_decisions(statistic)]
    across = [name for name, statistic in statistics.items() if statistic.is_across]
    most_decisions = max(_MOST_DECISIONS // max(cells * len(pooled), 1), _FEWEST_KEPT)

    def by_model(name: str, summary: Summary) -> dict[str, Any]:
        counted = {"counted": _plain(summary.counted[used])}
        if statistics[name].is_across:
            room = (_MOST_VALUES - size * cells) // (cells * len(across))
            return counted | _across(statistics[name], summary, used, room)
        if summary.values is None:
            return counted | {"means": _plain(summary.by_model[used])}
        values = summary.values[used]
        values = thinned(values, most_decisions) if name in pooled else values
        return counted | {"values": _plain(values), "chances": summary.chances}

    levels = {name: models[name].astype(str).tolist() for name in scores.factors}
    if len(levels) != 1 and len(models) <= _MOST_LISTED:
        levels["Each operating model"] = [str(name) for name in models.index]
    levels = levels if can_choose else {}
    choices = [(name, list(dict.fromkeys(column))) for name, column in levels.items()]
    data = {
        "weights": scores.weights[used].tolist(),
        "levels": [[offered.index(level) for level in levels[name]] for name, offered in choices],
        "statistics": [{"unit": s.unit, "better": s.better} for s in statistics.values()],
        "procedures": [
            [by_model(name, summary) for name, summary in summaries.items()]
            for summaries in scores.summaries.values()
            if can_choose
        ],
    }
    script = Path(__file__).with_name("controls.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return {"choices": choices, "data": data, "script": script, "hash": digest}


def _across(statistic: Statistic, summary: Summary, used: Any, room: int) -> dict[str, Any]:
    """The script knows the built-in kinds, if there is `room` for a model's values.

    Of any other it can show only a single model.
    """
    method, alone = type(statistic).across, summary.by_model[used]
    if method is LargestTacChange.across:
        return {"values": _plain(alone[:, None]), "chances": [1]}
    if summary.values is not None and summary.values[0].size <= room:
        if method is MedianTacChange.across:
            return {"values": _plain(summary.values[used]), "chances": MEDIAN}
        if method is RiskWorstYear.across:
            return {"yearly": _plain(summary.values[used].mean(axis=1))}
    return {"alone": _plain(alone)}


def _plain(values: Floats) -> Any:
    """JSON has no NaN."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
