"""The implementation stage: TACs become the catch or the effort that each fleet seeks."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from mse.biology.harvest import Quotas
from mse.management.limits import effort_for, stated_effort
from mse.management.procedure import Procedure
from mse.management.tacs import Tac
from mse.numerics.arrays import Booleans, Floats, dense, ratio, stacked
from mse.operating.fishing import NO_LIMIT, Fishing, Orders
from mse.settings.procedure import ProcedureSettings
from mse.simulation.efforts import Efforts
from mse.simulation.grid_model import SpinUp
from mse.simulation.layout import Layout
from mse.simulation.manager import Manager
from mse.simulation.sharing import LayerSharing, StockSharing, by_name
from mse.simulation.yardsticks import Yardsticks


def adviser_of(stock: SpinUp, procedure: Procedure) -> Procedure | None:
    """The part of a procedure whose TACs divide all of one stock's catch by fleet, if any does."""
    for adviser in procedure.parts:
        is_whole = all(tac.stocks == (stock.name,) and not tac.areas for tac in adviser.tacs)
        covered = {fleet for tac in adviser.tacs for fleet in tac.fleets}
        is_allocated = len(adviser.tacs) > 1 and any(tac.allocation for tac in adviser.tacs)
        if is_whole and covered == stock.model.fleets.keys() and not is_allocated:
            return adviser
    return None


