"""From a rule's advice to a TAC."""

import numpy as np

from mse.numerics.arrays import Floats
from mse.settings.scenario import ProcedureSettings


def set_tac(advice: Floats, last_tac: Floats, settings: ProcedureSettings) -> Floats:
    """Apply the change limits, or the fallback where the advice is NaN; then the bounds.

    A fraction does not limit the rise from a TAC of zero, or a closed fishery could never reopen.
    """
    change, tac = settings.max_change, advice
    if change.up is not None:
        tac = np.where(last_tac > 0, np.minimum(tac, (1 + change.up) * last_tac), tac)
    if change.down is not None:
        tac = np.maximum(tac, (1 - change.down) * last_tac)
    if change.up_tonnes is not None:
        tac = np.minimum(tac, last_tac + change.up_tonnes)
    if change.down_tonnes is not None:
        tac = np.maximum(tac, last_tac - change.down_tonnes)
    tac = np.where(np.isnan(advice), settings.fallback.multiplier * last_tac, tac)
    return np.clip(tac, settings.min_tac, settings.max_tac)
