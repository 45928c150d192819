"""The `mcmc` method: warming up and running the chains.

The states' wiggles pin the process variance, and the variance pins the wiggles, so a sampler that
follows gradients shifts the pair only slowly. So between its paths, a Metropolis move changes them
together. Under the normal approximation at the mode, each principal axis of the states has a known
mean and spread at any variance. The move proposes a new variance, and carries the point to the
same standardised place along every axis.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.estimation.bsp.draws import Draws, approximation, carry_forward
from mse.estimation.bsp.model import PROCESS, BspModel
from mse.estimation.bsp.modes import state_space_mode
from mse.estimation.bsp.posterior import Posterior, cost, joint_cost, move_catches, new_posterior
from mse.numerics import priors, sampler
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import spans
from mse.numerics.random import Generator, gamma, normal, uniform
from mse.numerics.vectors import add_rows, assign, dot

_TRIES = 4  # of the move, before each path


class Record(NamedTuple):
    """The draws of one chain or, with a further first axis, of all."""

    points: Floats  # (draw, place)
    squares: Floats  # (draw, parameter)
    catch: Floats  # (draw, year)
    cost: Floats
    diverged: Floats


class Sample(NamedTuple):
    """The draws of several chains, and how each draw went."""

    draws: Draws
    cost: Floats
    diverged: Floats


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


@inner
def _rescale(posterior: Posterior, axes: Axes, point: Floats, generator: Generator) -> None:
    """Try the move of the variance and states a few times, changing `point` in place."""
    prior, place, size = posterior.model.priors[PROCESS], posterior.place[PROCESS], point.size
    w, moved, trial, scratch = axes.work[0], axes.work[1], axes.work[2], axes.work[3]
    z = point[place]
    if place < 0:
        cost(posterior, point, scratch)
        shape = prior[1] + 0.5 * posterior.shocks.shape[1]
        z = math.log((prior[2] + 0.5 * posterior.squares[PROCESS]) / gamma(generator, shape))
    now = joint_cost(posterior, point, z, scratch)
    for i in spans(0, size):
        scratch[i] = point[i] - axes.centre[i]
    for axis in range(size):
        w[axis] = dot(axes.inverse[axis], scratch, size)

    for _ in range(_TRIES):
        new_z = z + axes.jump * normal(generator)
        old = axes.variance / priors.at(prior, z).value - 1.0
        new = axes.variance / priors.at(prior, new_z).value - 1.0
        stretch = 1.0
        for axis in range(size):
            before, after = 1.0 + old * axes.share[axis], 1.0 + new * axes.share[axis]
            factor = math.sqrt(before / after)
            departure = w[axis] + old * axes.pull[axis] / before
            moved[axis] = departure * factor - new * axes.pull[axis] / after
            stretch *= factor
            scratch[axis] = moved[axis] - w[axis]
        assign(1.0, point, trial, size)
        add_rows(scratch, axes.vectors, trial, size)
        proposed = joint_cost(posterior, trial, new_z, scratch)
        if math.log(uniform(generator)) < now - proposed + math.log(stretch) and stretch < math.inf:
            z, now = new_z, proposed
            assign(1.0, trial, point, size)
            assign(1.0, moved, w, size)


@kernel
def _run_chain(
    posterior: Posterior, axes: Axes, chain: sampler.Chain, adapting: bool, record: Record
) -> None:
    """Fill the record, tuning the step on the way if `adapting`."""
    draws, first_step = record.cost.size, chain.scalars[sampler.STEP]
    cost(posterior, chain.x, chain.gradient)
    for draw in range(draws):
        if posterior.model.catch_error > 0.0:
            move_catches(posterior, chain.x, chain.gradient, chain.generator)
        if axes.jump > 0.0:
            _rescale(posterior, axes, chain.x, chain.generator)
        sampler.begin(chain, cost(posterior, chain.x, chain.gradient))
        while sampler.extend(chain, cost(posterior, chain.x, chain.gradient)):
            pass
        if adapting:
            sampler.adapt(chain, draw, draws, first_step)
        record.cost[draw] = cost(posterior, chain.x, chain.gradient)
        record.diverged[draw] = chain.scalars[sampler.DIVERGED]
        assign(1.0, chain.x, record.points[draw], chain.x.size)
        assign(1.0, posterior.squares, record.squares[draw], posterior.squares.size)
        assign(1.0, posterior.catch, record.catch[draw], posterior.catch.size)


def _first_guess(posterior: Posterior) -> tuple[Floats, Axes]:
    """The covariance of a point and its axes, from the `map` fit; a rough one if that fails."""
    model, states = posterior.model, posterior.model.catch.size + 1
    kept = np.r_[np.arange(states), states + np.flatnonzero(posterior.place >= 0)]
    fit, objective = state_space_mode(model)
    centre, work = np.r_[fit.u[: states + PROCESS], fit.z][kept], np.zeros((4, kept.size))
    if not np.isfinite(objective):
        rough, none = 0.01 * np.eye(kept.size), np.zeros(kept.size)
        return rough, Axes(np.nan_to_num(centre), rough, rough, none, none, 1.0, 0.0, work)
    _, covariance, slopes = approximation(fit)
    is_fixed = model.priors[PROCESS, 0] == priors.FIXED
    jump = 0.0 if is_fixed else 2 * math.sqrt(covariance[states + PROCESS, states + PROCESS])
    variance = priors.at(model.priors[PROCESS], fit.z[0]).value
    covariance = covariance[np.ix_(kept, kept)]
    factor = np.linalg.cholesky(covariance)
    scaled = slopes[:, kept] @ factor / math.sqrt(variance)
    share, turn = np.linalg.eigh(scaled.T @ scaled)
    pull = (scaled @ turn).T @ fit.rows.residual[0, :states] / math.sqrt(variance)
    vectors, inverse = dense((factor @ turn).T), dense(np.linalg.inv(factor @ turn))
    return covariance, Axes(centre, vectors, inverse, share.clip(0, 1), pull, variance, jump, work)


def sample_chains(
    model: BspModel, chains: int, warmup: int, draws: int, random: np.random.Generator
) -> Sample:
    """Start from scattered points about the mode, and learn the posterior's shape in warm-up."""
    posteriors = [new_posterior(model) for _ in range(chains)]
    covariance, axes = _first_guess(posteriors[0])
    generators = random.integers(2**64, size=(chains, 1), dtype=np.uint64)
    points = random.multivariate_normal(axes.centre, covariance, chains, method="cholesky")
    size, step = axes.centre.size, 0.1

    for stage, length in enumerate((warmup // 4, warmup // 2, warmup // 4, draws)):
        scale, shape = sampler.scale_of(covariance), (chains, length)
        record = Record(
            points=np.zeros((*shape, size)),
            squares=np.zeros((*shape, posteriors[0].squares.size)),
            catch=np.zeros((*shape, model.catch.size)),
            cost=np.zeros(shape),
            diverged=np.zeros(shape),
        )
        steps = []
        for i, posterior in enumerate(posteriors):
            chain = sampler.new_chain(dense(points[i]), scale, step, generators[i])
            _run_chain(posterior, axes, chain, stage < 3, Record(*(part[i] for part in record)))
            steps.append(chain.scalars[sampler.STEP])
        points, step = record.points[:, -1], float(np.median(steps))
        if stage < 2:
            seen = record.points[:, length // 5 :].reshape(-1, size)
            trust = len(seen) / (len(seen) + 4 * size)
            covariance = trust * np.cov(seen.T) + (1 - trust) * covariance
    found = carry_forward(model, _complete(posteriors[0], record, random), random)
    return Sample(found, record.cost, record.diverged)


def _complete(posterior: Posterior, record: Record, random: np.random.Generator) -> Draws:
    """Give each draw its parameters, drawing an integrated variance from its conditional."""
    model, shape = posterior.model, record.cost.shape
    states, values = model.catch.size + 1, []
    counts = np.r_[[0] * PROCESS, states, np.maximum(np.diff(model.starts) - 1, 0)]
    for j, (place, prior) in enumerate(zip(posterior.place, model.priors, strict=True)):
        if place >= 0 or prior[0] == priors.FIXED:
            z = dense(record.points[..., place]).ravel()
            values.append(priors.values(prior, z).reshape(shape))
        else:
            scale = prior[2] + 0.5 * record.squares[..., j]
            values.append(scale / random.gamma(prior[1] + 0.5 * counts[j], size=shape))
    return Draws(record.points[..., :states], np.stack(values, axis=-1), record.catch)
