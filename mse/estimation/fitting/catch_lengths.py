"""The lengths of the catch of several fleets together."""

from collections.abc import Sequence

import numpy as np

from mse.errors import SettingError, choose_from
from mse.numerics.arrays import Integers, ratio, shares
from mse.observation.data import Composition, Observations
from mse.observation.pooling import recorded_in


def catch_lengths(data: Observations, fleets: Sequence[str] | None) -> Composition:
    """The samples of these fleets, or of all, as one.

    Each is raised by its tonnes, with weight as the cube of length.
    """
    if not (samples := data.length_composition):
        fix = "sample them under observation.length_composition, or give data.length_samples"
        raise SettingError("this needs the lengths of the catch", fix)
    names = fleets or list(samples)
    if absent := [name for name in names if name not in samples]:
        fix = choose_from(absent[0], samples)
        raise SettingError(f"no lengths of '{absent[0]}' are sampled", fix, ("fleets",))
    chosen = [samples[name] for name in names]
    if len(chosen) == 1:
        return chosen[0]
    bins, found = chosen[0].bins, np.stack([sample.shares for sample in chosen], axis=2)
    weight = (found * (bins + 0.5 * (bins[1] - bins[0])) ** 3).sum(axis=3)
    tonnes = data.fleet_catch[..., [data.fleets.index(name) for name in names]]
    parts = shares(ratio(tonnes, weight))
    sizes = np.stack([sample.sample_size for sample in chosen], axis=2)
    size = ratio(np.ones(parts.shape[:2]), ratio(parts**2, sizes).sum(axis=2), np.inf)
    return Composition((found * parts[..., None]).sum(axis=2), bins, size)


def common_classes(data: Observations, fleets: Sequence[str] | None) -> Integers:
    """By (replicate, year, bin): the first of the bins that any of these samples pools with it."""
    samples = [data.length_composition[name] for name in fleets or data.length_composition]
    is_first = np.ones_like(samples[0].shares, dtype=bool)
    for pooled in (sample.pooled for sample in samples if sample.pooled is not None):
        is_first[..., 1:] &= np.diff(recorded_in(pooled)) != 0
    return np.maximum.accumulate(is_first * np.arange(samples[0].bins.size), axis=2)
