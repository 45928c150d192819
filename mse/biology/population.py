"""The arrays that describe a fished population to the kernels.

Every array leads with the replicate, and weights are in tonnes. A group is the fish of one sex and
one birth season. An axis that is marked with * has a length of one if nothing varies along it.

All of a year's recruits are in the numbers from its first day. Until their birth season they have
no mortality, weight or movement, so the kernels need no case for them.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio, shares

BEVERTON_HOLT, RICKER, FLAT_TOP, HOCKEY_STICK = range(4)
STOCK_RECRUIT_CURVES = ("beverton_holt", "ricker", "flat_top", "hockey_stick")


class Population(NamedTuple):
    """The rates that hold for one year."""

    season_mortality: Floats  # (replicate, season*, group, age): M, as a yearly rate
    catch_weight: Floats  # (replicate, season, fleet*, group, age): catch for each fish killed
    fecundity: Floats  # (replicate, group, age): spawning biomass for each fish alive
    season_fecundity: Floats  # (replicate, season, group, age) in its place, or with no seasons
    exposure: Floats  # (replicate, season, fleet, group, area, age): mortality per unit of fleet F
    movement: Floats  # (replicate, season*, group*, from, to, age), at the end of the season
    recruit_share: Floats  # (replicate, group, area)
    r0: Floats
    steepness: Floats  # of a hockey stick, 0.2 over its breakpoint
    unfished_per_recruit: Floats  # spawning biomass
    curve: Integers  # its place in `STOCK_RECRUIT_CURVES`
    plus_group: bool
    spawning_time: float

    @property
    def natural_mortality(self) -> Floats:
        """M over the whole year, by (replicate, group, age)."""
        return self.season_mortality.mean(axis=1)

    @property
    def ssb0(self) -> Floats:
        """Unfished spawning biomass."""
        return self.r0 * self.unfished_per_recruit


class State(NamedTuple):
    """The stock at the start of a year, that year's recruits included."""

    numbers: Floats  # (replicate, group, area, age)
    past_ssb: Floats  # (replicate, recruitment lag): the last years' spawning biomass, oldest first


class YearRecord(NamedTuple):
    """What happened in one year."""

    fleet_f: Floats  # (replicate, fleet)
    f: Floats  # apical: the highest annual F on any group, area and age
    capped: Floats  # 1 where the limit on F kept a fleet from its catch
    ssb: Floats
    catch: Floats  # (replicate, fleet), tonnes
    catch_numbers: Floats  # (replicate, fleet, season, group, age): the fish killed
    numbers: Floats  # (replicate, season, group, area, age), at the start of each season
    mortality: Floats  # (replicate, season, group, area, age): Z over the whole season
    survivors: Floats  # (replicate, group, area, age), at the end of the year, not yet aged

    @property
    def mean_numbers(self) -> Floats:
        """N (1 - exp(-Z)) / Z, by (replicate, season, group, area, age)."""
        z = np.maximum(self.mortality, 1e-100)
        return self.numbers * -np.expm1(-z) / z

    def in_areas(self, population: Population, chosen: Booleans) -> Floats:
        """The share of the fish killed that are in some areas, by the axes of `catch_numbers`."""
        exposure, mean = population.exposure, self.mean_numbers
        taken = np.einsum("rsfgca,rsgca->rfsgca", exposure, mean)
        return ratio(taken[..., chosen, :].sum(axis=4), taken.sum(axis=4))

    def area_catch(self, population: Population) -> Floats:
        """The tonnes by (replicate, fleet, area), in a year that was lived at these rates."""
        if population.exposure.shape[4] == 1:
            return self.catch[..., None]
        weight = np.broadcast_to(population.catch_weight, population.exposure[..., 0, :].shape)
        taken = np.einsum("rsfgca,rsgca,rsfga->rfc", population.exposure, self.mean_numbers, weight)
        return self.catch[..., None] * shares(taken)

    def scaled(self, times: Floats) -> "YearRecord":
        """The same rates, on a stock that is so many times as large, by replicate."""
        names = "ssb", "catch", "catch_numbers", "numbers", "survivors"
        return self._replace(**{name: dense((getattr(self, name).T * times).T) for name in names})

    def weighed(self, each: Floats) -> Floats:
        """The fish killed x a value by (replicate, season, fleet, group, age), for each fleet."""
        total = self.catch_numbers * each.swapaxes(1, 2)
        return total.reshape(*self.catch.shape, -1).sum(axis=2)
