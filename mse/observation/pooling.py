"""Real samples in which one class holds the fish of several, as a plus class does."""

from dataclasses import replace

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers, shares
from mse.observation.data import Composition
from mse.tables.length_classes import OPEN

_MOST_FISH = 300  # that one sample counts for, as evidence of a pile
_FEWEST_CLASSES = 4  # with fish; a fleet that takes fewer may really stop short
_RISING = 1.25  # from one class to the next; a pile must then be twice the trend


def labelled(pooled: Floats | float, fleet: int) -> Floats | float:
    """One fleet's part of what a table labels as pooled, by (year, fleet, class)."""
    return pooled if isinstance(pooled, float) else pooled[:, fleet]


def counted(
    fish: Floats, bins: Floats, pooled: Floats | float = 0.0, is_length: bool = False
) -> Composition:
    """A block of one, from fish by (year, class) and the classes that are labelled as `pooled`."""
    found = pooled_classes(fish, pooled, is_length)
    sample = Composition(shares(fish[None]), bins, fish[None].sum(axis=2))
    return sample if found is None else replace(sample, pooled=found[None])


def pooled_classes(fish: Floats, labels: Floats | float, is_length: bool) -> Floats | None:
    """Those that are labelled so, and any end class in which the fish pile up; or None.

    A size limit can look like a small pile of short fish, so that end needs a larger one. Young
    ages are never taken to be pooled.
    """
    pooled = np.zeros(fish.shape) + labels
    pooled[_piles(fish, _RISING) & (pooled == 0)] = OPEN
    if is_length:
        pooled[_piles(fish[:, ::-1], 0.0)[:, ::-1] & (pooled == 0)] = -OPEN
    return pooled if (recorded_in(pooled) != np.arange(fish.shape[1])).any() else None


def recorded_in(pooled: Floats) -> Integers:
    """The class under which each class's fish are recorded, given `Composition.pooled`."""
    places = np.broadcast_to(np.arange(pooled.shape[-1]), pooled.shape).copy()
    for *sample, place in np.argwhere(pooled):
        first, last = sorted((place, place + int(pooled[*sample, place])))
        places[*sample, max(first, 0) : last + 1] = place
    return places


def _piles(fish: Floats, rising: float) -> Booleans:
    """By (year, class), the last classes that hold clearly more than the trend leads up to.

    The evidence is summed over each run of samples that have nothing beyond the class. One fish of
    each sample is no evidence, since every sample ends somewhere. Fish that come in clumps count
    for less, as the `roughness` of the other classes shows; by chance alone, it would be 1.
    """
    found, years = np.zeros(fish.shape, bool), np.flatnonzero(fish.any(axis=1))
    fish = fish[years]
    total, least = fish.sum(axis=1), np.where(fish > 0, fish, np.inf).min(axis=1)
    is_count = np.isclose(fish, fish.round()).all(axis=1) & (total <= 10 * _MOST_FISH)  # not raised
    fish = shares(fish) * np.minimum(total / np.where(is_count, 1, least), _MOST_FISH)[:, None]
    ends = fish.shape[1] - 1 - (fish[:, ::-1] > 0).argmax(axis=1)
    is_inner = fish.astype(bool).cumsum(axis=1)[:, :-2] > 1
    is_inner &= np.arange(2, fish.shape[1]) < ends[:, None]
    roughness = (np.diff(fish, 2) ** 2)[is_inner].sum() / (6 * fish[:, 1:-1][is_inner].sum() + 1)
    runs = {(end, (ends[:place] > end).sum()) for place, end in enumerate(ends)}
    for end, beyond in runs:
        is_in_run = (ends <= end) & ((ends > end).cumsum() == beyond)
        summed, piled = fish[is_in_run].sum(axis=0), years[is_in_run & (ends == end)]
        if np.count_nonzero(summed) >= _FEWEST_CLASSES:
            earlier, before, last = summed[end - 2 : end + 1] - (0, 0, piled.size)
            trend = max(before / (earlier + 5), 0.5)
            excess = last - before * trend * (2 if trend > rising else 1)
            sd = np.sqrt(max(last + before, 1) * max(roughness, 1))
            found[piled, end] = excess > (2.5 + 2 / piled.size) * sd
    return found
