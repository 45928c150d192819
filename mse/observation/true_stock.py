"""What the samplers need to know of the thing that they sample."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, Integers
from mse.observation.logbooks import Trips


class Harvest(NamedTuple):
    """What a farm took out of its cages, by replicate."""

    number: Floats
    tonnes: Floats


class Declared(NamedTuple):
    """A year as the fleets tell it, before any error of observation."""

    record: YearRecord  # with a farm's catch as its sample has it
    harvests: Mapping[str, Harvest]
    trips: Mapping[str, Trips] = {}


class Gear(Protocol):
    """A fleet's selectivity, which is constant within a period."""

    def period(self, year: int) -> int:
        """A number that changes whenever the selectivity does."""

    def available(self, year: int, time: float) -> Floats:
        """Relative vulnerability by (replicate, sex, area, age) at a time of year."""

    def pooled(self, years: Integers, mix: Floats, replicate: int = 0) -> Floats:
        """Selectivity by (year, age), with sexes and areas in the shares of `mix`."""

    def timing(self, years: Integers, mix: Floats, replicate: int = 0) -> Floats:
        """The share of its F on an age that falls in each season, by (year, season, age)."""

    def by_length(self, years: Integers, edges: Floats, replicate: int = 0) -> Floats:
        """`at_length` by (year, bin)."""

    def at_length(self, year: int, lengths: Floats) -> Floats:
        """Selectivity by (replicate, length) among fish of one age."""


class Regime(Protocol):
    """A stock and its fleets, over years in which its traits stay the same."""

    @property
    def life(self) -> LifeHistory:
        """The stock's traits."""

    @property
    def fleets(self) -> Mapping[str, Gear]:
        """The fleets, in the order of the fleet axis."""


class TrueStock(Regime, Protocol):
    """A stock through time. Its own traits and fleets are those of the history."""

    @property
    def regimes(self) -> Sequence[Regime]:
        """The regime of each year."""

    @property
    def years(self) -> Integers:
        """The years of history and projection together."""

    @property
    def history_length(self) -> int:
        """How many of the years are history."""
