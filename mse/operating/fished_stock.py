"""One stock under one procedure: its years so far, and what is its own in each."""

from typing import TYPE_CHECKING

from mse.biology.harvest import fish_for
from mse.biology.mixture import Exposed
from mse.biology.population import Population, YearRecord
from mse.biology.reference_points import HIGHEST_F
from mse.numerics.arrays import Floats, Integers
from mse.numerics.random import Streams
from mse.operating.farms.fleets import Plan
from mse.operating.licences import Licences
from mse.operating.model import OperatingModel
from mse.settings.procedure import ProcedureSettings

if TYPE_CHECKING:
    from mse.operating.farms.operators import Operators
    from mse.operating.vessel_fleet import VesselFleet


class FishedStock:
    """Its lists run from the first year of the history.

    `fleets` has the place of each of its fleets among the shared ones. `efforts` has each year's
    effort by (replicate, its fleet), as a multiple of the recent one.
    """

    def __init__(self, model: OperatingModel, streams: Streams, fleets: Integers) -> None:
        self.model, self.fleets = model, fleets
        self.states, self.records = list(model.states), list(model.history)
        self.efforts = list(model.past_efforts)
        self.area_catches: list[Floats] = []  # (replicate, its fleet, area), in projected years
        self.vessels: dict[int, VesselFleet] = {}
        self._operators: dict[int, Operators] = {}
        self._unusual: set[int] = set()  # the years whose F was not spread as FMSY assumes
        for (name, kind), behaviour in model.inputs.behaviours.items():
            from mse.operating import vessel_fleet
            from mse.operating.farms import operators

            place = list(model.fleets).index(name)
            if kind == "operator":
                self._operators[place] = operators.Operators(name, behaviour, streams)
                continue
            licences = Licences(name, model)
            rates = licences.catch_rates(model.history_length - 1, model.history[-1])
            self.vessels[place] = vessel_fleet.VesselFleet(licences, behaviour, streams, rates)

    def exposed(self, year: int) -> Exposed:
        """Its rates, before any closure."""
        return Exposed(self.model.population(year), self.fleets, self.model.unit_f(year))

    def usual_population(self, year: int) -> Population:
        """With no random change in the fleets' selectivity either."""
        return self.model.usual_population(year, self.model.regimes[year])

    def weighing(self, year: int, rules: ProcedureSettings) -> Plan:
        """How its farms weigh their catch."""
        farms = self.model.regimes[year].farms
        plan = farms.plan(year, rules.stereo_video)
        for place, operators in self._operators.items():
            inspection = rules.inspection or farms.fleets[place].settings.inspection
            excess = operators.choose(int(self.model.years[year]), plan[place].excess, inspection)
            plan[place] = plan[place]._replace(excess=excess)
        return plan

    def add_year(self, record: YearRecord, effort: Floats, is_spread_as_usual: bool) -> None:
        """The next year, as it was fished."""
        year = len(self.records)
        if not is_spread_as_usual or self.model.variation.selectivity:
            self._unusual.add(year)
        self.efforts.append(effort)
        self.records.append(record)
        self.states.append(self.model.advance(year, self.states[year], record))

    def comparable(self, year: int) -> YearRecord:
        """The year in which the fleets, spread as FMSY assumes, would take the same catches.

        Effort that crowds into one area or age raises the apex far more than it harms the stock.
        """
        numbers, record = self.states[year].numbers, self.records[year]
        if year not in self._unusual:
            return record
        population = self.usual_population(year)
        return fish_for(population, numbers, record.catch, HIGHEST_F, record.fleet_f)
