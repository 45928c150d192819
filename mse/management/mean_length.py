"""The mean length of the larger fish in the catch."""

from collections.abc import Sequence

import numpy as np

from mse.errors import SettingError, choose_from
from mse.numerics.arrays import Floats, ratio
from mse.observation.data import Observations

_ROUNDING = 1e-6


def mean_length(
    data: Observations, fleets: Sequence[str] | None, least: float, share_of_bin: float
) -> Floats:
    """Cm by (replicate, year), from the bin that holds `least` upward; NaN with no such fish.

    A fish lies `share_of_bin` above its bin's lower edge.
    """
    bins, fish = _fish_at_length(data, fleets)
    width = bins[1] - bins[0]
    fish = fish * (bins + width > least + _ROUNDING)
    return ratio((fish * (bins + share_of_bin * width)).sum(axis=2), fish.sum(axis=2), np.nan)


def _fish_at_length(data: Observations, fleets: Sequence[str] | None) -> tuple[Floats, Floats]:
    """Samples of several fleets are raised by their tonnes, with weight as the cube of length."""
    known = list(samples := data.length_composition)
    if not known:
        fix = "sample them under observation.length_composition, or give advice data.length_samples"
        raise SettingError("this rule needs the lengths of the catch", fix)
    for name in (name for name in fleets or () if name not in known):
        raise SettingError(
            f"no lengths of '{name}' are sampled", choose_from(name, known), ("fleets",)
        )
    places = [data.fleets.index(name) for name in fleets or known]
    bins = samples[known[0]].bins
    found = np.stack([samples[name].shares for name in fleets or known], axis=2)
    weight = (found * (bins + 0.5 * (bins[1] - bins[0])) ** 3).sum(axis=3)
    return bins, (found * ratio(data.fleet_catch[..., places], weight)[..., None]).sum(axis=2)
