"""The real indices of a simulated history, beside what its stock would have shown."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense
from mse.numerics.series import scatter
from mse.observation.index_signal import IndexSignal, wanted_years
from mse.observation.real import FEWEST_INDEX_VALUES, RealData
from mse.observation.true_stock import TrueStock
from mse.operating.history.linear import Series
from mse.settings.observation import SimulatedIndex

_TIMES_THE_NOISE = 1.5  # the misfit that a screen allows by default, over the index's own noise
_LEAST_NOISE = 0.05
_LEEWAY = 0.1  # which is added to that in quadrature
_SUGGESTED_SHARE = 0.2  # of the draws, which the limit that an error suggests would pass


class RealIndex(NamedTuple):
    """The values of one index that a history must agree with."""

    name: str
    settings: SimulatedIndex
    years: Integers  # as positions
    logs: Floats  # less their mean, so that the units do not matter
    errors: Floats  # as its table states them, or zero

    @property
    def noise(self) -> float:
        """Its error on the log scale, as far as the index alone can show it."""
        return max(scatter(self.logs), float(self.errors.mean()))

    def series(self, signal: IndexSignal) -> Series:
        """As a history is to follow it."""
        sd = np.maximum(self.errors, max(scatter(self.logs), _LEAST_NOISE))
        return Series(self.years, signal.settings.time, signal.log_abundance, signal.slopes, sd)


def real_indices(real: RealData, described: Mapping[str, SimulatedIndex]) -> Iterator[RealIndex]:
    """Each one's values, in the years that its description keeps."""
    for name, settings in described.items():
        values, errors = real.indices[name].values, real.stated_errors(name, real.years.size)
        years = np.flatnonzero(wanted_years(settings, real.years) & ~np.isnan(values))
        if years.size >= FEWEST_INDEX_VALUES:
            logs = np.log(values[years])
            stated = np.zeros(years.size) if errors is None else errors[years]
            yield RealIndex(name, settings, years, logs - logs.mean(), stated)


class Residuals:
    """Compares the histories of one block with the indices."""

    def __init__(self, indices: list[RealIndex], truth: TrueStock) -> None:
        self._indices = indices
        self._signals = [IndexSignal(index.name, index.settings, truth) for index in indices]

    def of(self, records: Iterable[YearRecord]) -> list[Floats]:
        """For each index, log observed - log expected by (replicate, value), less their mean."""
        expected: list[list[Floats]] = [[] for _ in self._indices]
        for year, record in enumerate(records):
            for index, signal, found in zip(self._indices, self._signals, expected, strict=True):
                if year in index.years:
                    found.append(signal.log_abundance(year, record) + signal.creep[:, year])
        residuals = [
            dense(index.logs - np.stack(found, axis=1))
            for index, found in zip(self._indices, expected, strict=True)
        ]
        return [series - series.mean(axis=1, keepdims=True) for series in residuals]


def screen(
    indices: list[RealIndex], truth: TrueStock, records: Iterable[YearRecord], limit: bool | float
) -> Iterator[tuple[Booleans, SettingError]]:
    """For each index, the histories whose root mean square log residual is above the limit."""
    residuals = Residuals(indices, truth).of(records)
    misfits = [np.sqrt((series**2).mean(axis=1)) for series in residuals]
    for index, misfit in zip(indices, misfits, strict=True):
        most = math.hypot(_TIMES_THE_NOISE * index.noise, _LEEWAY) if limit is True else limit
        easier = np.quantile(np.max(misfits, axis=0), _SUGGESTED_SHARE)
        problem = f"the history misses the index '{index.name}' by over {most:.2f} on the log scale"
        fix = (
            "widen or move the depletion; or leave out both it and r0, to fit the history to the"
            f" indices; or pass about a fifth of the draws with 'screen: {easier:.2f}'"
        )
        yield misfit > most, SettingError(problem, fix, ("history", "screen"))
