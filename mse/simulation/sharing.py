"""How TACs are shared among the fleets: as advised, or as allocated, or at their relative F."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.biology.fishery import Fishery
from mse.biology.mixture import Exposed, Parts
from mse.management.farm_correction import Payback
from mse.management.groups import fleet_quotas
from mse.management.procedure import Decision
from mse.numerics.arrays import Booleans, Floats, dense, ratio, shares
from mse.operating.fished_stock import FishedStock
from mse.operating.fishing import Fishing
from mse.simulation.advised_split import AdvisedSplit
from mse.simulation.manager import Manager
from mse.simulation.yardsticks import Yardsticks


class StockSharing:
    """One manager's TACs, which cover a whole stock. Its reference points follow their shares."""

    def __init__(self, manager: Manager, stock: FishedStock, yardsticks: Yardsticks) -> None:
        self._manager, self._stock, self._yardsticks = manager, stock, yardsticks
        self._spin_up, procedure = manager.spin_up, manager.procedure
        self._rules, self._groups = procedure.settings, procedure.groups
        self._decision: Decision | None = None
        correction = self._rules.farm_correction
        multiple = correction.payback if correction else 0.0
        correctors = [assessor.correctors for assessor in manager.assessors or [procedure]]
        self._payback = Payback(correctors, multiple) if multiple else None

    def allocation(self, year: int) -> tuple[float, ...] | None:
        """The fleets' shares of a year's TAC, if any are set."""
        return self._spin_up.allocation(self._spin_up.measures(self._rules, year))

    def quotas(self, year: int) -> Floats:
        """By (replicate, the stock's fleet)."""
        decision, splits = self._manager.standing, self._yardsticks.advised_splits
        quotas, advised = (
            self._share(year, self._manager.tacs[year], decision),
            splits.get(year - 1),
        )
        is_new, self._decision = decision is not self._decision, decision
        if is_new and decision is not None:
            is_allocated = self.allocation(year) is not None
            advised = AdvisedSplit.after(advised, decision, quotas, self._groups, is_allocated)
        splits[year] = advised
        if self._payback is not None and year >= self._spin_up.first_advice:
            seen = year - self._spin_up.settings.projection.data_lag
            quotas = self._payback.charge(quotas, self._manager.monitoring.data, seen)
        return quotas

    def _share(self, year: int, tac: Floats, decision: Decision | None) -> Floats:
        if len(self._stock.fleets) == 1 and not self._groups:
            return tac[:, None]
        fishery, numbers = self._yardsticks.fishery(year)[0], self._stock.states[year].numbers
        if decision is None or not self._groups:
            usual = fishery.quotas(numbers, tac)
            if decision is None or np.isnan(decision.fleet_advice).all():
                return usual
            advised = fleet_quotas(usual, decision.fleet_advice, decision.tacs, ())
            return np.where(np.isnan(decision.fleet_advice[:, :1]), usual, advised)
        if (allocation := self.allocation(year)) is not None:
            usual = dense(allocation, fishery.pattern.shape)
        else:
            members = np.array([group.members for group in self._groups])
            recent_f = self._spin_up.model.recent_f
            usual = fishery.team_quotas(numbers, decision.tacs, members, recent_f)
        return fleet_quotas(usual, decision.fleet_advice, decision.tacs, self._groups)


class LayerSharing:
    """Any TACs of some stocks that do not overlap. `members` is by (TAC, part)."""

    def __init__(
        self,
        fishing: Fishing,
        stocks: Sequence[FishedStock],
        parts: Parts,
        members: Booleans,
        max_f: float,
    ) -> None:
        self._fishing, self._stocks, self._parts = fishing, stocks, parts
        self._members, self._max_f = members, max_f

    def quotas(self, year: int, tacs: Floats, weights: Sequence[Floats | None]) -> Floats:
        """By (replicate, part). A TAC may have `weights` by (replicate, fleet), in any unit.

        A fleet's quota is divided among its parts as its catch would be.
        """
        usual = [
            Exposed(stock.usual_population(year), stock.fleets, stock.model.recent_f)
            for stock in self._stocks
        ]
        mixture = self._fishing.mixture(self, usual, self._parts)
        members = self._members & np.asarray(mixture.catches.any(axis=2))[:, None]
        numbers = mixture.numbers([stock.states[year].numbers for stock in self._stocks])
        fishery = Fishery(mixture.joined, mixture.unit_f, None, self._max_f)
        quotas = fishery.team_quotas(numbers, tacs, members, mixture.unit_f)
        for place, by_fleet in enumerate(weights):
            if by_fleet is not None:
                wanted = by_fleet[:, self._parts.fleets] * self._within(quotas, members[:, place])
                is_set = wanted.any(axis=1, keepdims=True) & self._members[place]
                quotas = np.where(is_set, tacs[:, [place]] * shares(wanted), quotas)
        return quotas

    def _within(self, quotas: Floats, members: Booleans) -> Floats:
        """Each part's share of its fleet's quota under one TAC; even, if it would have none."""

        def of_fleet(values: Floats) -> Floats:
            return self._parts.by_fleet(values, len(self._fishing.fleets))[:, self._parts.fleets]

        usual = np.where(of_fleet(quotas * members) > 0, quotas, 1.0) * members
        return ratio(usual, of_fleet(usual))


def by_name(stated: Mapping[str, float] | None, fleets: Sequence[str]) -> Floats | None:
    """An allocation as weights by (1, fleet)."""
    return dense([[stated.get(name, 0.0) for name in fleets]]) if stated else None
