"""Drawing again for replicates that cannot have had the recorded history.

A replicate's next draw has its own address, so what it ends up with depends on no other replicate.
"""

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Integers
from mse.numerics.random import Streams
from mse.operating.history.source import ImpossibleDraws
from mse.operating.inputs import ModelInputs
from mse.operating.model import OperatingModel
from mse.settings.draws import Draws
from mse.settings.scenario import Projection

_MOST_DRAWS = 200
_NEXT_DRAW = 2**32
_TRIAL_DRAWS, _LEAST_ACCEPTED = 50, 0.15


def base_model(inputs: ModelInputs, projection: Projection | None = None) -> OperatingModel:
    """The base case, which has nothing to draw again."""
    try:
        return OperatingModel(inputs, Draws(), projection)
    except ImpossibleDraws as impossible:
        raise impossible.reason from None


def drawn_model(
    inputs: ModelInputs, streams: Streams, projection: Projection
) -> tuple[OperatingModel, Integers]:
    """The model for a block, and how many draws each replicate had to give up."""
    rejected, pending = np.zeros_like(streams.replicates), np.arange(streams.replicates.size)
    while True:
        addresses = (streams.replicates + _NEXT_DRAW * rejected)[pending]
        try:
            model = OperatingModel(inputs, Draws(Streams(streams.seed, addresses)), projection)
        except ImpossibleDraws as impossible:
            pending = pending[impossible.rows]
            rejected[pending] += 1
            if rejected.max() >= _MOST_DRAWS:
                raise impossible.reason from None
            continue
        if pending.size == rejected.size:
            return model, rejected
        pending = np.arange(rejected.size)


def check_draws(inputs: ModelInputs, seed: int) -> None:
    """Refuse, before any run, a model most of whose draws are impossible."""
    if not inputs.source.rejects_draws:
        return
    try:
        OperatingModel(inputs, Draws(Streams(seed, np.arange(_TRIAL_DRAWS))))
    except ImpossibleDraws as impossible:
        if 1 - impossible.rows.mean() < _LEAST_ACCEPTED:
            reason = impossible.reason
            problem = f"in {impossible.rows.sum()} of {_TRIAL_DRAWS} trial draws, {reason.problem}"
            raise SettingError(problem, reason.fix, reason.key) from None
