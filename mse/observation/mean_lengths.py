"""Each sampled fleet's yearly mean length, which results keep for the yearly review.

No sample is drawn for it. It is the mean over the catch's bins, with the error of a sample's mean:
normal, with the variance of the lengths over the effective number of fish. Where future samples
repeat the departures of real ones, so does their mean.
"""

from collections.abc import Sequence

import numpy as np

from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, ratio
from mse.observation.data import mean_length
from mse.observation.history import SampledHistory
from mse.observation.samplers.lengths import Lengths
from mse.observation.samplers.real_samples import RealSampler

PAST_YEARS = 10  # the last ones of the history, which are all that new values are judged beside


class MeanLengths:
    """In cm by (replicate, year, fleet), with NaN where there is no sample."""

    def __init__(self, history: SampledHistory, lengths: Lengths | None) -> None:
        self._history = history
        self.fleets = (lengths or Lengths(history)).fleets
        truth = history.truth
        self._shocks = {
            name: truth.life.draws.shocks(f"{fleet.key}/mean", truth.years)
            for name, fleet in self.fleets.items()
        }

    def past(self) -> Floats:
        """Real samples stand for themselves."""
        records, real = self._history.records, self._history.design.real
        found = self._of(dict(list(enumerate(records))[-PAST_YEARS:]))[:, : len(records)]
        for name, fleet in self.fleets.items():
            if isinstance(fleet, RealSampler):
                found[..., fleet.place] = mean_length(fleet.fish, fleet.bins)
            elif real and real.lengths and self._history.real_order is not None:
                fish = real.lengths.numbers[:, real.fleets.index(name)].sum(axis=1)
                found[..., fleet.place] = mean_length(fish, fleet.bins)
        found[:, :-PAST_YEARS] = np.nan
        return found

    def projected(self, records: Sequence[YearRecord]) -> Floats:
        """From each projected year, as the fleets declared it."""
        past = len(self._history.declared)
        return self._of(dict(enumerate(records, past)))[:, past:]

    def _of(self, records: dict[int, YearRecord]) -> Floats:
        found = np.full((*self._history.shape, len(self._history.fleets)), np.nan)
        for name, fleet in self.fleets.items():
            if years := [year for year in records if fleet.sampled[year]]:
                sums = np.stack([fleet.length_sums(year, records[year]) for year in years], axis=1)
                mean, square = (ratio(sums[..., power], sums[..., 0], np.nan) for power in (1, 2))
                spread = np.sqrt((square - mean**2).clip(min=0))
                errors = fleet.mean_errors(years, spread, self._shocks[name][:, years])
                found[:, years, fleet.place] = mean + errors
        return found
