"""The marginal posterior of the stock's size, by Laplace's approximation along a profile.

It may be skewed, or have two peaks: a falling index can mean heavy fishing or poor recruitment.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.estimation.integrated.fit import Fit
from mse.estimation.integrated.layout import SIZE
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, dense

_LEAST_STEP, _MOST_STEP = 0.002, 0.6  # in log SSB0
_MOST_NODES = 40  # on each side of the start
_RISES = {-1: 10.0, 1: 8.0}  # in cost, that end the profile below the start and above it
_TOO_STEEP = 6.0  # a rise in one step, which is then taken again in parts
_FINE = 400  # sizes, between which the profile is interpolated
_ROUGH = 0.02  # the slope at which a search ends
_LEAST_SD = 0.01  # of the log depletion at one size
_BLUR = 0.1  # the same while the profile is walked, so that no step can jump over a range


class Node(NamedTuple):
    """The best fit at one size."""

    size: float  # log SSB0
    cost: float  # minus the log of its marginal density, with no range on depletion
    depletion: float  # the log of the last one
    sd: float  # of that
    solution: Solution


@dataclass(frozen=True)
class Profile:
    """That of one replicate, from a fit near its peak."""

    replicate: Replicate
    near: Solution
    corrections: Floats
    added_cost: Callable[[Fit], float]
    depletions: Floats | None  # the logs of the ends of any range on the last depletion

    @cached_property
    def start(self) -> Node:
        """At the size of that fit."""
        return self._node(self.near, self.near.fit.x[SIZE])

    @property
    def cost(self) -> float:
        """Minus the log of the evidence."""
        if math.isinf(self.start.cost):
            return math.inf
        sizes, costs, *_ = self._fine
        return float(costs.min() - np.log(np.trapezoid(np.exp(costs.min() - costs), sizes)))

    def quantile(self, chances: Floats) -> tuple[float, float | None, Solution]:
        """A size, a depletion at that size if it has a range, and the nearest fit."""
        from scipy.special import ndtri_exp

        sizes, costs, middles, sds = self._fine
        density = np.exp(costs.min() - costs)
        size = float(np.interp(chances[0], (density.cumsum() - density / 2) / density.sum(), sizes))
        near = min(self._nodes, key=lambda node: abs(node.size - size)).solution
        if self.depletions is None:
            return size, None, near
        middle, sd = np.interp(size, sizes, middles), np.interp(size, sizes, sds)
        sign, low, high = _tails(middle, sd, self.depletions)
        below = np.logaddexp(low + np.log1p(-chances[1]), high + np.log(chances[1]))
        return size, float(np.exp(middle + sign * sd * ndtri_exp(below))), near

    @cached_property
    def _nodes(self) -> list[Node]:
        """Each step aims to change the cost by about one and a half."""
        nodes, (_, lower, upper) = [self.start], self.replicate.ranges(self.near.plan)[:, SIZE]
        least = self._walked(self.start)
        for way, most_rise in _RISES.items():
            last, step = self.start, 0.1
            for _ in range(_MOST_NODES):
                if not lower < (size := last.size + way * step) < upper:
                    break
                node = self._node(last.solution, size)
                rise = (cost := self._walked(node)) - self._walked(last)
                if rise > _TOO_STEEP and step > _LEAST_STEP:
                    step /= 3
                    continue
                if math.isfinite(cost):
                    nodes.append(last := node)
                if rise > 0 and cost > (least := min(least, cost)) + most_rise:
                    break
                least = min(least, cost)
                step = min(step * float(np.clip(1.5 / (abs(rise) + 1e-9), 0.7, 2)), _MOST_STEP)
        return sorted(nodes, key=lambda node: node.size)

    def _node(self, near: Solution, size: float) -> Node:
        solution = at_size(self.replicate, near, size, self.corrections)
        fit, (_, lower, upper) = solution.fit, self.replicate.ranges(solution.plan)
        if fit.status != Status.OK:
            return Node(size, math.inf, 0.0, 1.0, solution)
        free = np.flatnonzero(lower < upper)[SIZE + 1 :]
        laplace = 0.5 * np.linalg.slogdet(fit.hessian[np.ix_(free, free)])[1]
        cost, depletion = fit.objective + laplace, math.log(fit.history.ssb[-1]) - size
        cost += self.added_cost(fit)
        return Node(size, cost, depletion, fit.last_sd, solution.without_history())

    def _walked(self, node: Node) -> float:
        return node.cost - float(_log_chance(node.depletion, max(node.sd, _BLUR), self.depletions))

    @cached_property
    def _fine(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The fields of the nodes, at many sizes."""
        from scipy.interpolate import Akima1DInterpolator

        nodes = dense([node[:4] for node in self._nodes])
        if len(nodes) < 3:
            nodes = nodes[nodes[:, 1].argmin()] + np.outer(_LEAST_STEP * np.arange(3), [1, 0, 0, 0])
        sizes = np.linspace(nodes[0, 0], nodes[-1, 0], _FINE)
        costs, middles, sds = Akima1DInterpolator(nodes[:, 0], nodes[:, 1:])(sizes).T
        sds = np.maximum(sds, _LEAST_SD)
        return sizes, costs - _log_chance(middles, sds, self.depletions), middles, sds


def at_size(replicate: Replicate, near: Solution, size: float, corrections: Floats) -> Solution:
    """A smaller stock starts with the recruits of the larger one, so that it cannot collapse."""
    ranges, x = replicate.problem.ranges.copy(), near.fit.x.copy()
    x[x.size - replicate.problem.model.recruitment.weights.size :] += max(x[SIZE] - size, 0.0)
    ranges[..., SIZE] = x[SIZE] = size
    held = Replicate(replicate.problem._replace(ranges=ranges), replicate.row)
    return held.solve(near.plan, x, _ROUGH, corrections)


def _tails(middle: Floats | float, sd: Floats | float, ends: Floats) -> tuple[Floats, ...]:
    """A normal's log chance below each end, mirrored (-1) if the range is in its upper tail."""
    from scipy.special import log_ndtr

    sign = np.where(ends.mean() > middle, -1.0, 1.0)
    low, high = np.sort([sign * (end - middle) / sd for end in ends], axis=0)
    return sign, log_ndtr(low), log_ndtr(high)


def _log_chance(middle: Floats | float, sd: Floats | float, ends: Floats | None) -> Floats:
    """That a normal lies within any range."""
    if ends is None:
        return np.zeros(np.shape(middle))
    _, low, high = _tails(middle, sd, ends)
    return high + np.log1p(-np.exp(low - high))
