"""The biology that an estimator assumes: one group of fish in one area."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.life_history import KG_PER_TONNE
from mse.biology.population import STOCK_RECRUIT_CURVES, Population
from mse.numerics.arrays import Floats, Integers, dense, read_only, weighted_sum

_YEARLY = (
    "natural_mortality",
    "weight",
    "catch_weight",
    "fecundity",
    "season_weight",
    "parental_output",
    "sex_shares",
)


class LengthGroups(NamedTuple):
    """The lengths of each sex and birth season at mid-season, by (season, group, age)."""

    mean: Floats
    sd: Floats
    share: Floats  # of the unfished fish of that age; 0 for those that are yet to arrive
    power: float  # of length, with which a selected fish's weight goes; 0 if it is not to
    excess: Floats  # (season, age): the mean weight over all lengths, over the catch weight


@dataclass(frozen=True)
class Biology:
    """Assumed traits by age, with weights in kg.

    Where they vary by year, these are the ones for reference points, `future` has those for
    forecasts, and `over` gives each year's own.

    Attributes:
        ages: The stock's ages.
        natural_mortality: M by age, per year.
        weight: Kg at the start of the year.
        catch_weight: Kg of a fish that is caught.
        fecundity: The spawning biomass, in kg, of each fish alive at spawning.
        steepness: That of the assumed stock-recruit curve.

    Examples:
        >>> def scaled_by_m(case):
        ...     return case.biology.natural_mortality[-1] * 10_000
    """

    ages: Integers
    plus_group: bool
    natural_mortality: Floats
    weight: Floats  # at the start of the year
    catch_weight: Floats  # at mid-year
    fecundity: Floats  # spawning biomass for each fish alive at spawning
    spawning_time: float
    recruitment_lag: int
    steepness: float  # NaN in an assessment whose stock has no `recruitment`
    ricker: bool
    length: Floats | None = None  # mean cm, by quarter years from the first age
    length_sd: Floats | None = None  # the spread about that mean
    season_weight: Floats | None = None  # (season, age), of a fish caught; None with one season
    recruitment_sigma: float = math.nan  # the sd of log recruitment, if the stock states it
    recruitment_rho: float = 0.0
    recruitment_model: str = ""  # the curve's name; by default as `ricker` says
    birth_season_count: int = 1
    f_ages: tuple[int, int] | None = None  # the first and last age of the mean F
    varying: frozenset[str] = frozenset()  # the keys of the stock that are given by year
    yearly: "Mapping[int, Biology] | None" = None  # each year's own, if there are any such keys
    future: "Biology | None" = None  # that of a forecast, if it is another
    has_seasonal_mortality: bool = False  # if so, `natural_mortality` is the year's mean
    start: tuple[int, float] | None = None  # a base case's first year, and its SSB / SSB0 then
    length_groups: LengthGroups | None = None
    mortality_scale: Floats | None = None  # (replicate): an estimate's multiplier on M
    parental_output: Floats | None = None  # (sex, age): each fish's, males included
    output_at_length: Floats | None = None  # (2, point): cm, and a fish's spawning over cm cubed
    sex_shares: Floats | None = None  # (sex, age): of the unfished stock at spawning

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                object.__setattr__(self, field.name, read_only(value))

    @property
    def curve(self) -> int:
        """The stock-recruit curve, as the kernels number it."""
        name = "ricker" if self.ricker else self.recruitment_model or "beverton_holt"
        return STOCK_RECRUIT_CURVES.index(name)

    @property
    def f_places(self) -> slice | None:
        """Where the `f_ages` lie among the ages."""
        if self.f_ages is None:
            return None
        first, last = (age - int(self.ages[0]) for age in self.f_ages)
        return slice(first, last + 1)

    @property
    def catch_weights(self) -> Floats:
        """The weight of a fish that is caught, by (season, age)."""
        return self.catch_weight[..., None, :] if self.season_weight is None else self.season_weight

    def over(self, years: Integers) -> "Biology":
        """The same, with M, the weights and fecundity by (year, age). Its methods take these."""
        if (key := years.tobytes()) not in self._by_years:
            self._by_years[key] = self._over(years)
        return self._by_years[key]

    @cached_property
    def _by_years(self) -> dict[bytes, "Biology"]:
        return {}

    def _over(self, years: Integers) -> "Biology":
        each = [self.yearly[year] for year in years.tolist()] if self.yearly else [self]
        arrays: dict[str, Any] = {
            name: np.broadcast_to([getattr(one, name) for one in each], (years.size, *usual.shape))
            for name in _YEARLY
            if (usual := getattr(self, name)) is not None
        }
        if self.mortality_scale is not None:
            arrays["natural_mortality"] = self._scaled(arrays["natural_mortality"])
        return replace(self, **arrays, yearly=None, mortality_scale=None)

    def scaling_mortality(self, scale: Floats | float | None) -> "Biology":
        """With a multiplier on M for each replicate. `over` then gives M by replicate too."""
        return self if scale is None else replace(self, mortality_scale=dense(scale).ravel())

    def as_of(self, last: int, last_past: int) -> "Biology":
        """As known from data that end in `last`. Past the history, forecasts use that year."""
        if not self.yearly:
            return self
        known = {year: traits for year, traits in self.yearly.items() if year <= last}
        return replace(self, yearly=known, future=self.future if last <= last_past else known[last])

    def ssb(self, numbers: Floats, f: Floats, before: Floats | None = None) -> Floats:
        """Spawning biomass in tonnes, from numbers and F whose last axis is age.

        `before` is the share of F that falls before spawning. By default fishing is even all year.
        """
        time = self.spawning_time
        if time > 0:
            fished = f * (time if before is None else before)
            numbers = numbers * np.exp(-self.natural_mortality * time - fished)
        return weighted_sum(numbers, self.fecundity) / KG_PER_TONNE

    def length_at(self, ages: Floats) -> Floats:
        """Mean length at any ages, in years."""
        return np.interp(ages, self._quarters, dense(self.length))

    def length_sd_at(self, ages: Floats) -> Floats:
        """The standard deviation of length at any ages. It is 10% of the mean if none is given."""
        if self.length_sd is None:
            return 0.1 * self.length_at(ages)
        return np.interp(ages, self._quarters, self.length_sd)

    def most_catch(self, numbers: Floats) -> Floats:
        """The tonnes that there are to catch in a year, with each age taken at its best time."""
        weights = self.catch_weights
        starts = np.arange(weights.shape[-2])[:, None] / weights.shape[-2]
        best = (weights * np.exp(-self.natural_mortality[..., None, :] * starts)).max(axis=-2)
        return weighted_sum(numbers, np.maximum(best, self.weight)) / KG_PER_TONNE

    def biomass(self, numbers: Floats) -> Floats:
        """Biomass in tonnes at the start of the year."""
        return (numbers * self.weight).sum(axis=-1) / KG_PER_TONNE

    def population(self, selectivity: Floats) -> Population:
        """The kernels' arrays for one fleet with selectivity by (replicate, age). R0 is one."""
        return self._population(selectivity[:, None, None], self.catch_weight[None, None])

    def seasonal_population(self, exposure: Floats, weights: Floats | None = None) -> Population:
        """The same for F, and any kg of the fleets' own, by (replicate, season, fleet, age)."""
        return self._population(
            exposure, self.catch_weights[:, None] if weights is None else weights
        )

    def _scaled(self, mortality: Floats) -> Floats:
        scale = self.mortality_scale
        return mortality if scale is None else np.multiply.outer(scale, mortality)

    @property
    def _quarters(self) -> Floats:
        return self.ages[0] + np.arange(4 * self.ages.size) / 4

    def _population(self, exposure: Floats, weights: Floats) -> Population:
        size, seasons, fleets, ages = exposure.shape
        population = Population(
            season_mortality=dense(
                self._scaled(self.natural_mortality[None, None]), (size, 1, 1, ages)
            ),
            catch_weight=dense(
                weights[..., None, :] / KG_PER_TONNE, (size, seasons, weights.shape[-2], 1, ages)
            ),
            fecundity=dense(self.fecundity / KG_PER_TONNE, (size, 1, ages)),
            season_fecundity=np.zeros((size, 0, 1, ages)),
            exposure=dense(exposure).reshape(size, seasons, fleets, 1, 1, ages),
            movement=np.ones((size, 1, 1, 1, 1, ages)),
            recruit_share=np.ones((size, 1, 1)),
            r0=np.ones(size),
            steepness=np.full(size, self.steepness),
            unfished_per_recruit=np.ones(size),
            curve=np.full(size, self.curve),
            plus_group=self.plus_group,
            spawning_time=self.spawning_time,
        )
        return population._replace(unfished_per_recruit=unfished(population).ssb_per_recruit)
