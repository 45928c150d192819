"""A Metropolis move that changes the process variance and the states together.

The states' wiggles pin the variance, and the variance pins the wiggles, so a sampler that follows
gradients shifts the pair only slowly. Under the normal approximation at the mode, each principal
axis of the states has a known mean and spread at any variance. This move proposes a new variance,
and carries the point to the same standardised place along every axis.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.bsp.model import PROCESS
from mse.estimation.bsp.posterior import Posterior, cost, integrated_cost
from mse.numerics import priors
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner
from mse.numerics.random import Generator, gamma, normal, uniform

_TRIES = 4


class Axes(NamedTuple):
    """Axes w, with point = centre + vectors^T w, on which the approximation is standard normal."""

    centre: Floats
    vectors: Floats  # (axis, place)
    inverse: Floats  # (axis, place): w = inverse (point - centre)
    share: Floats  # of each axis's precision that is owed to the process
    pull: Floats  # the slope of the process's cost along each axis
    variance: float  # at the mode
    jump: float  # the sd of a proposal, in the variance's z; 0 turns the move off
    work: Floats  # (4, place)


def principal_axes(
    centre: Floats,
    covariance: Floats,
    slopes: Floats,
    residuals: Floats,
    variance: float,
    jump: float,
) -> Axes:
    """From the approximation, and the process residuals at its centre with their slopes."""
    factor = np.linalg.cholesky(covariance)
    scaled = slopes @ factor / math.sqrt(variance)
    share, turn = np.linalg.eigh(scaled.T @ scaled)
    vectors, pull = factor @ turn, (scaled @ turn).T @ residuals / math.sqrt(variance)
    inverse, work = dense(np.linalg.inv(vectors)), np.zeros((4, centre.size))
    return Axes(centre, dense(vectors.T), inverse, np.clip(share, 0, 1), pull, variance, jump, work)


@inner
def _joint_cost(posterior: Posterior, point: Floats, z: float, scratch: Floats) -> float:
    """The cost of a point and the variance's z, with an integrated variance put back."""
    if posterior.place[PROCESS] >= 0:
        point[posterior.place[PROCESS]] = z
        return cost(posterior, point, scratch)
    prior, states = posterior.model.priors[PROCESS], posterior.shocks.shape[1]
    total, squares, own = (
        cost(posterior, point, scratch),
        posterior.squares[PROCESS],
        priors.at(prior, z),
    )
    total += own.cost + 0.5 * (states * z + squares / own.value)
    return total - integrated_cost(prior, states, squares)[0]


@inner
def rescale(posterior: Posterior, axes: Axes, point: Floats, generator: Generator) -> None:
    """Try the move a few times, changing `point` in place."""
    prior, place, size = posterior.model.priors[PROCESS], posterior.place[PROCESS], point.size
    w, moved, trial, scratch = axes.work[0], axes.work[1], axes.work[2], axes.work[3]
    z = point[place]
    if place < 0:
        cost(posterior, point, scratch)
        shape = prior[1] + 0.5 * posterior.shocks.shape[1]
        z = math.log((prior[2] + 0.5 * posterior.squares[PROCESS]) / gamma(generator, shape))
    now = _joint_cost(posterior, point, z, scratch)
    for axis in range(size):
        total = 0.0
        for i in range(size):
            total += axes.inverse[axis, i] * (point[i] - axes.centre[i])
        w[axis] = total

    for _ in range(_TRIES):
        new_z = z + axes.jump * normal(generator)
        old = axes.variance / priors.at(prior, z).value - 1.0
        new = axes.variance / priors.at(prior, new_z).value - 1.0
        stretch = 1.0
        for i in range(size):
            trial[i] = point[i]
        for axis in range(size):
            before, after = 1.0 + old * axes.share[axis], 1.0 + new * axes.share[axis]
            factor = math.sqrt(before / after)
            departure = w[axis] + old * axes.pull[axis] / before
            moved[axis] = departure * factor - new * axes.pull[axis] / after
            stretch *= factor
            change, vector = moved[axis] - w[axis], axes.vectors[axis]
            for i in range(size):
                trial[i] += change * vector[i]
        proposed = _joint_cost(posterior, trial, new_z, scratch)
        if math.log(uniform(generator)) < now - proposed + math.log(stretch) and stretch < math.inf:
            z, now = new_z, proposed
            for i in range(size):
                point[i], w[i] = trial[i], moved[i]
