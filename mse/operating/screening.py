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

_MOST_DRAWS = 2000  # for one replicate
_MOST_AT_ONCE = 200  # trial draws in a block
_NEXT_DRAW = 2**32  # is added to a replicate's address for each attempt
_TRIAL = 50, 0.15  # the draws that check a model, and the least share of them to pass
_SCREENED_TRIAL = 200, 0.02  # a screen is meant to refuse most
_FITTED_TRIAL = 3, 0.3  # a fit is slow


def base_model(inputs: ModelInputs, projection: Projection | None = None) -> OperatingModel:
    """The base case, which has nothing to draw again."""
    try:
        return OperatingModel(inputs, Draws(), projection)
    except ImpossibleDraws as impossible:
        raise impossible.refusal() from None


def drawn_model(
    inputs: ModelInputs, streams: Streams, projection: Projection
) -> tuple[OperatingModel, Integers]:
    """The model for a block, and how many draws each replicate had to give up."""
    rejected, pending = np.zeros_like(streams.replicates), np.arange(streams.replicates.size)

    def model(rows: Integers, attempts: Integers) -> OperatingModel:
        first = Streams(streams.seed, streams.replicates[rows])
        again = Streams(streams.seed, first.replicates + _NEXT_DRAW * attempts)
        draws = Draws(again, first, int(inputs.years[-1]) + 1) if attempts.any() else Draws(first)
        return OperatingModel(inputs, draws, projection)

    tries = 1
    while pending.size:
        attempts = (rejected[pending, None] + np.arange(tries)).ravel()
        try:
            found = model(np.repeat(pending, tries), attempts)
        except ImpossibleDraws as impossible:
            failed = impossible.rows.reshape(-1, tries)
            rejected[pending] += np.where(failed.all(axis=1), tries, failed.argmin(axis=1))
            pending = pending[failed.all(axis=1)]
            if rejected.max() >= _MOST_DRAWS:
                raise impossible.refusal() from None
            if inputs.source.history.screen:  # most draws fail, so try several at once
                tries = min(4 * tries, max(_MOST_AT_ONCE // max(pending.size, 1), 1))
            continue
        if not attempts.any():
            return found, rejected
        break
    return model(np.arange(rejected.size), rejected), rejected


def check_draws(inputs: ModelInputs, seed: int) -> None:
    """Refuse, before any run, a model most of whose draws are impossible."""
    if not inputs.source.rejects_draws:
        return
    count, least = _SCREENED_TRIAL if inputs.source.history.screen else _TRIAL
    count, least = _FITTED_TRIAL if inputs.settings.is_fitted_to_indices else (count, least)
    try:
        OperatingModel(inputs, Draws(Streams(seed, np.arange(count))))
    except ImpossibleDraws as impossible:
        if 1 - impossible.rows.mean() < least:
            reason = impossible.reason
            problem = f"in {impossible.rows.sum()} of {count} trial draws, {reason.problem}"
            raise SettingError(problem, reason.fix, reason.key) from None
