"""Limits on effort, as multiples of each fleet's recent effort."""

from collections.abc import Sequence

import numpy as np

from mse.numerics.arrays import Floats, dense, ratio
from mse.settings.procedure import ProcedureSettings


def stated_effort(settings: ProcedureSettings, fleets: Sequence[str], none: float) -> Floats | None:
    """`max_effort` by fleet, with `none` for a fleet that it leaves out."""
    if (given := settings.max_effort) is None:
        return None
    return dense([given.get(name, none) if isinstance(given, dict) else given for name in fleets])


def effort_for(
    tac: Floats, catch: Floats, effort: Floats, shares: Sequence[float] | None
) -> Floats:
    """The effort that would take a TAC, at each fleet's catch rate when it was last seen to fish.

    `catch`, as reported, and `effort` are by (replicate, year, fleet). With no `shares` of the TAC,
    the fleets keep their recent proportions.
    """
    rates = ratio(catch, effort)
    last = rates.shape[1] - 1 - np.argmax(rates[:, ::-1] > 0, axis=1)
    rates = np.take_along_axis(rates, last[:, None], axis=1)[:, 0]
    if shares is None:
        return dense(ratio(tac, rates.sum(axis=1))[:, None], rates.shape)
    return ratio(tac[:, None] * dense(shares), rates)
