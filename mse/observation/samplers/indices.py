"""Simulated indices of abundance.

log index = log q + hyperstability x log abundance + creep + AR(1) error
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Floats, dense, ratio
from mse.numerics.series import autoregress, describe
from mse.observation.data import Index, Observations
from mse.observation.history import SampledHistory
from mse.observation.logbooks import Logbooks, cpue
from mse.observation.real import FEWEST_INDEX_VALUES, index_weight
from mse.observation.samplers.sampler import Sampler
from mse.observation.true_stock import Declared, Regime, TrueStock
from mse.settings.observation import SimulatedIndex
from mse.settings.quantities import Quantity

_LEAST_ABUNDANCE = 1e-100


class Indices(Sampler):
    """Every index: those that are simulated, and the real ones that go on."""

    name, order = "indices", 60

    def __init__(self, history: SampledHistory) -> None:
        super().__init__(history)
        real = history.design.real
        series = {name: own.values for name, own in real.indices.items()} if real else {}
        self._indices = {
            name: IndexSampler(name, index, history.truth, history.records, series.get(name))
            for name, index in history.design.indices.items()
        }

    def make_room(self, data: Observations) -> Observations:
        indices = {
            name: Index(np.full(self.history.shape, np.nan), own.settings.time, own.settings.unit)
            for name, own in self._indices.items()
        }
        return replace(data, indices=indices)

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        for name, sampler in self._indices.items():
            data.indices[name].values[:, year] = sampler.sample(year, declared.record)

    def observe_history(self, data: Observations) -> None:
        past = len(self.history.declared)
        for name, sampler in self._indices.items():
            data.indices[name].values[:, :past] = sampler.history
        self.revise(data, past, True)

    def revise(self, data: Observations, years: int, standardised: bool) -> None:
        """An index from logbooks is fitted to all of their years at once."""
        for name, sampler in self._indices.items():
            if sampler.settings.logbooks:
                books = data.logbooks[str(sampler.settings.fleet)]
                values = sampler.from_logbooks(books, years, standardised)
                data.indices[name].values[:, :years] = values

    def describe(self, data: Observations, assumed: Regime) -> Observations:
        real, indices = self.history.design.real, {}
        for name, sampler in self._indices.items():
            vulnerability, weight = sampler.assumed(assumed)
            indices[name] = replace(
                data.indices[name],
                vulnerability=vulnerability,
                weight=weight,
                fleet=sampler.settings.fleet,
                lengths=tuple(sampler.settings.lengths or ()) or None,
                sigma=float(sampler.sigma[0]),
                errors=real.stated_errors(name, data.years.size) if real else None,
            )
        return replace(data, indices=indices)


class IndexSampler:
    """One index for a block. Its errors are drawn once, so every procedure meets the same ones."""

    def __init__(
        self,
        name: str,
        settings: SimulatedIndex,
        truth: TrueStock,
        history: Sequence[YearRecord],
        real: Floats | None,
    ) -> None:
        self.name, self.settings, self._truth = name, settings, truth
        self._vulnerabilities: dict[object, Floats] = {}
        years, past = truth.years, truth.history_length
        wanted = (years >= settings.years.first) & (years <= settings.years.last)
        wanted &= ~np.isin(years, settings.missing)
        start = settings.years.first or years[0 if real is None else past]
        sampled = wanted & ((years - start) % settings.every == 0)

        self._power = self._drawn("hyperstability", settings.hyperstability)
        creep_from = years[past - 1] if settings.creep_from is None else settings.creep_from
        creep = np.log1p(self._drawn("creep", settings.creep))[:, None]
        creep = creep * np.maximum(years - creep_from, 0)
        signal = np.stack([self._signal(i, year) for i, year in enumerate(history)], axis=1)
        expected = signal + creep[:, :past]

        if real is None:
            offset = self._simulated_offset(expected, sampled[:past])
        else:
            real = np.where(wanted[:past], real, np.nan)
            offset = self._continued_offset(np.log(real) - expected)
        self._offset = np.where(sampled, offset + creep, np.nan)
        self.history = np.exp(signal + self._offset[:, :past]) if real is None else real

    def sample(self, year: int, record: YearRecord) -> Floats:
        """The index by replicate in the year at this position; NaN in a gap."""
        return np.exp(self._signal(year, record) + self._offset[:, year])

    def from_logbooks(self, books: Logbooks, years: int, standardised: bool) -> Floats:
        """The first years by replicate, with this index's yearly error, creep and gaps."""
        rows, past = range(len(self._offset)), self._truth.history_length
        values = np.stack([cpue(books, row, years, standardised) for row in rows])
        logs = np.log(values) + self._offset[:, :years]
        known = ~np.isnan(logs[:, :past])
        level = ratio(np.where(known, logs[:, :past], 0.0).sum(axis=1), known.sum(axis=1))
        return np.exp(logs - level[:, None])

    def _drawn(self, key: str, quantity: Quantity) -> Floats:
        return self._truth.life.draws.value(quantity, f"observation.indices.{self.name}.{key}")

    def _errors(self, start: int, sigma: Floats, rho: Floats, before: Floats | None) -> Floats:
        """Errors from position `start` on. A stated sigma or rho replaces the one passed."""
        settings, truth = self.settings, self._truth
        self.sigma = sigma if settings.sigma is None else self._drawn("sigma", settings.sigma)
        rho = rho if settings.rho is None else self._drawn("rho", settings.rho)
        shocks = truth.life.draws.shocks(f"index/{self.name}", truth.years[start:])
        if before is not None:  # an error of the stated size, as extreme as the last real one
            before = before * np.divide(self.sigma, sigma, out=0.0 * sigma, where=sigma > 0)
        return autoregress(shocks, self.sigma, rho, before)

    def _simulated_offset(self, expected: Floats, sampled: np.ndarray) -> Floats:
        """log q + error. The index averages one over its history, so its level says nothing."""
        usable = expected[:, sampled] if sampled.any() else expected[:, -1:]
        none = np.zeros(len(expected))
        return self._errors(0, none, none, None) - dense(usable).mean(axis=1, keepdims=True)

    def _continued_offset(self, residuals: Floats) -> Floats:
        """log q + error, with the catchability, error and correlation of the real residuals."""
        seen = np.flatnonzero(~np.isnan(residuals[0]))
        if seen.size < FEWEST_INDEX_VALUES:
            key = ("observation", "indices", self.name)
            raise SettingError(f"only {seen.size} real values are left", "widen its years", key)
        log_q, sigma, rho = describe(residuals)
        errors = self._errors(seen[-1] + 1, sigma, rho, residuals[:, seen[-1]] - log_q)
        return log_q[:, None] + np.pad(errors, ((0, 0), (seen[-1] + 1, 0)))

    def _signal(self, year: int, record: YearRecord) -> Floats:
        seasons = record.numbers.shape[1]
        season = min(int(self.settings.time * seasons), seasons - 1)
        elapsed = self.settings.time * seasons - season
        alive = record.numbers[:, season] * np.exp(-elapsed * record.mortality[:, season])
        abundance = (alive * self._vulnerability(year)).reshape(len(alive), -1).sum(axis=1)
        return self._power * np.log(np.maximum(abundance, _LEAST_ABUNDANCE))

    def assumed(self, regime: Regime) -> tuple[Floats, Floats]:
        """What a fish adds, as assumed: by (year, age) with the fleet, by age without."""
        life = regime.life
        each = (index_weight(self.settings, life)[0][:, None] * life.unfished_mix[0])[None]
        by_year = [
            (self._reach(regime, year) * each)[0].sum(axis=(0, 1)) for year in self._truth.years
        ]
        return np.stack(by_year), each[0].sum(axis=(0, 1))

    def _vulnerability(self, position: int) -> Floats:
        truth, fleet, year = self._truth, self.settings.fleet, self._truth.years[position]
        regime = truth.regimes[position]
        period = regime.life, 0 if fleet is None else regime.fleets[fleet].period(year)
        if period not in self._vulnerabilities:
            each = self._reach(regime, year) * index_weight(self.settings, regime.life)[:, :, None]
            if position >= truth.history_length and not each.any(axis=(1, 2, 3)).all():
                key = ("observation", "indices", self.name)
                raise SettingError("this follows no fish", "check its fleet, ages and areas", key)
            self._vulnerabilities[period] = each
        return self._vulnerabilities[period]

    def _reach(self, regime: Regime, year: int) -> Floats:
        """The share of fish that the index can see, by (replicate, sex, area, age)."""
        settings, areas = self.settings, self._truth.life.stock.areas
        covered = [area in (settings.areas or areas) for area in areas] or [True]
        reach = dense(covered)[None, None, :, None]
        if settings.fleet is None:
            return reach
        return reach * regime.fleets[settings.fleet].available(year, settings.time)
