"""Tables of correlations between named quantities."""

from collections.abc import Sequence

import numpy as np

from mse.errors import choose_from
from mse.numerics.arrays import Floats
from mse.tables.reader import read_table
from mse.tables.readings import replayable
from mse.tables.table import Source

_LEAST_EIGENVALUE = -0.05  # which rounding can explain


@replayable
def read_correlations(source: Source, names: Sequence[str]) -> Floats:
    """A square matrix, from `first,second,correlation`. A pair that is left out has none."""
    places, found = {name: place for place, name in enumerate(names)}, np.eye(len(names))
    rows = read_table(source, ("first", "second", "correlation"))
    for row in rows:
        for column in ("first", "second"):
            if (name := row.text(column)) not in places:
                raise row.error(column, f"there is no '{name}'", choose_from(name, names))
        if abs(value := row.signed("correlation")) > 1:
            raise row.error("correlation", f"{value:g} is no correlation", "keep it within -1 to 1")
        pair = [places[row.text(column)] for column in ("first", "second")]
        found[pair, pair[::-1]] = value
    if np.linalg.eigvalsh(found)[0] < _LEAST_EIGENVALUE:
        problem = "these correlations contradict each other"
        raise rows[0].found.error(problem, "give every pair, from one fit")
    return found
