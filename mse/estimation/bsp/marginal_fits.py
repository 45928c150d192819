"""Fits by the `laplace` method: their starts, their status, and what an assessment reports."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mse.biology.production import equilibrium_depletion
from mse.estimation.bsp.laplace import Mode, Options, laplace_mode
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
from mse.estimation.bsp.modes import LEAST_BIOMASS, NEAR_BOUND
from mse.estimation.estimates.biomass import biomass_series
from mse.estimation.fitting.indices import fit_index
from mse.estimation.report import Parameter
from mse.estimation.status import Status
from mse.numerics import priors
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Index

_K_STARTS = (1.0, 3.0, 0.4)  # multiples of the prior's centre
_Z_95 = 1.959964


class MarginalFit(NamedTuple):
    """One replicate. `mode` is None if there are too few data."""

    status: Status
    model: Model
    options: Options
    mode: Mode | None

    def values(self, z: Floats) -> dict[str, float]:
        """The parameters, and what follows from them."""
        each = [
            priors.at(self.model.priors[min(j, OBSERVATION)], own).value for j, own in enumerate(z)
        ]
        k, shape = each[K], self.model.shape
        r = each[R] / (k * self.options.msy_per_r) if self.options.msy_per_r else each[R]
        b_msy = k * float(equilibrium_depletion(1.0, shape))
        found = {"k": k, "r": r, "msy": b_msy * r / shape, "b_msy": b_msy, "f_msy": r / shape}
        found |= {"initial_depletion": each[INITIAL], "process_variance": each[PROCESS]}
        return found | {str(i): own for i, own in enumerate(each[OBSERVATION:])}


def marginal_fit(block: Block, row: int, options: Options) -> MarginalFit:
    """From the first start that settles. Every year has a state, so that each has an error."""
    model = model_of(block, row)
    model = model._replace(catch=dense(block.catch[row]), later_catch=model.later_catch[:0])
    if not has_enough(model):
        return MarginalFit(Status.TOO_FEW_DATA, model, options, None)
    coded = model.priors[np.minimum(np.arange(OBSERVATION + model.starts.size - 1), OBSERVATION)]
    free, z = np.flatnonzero(coded[:, 0] != priors.FIXED), dense([*map(priors.centre, coded)])
    z[PROCESS:] = [
        priors.position(own, 0.03) if own[0] == priors.INVERSE_GAMMA else at
        for own, at in zip(coded[PROCESS:], z[PROCESS:], strict=True)
    ]
    z[:PROCESS] += model.jitters * (coded[:PROCESS, 0] != priors.FIXED)
    for times in _K_STARTS:
        start = z + math.log(times) * (np.arange(z.size) == K) * (K in free)
        if math.isfinite((mode := laplace_mode(model, options, start, free)).objective):
            break
    status = Status.OK if math.isfinite(mode.objective) else Status.NOT_CONVERGED
    is_bounded = np.isin(coded[:PROCESS, 0], (priors.UNIFORM, priors.LOG_UNIFORM))
    if status == Status.OK and (is_bounded & (np.abs(mode.z[:PROCESS]) > NEAR_BOUND)).any():
        status = Status.AT_BOUND
    if status == Status.OK and (np.exp(mode.log_biomass[:-1]) < LEAST_BIOMASS * model.catch).any():
        status = Status.CATCH_NOT_TAKEN
    return MarginalFit(status, model, options, mode)


def summarise_fit(fit: MarginalFit, mode: Mode, indices: Mapping[str, Index]) -> dict[str, Any]:
    """Fields of an `Assessment`. Errors are by the delta method, and intervals are lognormal."""

    def parameter(value: float, sd: float) -> Parameter:
        return Parameter(
            value, value * sd, value * math.exp(-_Z_95 * sd), value * math.exp(_Z_95 * sd)
        )

    found, steps = (
        fit.values(mode.z),
        [fit.values(mode.z + 1e-6 * own) for own in np.eye(mode.z.size)],
    )
    names = {str(i): f"observation_variance_{name}" for i, name in enumerate(indices)}
    parameters = {}
    for name, value in found.items():
        slopes = dense([math.log(own[name] / value) / 1e-6 if value else 0.0 for own in steps])
        parameters[names.get(name, name)] = parameter(
            value, math.sqrt(slopes @ mode.covariance @ slopes)
        )
    biomass, sd = np.exp(mode.log_biomass), np.sqrt(mode.variance)
    parameters["last_biomass"], parameters["next_biomass"] = map(parameter, biomass[-2:], sd[-2:])
    parameters["depletion"] = Parameter(biomass[-2] / found["k"])
    series = biomass_series(
        biomass[:-1], fit.model.catch, dense(found["k"]), dense(found["r"]), fit.model.shape
    )
    spread = np.exp(_Z_95 * sd[:-1])
    for name in ("biomass", "harvest_rate"):
        series |= {f"{name}_lower": series[name] / spread, f"{name}_upper": series[name] * spread}
    change = np.diff(mode.log_biomass)
    fits = {
        name: fit_index(own, biomass[:-1] * np.exp(own.time * change))
        for name, own in indices.items()
    }
    return {
        "parameters": parameters,
        "series": series,
        "indices": {n: own for n, own in fits.items() if own},
    }
