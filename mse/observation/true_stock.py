"""What the samplers need to know of the thing that they sample."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from mse.biology.fleet import Fleets
from mse.biology.gear import Gear
from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.biology.variation import FleetVariation
from mse.numerics.arrays import Floats, Integers
from mse.observation.logbooks import Trips
from mse.settings.fleet import Fleet


class Harvest(NamedTuple):
    """What a farm took out of its cages, by replicate."""

    number: Floats
    tonnes: Floats


class Declared(NamedTuple):
    """A year as the fleets tell it, before any error of observation."""

    record: YearRecord  # with a farm's catch as its sample has it
    harvests: Mapping[str, Harvest]
    trips: Mapping[str, Trips] = {}


class Regime(Protocol):
    """A stock and its fleets, over years in which its traits stay the same."""

    @property
    def fleets(self) -> Fleets:
        """The fleets, with the stock's traits."""


class TrueStock(Protocol):
    """A stock through time."""

    @property
    def life(self) -> LifeHistory:
        """The traits of the reference years."""

    @property
    def fleets(self) -> Mapping[str, Fleet]:
        """The fleets, in the order of the fleet axis."""

    @property
    def regimes(self) -> Sequence[Regime]:
        """The regime of each year."""

    @property
    def variation(self) -> FleetVariation:
        """The fleets' changes from year to year."""

    @property
    def years(self) -> Integers:
        """The years of history and projection together."""

    @property
    def history_length(self) -> int:
        """How many of the years are history."""


def true_gear(truth: TrueStock, fleet: str, year: int) -> Gear:
    """A fleet's gear in the year at this position."""
    return truth.regimes[year].fleets.gear(fleet, int(truth.years[year]))


AssumedFleets = Sequence[Fleets]
"""The stock and fleets of each year, as a procedure takes them to be."""
