"""The closed loop, for one procedure and one block of replicates."""

import threading
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.estimation.case import Cases
from mse.estimation.perfect import Truth
from mse.management.procedure import Decision, Procedure
from mse.numerics.arrays import Floats, dense, read_only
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

            # Implementation: the TAC becomes the catch that each fleet seeks.
            fishery, state = self.fishery(year)[0], self.states[year]
            quotas = fishery.quotas(state.numbers, tac)
            sought = quotas * world.implementation_error[:, year]
            farms = model.eras[year].farms
            weighing = farms.plan(year, self.procedure.settings.stereo_video)

            # Operating model: the stock lives the year.
            stock, last_f = (fishery.population, state.numbers), self.records[-1].fleet_f
            record, declared = farms.fish_for(
                year, stock, sought, projection.max_f, last_f, weighing
            )
            self.states.append(model.advance(year, state, record))

            # Observation: the year becomes data.
            world.observer.observe(self.data, year, declared)
            self.tacs.append(tac)
            self.quotas.append(quotas)
            self.records.append(record)

    def fishery(self, year: int) -> tuple[Fishery, Benchmarks]:
        """The true fishery and its reference points."""
        return self.world.model.fishery(year, self.allocation, self.projection.max_f)

    def cases(self, year: int) -> Cases:
        """All that the procedure is told when it sets the TAC for `year`."""
        years, last_seen = self.world.model.years, year - self.projection.data_lag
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
