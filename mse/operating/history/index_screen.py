"""Screening drawn histories by the real indices."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.operating.dynamics import Dynamics
from mse.operating.history.real_indices import RealIndex, Residuals
from mse.operating.history.source import ImpossibleDraws

_TIMES_THE_NOISE, _LEEWAY = 1.5, 0.1
_SUGGESTED_SHARE = 0.2


def screen(
    indices: list[RealIndex], dynamics: Dynamics, records: Sequence[YearRecord], limit: bool | float
) -> Iterator[ImpossibleDraws]:
    """For each index, the histories whose root mean square log residual is above the limit."""
    misfits = [np.sqrt((own**2).mean(axis=1)) for own in Residuals(indices, dynamics).of(records)]
    for index, misfit in zip(indices, misfits, strict=True):
        most = math.hypot(_TIMES_THE_NOISE * index.noise, _LEEWAY) if limit is True else limit
        easier = np.quantile(np.max(misfits, axis=0), _SUGGESTED_SHARE)
        problem = f"the history misses the index '{index.name}' by over {most:.2f} on the log scale"
        fix = (
            "widen or move the depletion; or leave out both it and r0, to fit the history to the"
            f" indices; or pass about a fifth of the draws with 'screen: {easier:.2f}'"
        )
        yield ImpossibleDraws(misfit > most, SettingError(problem, fix, ("history", "screen")))
