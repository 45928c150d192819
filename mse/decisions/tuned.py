"""What the tuning of one procedure gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mse.decisions.histories import Histories
from mse.results.statistics.statistic import Statistic
from mse.settings.performance import Tuning

_SHARE_TOLERANCE, _RELATIVE_TOLERANCE = 0.005, 0.005

FreshHistories = Callable[[int], Histories]
"""Those of the seed that lies so many after the scenario's."""


class Tuned(NamedTuple):
    """`values` are the parameters', or None if no trial would do. `rows` are by table."""

    values: list[float] | None
    rows: dict[str, list[dict[str, Any]]]
    notes: list[str]


def tolerance_of(plan: Tuning, statistic: Statistic) -> float:
    """How near to its target a statistic must come."""
    relative = _RELATIVE_TOLERANCE * abs(plan.target or 0.0)
    return plan.tolerance or (_SHARE_TOLERANCE if statistic.unit == "share" else relative)
