"""The closed loop, for one procedure and one block of replicates."""

import threading
from concurrent.futures import CancelledError
from functools import partial

from mse.management.procedure import Procedure
from mse.observation.data import Observations
from mse.operating.fishing import Fishing
from mse.simulation.efforts import Efforts
from mse.simulation.grid_model import SpinUp
from mse.simulation.implementation import Implementation, adviser_of
from mse.simulation.manager import Manager
from mse.simulation.monitors import Monitors
from mse.simulation.yardsticks import Yardsticks


class Run:
    """A projection. Each of its four stages keeps its own record of what it did."""

    def __init__(self, spin_up: SpinUp, procedure: Procedure, sample_all: bool = True) -> None:
        rules, max_f = procedure.settings, spin_up.settings.projection.max_f
        self.spin_up = spin_up = spin_up.under(rules)
        self.procedure, stocks = procedure, spin_up.stocks
        models = [(stock.model, stock.streams) for stock in stocks]
        by_area = any(tac.areas for tac in procedure.tacs)
        self.fishing = Fishing(models, partial(spin_up.measures, rules), max_f, by_area)
        self.monitoring = Monitors(spin_up, procedure, sample_all)
        self.yardsticks = [
            Yardsticks(stock, fished, procedure, adviser_of(stock, procedure))
            for stock, fished in zip(stocks, self.fishing.stocks, strict=True)
        ]
        truths = {s.name: each.truth for s, each in zip(stocks, self.yardsticks, strict=True)}
        self.efforts = Efforts(spin_up, self.fishing)
        self.managers = [
            Manager(view, adviser, watch, truths[view.name], self.efforts.reported)
            for adviser, (view, watch) in zip(procedure.parts, self.monitoring.views, strict=True)
        ]
        stages = self.managers, self.fishing, self.yardsticks, self.efforts
        self.implementation = Implementation(spin_up, procedure, *stages)

    @property
    def manager(self) -> Manager:
        """The first, which is the only one unless some TACs are decided apart."""
        return self.managers[0]

    @property
    def data(self) -> Observations:
        """All that is observed of the first stock."""
        return self.monitoring.stocks[0].data

    def project(self, stop: threading.Event | None = None, until: int | None = None) -> None:
        """Simulate the years left, or those before the position `until`, unless stopped."""
        for year in range(len(self.manager.tacs), until or self.spin_up.model.years.size):
            if stop is not None and stop.is_set():
                raise CancelledError
            for manager in self.managers:
                manager.set_tac(year)
            orders = self.implementation.orders(year)
            declared = self.fishing.live_year(year, orders)
            self.monitoring.observe(year, declared, self.fishing.last.populations)
