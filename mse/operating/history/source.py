"""The interface of every source of history."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from mse.biology.fleet import Fitted
from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.population import State, YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense, recent_mean
from mse.observation.continuation import undescribed
from mse.observation.reading import check_real_index, with_samples
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.real_indices import RealIndex, real_indices
from mse.settings.document import Document
from mse.settings.history import History
from mse.settings.keys import OpenYears, Years, dotted
from mse.settings.model import ModelSettings
from mse.settings.observation import SimulatedIndex
from mse.settings.plugins import Named, Plugins
from mse.tables.indices import read_indices
from mse.tables.lengths import LengthTable


class Past(NamedTuple):
    """The history of a block of replicates."""

    states: list[State]  # at the start of each year, and of the first projected one
    records: list[YearRecord]
    declared: list[Declared]
    recent_f: Floats  # (replicate, fleet)
    refitted_f: Floats | float = 1.0  # that over the source's own, by (replicate, fleet)


FishYear = Callable[[int, Floats, Floats], tuple[YearRecord, Declared]]
"""Takes a year's position, its numbers, and a guess at its F by (replicate, fleet)."""
Living = Callable[[Dynamics], Past]
"""Lives the years of a block's history."""


class ImpossibleDraws(Exception):
    """Some replicates, marked in `rows`, cannot have had the recorded history."""

    def __init__(self, rows: Booleans, reason: SettingError) -> None:
        super().__init__(rows, reason)
        self.rows, self.reason = rows, reason

    def refusal(self) -> SettingError:
        """A copy of the reason. Raised itself, it would lie in its own context, and not pickle."""
        return SettingError(self.reason.problem, self.reason.fix, self.reason.key)


class Source(ABC, Named):
    """Where a history comes from. Its `name` is its key under `history`.

    An instance is read once and then serves every block, so it keeps nothing of any replicate.
    """

    fits_recruitment: ClassVar[bool] = False  # whether it supplies the deviations' sigma
    follows_gear: ClassVar[bool] = True  # whether past F follows the fleets' selectivity

    def __init__(
        self, settings: ModelSettings, history: History, document: Document, plugins: Plugins
    ) -> None:
        self.settings, self.history = settings, history
        self.doubts: list[str] = []  # of the history, which its results should keep
        self.plugin_classes: list[type] = []
        self.described: dict[str, SimulatedIndex] = {}  # the real indices, as a scenario has them
        self.real = self.read(document, plugins)

    @property
    def rejects_draws(self) -> bool:
        """Whether it can raise `ImpossibleDraws`, so that its draws need a trial."""
        return True

    @property
    def span(self) -> Years:
        """The years that are stated under `history`."""
        assert self.history.years is not None
        return self.history.years

    @property
    def years(self) -> Integers:
        """The years of the history."""
        return np.arange(self.span.first, self.span.last + 1)

    @cached_property
    def real_indices(self) -> list[RealIndex]:
        """The indices as the scenario describes them, or else as a model alone must take them."""
        described = self.described or {
            name: undescribed(name, self.settings.gears) for name in self.real.indices
        }
        return list(real_indices(self.real, described))

    def cost(self, base: "Source") -> float | None:
        """Minus the log of the evidence for this model beside the base's, if it can tell."""
        return None

    def catch_multipliers(self, life: LifeHistory) -> Floats:
        """The true catch over the recorded one, by (replicate, year, fleet)."""
        found = np.ones((life.draws.size, self.years.size, len(self.settings.fleets)))
        for place, name in enumerate(self.settings.fleets):
            for start, (given, key) in self.history.multipliers(name).items():
                if start > self.years[-1]:
                    raise SettingError(f"the history ends in {self.years[-1]}", "remove it", key)
                found[:, self.years >= start, place] = life.draws.value(given, dotted(*key))[
                    :, None
                ]
        return found

    def bare_dynamics(self, life: LifeHistory, selectivity: Fitted) -> Dynamics:
        """For trials of a history whose recruits are stated."""
        ones, years = np.ones(life.draws.size), self.years
        start = Conditioning(r0=ones, fitted_years=years.size, selectivity=selectivity)
        return Dynamics(life, self.settings, years, None, start)

    def remarks(self) -> dict[str, str]:
        """What its base case implies for the future and a user should know, by its kind."""
        return {}

    @abstractmethod
    def read(self, document: Document, plugins: Plugins) -> RealData:
        """Check the settings of the model in `document`, and read its tables."""

    @abstractmethod
    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        """What must be settled before a block's dynamics can be built, and what to do with them."""

    def with_data(
        self, document: Document, catch: Floats | None = None, lengths: LengthTable | None = None
    ) -> RealData:
        """The real data: these catches, and any indices and samples that the history names."""
        indices = {}
        if self.history.indices:
            indices = read_indices(document.table("history", "indices"), self.years, OpenYears())
        with document.locating():
            for name in indices:
                check_real_index(name, indices, ("history", "indices"))
        fleets = tuple(self.settings.fleets)
        real = RealData(self.years, fleets, catch, None, indices, {}, lengths=lengths)
        return with_samples(real, self.history, document.section("history"), self.settings.stock)


def check_future_farms(settings: ModelSettings, last_year: int) -> None:
    """Refuse farms in a fitted history, which takes its catch to be the true one."""
    for name, fleet in settings.fleets.items():
        if fleet.farm is not None and (fleet.farm.first_year or 0) <= last_year:
            problem = f"the assessment takes the catch up to {last_year} to be the true one"
            fix = f"set first_year to {last_year + 1} or later, or take the history from catches"
            raise SettingError(problem, fix, ("fleets", name, "farm", "first_year"))


def state_of(dynamics: Dynamics, numbers: Floats) -> State:
    """The first year's numbers. The spawners of earlier years are taken to be these, unfished."""
    population = dynamics.idle_population(0)
    ssb = fish_at(population, numbers, np.zeros((len(numbers), 1))).ssb
    return State(numbers, dense(ssb[:, None], (len(numbers), dynamics.life.recruitment_lag)))


def relive(fish: FishYear, numbers: Floats, recent_years: int, dynamics: Dynamics) -> Past:
    """Years that start with these numbers by (replicate, year), whose recruits set deviations."""
    f = np.zeros((len(numbers), len(dynamics.fleets)))
    states, records, declared = [state_of(dynamics, dense(numbers[:, 0]))], [], []
    for year in range(dynamics.history_length):
        if year > 0:
            dynamics.set_recruits(year, states[year], numbers[:, year, ..., 0])
            states[year].numbers[:] = numbers[:, year]
        record, told = fish(year, states[year].numbers, f)
        states.append(dynamics.advance(year, states[year], record))
        records.append(record)
        declared.append(told)
        f = record.fleet_f
    fleet_f = np.stack([record.fleet_f for record in records], axis=1)
    return Past(states, records, declared, recent_mean(fleet_f, recent_years))
