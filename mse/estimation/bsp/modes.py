"""The two methods that find a mode, for a block of replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.biology.production import next_depletion
from mse.estimation.bsp.model import (
    INITIAL,
    OBSERVATION,
    PROCESS,
    Block,
    K,
    Model,
    R,
    has_enough,
    model_of,
)
from mse.estimation.bsp.state_space import Fit, new_fit, settle
from mse.estimation.status import Status
from mse.numerics import priors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import log, spans

LEAST_BIOMASS = 0.5  # as a share of the year's catch
_WARM_LOG_VARIANCE = -10.0
NEAR_BOUND = 5.3  # a logit: within 0.5% of the range from its end


class Modes(NamedTuple):
    """The results, by replicate."""

    status: Integers
    objective: Floats
    x: Floats  # (replicate, state)
    z: Floats  # (replicate, parameter)


def new_modes(block: Block) -> Modes:
    """Room for the results."""
    size, indices, years = block.log_index.shape
    status = np.full(size, Status.TOO_FEW_DATA.value, dtype=np.int64)
    x, z = np.full((size, years + 1), np.nan), np.zeros((size, OBSERVATION + indices))
    return Modes(status, np.full(size, np.nan), x, z)


@inner
def _trace(model: Model, z: Floats, x: Floats, to_the_end: bool) -> bool:
    """Fill `x` with the path that has no process error. True if it bears the catches with ease.

    If it does not, `x` is filled only `to_the_end`.
    """
    k, r = priors.at(model.priors[K], z[K]).value, priors.at(model.priors[R], z[R]).value
    p, easy = priors.at(model.priors[INITIAL], z[INITIAL]).value, True
    x[0], least = p, math.exp(-1.5) * p
    for t in range(model.catch.size):
        easy &= model.catch[t] / k < 0.5 * p
        p = next_depletion(p, r, model.shape, model.catch[t] / k)[0]
        x[t + 1] = p
        easy &= p > least
        if not (easy or to_the_end):
            return False
    for own in spans(0, x.size):
        x[own] = log(x[own])
    return easy


@kernel
def state_space_mode(model: Model) -> tuple[Fit, float]:
    """One replicate's fit and objective, from the first of three starts that settles."""
    x, z = np.zeros(model.catch.size + 1), np.zeros(PROCESS)
    usual_r = priors.at(model.priors[R], priors.centre(model.priors[R])).value
    z[INITIAL] = priors.centre(model.priors[INITIAL])
    for productivity in (1.0, 0.3, 2.0):
        z[R] = priors.position(model.priors[R], productivity * usual_r)
        k = model.catch.sum() / model.catch.size
        for attempt in range(80):
            z[K] = priors.position(model.priors[K], k)
            if _trace(model, z, x, attempt == 79):
                break
            k *= 1.25
        fit = new_fit(model, x, z + model.jitters)
        objective = settle(model, fit)
        if math.isfinite(objective):
            break
    return fit, objective


@kernel
def find_modes(block: Block, modes: Modes) -> None:
    """Fit each replicate: from the path and parameters that `modes` holds, if any; else afresh."""
    for row in range(modes.status.size):
        model = model_of(block, row)
        states = model.catch.size + 1
        for attempt in range(0 if math.isfinite(modes.x[row, 0]) else 1, 2 * has_enough(model)):
            if attempt == 0:
                fit = new_fit(model, modes.x[row, :states], modes.z[row, :PROCESS])
                objective = _settle_from(model, fit, modes.z[row])
            else:
                fit, objective = state_space_mode(model)
            modes.objective[row] = objective
            for j in range(modes.z.shape[1]):
                modes.z[row, j] = fit.u[states + j] if j < PROCESS else fit.z[j - PROCESS]
            _judge(model, fit.u[:states], math.isfinite(objective), modes, row)
            if modes.status[row] == Status.OK.value:
                break


@inner
def _settle_from(model: Model, fit: Fit, z: Floats) -> float:
    """The process variance starts loose enough for the path to take in the new years."""
    fit.z[0] = _WARM_LOG_VARIANCE
    for j in range(1, fit.z.size):
        fit.z[j] = z[PROCESS + j]
    return settle(model, fit)


@inner
def _judge(model: Model, x: Floats, found: bool, modes: Modes, row: int) -> None:
    """Set a fit's status, and carry its path on by `next_depletion` to the end of the catches."""
    status = Status.OK.value if found else Status.NOT_CONVERGED.value
    for j in range(PROCESS if found else 0):
        kind = model.priors[j, 0]
        bounded = kind == priors.UNIFORM or kind == priors.LOG_UNIFORM
        if bounded and abs(modes.z[row, j]) > NEAR_BOUND:
            status = Status.AT_BOUND.value
    k = priors.at(model.priors[K], modes.z[row, K]).value
    r, path = priors.at(model.priors[R], modes.z[row, R]).value, modes.x[row]
    path[0] = x[0]
    for t in range(1, path.size):
        p = math.exp(path[t - 1])
        catch = model.catch[t - 1] if t < x.size else model.later_catch[t - x.size]
        path[t] = x[t] if t < x.size else math.log(next_depletion(p, r, model.shape, catch / k)[0])
        if k * p < LEAST_BIOMASS * catch:
            status = Status.CATCH_NOT_TAKEN.value
    modes.status[row] = status
