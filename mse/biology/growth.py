"""Length at age, and its spread."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import kernel

_SHORTEST = 1e-3  # cm, so that logs and ratios of lengths are finite


class Lengths(NamedTuple):
    """Normal distributions of length in cm, by (replicate, group, age) or any other axes."""

    mean: Floats
    sd: Floats

    def quadrature(self) -> tuple[Floats, Floats]:
        """Lengths with a last axis of points, and the weight of each point in an average."""
        points = np.linspace(-5, 5, 101)
        weights = np.exp(-0.5 * points**2)
        lengths = self.sd[..., None] * points
        lengths += self.mean[..., None]
        return lengths, weights / weights.sum()

    def in_bins(self, edges: Floats) -> Floats:
        """Shares with a last axis of bins, given lower edges. The outer bins hold the tails."""
        found = _in_bins(dense(self.mean).ravel(), dense(self.sd).ravel(), dense(edges))
        return found.reshape(*self.mean.shape, edges.size)


@kernel
def _in_bins(mean: Floats, sd: Floats, edges: Floats) -> Floats:
    """Differences of the normal distribution function, erfc(-z / sqrt 2) / 2, by (fish, bin)."""
    found = np.empty((mean.size, edges.size))
    for fish in range(mean.size):
        scale, before = 1.0 / (math.sqrt(2.0) * max(sd[fish], 1e-9)), 0.0
        for place in range(1, edges.size):
            below = 0.5 * math.erfc((mean[fish] - edges[place]) * scale)
            found[fish, place - 1], before = below - before, below
        found[fish, -1] = 1.0 - before
    return found


def von_bertalanffy(age: Floats, l_inf: Floats, k: Floats, t0: Floats) -> Floats:
    """L = L_inf (1 - exp(-k (age - t0))). A fish younger than t0 has next to no length."""
    return np.maximum(l_inf * -np.expm1(-k * np.maximum(age - t0, 0.0)), _SHORTEST)


def gompertz(age: Floats, l_inf: Floats, k: Floats, t0: Floats) -> Floats:
    """L = L_inf exp(-x), with x = exp(-k (age - t0))."""
    return np.maximum(l_inf * np.exp(-np.exp(np.minimum(-k * (age - t0), 700.0))), _SHORTEST)


def richards(age: Floats, l_inf: Floats, k: Floats, t0: Floats, r: Floats) -> Floats:
    """L = L_inf (1 + r x)^(-1 / r): von Bertalanffy's at r = -1, and Gompertz's at r = 0."""
    r = np.where(r == 0, 1e-100, r)
    x = np.maximum(r * np.exp(np.minimum(-k * (age - t0), 500.0)), 1e-15 - 1.0)
    return np.maximum(l_inf * np.exp(-np.log1p(x) / r), _SHORTEST)


CURVES: dict[str, Callable[..., Floats]] = {
    "von_bertalanffy": von_bertalanffy,
    "gompertz": gompertz,
    "richards": richards,
}


def listed(age: ArrayLike, known_ages: ArrayLike, lengths: ArrayLike) -> Floats:
    """Straight lines between lengths at age, level beyond them."""
    return np.maximum(np.interp(dense(age), dense(known_ages), dense(lengths)), _SHORTEST)
