"""The base of a sampling programme: a kind of data with its own keys, real tables and lag."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.numerics.random import Generator
from mse.observation.data import Observations
from mse.observation.design import Design
from mse.observation.history import SampledHistory
from mse.observation.record import Reading, Tally
from mse.observation.samplers.sampler import Sampler, sampler_kinds
from mse.settings.document import Document
from mse.settings.model import ModelSettings
from mse.settings.programmes import ProgrammeTables
from mse.settings.quantities import Quantity
from mse.settings.scenario import Projection
from mse.settings.stock import Stock
from mse.tables.table import Table

_MOST_MISFIT = 1.4  # the factor by which real matches may differ from a history's, beyond chance
_BY_CHANCE = 3.0  # standard errors


class Programme(Sampler):
    """Its `name` is its key under `observation` and `projection.lags`, and in `other_kinds`.

    Its data are dated by the year of the last sample that they need. If it has real tables, those
    are all of its data in the history, and the scenario's keys say how it goes on.
    """

    tables: ClassVar[tuple[str, ...]]  # its keys under `history` and `data`

    def __init__(self, history: SampledHistory) -> None:
        super().__init__(history)
        self.settings, self.real = self.sources(history.design)
        years, span = history.truth.years, self.settings and self.settings.years
        self.simulated: Booleans = np.zeros(years.size, dtype=bool)  # the years of its samples
        if span:
            self.simulated = (years >= span.first) & (years <= span.last)

    @classmethod
    def sources(cls, design: Design) -> tuple[Any, Reading | None]:
        """Its keys under `observation`, and its real past. Either may be None."""
        real = design.real.other_kinds.get(cls.name) if design.real else None
        return getattr(design.settings, cls.name), real

    @classmethod
    def is_wanted(cls, design: Design, samples: frozenset[str]) -> bool:
        return any(cls.sources(design))

    @classmethod
    @abstractmethod
    def read(cls, tables: Mapping[str, Table], years: Integers, stock: Stock) -> Reading:
        """Those of its real tables that are given, over these years."""

    @classmethod
    @abstractmethod
    def check(cls, settings: Any, real: Reading | None, model: ModelSettings) -> None:
        """Refuse keys that do not suit the model. An error's key starts within the programme's."""

    @abstractmethod
    def blank(self) -> Tally:
        """Room for every year, with the real data of the history in it."""

    @abstractmethod
    def real_totals(self) -> Iterator[tuple[str, float, Floats]]:
        """What each real table counts, its total, and what each replicate's history expects."""

    @property
    def tables_tested(self) -> tuple[str, ...]:
        """Those of its tables whose data a procedure meets."""
        return self.tables

    @property
    def dated(self) -> Booleans:
        """The years that have data, whether real or simulated."""
        dated = self.simulated.copy()
        if self.real is not None:
            dated[: self.history.truth.history_length] = self.real.tally.seen[0]
        return dated

    def make_room(self, data: Observations) -> Observations:
        return replace(data, other_kinds={**data.other_kinds, self.name: self.blank()})

    def is_real(self, year: int) -> bool:
        """Whether the real tables stand for the year at this position."""
        return self.real is not None and year < self.history.truth.history_length

    def drawn(self, key: str, quantity: Quantity) -> Floats:
        """One of its settings, by replicate."""
        return self.history.truth.life.draws.value(quantity, f"observation.{self.name}.{key}")

    def generators(self, stream: str, year: int) -> Generator | None:
        """Each replicate's, for a year. None if counts are to be exact, as in the base case."""
        truth, name = self.history.truth, f"observation.{self.name}/{stream}"
        size, generators = truth.life.draws.sampling(1.0, name, truth.years[year : year + 1])
        return None if np.isinf(size[0]) else generators[:, 0].copy()

    def remarks(self) -> dict[str, str]:
        """Real data that do not go on, or that the history contradicts; by the kind of remark."""
        if self.real is None:
            return {}
        found = {}
        if self.settings is None:
            found[self.name] = (
                f"the real {self.name} data end with the history. To continue them, a scenario"
                f" gives observation.{self.name}"
            )
        for what, observed, by_replicate in self.real_totals():
            expected = float(np.median(by_replicate))
            is_far = not expected / _MOST_MISFIT < observed < expected * _MOST_MISFIT
            if is_far and abs(observed - expected) > _BY_CHANCE * np.sqrt(max(expected, 1)):
                found[what] = (
                    f"the real table has {observed:,.0f} {what}, but the history expects"
                    f" {expected:,.0f}, so the simulated ones will tell of a stock of another size"
                )
        return found

    @classmethod
    def lag(cls, plan: Projection) -> int:
        """The TAC of year y is set with its data up to y less this."""
        return getattr(plan.lags, cls.name) or plan.data_lag

    @classmethod
    def at_lag(cls, data: Observations, year: int, plan: Projection) -> Observations:
        if cls.name not in data.other_kinds:
            return data
        count = np.count_nonzero(data.years <= year - cls.lag(plan))
        known = data.other_kinds[cls.name].first_years(count)
        return replace(data, other_kinds={**data.other_kinds, cls.name: known})


def programmes() -> list[type[Programme]]:
    """Every one in this package."""
    return [kind for kind in sampler_kinds() if issubclass(kind, Programme)]


def read_programmes(
    named: ProgrammeTables, keys: Document, years: Integers, stock: Stock | None
) -> dict[str, Reading]:
    """The real tables that a `history` or a `data` section names, by programme."""
    found = {}
    for kind in programmes():
        if tables := {key: keys.table(key) for key in kind.tables if getattr(named, key)}:
            if stock is None:
                fix = "add 'stock', with ages, natural_mortality, weight and maturity"
                problem = SettingError("these data need the stock's biology", fix, (min(tables),))
                raise keys.error(problem)
            found[kind.name] = kind.read(tables, years, stock)
    return found


def check_programmes(design: Design, model: ModelSettings, years: Integers) -> None:
    """Those of a scenario, against its operating model and all of its years."""
    for kind in programmes():
        (settings, real), key = kind.sources(design), ("observation", kind.name)
        if settings is None:
            continue
        if settings.years.first > years[-1] or settings.years.last < years[0]:
            fix = f"keep within {years[0]}-{years[-1]}"
            raise SettingError("none of these years is simulated", fix, (*key, "years"))
        try:
            kind.check(settings, real, model)
        except SettingError as error:
            raise SettingError(error.problem, error.fix, (*key, *error.key)) from None
