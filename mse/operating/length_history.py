"""A past year's F at age, from its real catch at length.

Each bin's catch is shared among the ages by their numbers in that bin, and Pope's approximation
turns the catch at age into F.
"""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.population import Population
from mse.numerics.arrays import Booleans, Floats, dense, ratio

_MOST_TAKEN = 0.9  # of an age, in one season
_MOST_UNTAKEN = 0.05  # of a year's catch


def length_keys(life: LifeHistory, edges: Floats) -> Floats:
    """The share of each age in each bin, by (season, replicate, sex, age, bin)."""
    by_season = [
        np.stack([life.lengths(sex, time).in_bins(edges) for sex in life.stock.sex_names], axis=1)
        for time in life.mid_seasons
    ]
    return np.stack(by_season) + 1e-30


def take_lengths(
    population: Population, numbers: Floats, keys: Floats, catch: Floats
) -> tuple[Population, Floats, Booleans]:
    """The population and fleet F that take a catch by (fleet, season, bin); and who could not."""
    fish, exposure = numbers[:, :, 0], np.zeros(population.exposure.shape)
    half, untaken = np.exp(-0.5 * population.natural_mortality / len(keys)), np.zeros(len(numbers))
    for season, key in enumerate(keys):
        fish = fish * half
        present = np.einsum("rsa,rsab->rb", fish, key)
        rates = np.einsum("rsab,rfb->rfsa", key, ratio(catch[:, season], present[:, None]))
        wanted = rates.sum(axis=1)
        taken = np.minimum(wanted, _MOST_TAKEN)
        untaken += ((wanted - taken) * fish).reshape(len(fish), -1).sum(axis=1)
        exposure[:, season, :, :, 0] = rates * ratio(-np.log1p(-taken), wanted)[:, None]
        fish = fish * (1 - taken) * half
    fleet_f = exposure.sum(axis=1).max(axis=(2, 3, 4))
    exposure = dense(ratio(exposure, fleet_f[:, None, :, None, None, None]))
    return population._replace(exposure=exposure), fleet_f, untaken > _MOST_UNTAKEN * catch.sum()
