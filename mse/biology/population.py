"""The arrays that describe a fished population to the kernels.

Every array leads with the replicate. Weights here are in tonnes.
"""

from typing import NamedTuple

from mse.numerics.arrays import Floats


class Population(NamedTuple):
    """The rates that hold for one year."""

    natural_mortality: Floats  # (replicate, sex, age)
    catch_weight: Floats  # (replicate, season, sex, age)
    fecundity: Floats  # (replicate, sex, age): spawning biomass for each fish alive
    exposure: Floats  # (replicate, season, fleet, sex, area, age): mortality per unit of fleet F
    movement: Floats  # (replicate, from, to, age), at the end of each season
    recruit_share: Floats  # (replicate, sex, area)
    r0: Floats
    steepness: Floats
    unfished_per_recruit: Floats  # spawning biomass
    ricker: bool
    plus_group: bool
    spawning_time: float

    @property
    def ssb0(self) -> Floats:
        """Unfished spawning biomass."""
        return self.r0 * self.unfished_per_recruit


class State(NamedTuple):
    """The stock at the start of a year, that year's recruits included."""

    numbers: Floats  # (replicate, sex, area, age)
    past_ssb: Floats  # (replicate, recruitment lag): the last years' spawning biomass, oldest first


class YearRecord(NamedTuple):
    """What happened in one year."""

    fleet_f: Floats  # (replicate, fleet)
    f: Floats  # apical: the highest annual F on any sex, area and age
    capped: Floats  # 1 where the limit on F kept a fleet from its catch
    ssb: Floats
    catch: Floats  # (replicate, fleet), tonnes
    catch_numbers: Floats  # (replicate, fleet, season, sex, age)
    numbers: Floats  # (replicate, season, sex, area, age), at the start of each season
    mortality: Floats  # (replicate, season, sex, area, age): Z over the whole season
    survivors: Floats  # (replicate, sex, area, age), at the end of the year, not yet aged
