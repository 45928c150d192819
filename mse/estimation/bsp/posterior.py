"""The posterior density that the `mcmc` method samples.

Each log q is integrated out. So is a variance whose prior is inverse gamma, unless some of its
observations have stated errors. The true catches are updated one by one between paths.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.biology.production import next_depletion
from mse.estimation.bsp.model import INITIAL, OBSERVATION, PROCESS, BspModel, K, R
from mse.numerics import priors
from mse.numerics.arrays import Floats, Integers
from mse.numerics.compile import inlined, inner
from mse.numerics.lanes import exp, log, shifted, spans
from mse.numerics.random import Generator, uniform
from mse.numerics.vectors import dot


class Posterior(NamedTuple):
    """A model as it is sampled. A point holds the states, then the z of each sampled parameter."""

    model: BspModel
    place: Integers  # of each parameter in a point; -1 if it is fixed or integrated out
    catch: Floats  # the true catches
    residuals: Floats  # of the observations
    weights: Floats
    shocks: Floats  # (4, state): the process residuals, and their slopes in x, log r and log K
    squares: Floats  # (parameter): the sum of squares that bears on each variance


@inlined
def _parameter(posterior: Posterior, j: int, point: Floats, gradient: Floats) -> priors.Valued:
    """Parameter `j`. A sampled one's prior starts its entry in the gradient."""
    prior, place = posterior.model.priors[j], posterior.place[j]
    if place < 0:
        return priors.Valued(prior[1] if prior[0] == priors.FIXED else 1.0, 0.0, 0.0, 0.0, 0.0)
    parameter = priors.at(prior, point[place])
    gradient[place] = parameter.cost_slope
    return parameter


@inlined
def _is_integrated(posterior: Posterior, j: int) -> bool:
    """Whether variance `j` is integrated out, and not sampled or fixed."""
    return posterior.place[j] < 0 and posterior.model.priors[j, 0] != priors.FIXED


@inlined
def _integrated_cost(prior: Floats, count: int, squares: float) -> tuple[float, float]:
    """The cost of normal residuals whose variance is inverse gamma, and their effective weight."""
    shape, scale = prior[1] + 0.5 * count, prior[2] + 0.5 * squares
    return shape * math.log(scale), shape / scale


@inner
def _index_residuals(posterior: Posterior, index: int, x: Floats, variance: float) -> float:
    """Fill one index's weights, and its residuals about the best log q. Returns q's precision."""
    model, residuals, weights = posterior.model, posterior.residuals, posterior.weights
    first, end = model.starts[index], model.starts[index + 1]
    total = precision = 0.0
    plain = 1.0 / variance
    for i in range(first, end):
        t, stated = model.year[i], model.stated_variance[i]
        residuals[i] = model.log_value[i] - x[t] - model.time[i] * (x[t + 1] - x[t])
        weights[i] = 1.0 / (variance + stated) if stated > 0.0 else plain
        total += weights[i] * residuals[i]
        precision += weights[i]
    level = total / precision
    for i in range(first, end):
        residuals[i] -= level
    return precision


@inner
def _variance_cost(
    posterior: Posterior, index: int, variance: float, precision: float
) -> tuple[float, float]:
    """One index's negative log likelihood with log q integrated out; its slope in log variance."""
    starts, residuals, weights = posterior.model.starts, posterior.residuals, posterior.weights
    cost, slope = 0.5 * math.log(precision), 0.0
    log_weight, last = 0.0, math.nan
    for i in range(starts[index], starts[index + 1]):
        if weights[i] != last:
            log_weight, last = math.log(weights[i]), weights[i]
        squared = weights[i] * residuals[i] ** 2
        cost += 0.5 * (squared - log_weight)
        slope += 0.5 * variance * weights[i] * (1.0 - squared - weights[i] / precision)
    return cost, slope


@inner
def cost(posterior: Posterior, point: Floats, gradient: Floats) -> float:
    """Minus the log density at a point, without constants. Fills its gradient."""
    model, total = posterior.model, _process_cost(posterior, point, gradient)
    residuals, weights = posterior.residuals, posterior.weights
    for index in range(model.starts.size - 1):
        j, first, end = OBSERVATION + index, model.starts[index], model.starts[index + 1]
        variance, scale = _parameter(posterior, j, point, gradient), 1.0
        total += variance.cost
        if first == end:
            continue
        precision = _index_residuals(posterior, index, point, variance.value)
        if _is_integrated(posterior, j):
            squares = 0.0
            for i in range(first, end):
                squares += residuals[i] ** 2
            posterior.squares[j] = squares
            part, scale = _integrated_cost(model.priors[j], end - first - 1, squares)
        else:
            part, slope = _variance_cost(posterior, index, variance.value, precision)
            if posterior.place[j] >= 0:
                gradient[posterior.place[j]] += slope * variance.slope
        total += part
        for i in range(first, end):
            pull = scale * weights[i] * residuals[i]
            gradient[model.year[i]] -= pull * (1.0 - model.time[i])
            gradient[model.year[i] + 1] -= pull * model.time[i]
    return total


