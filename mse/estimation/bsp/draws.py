"""Draws of a production model: by MCMC, or from the normal approximation at a mode."""

from typing import NamedTuple

import numpy as np

from mse.biology.production import equilibrium_depletion, project_biomass
from mse.estimation.bsp.model import INITIAL, OBSERVATION, PROCESS, K, Model, R
from mse.estimation.bsp.modes import state_space_mode
from mse.estimation.bsp.state_space import Fit
from mse.numerics import priors
from mse.numerics.arrays import Floats, dense

_NORMAL_DRAWS = 4000


class Draws(NamedTuple):
    """Arrays by (chain, draw)."""

    x: Floats  # and by state
    values: Floats  # and by parameter
    catch: Floats  # and by year

    def quantities(self, shape: float) -> dict[str, Floats]:
        """The named results that are single numbers."""
        k, r = self.values[..., K], self.values[..., R]
        b_msy = k * equilibrium_depletion(1.0, shape)
        return {
            "k": k,
            "r": r,
            "msy": b_msy * r / shape,
            "b_msy": b_msy,
            "f_msy": r / shape,
            "initial_depletion": self.values[..., INITIAL],
            "process_variance": self.values[..., PROCESS],
            "depletion": np.exp(self.x[..., -2]),
            "next_biomass": k * np.exp(self.x[..., -1]),
        }


def at_points(model: Model, x: Floats, z: Floats) -> Draws:
    """Draws from states and parameters' z by (draw, ...), as one chain with the reported catch."""
    values = [
        priors.values(model.priors[min(j, OBSERVATION)], dense(z[:, j])) for j in range(z.shape[1])
    ]
    catch = dense(np.r_[model.catch, model.later_catch][: x.shape[1] - 1], (1, *x[:, 1:].shape))
    return Draws(x[None], np.stack(values, axis=-1)[None], catch)


def approximation(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """A `map` fit's mean and covariance of the states and every z; and the process rows' slopes."""
    slopes = np.zeros((fit.rows.weight.size, fit.u.size))
    np.add.at(slopes, (np.arange(len(slopes))[:, None], fit.rows.columns), fit.rows.slopes)
    inverse = np.linalg.inv((slopes.T * fit.rows.weight) @ slopes + np.diag(fit.curvature))
    kept = fit.u.size - fit.z.size + 1
    covariance, factor = np.zeros((kept + fit.z.size,) * 2), np.tril(fit.information)
    covariance[:kept, :kept] = inverse[:kept, :kept]
    covariance[kept:, kept:] = np.linalg.inv(factor @ factor.T)
    process = np.pad(slopes[: kept - PROCESS, :kept], ((0, 0), (0, fit.z.size)))
    return np.r_[fit.u[:kept], fit.z], covariance, process


def around_mode(model: Model, random: np.random.Generator) -> Draws:
    """Normal draws about a `map` fit that has converged."""
    centre, covariance, _ = approximation(state_space_mode(model)[0])
    points = random.multivariate_normal(centre, covariance, _NORMAL_DRAWS, method="cholesky")
    draws = at_points(model, *np.split(points, [model.catch.size + 1], axis=1))
    return carry_forward(model, draws, random)


def carry_forward(model: Model, draws: Draws, random: np.random.Generator) -> Draws:
    """Add the states after the last index, with process error and catch error."""
    k, r, variance = dense(draws.values[..., [K, R, PROCESS]].reshape(-1, 3).T)
    shape = draws.x.shape[:2]
    errors = random.uniform(-1, 1, (k.size, model.later_catch.size))
    catch, states = model.later_catch * (1 + model.catch_error * errors), [draws.x[..., -1].ravel()]
    for taken in catch.T:
        start, curve = k * np.exp(states[-1]), np.full(k.size, model.shape)
        expected = project_biomass(start, k, r, curve, dense(taken[:, None]))[:, 1] / k
        states.append(random.normal(np.log(expected), np.sqrt(variance)))
    x = np.concatenate([draws.x, np.stack(states, axis=1).reshape(*shape, -1)[..., 1:]], axis=2)
    catch = np.concatenate([draws.catch, catch.reshape(*shape, model.later_catch.size)], axis=2)
    return Draws(x, draws.values, catch)
