"""The closed loop, for one procedure and one block of replicates."""

import threading
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.estimation.case import Cases
from mse.estimation.perfect import Truth
from mse.management.effort import effort_for, stated_effort
from mse.management.procedure import Decision, Procedure
from mse.numerics.arrays import Floats, dense, read_only
from mse.operating.fishing import NO_LIMIT, Fishing
from mse.simulation.cell import World


class Run:
    """A projection in progress. Its lists run from the first year of the history."""

    def __init__(self, world: World, procedure: Procedure) -> None:
        self.world, self.procedure = world, procedure
        model, self.projection = world.model, world.settings.projection
        self.states, self.records = list(model.states), list(model.history)
        self.data = world.observer.start(procedure.assumed)
        self.decisions: dict[int, Decision] = {}
        self.quotas: list[Floats] = []
        self.memory: list[dict[str, Any]] = [{} for _ in world.streams.replicates]

        self.fishing = Fishing(model, procedure.settings, world.streams, self.projection.max_f)
        self._most_effort = stated_effort(procedure.settings, list(model.fleets), NO_LIMIT)
        self._advised_effort: Floats | None = None
        shares = procedure.settings.allocation or world.settings.implementation.allocation
        self.allocation = tuple(shares.get(name, 0.0) for name in model.fleets) if shares else None
        last_catch = self.data.catch[:, model.history_length - self.projection.data_lag]
        initial = last_catch if self.projection.initial_tac is None else self.projection.initial_tac
        self.tacs = [dense(initial, last_catch.shape)] * model.history_length

    def project(self, stop: threading.Event | None = None) -> None:
        """Simulate every projected year, unless told to stop."""
        world, model, projection = self.world, self.world.model, self.projection
        first_advice = model.history_length + len(projection.fixed_tacs)
        interval = self.procedure.settings.interval or projection.interval

        for year in range(model.history_length, model.years.size):
            if stop is not None and stop.is_set():
                raise CancelledError
            # Estimator and rule: the data so far become a TAC.
            tac = self.tacs[-1]
            if year < first_advice:
                tac = np.full_like(tac, projection.fixed_tacs[model.years[year]])
            elif (year - first_advice) % interval == 0:
                self.decisions[year] = self.procedure.decide(self.cases(year))
                tac = self.decisions[year].tac

            # Implementation: the TAC becomes the catch or effort that each fleet seeks.
            state = self.states[year]
            quotas = self.fishery(year)[0].quotas(state.numbers, tac)
            sought, most_effort = self._orders(year, tac, quotas)

            # Operating model: the stock lives the year.
            record, declared = self.fishing.fish(year, state.numbers, sought, most_effort)
            self.states.append(model.advance(year, state, record))

            # Observation: the year becomes data.
            world.observer.observe(self.data, year, declared)
            self.tacs.append(tac)
            self.quotas.append(quotas)
            self.records.append(record)
        self._work_up(model.years.size)

    def fishery(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The true fishery and its reference points."""
        return self.world.model.fishery(year, self.allocation, self.projection.max_f)

    def cases(self, year: int) -> Cases:
        """All that the procedure is told when it sets the TAC for `year`."""
        years, last_seen = self.world.model.years, year - self.projection.data_lag
        self._work_up(last_seen + 1)
        truth = None
        if self.procedure.sees_truth:
            (fishery, marks), record = self.fishery(year), self.records[last_seen]
            state = self.states[last_seen + 1]
            truth = Truth(
                fishery=fishery, benchmarks=marks, state=state, ssb=record.ssb, f=record.f
            )
        interim = dense(self.tacs[last_seen + 1 : year]).reshape(-1, len(self.memory)).T
        return Cases(
            data=self.data.until(int(years[last_seen])),
            biology=self.procedure.biology,
            year=int(years[year]),
            last_tac=read_only(self.tacs[year - 1]),
            memory=self.memory,
            streams=self.world.streams,
            interim_tac=interim,
            max_f=self.projection.max_f,
            truth=truth,
        )

    def _orders(self, year: int, tac: Floats, quotas: Floats) -> tuple[Floats, Floats | None]:
        """The catch that each fleet seeks, and any limit on its effort."""
        error, stated = self.world.implementation_error[:, year], self._most_effort
        if self.procedure.settings.control == "effort" and year in self.decisions:
            seen = year - self.projection.data_lag + 1
            effort = np.stack(self.fishing.efforts[:seen], axis=1)
            catch = self.data.fleet_catch[:, :seen]
            self._advised_effort = effort_for(tac, catch, effort, self.allocation)
        if self._advised_effort is None:
            return quotas * error, None if stated is None else dense(stated, quotas.shape)
        most = np.minimum(self._advised_effort * error, NO_LIMIT if stated is None else stated)
        return np.full(quotas.shape, NO_LIMIT), most

    def _work_up(self, years: int) -> None:
        self.world.observer.work_up(self.data, years, self.procedure.settings.cpue != "nominal")
