"""Simulated indices of abundance.

log index = log q + hyperstability x log abundance + creep + AR(1) error
"""

from dataclasses import replace

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.numerics.series import autoregress, describe, usual_gap
from mse.observation.data import Index, Observations
from mse.observation.history import SampledHistory
from mse.observation.index_signal import IndexSignal, wanted_years
from mse.observation.logbooks import Logbooks, cpue
from mse.observation.real import FEWEST_INDEX_VALUES
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import AssumedFleets, Declared, TrueStock
from mse.settings.observation import SimulatedIndex


class Indices(Sampler):
    """Every index: those that are simulated, and the real ones that go on."""

    name, order = "indices", 60

    def __init__(self, history: SampledHistory) -> None:
        super().__init__(history)
        real = history.design.real
        series = {name: index.values for name, index in real.indices.items()} if real else {}
        self.samplers = {
            name: IndexSampler(name, history, series.get(name)) for name in history.design.indices
        }

    def make_room(self, data: Observations) -> Observations:
        indices = {}
        for name, sampler in self.samplers.items():
            gaps = np.full(self.history.shape, np.nan)
            indices[name] = Index(gaps, sampler.signal.settings.time, sampler.settings.measure)
        return replace(data, indices=indices)

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        for name, sampler in self.samplers.items():
            data.indices[name].values[:, year] = sampler.sample(year, declared)

    def observe_history(self, data: Observations) -> None:
        past = len(self.history.declared)
        for name, sampler in self.samplers.items():
            data.indices[name].values[:, :past] = sampler.history
        self.revise(data, past, True)

    def revise(self, data: Observations, years: int, standardised: bool) -> None:
        """An index from logbooks is fitted to all of their years at once."""
        for name, sampler in self.samplers.items():
            if sampler.settings.logbooks:
                books = data.logbooks[str(sampler.settings.fleet)]
                values = sampler.from_logbooks(books, years, standardised)
                data.indices[name].values[:, :years] = values

    def describe(self, data: Observations, assumed: AssumedFleets) -> Observations:
        indices = {name: self.described(data, name, assumed) for name in self.samplers}
        return replace(data, indices=indices)

    def described(self, data: Observations, name: str, assumed: AssumedFleets | None) -> Index:
        """One index. With no assumed fleets, nothing says which fish it follows."""
        real, sampler = self.history.design.real, self.samplers[name]
        vulnerability, weight = (None, None) if assumed is None else sampler.signal.assumed(assumed)
        fleets = () if assumed is None else assumed[0].settings
        return replace(
            data.indices[name],
            vulnerability=vulnerability,
            yearly_weight=weight,
            fleet=sampler.settings.fleet if sampler.settings.fleet in fleets else None,
            lengths=tuple(sampler.settings.lengths or ()) or None,
            sigma=float(sampler.sigma[0]),
            errors=real.stated_errors(name, data.years.size) if real else None,
        )