@inner
def _process_cost(posterior: Posterior, point: Floats, gradient: Floats) -> float:
    """Minus the log density of the states, and of the priors of K, r and the process.

    A shock is log P(t) - log next_depletion(P(t - 1)). With a variance v, n shocks cost (their sum
    of squares / v + n log v) / 2.
    """
    model, place, shocks = posterior.model, posterior.place, posterior.shocks
    k, r = _parameter(posterior, K, point, gradient), _parameter(posterior, R, point, gradient)
    initial = _parameter(posterior, INITIAL, point, gradient)
    variance, states = _parameter(posterior, PROCESS, point, gradient), shocks.shape[1]
    shock, in_x, in_r, in_k = shocks[0], shocks[1], shocks[2], shocks[3]
    for years in spans(0, states - 1):
        shock[shifted(years, 1)] = exp(point[years])
    for t in range(1, states):
        p, removed = shock[t], posterior.catch[t - 1] / k.value
        shock[t], in_x[t], in_r[t], in_k[t] = next_depletion(p, r.value, model.shape, removed)
    shock[0] = initial.value
    for years in spans(0, states):
        shock[years] = point[years] - log(shock[years])
    squares = dot(shock, shock, states)

    posterior.squares[PROCESS] = squares
    if _is_integrated(posterior, PROCESS):
        total, weight = _integrated_cost(model.priors[PROCESS], states, squares)
    else:
        weight = 1.0 / variance.value
        total = 0.5 * (weight * squares - states * math.log(weight))
    on_k = on_r = 0.0
    for t in range(states):
        later = shock[t + 1] * in_x[t + 1] if t + 1 < states else 0.0
        gradient[t] = weight * (shock[t] - later)
        on_k -= shock[t] * in_k[t]
        on_r -= shock[t] * in_r[t]
    slopes = (
        weight * on_k * k.slope,
        weight * on_r * r.slope,
        -weight * shock[0] * initial.slope,
        0.5 * (states - weight * squares) * variance.slope,
    )
    for j in range(4):
        if place[j] >= 0:
            gradient[place[j]] += slopes[j]
    return total + k.cost + r.cost + initial.cost + variance.cost


@inner
def joint_cost(posterior: Posterior, point: Floats, z: float, scratch: Floats) -> float:
    """The cost of a point and the variance's z, with an integrated variance put back."""
    if posterior.place[PROCESS] >= 0:
        point[posterior.place[PROCESS]] = z
        return cost(posterior, point, scratch)
    prior, states = posterior.model.priors[PROCESS], posterior.shocks.shape[1]
    total = cost(posterior, point, scratch)
    squares, variance = posterior.squares[PROCESS], priors.at(prior, z)
    total += variance.cost + 0.5 * (states * z + squares / variance.value)
    return total - _integrated_cost(prior, states, squares)[0]


@inner
def move_catches(
    posterior: Posterior, point: Floats, scratch: Floats, generator: Generator
) -> None:
    """Metropolis steps that propose each true catch from its uniform prior."""
    model, shock = posterior.model, posterior.shocks[0]
    k, r = _parameter(posterior, K, point, scratch), _parameter(posterior, R, point, scratch)
    variance, squares = _parameter(posterior, PROCESS, point, scratch), posterior.squares[PROCESS]
    prior, integrated = model.priors[PROCESS], _is_integrated(posterior, PROCESS)
    for t in range(model.catch.size):
        catch = model.catch[t] * (1.0 + model.catch_error * (2.0 * uniform(generator) - 1.0))
        p = next_depletion(math.exp(point[t]), r.value, model.shape, catch / k.value)[0]
        change = (point[t + 1] - math.log(p)) ** 2 - shock[t + 1] ** 2
        rise = 0.5 * change / variance.value
        if integrated:
            rise = (prior[1] + 0.5 * shock.size) * math.log1p(change / (2.0 * prior[2] + squares))
        if rise <= 0.0 or uniform(generator) < math.exp(-rise):
            posterior.catch[t] = catch
            squares += change


def new_posterior(model: BspModel) -> Posterior:
    """Room to sample a model, with the true catches at the reported ones."""
    states, count, kinds = model.catch.size + 1, model.year.size, model.priors[:, 0]
    has_stated = [model.stated_variance[first:end].any() for first, end in pairwise(model.starts)]
    is_conjugate = kinds == priors.INVERSE_GAMMA
    is_conjugate[:PROCESS] = False
    is_conjugate[OBSERVATION:] &= np.logical_not(has_stated)
    sampled = (kinds != priors.FIXED) & ~is_conjugate
    place = np.where(sampled, states - 1 + np.cumsum(sampled), -1)
    work = np.zeros(count), np.zeros(count), np.zeros((4, states)), np.zeros(place.size)
    return Posterior(model, place, model.catch.copy(), *work)
