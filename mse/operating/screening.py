"""Drawing again for replicates that cannot have had the recorded history.

A replicate's next draw has its own address, so what it ends up with depends on no other replicate.
"""

from dataclasses import replace

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Integers
from mse.numerics.random import Streams
from mse.operating.history.index_faults import Faults
from mse.operating.history.real_indices import Residuals
from mse.operating.history.source import ImpossibleDraws
from mse.operating.inputs import ModelInputs
from mse.operating.model import OperatingModel
from mse.settings.draws import NEXT_DRAW, Draws
from mse.settings.scenario import Projection

_MOST_DRAWS = 2000  # for one replicate
_MOST_AT_ONCE = 200  # trial draws in a block
_TRIAL = 50, 0.15  # the draws that check a model, and the least share of them to pass
_SCREENED_TRIAL = 200, 0.02  # a screen is meant to refuse most
_LEEWAY = 0.15  # on the log scale, by which a replicate may miss an index more than the base case
_ASSESSED_LEEWAY = 0.35  # the same, where an assessment has already weighed that index


def base_model(inputs: ModelInputs, projection: Projection | None = None) -> OperatingModel:
    """The base case, which has nothing to draw again."""
    try:
        return OperatingModel(inputs, Draws(), projection)
    except ImpossibleDraws as impossible:
        raise impossible.refusal() from None


def drawn_model(
    inputs: ModelInputs, streams: Streams, projection: Projection | None, is_tested: bool = True
) -> tuple[OperatingModel, Integers]:
    """The model for a block, and how many draws each replicate had to give up."""
    rejected, pending = np.zeros_like(streams.replicates), np.arange(streams.replicates.size)

    def model(rows: Integers, attempts: Integers) -> OperatingModel:
        first = Streams(streams.seed, streams.replicates[rows])
        again = Streams(streams.seed, first.replicates + NEXT_DRAW * attempts)
        draws = Draws(again, first, int(inputs.years[-1]) + 1) if attempts.any() else Draws(first)
        found = OperatingModel(inputs, replace(draws, ties=inputs.ties), projection)
        if is_tested and _is_tested(inputs) and (failed := _contradicts(found)).any():
            problem, fix = "the history contradicts a real index", "narrow the drawn parameters"
            raise ImpossibleDraws(failed, SettingError(problem, fix, ("history", "indices")))
        return found

    every, tries = pending, 1
    while True:  # a draw that passes one test may fail the next, so the whole block is tried last
        is_whole = pending.size == 0 or not rejected.any()
        rows, count = (every, 1) if is_whole else (pending, tries)
        try:
            found = model(np.repeat(rows, count), (rejected[rows, None] + np.arange(count)).ravel())
        except ImpossibleDraws as impossible:
            failed = impossible.rows.reshape(-1, count)
            rejected[rows] += np.where(failed.all(axis=1), count, failed.argmin(axis=1))
            pending = rows[failed.all(axis=1)]
            if rejected.max() >= _MOST_DRAWS:
                raise impossible.refusal() from None
            if inputs.source.history.screen or _is_unfitted(inputs):  # most draws may fail
                tries = min(4 * tries, max(_MOST_AT_ONCE // max(pending.size, 1), 1))
            continue
        if is_whole:
            return found, rejected
        pending = pending[:0]


def unscreened_share(inputs: ModelInputs) -> float:
    """That of the draws which contradict the real indices, if so many do that all are kept."""
    return _failing_share(inputs) if _is_unfitted(inputs) and not _is_tested(inputs) else 0.0


def _is_unfitted(inputs: ModelInputs) -> bool:
    """Whether the past is drawn with no regard to the real indices, and `screen` is not set."""
    source = inputs.source
    is_left_open = "screen" not in source.history.model_fields_set and bool(inputs.real.indices)
    return is_left_open and not source.fits_recruitment and not inputs.settings.is_fitted


def _is_tested(inputs: ModelInputs) -> bool:
    if "screen" in inputs.source.history.model_fields_set or not inputs.real.indices:
        return False
    return not _is_unfitted(inputs) or 1 - _failing_share(inputs) >= _TRIAL[1]


def _failing_share(inputs: ModelInputs) -> float:
    if "share" not in inputs.kept:
        model = drawn_model(inputs, Streams(0, np.arange(_TRIAL[0])), None, is_tested=False)[0]
        inputs.kept["share"] = float(_contradicts(model).mean())
    return float(inputs.kept["share"])


def _contradicts(model: OperatingModel) -> Booleans:
    """The replicates that fail the test of any index, and clearly worse than the base case does."""
    inputs, failed = model.inputs, np.zeros(model.r0.size, dtype=bool)
    if "base" not in inputs.kept:
        inputs.kept["base"] = _faults(base_model(inputs))
    leeway = _ASSESSED_LEEWAY if inputs.source.history.uncertainty else _LEEWAY
    for ours, base in zip(_faults(model), inputs.kept["base"], strict=True):
        failed |= (ours.is_found & (np.abs(ours.size) > np.abs(base.size) + leeway)).any(axis=1)
    return failed


def _faults(model: OperatingModel) -> list[Faults]:
    indices = model.inputs.source.real_indices
    pairs = zip(indices, Residuals(indices, model).of(model.history), strict=True)
    return [Faults.of(index.years, residuals, index.errors.mean()) for index, residuals in pairs]


def check_draws(inputs: ModelInputs, seed: int) -> None:
    """Refuse, before any run, a model most of whose draws are impossible."""
    if not inputs.source.rejects_draws:
        return
    count, least = _SCREENED_TRIAL if inputs.source.history.screen else _TRIAL
    try:
        OperatingModel(inputs, Draws(Streams(seed, np.arange(count)), ties=inputs.ties))
    except ImpossibleDraws as impossible:
        if 1 - impossible.rows.mean() < least:
            reason = impossible.reason
            problem = f"in {impossible.rows.sum()} of {count} trial draws, {reason.problem}"
            raise SettingError(problem, reason.fix, reason.key) from None
