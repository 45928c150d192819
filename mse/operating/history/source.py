"""The interface of every source of history."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, NamedTuple, TypeVar

from mse.biology.life_history import LifeHistory
from mse.biology.population import State, YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.settings.document import Document
from mse.settings.model import History, Model
from mse.settings.observation import SimulatedIndex
from mse.settings.plugins import Named, Plugins

_Conditioning = TypeVar("_Conditioning", bound=Conditioning)


class Past(NamedTuple):
    """The history of a block of replicates."""

    states: list[State]  # at the start of each year, and of the first projected one
    records: list[YearRecord]
    declared: list[Declared]
    recent_f: Floats  # (replicate, fleet)


class ImpossibleDraws(Exception):
    """Some replicates, marked in `rows`, cannot have had the recorded history."""

    def __init__(self, rows: Booleans, reason: SettingError) -> None:
        super().__init__(rows, reason)
        self.rows, self.reason = rows, reason


class Source(ABC, Named, Generic[_Conditioning]):
    """Where a history comes from. Its `name` is its key under `history`.

    An instance is read once and then serves every block, so it keeps nothing of any replicate.
    """

    rejects_draws: ClassVar[bool] = True  # whether it can raise `ImpossibleDraws`
    fits_recruitment: ClassVar[bool] = False  # whether it supplies the deviations' sigma
    follows_gear: ClassVar[bool] = True  # whether past F follows the fleets' selectivity

    def __init__(
        self, settings: Model, history: History, document: Document, plugins: Plugins
    ) -> None:
        self.settings, self.history = settings, history
        self.plugin_classes: list[type] = []
        self.described: dict[str, SimulatedIndex] = {}  # the real indices, as a scenario has them
        self.real = self.read(document, plugins)

    @property
    def years(self) -> Integers:
        """The years of the history."""
        return self.real.years

    @abstractmethod
    def read(self, document: Document, plugins: Plugins) -> RealData:
        """Check the settings of the model in `document`, and read its tables."""

    @abstractmethod
    def condition(self, life: LifeHistory) -> _Conditioning:
        """What must be settled before the dynamics of a block can be built."""

    @abstractmethod
    def simulate(self, dynamics: Dynamics, conditioning: _Conditioning) -> Past:
        """The years of the history."""
