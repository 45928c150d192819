"""A vessel: where it fishes, what it learns, and whether it stays in the fishery."""

import math
from collections.abc import Sequence
from typing import Any

from mse.operating.agents.agent import Agent, Society
from mse.settings.keys import NonNegativeNumber, Section, Share
from mse.settings.vessels import SizeClass


class Harbour(Society):
    """What every vessel of a fleet knows. An area or a season is given by its position."""

    def __init__(self, price: float, areas: Sequence[str], travel_cost: Sequence[float]) -> None:
        super().__init__()
        self.price, self.areas, self.travel_cost = price, tuple(areas), tuple(travel_cost)
        self.catch_rates: list[list[float]] = []  # last year's, at a power of 1, by (season, area)


class Vessel(Agent):
    """The holder of one licence, who seeks profit. Subclass it to change any of its decisions.

    Each `chance` is a uniform random number that is the same under every procedure.

    Examples:
        >>> class Homebody(mse.Vessel):
        ...     name = "homebody"
        ...     def choose(self, season, areas, chance):
        ...         return areas[0]
    """

    name = "profit"

    class Options(Section):
        """How fast it learns, how keenly it chooses, and how readily it comes and goes."""

        learning: Share = 0.3
        hearsay: Share = 0.1
        choosiness: NonNegativeNumber = 5.0
        entry: Share = 0.1
        exit: Share = 0.2

    def __init__(
        self, model: Harbour, options: Any, size_class: str, size: SizeClass, active: bool
    ) -> None:
        super().__init__(model, options)
        self.size_class, self.active, self.power = size_class, active, size.power
        self.days, self.daily_cost, self.annual_cost = size.days, size.daily_cost, size.annual_cost
        self.profit = 0.0
        # Tonnes a day by (season, area). At first it takes every area to be as good as the rest.
        self.expected = [
            [size.power * sum(rates) / max(sum(rate > 0 for rate in rates), 1)] * len(rates)
            for rates in model.catch_rates
        ]

    def margin(self, season: int, area: int) -> float:
        """The profit that it expects from a day's fishing."""
        harbour = self.model
        costs = self.daily_cost + harbour.travel_cost[area]
        return harbour.price * self.expected[season][area] - costs

    def choose(self, season: int, areas: Sequence[int], chance: float) -> int | None:
        """One of the open `areas` for a trip, or None to stay in port."""
        margins = [self.margin(season, area) for area in areas]
        best = max(margins)
        if best <= 0.0:
            return None
        keenness = self.options.choosiness / best
        odds = [math.exp(keenness * (m - best)) if m > 0.0 else 0.0 for m in margins]
        left = chance * sum(odds)
        for area, share in zip(areas, odds, strict=True):
            left -= share
            if left < 0.0:
                return area
        return areas[margins.index(best)]

    def learn(self, season: int, area: int, catch_rate: float) -> None:
        """Take in one trip's tonnes a day."""
        expected = self.expected[season]
        expected[area] += self.options.learning * (catch_rate - expected[area])

    def review(self, peer_profit: float, chance: float) -> None:
        """End the year: listen to the others, and set `active` for the next."""
        heed, power = self.options.hearsay, self.power
        self.expected = [
            [rate + heed * (power * told - rate) for rate, told in zip(*season, strict=True)]
            for season in zip(self.expected, self.model.catch_rates, strict=True)
        ]
        if self.active:
            self.active = self.profit >= 0.0 or chance >= self.options.exit
        else:
            self.active = peer_profit > 0.0 and chance < self.options.entry


class FixedVessel(Vessel):
    """Fishes all its days in areas picked at random, and never comes or goes."""

    name = "fixed"
    Options = Section  # type: ignore[assignment]

    def choose(self, season: int, areas: Sequence[int], chance: float) -> int | None:
        return areas[int(chance * len(areas))]

    def learn(self, season: int, area: int, catch_rate: float) -> None:
        pass

    def review(self, peer_profit: float, chance: float) -> None:
        pass
