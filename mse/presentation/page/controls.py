"""What the report's script needs, to work out the statistics over the reader's choice of models."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mse.numerics.arrays import Floats
from mse.results.scores import Scores
from mse.results.statistics.estimation import pools_decisions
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
    most_decisions = max(_MOST_DECISIONS // max(cells * len(pooled), 1), _FEWEST_KEPT)

    def by_model(name: str, summary: Summary) -> dict[str, Any]:
        counted = {"counted": _plain(summary.counted[used])}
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


def _plain(values: Floats) -> Any:
    """JSON has no NaN."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