class Implementation:
    """How one procedure's TACs become orders.

    Each projected year has its `layouts`, its `tacs` by (replicate, TAC), its `quotas` by
    (replicate, part, layer), and any `advised_efforts` by (replicate, part), with NaN for none.
    """

    def __init__(
        self,
        spin_up: SpinUp,
        procedure: Procedure,
        managers: Sequence[Manager],
        fishing: Fishing,
        yardsticks: Sequence[Yardsticks],
        efforts: Efforts,
    ) -> None:
        self._spin_up, self._rules, self._fishing = spin_up, procedure.settings, fishing
        self.layout, self._efforts = spin_up.layout(procedure.tacs), efforts
        self._managers = {tac.name: each for each in managers for tac in each.procedure.tacs}
        self._by_stock = {
            stock.name: StockSharing(self._managers[adviser.tacs[0].name], fished, yardstick)
            for stock, fished, yardstick in zip(
                spin_up.stocks, fishing.stocks, yardsticks, strict=True
            )
            if (adviser := adviser_of(stock, procedure))
        }
        self._whole = {name: adviser_of(spin_up.stock(name), procedure) for name in self._by_stock}
        is_apart = procedure.advisers or procedure.sets_effort
        self._fixed = spin_up.layout(spin_up.fixed_tacs) if is_apart else self.layout
        self._by_layer: dict[tuple[int, int], LayerSharing] = {}
        self._advised_effort: Floats | None = None
        self.layouts: list[Layout] = []
        self.tacs: list[Floats] = []
        self.quotas: list[Floats] = []
        self.advised_efforts: dict[int, Floats] = {}

    def orders(self, year: int) -> Orders:
        """The catch that each part of a fleet seeks, and any limit on its effort.

        Under effort control, a new decision sets the effort until the next one.
        """
        is_advised = year >= self._spin_up.first_advice
        layout = self.layout if is_advised else self._fixed
        tacs = stacked([self._tonnes(tac, year, is_advised) for tac in layout.tacs])
        layers = range(len(layout.layers))
        quotas = stacked([self._share(year, layout, layer, tacs) for layer in layers])
        error = stacked([self._error(year, counted) for counted in layout.counted])
        error = error[:, layout.parts.fleets]
        effort, heeds_effort = None, None
        for layer, places in enumerate(layout.layers if is_advised else ()):
            for place in places:
                tac, parts = layout.tacs[place], layout.members[place]
                manager = self._managers[tac.name]
                if tac.is_effort:
                    if effort is None or heeds_effort is None:
                        effort = np.full(quotas.shape[:2], NO_LIMIT)
                        heeds_effort = np.zeros(quotas.shape[1:], bool)
                    effort[:, parts] = np.minimum(effort[:, parts], manager.tac(tac.name)[:, None])
                    heeds_effort[parts, layer] = True
                elif tac.name in manager.moved:
                    quotas[:, parts, layer] *= manager.moved[tac.name][:, None]
        self.layouts.append(layout)
        self.tacs.append(tacs)
        self.quotas.append(quotas)
        if effort is not None:
            self.advised_efforts[len(self.tacs) - 1] = np.where(effort < NO_LIMIT, effort, np.nan)
        if self._rules.control == "effort" and (for_the_tac := self._effort(year)) is not None:
            effort, heeds_effort = for_the_tac, layout.limits
        sought = quotas * error
        if not layout.limits.all():
            sought[:, ~layout.limits] = -1.0
        if heeds_effort is not None:
            sought[:, heeds_effort] = NO_LIMIT
        most = self._most_effort(year, layout, effort, quotas.shape[:2])
        return Orders(layout.parts, Quotas(sought, layout.counted, layout.fills_all), most)

    def _tonnes(self, tac: Tac, year: int, is_advised: bool) -> Floats:
        """Before the first advice, a lone manager has the fixed TAC whole, under its first name."""
        if is_advised:
            return self._managers[tac.name].tac(tac.name) * (not tac.is_effort)
        plan, size = (
            self._spin_up.stock(tac.stocks[0]).settings.projection,
            self._spin_up.model.r0.size,
        )
        is_first = self._fixed is not self.layout or tac is self.layout.tacs[0]
        return np.full(size, plan.fixed_tacs[self._spin_up.model.years[year]] * is_first)

    def _share(self, year: int, layout: Layout, layer: int, tacs: Floats) -> Floats:
        """One layer's quotas, by (replicate, part)."""
        places, fishing = layout.layers[layer], self._fishing
        chosen = [layout.tacs[place] for place in places]
        if all(tac.is_effort for tac in chosen):
            return np.zeros((len(tacs), layout.parts.fleets.size))
        counted = [*compress(fishing.stocks, layout.counted[layer].tolist())]
        whole = self._whole.get(name := chosen[0].stocks[0])
        if whole and layout.parts.cells is None and tuple(chosen) == whole.tacs:
            if len(fishing.stocks) == 1:
                return self._by_stock[name].quotas(year)
            quotas = np.zeros((len(tacs), len(fishing.fleets)))
            quotas[:, counted[0].fleets] = self._by_stock[name].quotas(year)
            return quotas
        if (key := (id(layout), layer)) not in self._by_layer:
            max_f, members = self._spin_up.settings.projection.max_f, layout.members[places]
            self._by_layer[key] = LayerSharing(fishing, counted, layout.parts, members, max_f)
        rules = self._spin_up.measures(self._rules, year)
        weights = [self._weights(tac, rules, layout is self.layout) for tac in chosen]
        return self._by_layer[key].quotas(year, dense(tacs[:, places]), weights)

    def _weights(self, tac: Tac, rules: ProcedureSettings, is_advised: bool) -> Floats | None:
        """The fleets' shares of a TAC by (replicate, fleet), as advised or else as allocated."""
        stated = by_name(self._spin_up.allocation_of(tac, rules), self._fishing.fleets)
        manager = self._managers[tac.name] if is_advised else None
        if not manager or not manager.standing or np.isnan(manager.standing.fleet_advice).all():
            return stated
        advice = manager.standing.fleet_advice
        advised = np.zeros((len(advice), len(self._fishing.fleets)))
        advised[:, [*map(self._fishing.fleets.index, manager.monitoring.data.fleets)]] = advice
        return np.where(np.isnan(advice[:, :1]), 0.0 if stated is None else stated, advised)

    def _error(self, year: int, counted: Booleans) -> Floats:
        """By (replicate, fleet), for a limit on some stocks: that of the first that it takes.

        If the stocks state different errors, each counts as the fleet's last catch of it does.
        """
        if len(counted) == 1:
            return self._spin_up.implementation_error[:, year]
        stocks = [*compress(zip(self._spin_up.stocks, self._fishing.stocks, strict=True), counted)]
        found = np.ones((self._spin_up.model.r0.size, len(self._fishing.fleets)))
        for stock, fished in reversed(stocks):
            found[:, fished.fleets] = stock.implementation_error[:, year]
        stated = [stock.settings.implementation for stock, _ in stocks]
        if all((each.sigma, each.bias) == (stated[0].sigma, stated[0].bias) for each in stated):
            return found
        caught, limited = np.zeros((2, *found.shape))
        for stock, fished in stocks:
            caught[:, fished.fleets] += (last := fished.records[year - 1].catch)
            limited[:, fished.fleets] += last / stock.implementation_error[:, year]
        return np.where(limited > 0, ratio(caught, limited), found)

    def _most_effort(
        self, year: int, layout: Layout, advised: Floats | None, shape: tuple[int, ...]
    ) -> Floats | None:
        """By (replicate, part). Error and creep reach the procedure's limits, but not a ceiling."""
        rules, fleets = self._spin_up.measures(self._rules, year), layout.parts.fleets
        stated, ceilings = stated_effort(rules, layout.fleets, NO_LIMIT), layout.ceilings(NO_LIMIT)
        if advised is None and stated is None and ceilings is None:
            return None
        most = np.full(shape, NO_LIMIT) if advised is None else advised
        most = most if stated is None else np.minimum(most, stated[fleets])
        if (is_limited := most < NO_LIMIT).any():
            times = (
                self._error(year, np.ones(len(layout.stocks), bool)) * self._efforts.creep[:, year]
            )[:, fleets]
            most = np.where(is_limited, most * times, NO_LIMIT)
        elif ceilings is None:
            return None
        return dense(most if ceilings is None else np.minimum(most, ceilings[fleets]))

    def _effort(self, year: int) -> Floats | None:
        """That which would take the last TAC that was advised, by (replicate, fleet)."""
        (manager,), (sharing,) = self._managers.values(), self._by_stock.values()
        if year in manager.decisions:
            seen = year - self._spin_up.settings.projection.data_lag + 1
            effort = np.stack(self._fishing.stocks[0].efforts[:seen], axis=1)
            effort = effort / self._efforts.creep[:, :seen]
            catch, tac = manager.monitoring.data.fleet_catch[:, :seen], manager.tacs[year]
            self._advised_effort = effort_for(tac, catch, effort, sharing.allocation(year))
        return self._advised_effort
