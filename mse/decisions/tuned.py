"""What the tuning of one procedure gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mse.decisions.histories import Histories

FreshHistories = Callable[[int], Histories]
"""Those of the seed that lies so many after the scenario's."""


class Tuned(NamedTuple):
    """`values` are the parameters', or None if no trial would do. `rows` are by table."""

    values: list[float] | None
    rows: dict[str, list[dict[str, Any]]]
    notes: list[str]
