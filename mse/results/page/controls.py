"""What the report's script needs, to work out the statistics over the reader's choice of models."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mse.numerics.arrays import Floats
from mse.results.scores import Scores

_MOST_LISTED, _MOST_VALUES = 100, 400_000


def controls(scores: Scores) -> dict[str, Any]:
    """The `choices` to offer, the `data`, and the `script` with the `hash` that lets it run.

    A study with too many values for a page offers no choice of models.
    """
    used, statistics = scores.weights > 0, scores.criteria.statistics
    models = scores.models[used]
    size = sum(scores.replicates if own.quantile else 2 for own in statistics.values())
    can_choose = len(models) > 1 and size * len(models) * len(scores.summaries) <= _MOST_VALUES
    levels = {name: models[name].astype(str).tolist() for name in scores.factors}
    if len(levels) != 1 and len(models) <= _MOST_LISTED:
        levels["Each operating model"] = [str(name) for name in models.index]
    choices = (
        [(name, list(dict.fromkeys(own))) for name, own in levels.items()] if can_choose else []
    )
    data = {
        "weights": scores.weights[used].tolist(),
        "levels": [[own.index(level) for level in levels[name]] for name, own in choices],
        "statistics": [
            {"unit": own.unit, "better": own.better, "quantile": own.quantile}
            for own in statistics.values()
        ],
        "procedures": [
            [
                {"means": _plain(own.by_model[used]), "counted": _plain(own.counted[used])}
                if own.values is None
                else {"values": _plain(own.values[used])}
                for own in summaries.values()
            ]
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
