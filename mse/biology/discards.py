"""What becomes of the fish that a fleet catches: they are landed, or put back alive or dead."""

from typing import Any, NamedTuple

import numpy as np

from mse.numerics.arrays import Floats

_LEAST_DEAD = 1e-12  # so that discards can be counted by the fish killed, even if none die


class Sorting(NamedTuple):
    """The shares of a catch that are landed and that die, in numbers or by weight."""

    landed: Floats
    dead: Floats


def sort_catch(retained: Any, legal: Any, mortality: Any, undersized_mortality: Any) -> Sorting:
    """Of the fish that a fleet would retain, it must put back those that are not legal.

    dead = landed + mortality x (1 - retained) + undersized mortality x retained x (1 - legal)
    """
    landed = retained * legal
    dead = landed + mortality * (1.0 - retained) + undersized_mortality * (retained - landed)
    return Sorting(landed, np.maximum(dead, _LEAST_DEAD))


def legal_share(lengths: Floats, least: float) -> Floats:
    """The share that is at least this long, of the fish about each of evenly spaced lengths."""
    step = np.maximum(lengths[..., 1:2] - lengths[..., :1], 1e-9)
    return np.clip((lengths - least) / step + 0.5, 0.0, 1.0)


class Fates(NamedTuple):
    """For each fish that a fleet kills, by (replicate, season, group, age). Weights are tonnes."""

    landings: Floats
    discards: Floats  # alive and dead
    dead_catch: Floats
    landed_number: Floats

    @classmethod
    def of(cls, weight: Floats, by_number: Sorting, by_weight: Sorting) -> "Fates":
        """From the mean weight of the fish caught."""
        caught = weight / by_number.dead
        landed, dead = caught * by_weight.landed, caught * by_weight.dead
        discards = np.maximum(caught - landed, 0.0)
        return cls(landed, discards, dead, by_number.landed / by_number.dead)
