"""The stock under one procedure: quotas, effort limits, closures and agents become a year's F."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse.biology.harvest import fish_for
from mse.biology.population import Population, YearRecord
from mse.biology.reference_points import HIGHEST_F
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.numerics.random import Streams
from mse.observation.true_stock import Declared
from mse.operating.farms.fleets import Plan
from mse.operating.licences import Licences, usual_spread
from mse.operating.model import OperatingModel
from mse.settings.procedure import ProcedureSettings

if TYPE_CHECKING:
    from mse.operating.farms.operators import Operators
    from mse.operating.vessel_fleet import VesselFleet

NO_LIMIT = 1e30  # on a catch or an effort; finite, so that it can be multiplied by zero
_TOLERANCE = 1e-7  # a share of a catch rate
_MOST_STEPS = 200  # in which vessels' effort and catch rates settle


class Orders(NamedTuple):
    """What the fleets may do in a year, by (replicate, fleet)."""

    quotas: Floats  # the tonnes that each seeks
    most_effort: Floats | None  # as a multiple of its recent effort


class Fishing:
    """The operating-model stage of the loop. Its lists run from the first year of the history.

    `efforts` has each year's effort by (replicate, fleet), as a multiple of the recent one. `rules`
    gives the measures that are in force in a year.
    """

    def __init__(
        self,
        model: OperatingModel,
        rules: Callable[[int], ProcedureSettings],
        streams: Streams,
        max_f: float,
    ) -> None:
        self._model, self._rules, self._max_f = model, rules, max_f
        self._names, self._guess = list(model.fleets), model.history[-1].fleet_f
        self.states, self.records = list(model.states), list(model.history)
        self.efforts = list(model.past_efforts)
        self.vessels: dict[int, VesselFleet] = {}
        self._operators: dict[int, Operators] = {}
        for (name, kind), behaviour in model.inputs.behaviours.items():
            from mse.operating import vessel_fleet
            from mse.operating.farms import operators

            place = self._names.index(name)
            if kind == "operator":
                self._operators[place] = operators.Operators(name, behaviour, streams)
                continue
            licences = Licences(name, model)
            rates = licences.catch_rates(model.history_length - 1, model.history[-1])
            self.vessels[place] = vessel_fleet.VesselFleet(licences, behaviour, streams, rates)

    def live_year(self, year: int, orders: Orders) -> Declared:
        """Each fleet fishes until it has its quota, or has spent its effort."""
        model, plan, numbers = self._model, self._weighing(year), self.states[year].numbers
        quotas, most_effort = orders
        if most_effort is None and self._is_usual(year) and not self._rules(year).minimum_size:
            stock, farms = (model.population(year), numbers), model.regimes[year].farms
            record, declared = farms.fish_for(year, stock, quotas, self._max_f, self._guess, plan)
            effort = ratio(record.fleet_f, model.unit_f(year))
        else:
            most = np.full(quotas.shape, NO_LIMIT) if most_effort is None else most_effort
            record, declared, effort = self._fish_within(year, numbers, quotas, most, plan)
        self._guess = record.fleet_f
        self.efforts.append(effort)
        self.records.append(record)
        self.states.append(model.advance(year, self.states[year], record))
        return declared

    def comparable_f(self, year: int) -> Floats:
        """The apical F at which the fleets, spread as FMSY assumes, would take the same catches.

        Effort that crowds into one area or age raises the apex far more than it harms the stock.
        """
        numbers, record = self.states[year].numbers, self.records[year]
        if self._is_usual(year):
            return record.f
        population = self._model.usual_population(year, self._model.regimes[year])
        return fish_for(population, numbers, record.catch, HIGHEST_F, record.fleet_f).f

    def _is_usual(self, year: int) -> bool:
        """Whether the fleets' F is spread over seasons, areas and ages as FMSY assumes."""
        return not (self._rules(year).closures or self.vessels or self._model.variation.selectivity)

    def _weighing(self, year: int) -> Plan:
        farms = self._model.regimes[year].farms
        plan = farms.plan(year, self._rules(year).stereo_video)
        for place, operators in self._operators.items():
            inspection = self._rules(year).inspection or farms.fleets[place].settings.inspection
            excess = operators.choose(int(self._model.years[year]), plan[place].excess, inspection)
            plan[place] = plan[place]._replace(excess=excess)
        return plan

    def _fish_within(
        self, year: int, numbers: Floats, quotas: Floats, most: Floats, plan: Plan
    ) -> tuple[YearRecord, Declared, Floats]:
        """Vessels' effort depends on catch rates, and those on the effort, so both are iterated."""
        model, calendar = self._model, int(self._model.years[year])
        is_open, quotas, most = self._open(year), dense(quotas), dense(most)
        spread = dense(self._displaced(is_open), (len(numbers), *is_open.shape))
        rates = {place: fleet.rates for place, fleet in self.vessels.items()}
        for place, fleet in self.vessels.items():
            hidden = plan[place].net_excess if place in plan else 0.0
            fleet.plan(calendar, is_open[:, place], quotas[:, place] * (1 + hidden), most[:, place])
            quotas[:, place], most[:, place] = NO_LIMIT, 1.0

        for _ in range(_MOST_STEPS):
            for place, fleet in self.vessels.items():
                spread[:, :, place] = fleet.effort(rates[place])
            population, apex = _spread_out(model.population(year), spread)
            unlimited = NO_LIMIT * (apex > 0)
            limits = np.where(most < NO_LIMIT, most * model.unit_f(year) * apex, unlimited)
            guess = np.where(quotas < NO_LIMIT, self._guess, limits)
            record, declared = model.regimes[year].farms.fish_for(
                year, (population, numbers), quotas, self._max_f, guess, plan, limits
            )
            found, unsettled = {}, np.zeros((len(numbers), 1, 1), dtype=bool)
            for place, fleet in self.vessels.items():
                new = found[place] = fleet.licences.catch_rates(year, record)
                unsettled |= (abs(new - rates[place]) > _TOLERANCE * new).any((1, 2), keepdims=True)
            if not unsettled.any():
                break
            rates = {place: np.where(unsettled, found[place], rates[place]) for place in found}

        effort, trips = ratio(record.fleet_f, model.unit_f(year) * apex), {}
        for place, fleet in self.vessels.items():
            made = trips[self._names[place]] = fleet.land(found[place], effort[:, place])
            effort[:, place] = made.days.sum(axis=2).sum(axis=1) / fleet.licences.usual_days
        return record, declared._replace(trips=trips), effort

    def _open(self, year: int) -> Booleans:
        """By (season, fleet, area)."""
        stock = self._model.life.stock
        is_open = np.ones((stock.seasons, len(self._names), max(len(stock.areas), 1)), dtype=bool)
        for closure in self._rules(year).closures:
            if closure.years.first <= self._model.years[year] <= closure.years.last:
                seasons = [season - 1 for season in closure.seasons or ()] or range(stock.seasons)
                fleets = [self._names.index(name) for name in closure.fleets or self._names]
                areas = [list(stock.areas).index(name) for name in closure.areas or stock.areas]
                is_open[np.ix_(seasons, fleets, areas or [0])] = False
        return is_open

    def _displaced(self, is_open: Booleans) -> Floats:
        """Effort over the usual, when what is shut out moves evenly to what is open."""
        model = self._model.inputs.settings
        by_fleet = [usual_spread(fleet, model.stock) for fleet in model.fleets.values()]
        usual = np.stack(by_fleet, axis=1)
        return ratio(is_open, (usual * is_open).sum(axis=(0, 2), keepdims=True))


def _spread_out(population: Population, spread: Floats) -> tuple[Population, Floats]:
    """Exposure under effort by (replicate, season, fleet, area), at an apex of 1; and its apex."""
    exposure = population.exposure * spread[:, :, :, None, :, None]
    apex = exposure.sum(axis=1).max(axis=(2, 3, 4))
    return population._replace(exposure=ratio(exposure, apex[:, None, :, None, None, None])), apex
