"""The observation stage: from the true years to the data that a procedure may read."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mse.biology.population import YearRecord
from mse.numerics.arrays import Booleans, Floats
from mse.observation.data import EVERY_SAMPLE, Index, Observations
from mse.observation.history import SampledHistory
from mse.observation.mean_lengths import MeanLengths
from mse.observation.samplers.indices import Indices
from mse.observation.samplers.lengths import Lengths
from mse.observation.samplers.programme import Programme
from mse.observation.samplers.sampler import Sampler, sampler_kinds
from mse.observation.true_stock import AssumedFleets, Declared, TrueStock
from mse.settings.scenario import Projection


@dataclass(frozen=True)
class Monitoring:
    """One procedure's own data, which grow as its projection does."""

    data: Observations
    samplers: list[Sampler]
    standardised: bool  # whether CPUE from logbooks is
    records: list[YearRecord] = field(default_factory=list)  # each projected year, as declared

    def observe(self, year: int, declared: Declared) -> None:
        """Add the year at this position."""
        self.records.append(declared.record)
        for sampler in self.samplers:
            sampler.observe(self.data, year, declared)
        if year == self.data.years.size - 1:
            self.until(year)

    def until(self, year: int) -> Observations:
        """The data as they stand when the year at this position is the last one known."""
        for sampler in self.samplers:
            sampler.revise(self.data, year + 1, self.standardised)
        return self.data.until(int(self.data.years[year]))


class Observer:
    """Samples a block of replicates. It observes the history once, for every procedure."""

    def __init__(self, history: SampledHistory, samples: frozenset[str] = EVERY_SAMPLE) -> None:
        self._history, self.samples, self.design = history, samples, history.design
        wanted = (kind for kind in sampler_kinds() if kind.is_wanted(history.design, samples))
        self._samplers = [kind(history) for kind in wanted if history.has(kind.name)]
        self.programmes = {
            kind.name: kind for kind in self._samplers if isinstance(kind, Programme)
        }
        self._indices = next(kind for kind in self._samplers if isinstance(kind, Indices))
        self.indices = self._indices.samplers
        self._past = history.truth.history_length
        self._data = Observations(history.truth.years, tuple(history.fleets), np.zeros(0))
        for sampler in self._samplers:
            self._data = sampler.make_room(self._data)
        for sampler in self._samplers:
            sampler.observe_history(self._data)

    @property
    def past_catch(self) -> Floats:
        """The reported tonnes of the history, by (replicate, year, fleet)."""
        return self._data.fleet_catch[:, : self._past]

    @property
    def past_indices(self) -> list[Floats]:
        """Each index by (replicate, year), over the history."""
        return [index.values[:, : self._past] for index in self._data.indices.values()]

    @property
    def past_data(self) -> Observations:
        """All that was observed in the history."""
        return self._data.until(int(self._data.years[self._past - 1]))

    @property
    def length_years(self) -> dict[str, Booleans]:
        """The years in which each fleet's lengths are sampled."""
        return {name: fleet.sampled for name, fleet in self.mean_lengths.fleets.items()}

    @cached_property
    def mean_lengths(self) -> MeanLengths:
        """Whether or not its samples of lengths are drawn."""
        drawn = (kind for kind in self._samplers if isinstance(kind, Lengths))
        return MeanLengths(self._history, next(drawn, None))

    def of(self, truth: TrueStock) -> "Observer":
        """The same programme, for a stock with the same past and another future."""
        return Observer(replace(self._history, truth=truth), self.samples)

    def describe(self, assumed: AssumedFleets) -> Observations:
        """The indices and fleets, as a procedure that assumes this stock and gear sees them."""
        data = self._data
        for sampler in self._samplers:
            data = sampler.describe(data, assumed)
        return data

    def describe_index(self, name: str, assumed: AssumedFleets | None) -> Index:
        """The same for one index, which may be shown with another stock's data."""
        return self._indices.described(self._data, name, assumed)

    def start(
        self, assumed: Observations | None, standardised: bool, samples: frozenset[str]
    ) -> Monitoring:
        """A procedure's own copy of the history's data, with its assumptions from `describe`."""
        design, data = self._history.design, self._data.keeping(samples)
        read = {kind.name: kind for kind in self._samplers if kind.is_wanted(design, samples)}
        data = replace(data, other_kinds={n: k for n, k in data.other_kinds.items() if n in read})
        samplers = [kind.for_projection() for kind in read.values()]
        return Monitoring(data.copy().assuming(assumed), samplers, standardised)


def shortest_lag(plan: Projection, data: Observations) -> int:
    """That of the source which reaches furthest."""
    return min([plan.data_lag, *map(plan.index_lag, data.indices)])


def at_lags(
    full: Observations, year: int, plan: Projection
) -> tuple[Observations, dict[str, Index] | None]:
    """What is known for the TAC of `year`, from a block's data that reach the shortest lag.

    The data end with the catch. If an index has another lag, each is also given to its own end.
    """
    data, lagged = full, None
    if plan.lags.model_fields_set:
        lagged = {
            name: index.first_years(max(year - plan.index_lag(name) - int(full.years[0]) + 1, 0))
            for name, index in full.indices.items()
        }
        data = full.until(year - plan.data_lag).with_index_values(lagged)
    for kind in sampler_kinds():
        data = kind.at_lag(data, year, plan)
    return data, lagged
