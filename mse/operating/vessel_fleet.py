"""A fleet's vessels in each replicate of a block, and the effort that their choices add up to."""

from collections.abc import Sequence

import numpy as np

from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.numerics.random import Streams
from mse.observation.logbooks import IN_PORT, Trips
from mse.operating.agents.agent import blaming_agents
from mse.operating.agents.behaviour import Behaviour
from mse.operating.agents.vessel import Harbour, Vessel
from mse.operating.licences import Licences


class VesselFleet:
    """A year is `plan`, then `effort` until the catch rates settle, then `land`."""

    @blaming_agents()
    def __init__(
        self, licences: Licences, behaviour: Behaviour, streams: Streams, rates: Floats
    ) -> None:
        self.licences, self.rates, self._streams = licences, rates, streams
        settings, self._harbours = licences.settings, []
        self._vessels: list[list[Vessel]] = []
        for catch_rates in rates.tolist():
            harbour = Harbour(settings.price, licences.areas, licences.travel_cost.tolist())
            harbour.catch_rates = catch_rates
            vessels = [
                behaviour.kind(harbour, behaviour.options, name, size, place < size.count)
                for name, size in settings.classes.items()
                for place in range(size.most)
            ]
            self._harbours.append(harbour)
            self._vessels.append(vessels)
            harbour.settle()
        self.profits: list[Floats] = []
        self.counts: list[Floats] = []
        self.powers: list[Floats] = []

    @blaming_agents()
    def plan(self, year: int, is_open: Booleans, quota: Floats, most_effort: Floats) -> None:
        """Every vessel chooses its trips. The quota is shared by power x days."""
        licences = self.licences
        self._trip_draws = licences.trip_draws(self._streams, year)
        areas = [np.flatnonzero(season).tolist() for season in is_open & licences.usable]
        seeds = self._streams.generators(f"{licences.stream}/agents", year)[:, 0].tolist()
        seasons, chances = licences.season.tolist(), self._trip_draws.choice.tolist()
        chosen = []
        for row, vessels in enumerate(self._vessels):
            self._harbours[row].begin(year, seeds[row])
            drawn = zip(vessels, chances[row], strict=True)
            chosen.append([_trips(vessel, seasons, areas, chance) for vessel, chance in drawn])
        self._area = np.array(chosen, dtype=np.int64)
        self._active = self._each("active") > 0
        self._power, days = self._each("power"), self._each("days") * self._active
        allowed = ratio(most_effort * licences.usual_days, days.sum(axis=1)).clip(max=1.0)
        self._planned = (allowed[:, None] * days)[..., None] * licences.share * (self._area >= 0)
        size = self._power * days
        self._quota = quota[:, None] * ratio(size, size.sum(axis=1, keepdims=True))

    def effort(self, rates: Floats) -> Floats:
        """Effort over the usual, by (replicate, season, area), if vessels stop at their quota."""
        efficiency = self._power[..., None] * self._trip_draws.luck
        catch = self._planned * efficiency * self.licences.at_trips(rates, self._area)
        left = self._quota[..., None] - (catch.cumsum(axis=2) - catch)
        self._days = self._planned * np.where(left > 0, ratio(left, catch, 1.0).clip(max=1.0), 0.0)
        return self.licences.relative_effort(self._days * efficiency, self._area)

    @blaming_agents()
    def land(self, rates: Floats, done: Floats) -> Trips:
        """Settle the accounts, given the share of the last `effort` that max_f allowed."""
        licences, self.rates = self.licences, rates
        days = self._days * done[:, None, None]
        efficiency = self._power[..., None] * self._trip_draws.luck
        daily = efficiency * licences.at_trips(rates, self._area)
        costs = self._each("daily_cost")[..., None] + licences.travel_cost[self._area]
        profit = (days * (licences.settings.price * daily - costs)).sum(axis=2)
        profit = np.where(self._active, profit - self._each("annual_cost"), 0.0)
        self.profits.append(profit.sum(axis=1))
        self.counts.append(dense(self._active.sum(axis=1)))
        self.powers.append(ratio((self._power * self._active).sum(axis=1), self.counts[-1]))

        area = np.where(days > 0, self._area, IN_PORT)
        peers, seasons = self._peer_profit(profit), licences.season.tolist()
        by_vessel = area, daily, profit, peers, self._trip_draws.stay
        for row, vessels in enumerate(self._vessels):
            self._harbours[row].catch_rates = rates[row].tolist()
            columns = (part[row].tolist() for part in by_vessel)
            for vessel, places, found, earned, peer, chance in zip(vessels, *columns, strict=True):
                for season, place, rate in zip(seasons, places, found, strict=True):
                    if place != IN_PORT:
                        vessel.learn(season, place, rate)
                vessel.profit = earned
                vessel.review(peer, chance)
        return Trips(area, days, days * daily)

    def _each(self, name: str) -> Floats:
        return dense([[getattr(vessel, name) for vessel in fleet] for fleet in self._vessels])

    def _peer_profit(self, profit: Floats) -> Floats:
        """The mean of each vessel's class; if none fished, what its best areas would have paid."""
        licences = self.licences
        margin = licences.settings.price * self._power[..., None, None] * self.rates[:, None]
        margin -= self._each("daily_cost")[..., None, None] + licences.travel_cost
        best = np.where(licences.usable, margin, 0.0).max(axis=3).clip(min=0.0)
        earnings = self._each("days") * (best * licences.seasons).sum(axis=2)
        peers = earnings - self._each("annual_cost")
        for name in licences.settings.classes:
            alike = licences.size_class == name
            count = self._active[:, alike].sum(axis=1, keepdims=True)
            mean = ratio(dense(profit[:, alike]).sum(axis=1, keepdims=True), count)
            peers[:, alike] = np.where(count > 0, mean, peers[:, alike])
        return peers


def _trips(
    vessel: Vessel, seasons: Sequence[int], areas: Sequence[list[int]], chances: Sequence[float]
) -> list[int]:
    trips = [IN_PORT] * len(seasons)
    for trip, season in enumerate(seasons if vessel.active else ()):
        area = vessel.choose(season, areas[season], chances[trip]) if areas[season] else None
        if area is not None:
            if area not in areas[season]:
                raise ValueError(f"{type(vessel).__name__}.choose gave {area!r}, which is not open")
            trips[trip] = area
    return trips
