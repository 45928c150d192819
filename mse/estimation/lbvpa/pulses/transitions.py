"""Growth between length bins, half a year at a time.

A fish's increment is the mean increment x (1 + e), with e normal, so its length at any age is
normal too. Kurota and Takahashi (2004) counted the moves between bins among 5,000 simulated fish.
Here the same shares are integrated.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers, shares

_POINTS = 100  # in each bin
_REACH = 4.5  # standard deviations either side of the mean, within which a cohort is kept


class Transitions(NamedTuple):
    """For each kind of growth. Step 2 a is the first half of the year at the age in position a."""

    matrix: Floats  # (kind, step, from, to); each row that can hold fish sums to one
    unfished: Floats  # (kind, step, bin): a cohort's shares, had none been caught
    band: Integers  # (kind, step, 2): the first bin that can hold fish, and one past the last


def transitions(means: Floats, edges: Floats, growth_sd: float) -> Transitions:
    """From mean lengths by (kind, step), and the bins' lower edges."""
    kinds = [_one_kind(tuple(row), tuple(edges), growth_sd) for row in means]
    return Transitions(*(np.array(part, order="C") for part in zip(*kinds, strict=True)))


@lru_cache(maxsize=256)
def _one_kind(
    lengths: tuple[float, ...], lower: tuple[float, ...], growth_sd: float
) -> tuple[Floats, Floats, Integers]:
    from scipy.special import ndtr

    mean, edges = np.array(lengths), np.array(lower)
    gain = np.diff(mean, append=mean[-1])
    # Recruits are taken to have reached their length in two equal steps.
    sd = np.maximum(growth_sd * np.sqrt(np.cumsum([mean[0] ** 2 / 2, *gain[:-1] ** 2])), 1e-6)
    ends = np.searchsorted(edges[1:], [mean - _REACH * sd, mean + _REACH * sd], side="right").T
    band = np.maximum.accumulate(ends, axis=0) + np.array([0, 1])

    def spread(centre: Floats, width: float, step: int) -> Floats:
        """Normal shares of the bins, with the tails given to the ends of that step's band."""
        first, end = band[step]
        below = ndtr((edges[first + 1 : end] - centre[..., None]) / max(width, 1e-9))
        inside = np.diff(below, prepend=0.0, append=1.0)
        return np.pad(inside, ((0, 0), (first, edges.size - end)))

    matrix = np.zeros((mean.size, edges.size, edges.size))
    unfished = np.zeros((mean.size, edges.size))
    unfished[0] = spread(mean[:1], sd[0], 0)[0]
    bounds = np.r_[-np.inf, edges[1:], np.inf]
    for step in range(mean.size - 1):
        shortest, longest = mean[step] - 8 * sd[step], mean[step] + 8 * sd[step]
        for source in range(*band[step]):
            low, high = np.clip(bounds[source : source + 2], shortest, longest)
            points = low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS
            density = shares(np.exp(-0.5 * ((points - mean[step]) / sd[step]) ** 2))
            moves = density @ spread(points + gain[step], growth_sd * gain[step], step + 1)
            moves[source] += moves[:source].sum()  # no fish shrinks
            moves[:source] = 0.0
            matrix[step, source] = shares(np.where(moves > 1e-9, moves, 0.0))
        unfished[step + 1] = unfished[step] @ matrix[step]
    return matrix, unfished, band
