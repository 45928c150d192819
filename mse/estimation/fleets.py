"""What an assessor knows of the fleets: when they fish, what they select, and what each caught."""

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.life_history import KG_PER_TONNE
from mse.numerics.arrays import Floats, dense, ratio, weighted_sum
from mse.observation.data import Observations


def fleet_timing(data: Observations, biology: Biology) -> Floats:
    """Each season's share of a fleet's F, by (year, fleet, season, age). By default it is even."""
    seasons, ages = biology.catch_weights.shape
    shape = data.years.size, len(data.fleets), seasons, ages
    return dense(1 / seasons if data.timing is None else data.timing, shape)


def fleet_selectivity(data: Observations, biology: Biology) -> Floats:
    """The assumed selectivity by (year, fleet, age); NaN where there is none."""
    shape = data.years.size, len(data.fleets), biology.ages.size
    return dense(np.nan if data.selectivity is None else data.selectivity, shape)


def combined_selectivity(data: Observations, biology: Biology, catch: Floats, year: int) -> Floats:
    """Roughly, that of all fleets by (replicate, age), when they take `catch` in one year's gear.

    It serves only to centre priors. A fleet with no assumed selectivity takes the mature fish.
    """
    mature = ratio(biology.fecundity, biology.weight)
    assumed = fleet_selectivity(data, biology)[year]
    assumed = np.where(np.isnan(assumed), mature / mature.max(), assumed)
    selected = weighted_sum(assumed, steady_numbers(biology, 1.5) * biology.catch_weight)
    catch = np.where(catch.any(axis=1, keepdims=True), catch, 1.0)
    f = (ratio(catch, selected)[..., None] * assumed).sum(axis=1)
    return ratio(f, f.max(axis=1, keepdims=True), 1.0)


def steady_numbers(biology: Biology, times_m: float) -> Floats:
    """The fish at each age for one recruit, when Z is this multiple of M."""
    z = times_m * biology.natural_mortality
    numbers = np.exp(z - z.cumsum())
    numbers[-1] /= -np.expm1(-z[-1]) if biology.plus_group else 1.0
    return numbers


def fleet_weights(data: Observations, biology: Biology) -> Floats:
    """The kg of catch for each fish killed, by (year, fleet or 1, season, age)."""
    if data.catch_weight is not None:
        return data.catch_weight
    return biology.over(data.years).catch_weights[:, None]


def yearly_mortality(data: Observations, biology: Biology) -> Floats:
    """M by (year, age)."""
    return dense(biology.over(data.years).natural_mortality)


def elapsed(time: float, seasons: int) -> Floats:
    """The share of each season that has passed at a time of year."""
    return np.clip(time * seasons - np.arange(seasons), 0.0, 1.0)


def fleet_catch_at_age(data: Observations, biology: Biology) -> Floats | None:
    """Fish by (year, fleet, age), after any replicate: each fleet's ages, raised to its tonnes."""
    if not all(name in data.age_composition for name in data.fleets):
        return None
    ages = np.stack([data.age_composition[name].shares for name in data.fleets], axis=-2)
    weight = (fleet_timing(data, biology) * fleet_weights(data, biology)).sum(axis=2) / KG_PER_TONNE
    return ages * ratio(data.fleet_catch, (ages * weight).sum(axis=-1))[..., None]
