"""What the samplers of ages and of lengths share."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from mse.numerics.arrays import Floats, read_only
from mse.observation.data import Composition, Observations
from mse.observation.history import SampledHistory
from mse.observation.mixing import MixedHistory
from mse.observation.samplers.fleet_sampler import FleetSampler, MixedSampler
from mse.observation.samplers.real_samples import RealSampler
from mse.observation.samplers.sampler import Sampler
from mse.settings.observation import CompositionSample
from mse.settings.scenario import Projection


class Compositions(Sampler):
    """What ages and lengths share. Its `name` is also its key under `observation`."""

    lag_key: ClassVar[str]  # under `projection.lags`
    raised_to: ClassVar[str]  # the field of `Observations` that holds the whole catch

    def __init__(self, history: SampledHistory, edges: Floats | None = None) -> None:
        super().__init__(history)
        real = history.design.real_pooled
        self.pooled = {fleet: pooled for (kind, fleet), pooled in real.items() if kind == self.name}
        self.fleets = {
            fleet: self._sampler(fleet, settings, edges)
            for fleet, settings in getattr(history.design.settings, self.name).items()
        }
        self._unsampled = np.ones((history.shape[1], len(history.fleets)), dtype=bool)
        for fleet in self.fleets.values():
            self._unsampled[:, fleet.place] = ~fleet.sampled
        self._has_unsampled = [any(year) for year in self._unsampled.tolist()]

    def _sampler(
        self, fleet: str, settings: CompositionSample, edges: Floats | None
    ) -> FleetSampler:
        history, pooled = self.history, self.pooled.get(fleet)
        if isinstance(history, MixedHistory):
            return MixedSampler(fleet, settings, history.mixing, edges)
        if (fish := history.design.real_samples.get((self.name, fleet))) is None:
            return FleetSampler(fleet, settings, history.truth, edges)
        return RealSampler(fleet, settings, history.truth, edges, fish, pooled, history.records)

    @classmethod
    def at_lag(cls, data: Observations, year: int, plan: Projection) -> Observations:
        if (lag := getattr(plan.lags, cls.lag_key) or 0) <= plan.data_lag:
            return data
        is_due = data.years[:, None] <= year - lag
        samples = {
            fleet: replace(sample, shares=read_only(sample.shares * is_due))
            for fleet, sample in getattr(data, cls.name).items()
        }
        return replace(data, **dict[str, Any]({cls.name: samples, cls.raised_to: None}))

    def blank_samples(self) -> dict[str, Composition]:
        """Room for each fleet's samples, by (replicate, year)."""
        samples, shape = {}, self.history.shape
        for name, fleet in self.fleets.items():
            sizes = fleet.sample_sizes.copy()
            samples[name] = Composition(np.zeros((*shape, fleet.bins.size)), fleet.bins, sizes)
            if (past := self.pooled.get(name)) is not None:
                pooled = np.zeros(samples[name].shares.shape)
                pooled[:, : len(past)] = past
                samples[name] = replace(samples[name], pooled=pooled)
        return samples

    def covers_all(self) -> bool:
        """Whether each fleet is sampled whenever it has fished, and from then on if it ever has."""
        fished = np.array([record.catch.any(axis=0) for record in self.history.records])
        past, future = np.split(self._unsampled, [len(fished)])
        is_missed = (past & fished).any() or (future & fished.any(axis=0)).any()
        return bool(self.fleets) and not is_missed

    def blank_unsampled(self, raised: Floats, data: Observations, year: int) -> None:
        """A fleet that was idle in the history may yet get a share of the TAC, with no samples."""
        if self._has_unsampled[year]:
            caught = data.fleet_catch[:, year, self._unsampled[year]]
            raised[(caught > 0).any(axis=1), year] = np.nan
