"""What an assessor knows of the fleets: when they fish, what they select, and what each caught."""

from typing import Literal

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.life_history import KG_PER_TONNE
from mse.errors import SettingError
from mse.estimation.case import Cases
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


def likely_selectivity(data: Observations, biology: Biology, year: int) -> Floats:
    """By (fleet, age), with a peak of 1. A fleet with none assumed takes the mature fish."""
    assumed = fleet_selectivity(data, biology)[year]
    assumed = np.where(np.isnan(assumed), ratio(biology.fecundity, biology.weight), assumed)
    return ratio(assumed, assumed.max(axis=1, keepdims=True))


def combined_selectivity(data: Observations, biology: Biology, catch: Floats, year: int) -> Floats:
    """Roughly, that of all fleets by (replicate, age), when they take `catch` in one year's gear.

    It serves only to centre priors.
    """
    assumed = likely_selectivity(data, biology, year)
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


def require_whole_catch(cases: Cases, kind: Literal["age", "length"], problem: str) -> None:
    """Refuse a catch at age or length that lacks a fleet which fishes, or is given a share."""
    data = cases.data
    table, samples = data.catch_at_age, data.age_composition
    if kind == "length":
        table = None if data.catch_at_length is None else data.catch_at_length.numbers
        samples = data.length_composition
    has_share = np.zeros(len(data.fleets)) if cases.allocation is None else cases.allocation
    to_come = [n for n, share in zip(data.fleets, has_share, strict=True) if share and samples]
    lacking = [name for name in to_come if name not in samples]
    if table is not None and not lacking and not np.isnan(table.sum()):
        return
    for fleet, name in enumerate(data.fleets):
        is_sampled = samples[name].shares.any(axis=2) if name in samples else np.False_
        if name not in lacking and ((data.fleet_catch[:, :, fleet] > 0) & ~is_sampled).any():
            lacking.append(name)
    if lacking:
        problem += f"; some catch of {', '.join(lacking)} has no {kind}s"
    fix = f"give every fleet an observation.{kind}_composition for all the years in which it fishes"
    raise SettingError(problem, f"{fix} (in an assessment, catch_at_{kind})")


def fleet_catch_at_age(data: Observations, biology: Biology) -> Floats | None:
    """Fish by (year, fleet, age), after any replicate: each fleet's ages, raised to its tonnes."""
    ages = np.zeros((*data.fleet_catch.shape, biology.ages.size))
    for fleet, name in enumerate(data.fleets):
        if name in data.age_composition:
            ages[..., fleet, :] = data.age_composition[name].shares
        elif data.fleet_catch[..., fleet].any():
            return None
    weight = (fleet_timing(data, biology) * fleet_weights(data, biology)).sum(axis=2) / KG_PER_TONNE
    return ages * ratio(data.fleet_catch, (ages * weight).sum(axis=-1))[..., None]
