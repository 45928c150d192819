"""Fleets that fish for farms. The stock loses the true fish; the quota is charged by a sample."""

from collections.abc import Mapping

import numpy as np

from mse.biology.fleet import Fleets
from mse.biology.harvest import fish_for
from mse.biology.population import Population, YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.observation.true_stock import Declared
from mse.operating.farms.fleet import FarmFleet, Weighing
from mse.settings.farm import StereoVideo

_TOLERANCE = 1e-9  # a share of the catch
_MOST_STEPS = 50  # a few suffice, since the sample's error hardly depends on the catch
Plan = dict[int, Weighing]  # by the farm's place on the fleet axis


class Farms:
    """The fleets of a model that fish for farms, by their place on the fleet axis. Often none."""

    def __init__(self, fleets: Fleets, years: Integers) -> None:
        self.fleets = {
            place: FarmFleet(name, fleet.farm, fleets, years)
            for place, (name, fleet) in enumerate(fleets.settings.items())
            if fleet.farm is not None
        }

    def plan(self, year: int, video: StereoVideo | None = None) -> Plan:
        """How each farm's catch is to be weighed."""
        return {place: farm.weighing(year, video) for place, farm in self.fleets.items()}

    def fish_for(
        self,
        year: int,
        stock: tuple[Population, Floats],
        quotas: Floats,
        max_f: float,
        guess: Floats,
        plan: Plan,
        limits: Floats | None = None,
    ) -> tuple[YearRecord, Declared]:
        """A year in which each fleet fishes until its declared catch fills its quota.

        The samples come from the catch that the expected excess would bring. Their error then
        changes how many fish the quota allows.
        """
        sought = dense(quotas)
        for place, weighing in plan.items():
            sought[:, place] *= 1.0 + weighing.net_excess
        record = fish_for(*stock, sought, max_f, guess, limits)
        samples = self._samples(year, record, plan)
        for _ in range(_MOST_STEPS):
            declared = self._declared(year, record, samples, plan)
            if not samples:
                break
            allowed = quotas * ratio(record.catch, declared.record.catch, 1.0)
            unsettled = (np.abs(allowed - sought) > _TOLERANCE * sought).any(axis=1, keepdims=True)
            if not unsettled.any():
                break
            sought = np.where(unsettled, allowed, sought)
            record = fish_for(*stock, sought, max_f, guess, limits)
        return record, declared

    def weigh(self, year: int, record: YearRecord) -> Declared:
        """What is declared of a catch that no quota set."""
        plan = self.plan(year)
        return self._declared(year, record, self._samples(year, record, plan), plan)

    def declare(self, year: int, record: YearRecord, fish: Mapping[int, Floats]) -> Declared:
        """The year as it is declared, given some farms' declared fish by (replicate, kind)."""
        harvests = {
            farm.name: farm.harvest(year, _caught(record, place))
            for place, farm in self.fleets.items()
        }
        if not fish:
            return Declared(record, harvests)
        numbers, tonnes = record.catch_numbers.copy(), record.catch.copy()
        for place, declared in fish.items():
            numbers[:, place] = declared.reshape(numbers[:, place].shape)
            tonnes[:, place] = (declared * self.fleets[place].weight(year)).sum(axis=1)
        return Declared(record._replace(catch=tonnes, catch_numbers=numbers), harvests)

    def check(self, year: int, record: YearRecord) -> None:
        """Refuse an excess that no sample of this year's catch could hide. For the base case."""
        for place, farm in self.fleets.items():
            caught, excess = _caught(record, place), farm.largest_excess()
            sampled = (farm.sample(year, caught, excess) * farm.weight(year)).sum(axis=1)
            reached = ratio(record.catch[:, place], sampled * caught.sum(axis=1), np.inf) - 1.0
            if reached[0] < excess[0] - 1e-3:
                problem = (
                    f"the excess rises to {excess[0]:.0%}, but a sample of the smallest fish caught"
                    f" would hide only {reached[0]:.0%}"
                )
                fix = "lower the excess or its trend, or widen the fleet's selectivity"
                raise SettingError(problem, fix, ("fleets", farm.name, "farm", "excess"))

    def _samples(self, year: int, record: YearRecord, plan: Plan) -> dict[int, Floats]:
        return {
            place: self.fleets[place].sample(year, _caught(record, place), weighing.excess)
            for place, weighing in plan.items()
            if weighing.coverage < 1.0
        }

    def _declared(
        self, year: int, record: YearRecord, samples: dict[int, Floats], plan: Plan
    ) -> Declared:
        fish = {}
        for place, sample in samples.items():
            caught, measured = _caught(record, place), plan[place].coverage
            raised = sample * caught.sum(axis=1, keepdims=True)
            fish[place] = measured * caught + (1.0 - measured) * raised
        return self.declare(year, record, fish)


def _caught(record: YearRecord, place: int) -> Floats:
    return record.catch_numbers[:, place].reshape(len(record.f), -1)
