"""What an index would show of a block's true stock, before its catchability and its error."""

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense
from mse.observation.real import index_weight
from mse.observation.true_stock import Regime, TrueStock
from mse.settings.observation import SimulatedIndex
from mse.settings.quantities import Quantity

_LEAST_ABUNDANCE = 1e-100


def wanted_years(settings: SimulatedIndex, years: Integers) -> Booleans:
    """Those within the index's span that it does not list as missing."""
    within = (years >= settings.years.first) & (years <= settings.years.last)
    return within & ~np.isin(years, settings.missing)


class IndexSignal:
    """A year is given by its position. `creep` is the change in log q, by (replicate, year)."""

    def __init__(self, name: str, settings: SimulatedIndex, truth: TrueStock) -> None:
        self.name, self.settings, self._truth = name, settings, truth
        self._vulnerabilities: dict[object, Floats] = {}
        self._power = self.drawn("hyperstability", settings.hyperstability)
        start = settings.creep_from
        start = truth.years[truth.history_length - 1] if start is None else start
        yearly = np.log1p(self.drawn("creep", settings.creep))[:, None]
        self.creep: Floats = yearly * np.maximum(truth.years - start, 0)

    def drawn(self, key: str, quantity: Quantity) -> Floats:
        """One of the index's settings, by replicate."""
        return self._truth.life.draws.value(quantity, f"observation.indices.{self.name}.{key}")

    def log_abundance(self, year: int, record: YearRecord) -> Floats:
        """The log of what the index follows in a year, times its hyperstability."""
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