class IndexSampler:
    """One index for a block. Its errors are drawn once, so every procedure meets the same ones."""

    def __init__(self, name: str, history: SampledHistory, real: Floats | None) -> None:
        settings, truth = history.design.indices[name], history.truth
        self.name, self.settings, self._truth = name, settings, truth
        self._error_multiple = history.design.index_errors.get(name, 1.0)
        self.signal, self.is_real = IndexSignal(name, settings, truth), real is not None
        self._mixed = {
            stock: (IndexSignal(name, settings, other), _catchability(settings, other, recent_f))
            for stock, (other, recent_f) in history.others.items()
            if stock in (settings.stocks or ()) and len(settings.stocks or ()) > 1
        }
        years, past = truth.years, truth.history_length
        wanted = wanted_years(settings, years)
        by_year = [self._log_abundance(*year) for year in enumerate(history.declared)]
        signal = np.stack(by_year, axis=1)
        expected = signal + self.signal.creep[:, :past]

        if real is None:
            sampled = wanted & ((years - (settings.years.first or years[0])) % settings.every == 0)
            log_q, errors = self._simulated(expected, sampled[:past])
        else:  # it keeps the beat of its last real value
            last = years[:past][~np.isnan(real)][-1]
            real = np.where(wanted[:past], real, np.nan)
            sampled = wanted & ((years - last) % settings.every == 0)
            sampled[:past] = ~np.isnan(real)
            log_q, errors = self._continued(np.log(real) - expected)
        self.sampled: Booleans = sampled
        self._offset = np.where(sampled, log_q[:, None] + errors + self.signal.creep, np.nan)
        self.history = np.exp(signal + self._offset[:, :past]) if real is None else real
        self.expected: Floats = np.exp(expected + log_q[:, None])  # in the history, with no error

    def sample(self, year: int, declared: Declared) -> Floats:
        """The index by replicate in the year at this position; NaN in a gap."""
        return np.exp(self._log_abundance(year, declared) + self._offset[:, year])

    def _log_abundance(self, year: int, declared: Declared) -> Floats:
        """Stocks that it does not tell apart are added up before any hyperstability."""
        if not self._mixed:
            return self.signal.log_abundance(year, declared.record)
        seen = (
            catchability * signal.abundance(year, declared.others[stock])
            for stock, (signal, catchability) in self._mixed.items()
        )
        return self.signal.logged(dense(sum(seen)))

    def from_logbooks(self, books: Logbooks, years: int, standardised: bool) -> Floats:
        """The first years by replicate, with this index's yearly error, creep and gaps."""
        rows, past = range(len(self._offset)), self._truth.history_length
        values = np.stack([cpue(books, row, years, standardised) for row in rows])
        logs = np.log(values) + self._offset[:, :years]
        known = ~np.isnan(logs[:, :past])
        level = ratio(np.where(known, logs[:, :past], 0.0).sum(axis=1), known.sum(axis=1))
        return np.exp(logs - level[:, None])

    def _errors(self, start: int, sigma: Floats, rho: Floats, before: Floats | None) -> Floats:
        """Errors from position `start` on. A stated sigma or rho replaces the one passed."""
        settings, truth = self.settings, self._truth
        self.sigma = sigma if settings.sigma is None else self.signal.drawn("sigma", settings.sigma)
        self.sigma = self.sigma * self._error_multiple
        rho = rho if settings.rho is None else self.signal.drawn("rho", settings.rho)
        shocks = truth.life.draws.shocks(f"index/{self.name}", truth.years[start:])
        if before is not None:  # an error of the stated size, as extreme as the last real one
            before = before * np.divide(self.sigma, sigma, out=0.0 * sigma, where=sigma > 0)
        errors = autoregress(shocks, self.sigma, rho, before)
        if settings.mean_one:  # after a real value, their mean is reached as that value fades
            faded = 1.0 if before is None else 1 - rho[:, None] ** np.arange(1, shocks.shape[1] + 1)
            errors = errors - 0.5 * self.sigma[:, None] ** 2 * faded
        return errors

    def _simulated(self, expected: Floats, sampled: Booleans) -> tuple[Floats, Floats]:
        """log q, and the errors. It averages one over its history, so its level says nothing."""
        usable = expected[:, sampled] if sampled.any() else expected[:, -1:]
        none = np.zeros(len(expected))
        return -dense(usable).mean(axis=1), self._errors(0, none, none, None)

    def _continued(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The same, with the catchability, error and correlation of the real residuals."""
        seen = np.flatnonzero(~np.isnan(residuals[0]))
        if seen.size < FEWEST_INDEX_VALUES:
            key = ("observation", "indices", self.name)
            raise SettingError(f"only {seen.size} real values are left", "widen its years", key)
        log_q, sigma, rho = describe(residuals, usual_gap(seen))
        errors = self._errors(seen[-1] + 1, sigma, rho, residuals[:, seen[-1]] - log_q)
        return log_q, np.pad(errors, ((0, 0), (seen[-1] + 1, 0)))


def _catchability(settings: SimulatedIndex, truth: TrueStock, recent_f: Floats) -> Floats | float:
    """A fleet's index follows each stock as its catch does: by its F, at the peak of its curve."""
    if settings.fleet not in truth.fleets:
        return 1.0
    place = list(truth.fleets).index(settings.fleet)
    peak = truth.gears(truth.history_length)[place].available(settings.time).max(axis=(1, 2, 3))
    return ratio(recent_f[:, place], peak)
