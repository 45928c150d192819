"""Limits on effort, as multiples of each fleet's recent effort."""

from collections.abc import Sequence

import numpy as np

from mse.inputs.scenario import ProcedureSettings
from mse.numerics.arrays import Floats, dense, ratio, recent_mean


def stated_effort(settings: ProcedureSettings, fleets: Sequence[str], none: float) -> Floats | None:
    """`max_effort` by fleet, with `none` for a fleet that it leaves out."""
    if (given := settings.max_effort) is None:
        return None
    return dense([given.get(name, none) if isinstance(given, dict) else given for name in fleets])


def effort_for(
    tac: Floats, catch: Floats, effort: Floats, shares: Sequence[float] | None
) -> Floats:
    """The effort that would take a TAC at the catch rates of the last year seen to be fished.

    `catch`, as reported, and `effort` are by (replicate, year, fleet).
    """
    if shares is None:
        last_catch, last_effort = recent_mean(catch, 1), recent_mean(effort * (catch > 0), 1)
        return last_effort * ratio(tac, last_catch.sum(axis=1))[:, None]
    alone = [
        effort_for(share * tac, catch[..., [fleet]], effort[..., [fleet]], None)
        for fleet, share in enumerate(shares)
    ]
    return np.concatenate(alone, axis=1)
