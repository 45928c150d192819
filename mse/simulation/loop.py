"""The closed loop, for one procedure and one block of replicates."""

import threading
from concurrent.futures import CancelledError
from functools import partial

from mse.management.procedure import Procedure
from mse.observation.data import EVERY_SAMPLE
from mse.operating.fishing import Fishing
from mse.simulation.grid_model import SpinUp
from mse.simulation.implementation import Implementation
from mse.simulation.manager import Manager


class Run:
    """A projection. Each of its four stages keeps its own record of what it did."""

    def __init__(self, spin_up: SpinUp, procedure: Procedure, sample_all: bool = True) -> None:
        rules, projection = procedure.settings, spin_up.settings.projection
        self.spin_up = spin_up = spin_up.under(rules)
        self.procedure = procedure
        samples = EVERY_SAMPLE if sample_all else procedure.samples_read
        is_standardised = rules.cpue != "nominal"
        self.monitoring = spin_up.observer.start(procedure.assumed, is_standardised, samples)
        self.data = self.monitoring.data
        measures = partial(spin_up.measures, rules)
        self.fishing = Fishing(spin_up.model, measures, spin_up.streams, projection.max_f)
        self.assessors = assessors = procedure.assessors(spin_up.streams)
        self.implementation = Implementation(spin_up, procedure, assessors, self.fishing, self.data)
        truth = self.implementation.truth
        self.manager = Manager(spin_up, procedure, assessors, self.monitoring, truth)

    def project(self, stop: threading.Event | None = None, until: int | None = None) -> None:
        """Simulate the years left, or those before the position `until`, unless stopped."""
        model = self.spin_up.model
        for year in range(len(self.manager.tacs), until or model.years.size):
            if stop is not None and stop.is_set():
                raise CancelledError
            tac = self.manager.set_tac(year)
            orders = self.implementation.orders(year, tac, self.manager.standing)
            declared = self.fishing.live_year(year, orders)
            self.monitoring.observe(year, declared)
