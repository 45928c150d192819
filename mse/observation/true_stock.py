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
    others: Mapping[str, YearRecord] = {}  # the same year of every stock, if there are several

    def understated(self, times: Floats, fleets: Sequence[str]) -> "Declared":
        """What is told, when the catch is so many times that, by (replicate, fleet)."""
        fish = self.record.catch_numbers / times[:, :, None, None, None]
        harvests = {
            name: Harvest(*(part / times[:, fleets.index(name)] for part in harvest))
            for name, harvest in self.harvests.items()
        }
        record = self.record._replace(catch=self.record.catch / times, catch_numbers=fish)
        return self._replace(record=record, harvests=harvests)


def with_the_others(declared: Mapping[str, Declared]) -> Mapping[str, Declared]:
    """Each stock's year, with those of the others that an index may follow too."""
    if len(declared) == 1:
        return declared
    records = {name: told.record for name, told in declared.items()}
    return {name: told._replace(others=records) for name, told in declared.items()}


class TrueStock(Protocol):
    """A stock through time."""

    life: LifeHistory  # the traits of the reference years
    fleets: dict[str, Fleet]  # in the order of the fleet axis
    variation: FleetVariation  # the fleets' changes from year to year
    years: Integers  # of history and projection together
    history_length: int

    def fleets_in(self, year: int) -> Fleets:
        """The fleets, with the stock's traits, in the year at this position."""

    def gears(self, year: int) -> Sequence[Gear]:
        """Each fleet's gear in that year."""


AssumedFleets = Sequence[Fleets]
"""The stock and fleets of each year, as a procedure takes them to be."""
