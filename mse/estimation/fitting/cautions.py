"""Warnings that any estimator tuned to indices may have to give of a block of one."""

from collections.abc import Sequence

import numpy as np

from mse.estimation.fitting.indices import chosen_indices
from mse.observation.data import Observations

VAGUE_CV = 0.5
_MOST_YEARS_UNSEEN = 2


def vague_size(cv: float, of: str, advice: str, most: float = VAGUE_CV) -> tuple[str, ...]:
    """A warning if the size of the stock is hardly known."""
    doubt = f"the data say little about the size of the stock (the CV of {of} is {cv:.2f})"
    return (doubt + advice,) if cv >= most else ()


def stale_indices(data: Observations, names: Sequence[str] | None) -> tuple[str, ...]:
    """A warning if every index ends well before the catch."""
    indices = chosen_indices(data, names).values()
    seen = [year for index in indices for year in data.years[~np.isnan(index.values[0])]]
    last = max(seen, default=data.years[-1])
    if data.years[-1] - last <= _MOST_YEARS_UNSEEN:
        return ()
    return (f"no index goes past {last}, so the stock in {data.years[-1]} is poorly known",)
