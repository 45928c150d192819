"""The `mcmc` method: warming up and running the chains."""

from typing import NamedTuple

import numpy as np

from mse.estimation.bsp.draws import Draws, approximation, carry_forward
from mse.estimation.bsp.model import OBSERVATION, PROCESS, Model
from mse.estimation.bsp.modes import state_space_mode
from mse.estimation.bsp.posterior import Posterior, cost, new_posterior, update_catches
from mse.estimation.bsp.rescale import Axes, principal_axes, rescale
from mse.numerics import priors, sampler
from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import kernel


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


@kernel
def _run_chain(
    posterior: Posterior, axes: Axes, chain: sampler.Chain, adapting: bool, record: Record
) -> None:
    """Fill the record, tuning the step on the way if `adapting`."""
    draws, first_step = record.cost.size, chain.scalars[sampler.STEP]
    cost(posterior, chain.x, chain.gradient)
    for draw in range(draws):
        if posterior.model.catch_error > 0.0:
            update_catches(posterior, chain.x, chain.gradient, chain.generator)
        if axes.jump > 0.0:
            rescale(posterior, axes, chain.x, chain.generator)
        sampler.begin(chain, cost(posterior, chain.x, chain.gradient))
        while sampler.extend(chain, cost(posterior, chain.x, chain.gradient)):
            pass
        if adapting:
            sampler.adapt(chain, draw, draws, first_step)
        record.cost[draw] = cost(posterior, chain.x, chain.gradient)
        record.diverged[draw] = chain.scalars[sampler.DIVERGED]
        for i in range(chain.x.size):
            record.points[draw, i] = chain.x[i]
        for j in range(posterior.squares.size):
            record.squares[draw, j] = posterior.squares[j]
        for t in range(posterior.catch.size):
            record.catch[draw, t] = posterior.catch[t]


def _first_guess(posterior: Posterior) -> tuple[Floats, Axes]:
    """The covariance of a point and its axes, from the `map` fit; a rough one if that fails."""
    model, states = posterior.model, posterior.model.catch.size + 1
    kept = np.r_[np.arange(states), states + np.flatnonzero(posterior.place >= 0)]
    fit, objective = state_space_mode(model)
    if not np.isfinite(objective):
        centre = np.nan_to_num(np.r_[fit.u[: states + PROCESS], fit.z][kept])
        covariance, none = 0.01 * np.eye(kept.size), np.zeros((1, kept.size))
        return covariance, principal_axes(centre, covariance, none, np.zeros(1), 1.0, 0.0)
    centre, covariance, slopes = approximation(fit)
    is_fixed = model.priors[PROCESS, 0] == priors.FIXED
    jump = 0.0 if is_fixed else 2 * float(np.sqrt(covariance[states + PROCESS, states + PROCESS]))
    variance = priors.at(model.priors[PROCESS], fit.z[0]).value
    covariance, residuals = covariance[np.ix_(kept, kept)], fit.rows.residual[:states]
    return covariance, principal_axes(
        centre[kept], covariance, slopes[:, kept], residuals, variance, jump
    )


def sample_chains(
    model: Model, chains: int, warmup: int, draws: int, random: np.random.Generator
) -> Sample:
    """Start from scattered points about the mode, and learn the posterior's shape in warm-up."""
    posteriors = [new_posterior(model) for _ in range(chains)]
    covariance, axes = _first_guess(posteriors[0])
    generators = random.integers(2**64, size=(chains, 1), dtype=np.uint64)
    points = random.multivariate_normal(axes.centre, covariance, chains, method="cholesky")
    size, step = axes.centre.size, 0.1

    for stage, length in enumerate((warmup // 4, warmup // 2, warmup // 4, draws)):
        scale, shape = dense(np.linalg.cholesky(covariance)), (chains, length)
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
    for j, place in enumerate(posterior.place):
        prior = model.priors[min(j, OBSERVATION)]
        if place >= 0 or prior[0] == priors.FIXED:
            values.append(
                priors.values(prior, dense(record.points[..., place]).ravel()).reshape(shape)
            )
        else:
            scale = prior[2] + 0.5 * record.squares[..., j]
            values.append(scale / random.gamma(prior[1] + 0.5 * counts[j], size=shape))
    return Draws(record.points[..., :states], np.stack(values, axis=-1), record.catch)
