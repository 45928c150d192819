"""The interface of every source of history."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.population import State, YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.observation.reading import check_real_index
from mse.observation.real import RealData
from mse.observation.samplers.programme import read_programmes
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.settings.document import Document
from mse.settings.history import History
from mse.settings.keys import OpenYears, Years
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
        """Whether it can raise `ImpossibleDraws`."""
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

    def remarks(self) -> dict[str, str]:
        """What its base case implies for the future and a user should know, by its kind."""
        return {}

    @abstractmethod
    def read(self, document: Document, plugins: Plugins) -> RealData:
        """Check the settings of the model in `document`, and read its tables."""

    @abstractmethod
    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        """What must be settled before a block's dynamics can be built, and what to do with them."""

    def with_indices(
        self, document: Document, catch: Floats | None = None, lengths: LengthTable | None = None
    ) -> RealData:
        """The real data: these catches, and any indices that the history names."""
        indices = {}
        if self.history.indices:
            indices = read_indices(document.table("history", "indices"), self.years, OpenYears())
        with document.locating():
            for name in indices:
                check_real_index(name, indices, ("history", "indices"))
        fleets = tuple(self.settings.fleets)
        stock = self.settings.stock
        kinds = read_programmes(self.history, document.section("history"), self.years, stock)
        return RealData(
            self.years, fleets, catch, None, indices, {}, lengths=lengths, other_kinds=kinds
        )


def check_future_farms(settings: ModelSettings, last_year: int) -> None:
    """Refuse farms in a fitted history, which takes its catch to be the true one."""
    for name, fleet in settings.fleets.items():
        if fleet.farm is not None and (fleet.farm.first_year or 0) <= last_year:
            problem = f"the assessment takes the catch up to {last_year} to be the true one"
            fix = f"set first_year to {last_year + 1} or later, or take the history from catches"
            raise SettingError(problem, fix, ("fleets", name, "farm", "first_year"))


def as_fitted(
    states: list[State], records: list[YearRecord], recent_f: Floats, dynamics: Dynamics
) -> Past:
    """Fitted years, whose recruits set the deviations; and then the first simulated recruits."""
    declared, following = [], states[0]
    for year, (state, record) in enumerate(zip(states, records, strict=True)):
        if year > 0:
            dynamics.set_recruits(year, following, state.numbers[..., 0])
        declared.append(dynamics.regimes[year].farms.declare(year, record, {}))
        following = dynamics.advance(year, state, record)
    return Past([*states, following], records, declared, recent_f)
