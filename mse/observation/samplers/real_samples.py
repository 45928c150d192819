"""Real samples of ages or lengths, and future ones that go on from them.

A future sample departs from what is expected as a recent real one did, on the scale of square
roots, where a share's noise hardly depends on its size. That carries on the real samples' effective
size, the way their errors run across neighbouring classes, and any lasting misfit.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, dense, ratio, shares, total_over
from mse.observation.data import mean_length
from mse.observation.pooling import recorded_in
from mse.observation.samplers.fleet_sampler import FleetSampler
from mse.observation.true_stock import TrueStock
from mse.settings.observation import CompositionSample

RECENT_SAMPLES = 20  # whose departures the future repeats
_FEWEST_SAMPLES = 5  # with fewer, the future is multinomial


class RealSampler(FleetSampler):
    """One fleet's. Its past is the real `fish` by (year, class), with their gaps."""

    def __init__(
        self,
        fleet: str,
        settings: CompositionSample,
        truth: TrueStock,
        edges: Floats | None,
        fish: Floats,
        pooled: Floats | None,
        records: Sequence[YearRecord],
    ) -> None:
        super().__init__(fleet, settings, truth, edges)
        self.fish, self._pooled, self._records = fish, pooled, records
        self._seen = np.flatnonzero(fish.any(axis=1))
        self.sampled[: len(fish)] = fish.any(axis=1)
        is_left_to_them = not settings.model_fields_set & {"sample_size", "effective_size"}
        self._repeats = is_left_to_them and self._seen.size >= _FEWEST_SAMPLES
        self.sample_sizes[:, : len(fish)] = fish.sum(axis=1)

    def sample(self, year: int, record: YearRecord) -> Floats:
        if year >= len(self.fish) and not self._repeats:
            return super().sample(year, record)
        by_season = self.expected(year, record)
        if year < len(self.fish):
            found = dense(shares(self.fish[year]), by_season[:, 0].shape)
        else:
            found = self._departing(year, shares(total_over(by_season, 1)))
        even = 1 / by_season.shape[1]
        return found[:, None] * ratio(by_season, total_over(by_season, 1)[:, None], even)

    def fitted(self) -> Floats:
        """The shares that the history expects, by (replicate, year, class); 0 with no sample."""
        found = np.zeros((len(self.sample_sizes), *self.fish.shape))
        for year in self._seen.tolist():
            found[:, year] = shares(total_over(self.expected(year, self._records[year]), 1))
            if self._pooled is not None:
                into = recorded_in(self._pooled[year])
                found[:, year] = [np.bincount(into, row, into.size) for row in found[:, year]]
        return found

    def mean_errors(self, years: list[int], spread: Floats, shocks: Floats) -> Floats:
        draws, count = self._truth.life.draws, self._seen[-RECENT_SAMPLES:].size
        if not self._repeats:
            return super().mean_errors(years, spread, shocks)
        if draws.streams is None or draws.has_exact_samples:
            return np.zeros_like(spread)
        chances = draws.chances(f"{self.key}/departure", self._truth.years[years])
        places = np.minimum((chances * count).astype(np.int64), count - 1)
        return np.take_along_axis(self._mean_departures, places, axis=1)

    @cached_property
    def _mean_departures(self) -> Floats:
        """Of the recent real means from the history's, by (replicate, sample)."""
        recent = self._seen[-RECENT_SAMPLES:]
        sums = np.stack([self.length_sums(y, self._records[y]) for y in recent.tolist()], axis=1)
        real = mean_length(self.fish[recent], self.bins)
        return np.nan_to_num(real - ratio(sums[..., 1], sums[..., 0], np.nan))

    @cached_property
    def _departures(self) -> Floats:
        recent = self._seen[-RECENT_SAMPLES:]
        fitted = self.fitted()[:, recent]
        return (np.sqrt(shares(self.fish[recent])) - np.sqrt(fitted)) * fitted.any(2, keepdims=True)

    def _departing(self, year: int, expected: Floats) -> Floats:
        draws, count = self._truth.life.draws, self._departures.shape[1]
        if draws.streams is None or draws.has_exact_samples:
            return expected
        chances = draws.chances(f"{self.key}/departure", self._truth.years[[year]])[:, 0]
        places = np.minimum((chances * count).astype(np.int64), count - 1)
        roots = np.sqrt(expected) + self._departures[np.arange(len(expected)), places]
        found = shares(dense(roots.clip(min=0.0) ** 2)) * expected.any(axis=1, keepdims=True)
        if (self.fish % 1).any():
            return found
        below = (found.cumsum(axis=1) * self.sample_sizes[:, [year]]).round()  # whole fish
        return shares(dense(np.diff(below, prepend=0.0)))
